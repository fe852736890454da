"""Readers of delimited text, which has no header to say what it is."""
