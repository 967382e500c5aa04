"""Shortest-path trees, k shortest paths, disjoint paths and ECMP."""
