"""File readers, the market generator and the suites. Reached through hooks only."""
