"""The one rule for what is zero, infinite, tied or in doubt.

All is judged on the equilibrated pencil Â = DAD, B̂ = DBD with D = diag(B)^(-1/2), which no choice
of units can change. A value σ is then compared with two sizes:

- The *base*: ‖Â‖/‖B̂‖, but at most `ROW_SPREAD` times the size of Â's softest row. A penalty or a
  small element adds stiff rows and leaves the softest alone, so it does not move the base.
- The mode's *own scale* ω = |u|ᵀ|A||v|, for vectors of unit B-norm. Rounding the entries of A
  moves σ by up to ε·ω.

A value is zero if it is within rounding errors of zero on either. docs/method.md has the table.
"""

import math
from dataclasses import dataclass

from .._vectors.rounding import EPSILON, ZERO_LEVEL
from .measurement import Measurement

# Rows that differ by less than this count as alike, and the base is the norm. A pencil built from
# stiffness and mass has no resolvable σ below √ε = 1.5e-8 of its softest row, so with this spread
# the level for `nonzero` stays below them all.
ROW_SPREAD = 1e3

# `nonzero` passes over values below this share of the base. It leaves three decades above rounding
# level, in which a shift can lie that tells such values from the null space.
_NEGLIGIBLE = 1e-11
# With a defect it lies at least this far above the noise, so that a shift fits in between.
_NOISE_MARGIN = 8
# Where B is singular, rounding brings infinite eigenvalues down to about ‖Â‖/√ε = 7e7·‖Â‖.
_HORIZON = 1e7

# Multiples of ε·ω. Rounding the entries and forming uᵀAv each move σ by about one.
_OWN_ROUNDING = 4
# A floating body's stiffness matrix misses its rigid motions by all the roundings of its assembly.
_OWN_ROUNDING_IF_FLOATING = 16
# Assembly by many operations can err this much, so a smaller σ may be a zero in disguise.
_OWN_DOUBT = 256

# A defect d of the symmetry moves a typical σ by d·‖A‖. The estimate of d rests on three random
# numbers, and falls short by a factor of four in one case of a hundred.
_DEFECT_MARGIN = 4
# A zero is in doubt if it could as well be this share of the lowest value that is not zero.
_MATERIAL_SHARE = 1e-2


@dataclass(frozen=True)
class Levels:
    """The sizes of one problem, in units of σ, and the decisions that rest on them."""

    scale: float  # ‖Â‖/‖B̂‖, which is about the largest σ if B̂ is well conditioned
    softest: float  # the size of Â's softest row, over ‖B̂‖
    defect: float = 0.0  # how far A and B miss their symmetries beyond rounding, relatively
    floating_rows: float = 0.0  # the size of the rows that a floating B's null vectors lie on

    @property
    def base(self) -> float:
        return min(self.scale, ROW_SPREAD * self.softest)

    @property
    def graded(self) -> bool:
        """Whether some rows are so stiff that their rounding errors could drown the soft ones."""
        return self.base < self.scale

    @property
    def zero(self) -> float:
        """The level below which a value is within rounding errors of zero, on the base."""
        return ZERO_LEVEL * self.base

    @property
    def resolution(self) -> float:
        """The least distance at which rounding errors let two values be told apart."""
        return 2 * self.zero

    @property
    def noise(self) -> float:
        """The backward error that an exact null vector may show, for rounding and the defect."""
        return ZERO_LEVEL + _DEFECT_MARGIN * self.defect

    @property
    def floating(self) -> bool:
        return self.floating_rows > 0

    @property
    def blur(self) -> float:
        """The level below which a floating body's mode cannot be told from a rigid motion.

        That is a double zero, so a relative error δ in the stiffness moves it by √δ.
        """
        return math.sqrt(self.noise) * self.floating_rows

    @property
    def negligible(self) -> float:
        """The level below which `nonzero` passes a value over."""
        return max(_NEGLIGIBLE, _NOISE_MARGIN * self.noise) * self.base

    @property
    def horizon(self) -> float:
        """The level above which a value counts as infinite, if B is singular."""
        return _HORIZON * self.scale

    def is_zero(self, plane: Measurement) -> bool:
        """Tell whether a measured plane is really two null vectors."""
        return plane.sigma <= max(self.zero, self._own_rounding(plane))

    def tie(self, mode: Measurement) -> float:
        """Return the distance within which another value cannot be told from this one."""
        by_defect = min(mode.relative_to_mass, self.noise * self.base)
        return max(self.resolution, 2 * by_defect, self._own_rounding(mode))

    def uncertainty(self, mode: Measurement) -> float:
        """Return how far the value may lie from the one that exact entries would give."""
        if mode.sigma:
            own = (_OWN_DOUBT * EPSILON + _DEFECT_MARGIN * self.defect) * mode.own_scale
            return max(own, mode.soft_residual, self.blur * (mode.sigma <= self.blur))
        return max(self.blur, mode.soft_residual)

    def is_in_doubt(self, mode: Measurement, lowest_nonzero: float) -> bool:
        """Tell whether rounding in the entries leaves it open if this value is zero.

        `lowest_nonzero` is 0 if no such value is known.
        """
        if mode.sigma:
            return mode.sigma <= self.uncertainty(mode)
        return self.is_material(self.uncertainty(mode), lowest_nonzero)

    def is_material(self, uncertainty: float, lowest_nonzero: float) -> bool:
        """Tell whether a zero with this uncertainty could be a value that the user cares for."""
        return uncertainty > max(self.negligible, _MATERIAL_SHARE * lowest_nonzero)

    def needs_own_scale(self, sigma: float, bound: float) -> bool:
        """Tell whether an own scale of up to `bound` could affect a decision on this σ."""
        near_zero = sigma <= (_OWN_DOUBT * EPSILON + _DEFECT_MARGIN * self.defect) * bound
        return near_zero or _OWN_ROUNDING_IF_FLOATING * EPSILON * bound > max(
            self.resolution, _NEGLIGIBLE * sigma
        )

    def _own_rounding(self, mode: Measurement) -> float:
        multiple = _OWN_ROUNDING_IF_FLOATING if self.floating else _OWN_ROUNDING
        return multiple * EPSILON * mode.own_scale
