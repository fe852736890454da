"""A few extreme eigenpairs or singular triplets of a large real skew-symmetric matrix.

The method is that of Huang and Jia, arXiv:2212.07574. Importing this package starts neither
PETSc nor MPI; the first call does.
"""

from ._constructions import augment, skew_part
from ._plugin.registration import register
from ._result import ConvergenceError, Result
from ._solve import solve

__all__ = ["ConvergenceError", "Result", "augment", "register", "skew_part", "solve"]
