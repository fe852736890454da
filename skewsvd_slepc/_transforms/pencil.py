"""B⁻¹A, which is skew-adjoint in B's inner product, by a product with A and a solve with B.

The solves' errors act as a defect of that symmetry. One trial solve measures them, so that the
estimates of partial reorthogonalization can allow for them.
"""

from .._lanczos.factorization import Operator
from .._linear.solves import Solves
from .._problem.problem import Problem
from .._products.multiplier import apply_factors
from .._vectors.kernels import axpy
from .._vectors.rounding import Array
from .plain import Plain

# With larger errors in the solves, the estimated loss of orthogonality would reach its threshold
# within a few steps, and full reorthogonalization is as cheap.
_GREATEST_SOLVE_ERROR = 1e-12


class Pencil(Plain):
    """B⁻¹A for a B that is not diagonal."""

    def __init__(
        self, problem: Problem, mass: Solves, smallest: bool, least_sigma: float = 0.0
    ) -> None:
        super().__init__(problem, smallest, least_sigma)
        self._mass = mass
        if not smallest:
            self.skew_defect = max(self.skew_defect, self._solve_error())
        self.allows_partial = not smallest and self.skew_defect < max(
            _GREATEST_SOLVE_ERROR, 2 * mass.intended_error
        )

    def apply(self, x: Array, y: Array, colour: int) -> None:
        self.problem.multiplier.multiply(x, self._mass.right_side, colour)
        self._mass.solve(y)

    def apply_and_add(self, x: Array, y: Array, colour: int, factor: float, z: Array) -> float:
        return Operator.apply_and_add(self, x, y, colour, factor, z)

    def polynomial(self, y: Array, colour: int, scale: float, factors: Array) -> None:
        apply_factors(self.apply, y, colour, self.problem.work, scale, factors)

    @property
    def solve_residual(self) -> float:
        return self._mass.worst_residual

    def use_iterative_refinement(self) -> None:
        self._mass.use_iterative_refinement()

    def _solve_error(self) -> float:
        """Return the relative error of one solve, in B's norm."""
        space, (x, y) = self.space, self.problem.work
        space.randomize(x)
        self._mass.right_side[:] = self.problem.right_side_for_mass(x)
        self._mass.solve(y)
        axpy(-1.0, x, y)
        return space.norm(y) / space.norm(x)
