"""Judges portfolios. No solver shares this code."""
