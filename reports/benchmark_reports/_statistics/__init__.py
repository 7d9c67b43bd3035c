"""What the runs of a leaderboard show, and how surely. The instance is always the unit."""
