"""A site that grows by verified results."""
