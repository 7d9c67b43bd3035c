"""The numerics of `tabu`, `branch-and-bound` and the dual bound."""
