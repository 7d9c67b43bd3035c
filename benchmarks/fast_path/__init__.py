"""Measures `tabu`, the dual bound and `branch-and-bound`."""
