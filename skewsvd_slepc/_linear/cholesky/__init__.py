"""A sparse Cholesky factorization for many solves, on one rank or a few.

A search solves a hundred times with one factor, and those solves are bound by the memory. The
packages' factors are laid out for the factorization, and PETSc hides them. So CHOLMOD only orders
and analyses the matrix here. Our own loops compute the factor, with LAPACK for the large blocks, in
the layout that solves fastest. On several ranks each holds the factor of its own rows.

    solver.py         says when this serves, and keeps the factors from one solve to the next
    slabs.py          another layout, where the user's does not suit
    substructures.py  the ranks' parts, and the interface that joins them
    ordering.py       the order in which a rank eliminates its unknowns
    fronts.py         the multifrontal factorization on one rank
    supernodes.py     its factor, and the triangular solves
    cholmod.py        the calls into CHOLMOD
"""
