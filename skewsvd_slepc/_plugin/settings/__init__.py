"""What the user sets on a solver, and sees of it."""
