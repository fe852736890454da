"""The operators that the process runs on, one to a file (ST)."""
