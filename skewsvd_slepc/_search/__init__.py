"""One stage of the search: Lanczos runs, verification, refinement and the probe."""
