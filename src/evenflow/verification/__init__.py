"""Check a result from scratch. Nothing here shares a search or any state with the solvers."""
