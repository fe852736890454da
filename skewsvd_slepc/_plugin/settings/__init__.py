"""Reads what the user sets on a solver, and shows them what it does."""
