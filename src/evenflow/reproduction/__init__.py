"""The experiments of five papers, each with its claims put to a stated test."""
