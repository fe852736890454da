"""Which transforms a request is solved with, and in what order."""
