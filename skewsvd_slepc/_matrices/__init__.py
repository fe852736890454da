"""PETSc matrices made from SciPy's, and from each other."""
