"""Readers of text formats that describe themselves in a header."""
