"""The four kinds of page: the first, a leaderboard, an instance and a solver."""
