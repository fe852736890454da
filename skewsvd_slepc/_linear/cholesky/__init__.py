"""Factorizes a positive definite matrix by CHOLMOD, on one rank or a few, for many solves.

A search solves a hundred times with one factor, so the solves take longer than the factorization.
They are bound by the memory's bandwidth. So the factor is repacked for a kernel of our own, and on
several ranks each holds the factor of its own rows. PETSc hides CHOLMOD's factor, which is why we
call that package ourselves.

    solver.py         says when this serves, and keeps the factors from one solve to the next
    substructures.py  the ranks' parts, and the interface that joins them
    ordering.py       the order in which a rank eliminates its unknowns
    supernodes.py     the packed factor of one rank, and its triangular solves
    cholmod.py        the calls into CHOLMOD
"""
