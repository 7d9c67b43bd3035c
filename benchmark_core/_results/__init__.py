"""The results folder and what is derived from it."""
