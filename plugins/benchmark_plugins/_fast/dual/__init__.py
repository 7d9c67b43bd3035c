"""The dual bound."""
