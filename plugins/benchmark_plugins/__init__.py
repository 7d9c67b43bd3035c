"""The built-in solvers, one module each. Reached through entry points only."""
