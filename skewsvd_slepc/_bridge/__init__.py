"""Builds, caches and loads the compiled library, and calls the PETSc services that it wraps."""
