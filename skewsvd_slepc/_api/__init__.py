"""The public functions. Importing them starts neither PETSc nor MPI."""
