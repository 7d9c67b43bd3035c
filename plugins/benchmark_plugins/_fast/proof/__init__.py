"""Two exact searches: over sets of names, and over options."""
