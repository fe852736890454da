"""The paper's process where products with B are dear, and a step can give B·z along with z.

That is so for a quadratic's inverse: the right side of a solve with K is K times its solution. With
that image, one pass over the basis measures the new vector's loss of orthogonality. While the loss
is far below semi-orthogonality, only every other step takes that pass. The loss is subtracted
once it exceeds that, and only then is B applied to the vector.
"""

import math
from abc import ABC, abstractmethod

import numpy as np

from .._vectors.kernels import combine, divide
from .._vectors.rounding import Array
from .._vectors.space import Space
from .factorization import Counts, Operator, semiorthogonality
from .process import SkewProcess
from .ritz import Ritz

# A carried image errs as the solves do. If a norm from it misses the true one by this share, which
# is about √ε, it could not keep the basis semi-orthogonal, and products take over.
_GREATEST_MISMATCH = 1e-8
# So many steps at first are checked by products in any case. The second has the softest modes in
# it, along which the solves err most.
_CHECKED_STEPS = 2


class Carrier(ABC):
    """Takes a step of the recurrence together with the vectors' images under B."""

    @abstractmethod
    def step(self, vectors: tuple[Array, Array, Array], images: list[Array], beta: float) -> None:
        """Given (w, x, y), set y = Op·x + β·w. The images [B·w, B·x] become [B·y, B·x].

        w and y may be the same array.
        """


class CarryingSolves:
    """Solves with A that may offer a carrier for A⁻¹B."""

    carrier: Carrier | None = None


class CarryingOperator(Operator, ABC):
    """An operator that can start a recurrence with carried images."""

    @abstractmethod
    def recurrence(self) -> "CarriedRecurrence | None":
        """Return a new one, or None if the solves give no images."""


class CarriedRecurrence:
    """The three-term recurrence, kept orthogonal to given rows to within a given loss."""

    def __init__(self, space: Space, carrier: Carrier, images: Array) -> None:
        """Take two rows for the images. Nothing else may write to them between the steps."""
        self.trusted = True  # the images have agreed with every product so far
        self.corrected = False  # the latest step had to subtract its loss
        self._space, self._carrier, self._images = space, carrier, list(images)
        self._owed = _CHECKED_STEPS  # so many of the next steps are corrected in any case
        self._losses = (0.0, 0.0)  # those of the last two vectors, or what was expected of them
        self._may_skip = False  # the last loss was measured, and needed no correction

    def begin(self, *vectors: Array) -> None:
        """Take by products the images of w and, if it is given, of x."""
        assert self._space.mass is not None
        for vector, image in zip(vectors, self._images, strict=False):
            self._space.mass(vector, image)
        self._may_skip = False

    def step(
        self,
        vectors: tuple[Array, Array, Array],
        beta: float,
        rows: Array,
        allowed: float,
        operator_norm: float = math.inf,
    ) -> float:
        """Form the third vector and return its norm, by which the caller has to divide it.

        Given the operator's norm on the rows, it leaves a loss unmeasured that is expected to be
        small. It never does so twice in a row, as the step's own errors are not known: after a
        restart they include what earlier corrections have discarded.
        """
        new, image = vectors[2], self._images[0]
        self._carrier.step(vectors, self._images, beta)
        norm = math.sqrt(max(self._space.dot(new, image), 0.0))
        # As y = Op·x + β·w, its loss is at most ‖Op‖·ω(x) + β·ω(w), but for the step's own errors.
        before, last = self._losses
        loss = operator_norm * last + beta * before
        if self._may_skip and loss < allowed * norm:
            self._may_skip = False
        else:
            norm, loss = self._measure(new, rows, norm, allowed)
            self._may_skip = not self.corrected
        self._losses = last, loss / (norm or 1.0)
        divide(image, norm or 1.0)
        self._images.reverse()
        return norm

    def _measure(self, new: Array, rows: Array, norm: float, allowed: float) -> tuple[float, float]:
        """Measure the loss and subtract it if need be. Return the norm and the loss then left."""
        losses = self._space.team.sum(rows @ self._images[0])
        loss = float(np.hypot.reduce(losses, initial=0.0))
        if not (self._owed or loss < allowed * norm):
            self._owed = 2  # the loss would return through the vector before this one
        self.corrected = self._owed > 0
        if not self.corrected:
            return norm, loss
        self._owed -= 1
        self._space.subtract(new, losses, rows)
        return self._true_norm(new, rows, carried=norm, removed=loss), 0.0

    def _true_norm(self, new: Array, rows: Array, carried: float, removed: float) -> float:
        """Renew the image by a product, and project again unless it bears the carried one out."""
        space, image = self._space, self._images[0]
        assert space.mass is not None
        space.mass(new, image)
        norm = math.sqrt(max(space.dot(new, image), 0.0))
        self.trusted &= abs(math.hypot(norm, removed) - carried) < _GREATEST_MISMATCH * carried
        if not self.trusted or removed > math.sqrt(_GREATEST_MISMATCH) * norm:
            norm = space.orthogonalize(new, rows)
            space.mass(new, image)
        return norm


def recurrence_of(operator: Operator) -> CarriedRecurrence | None:
    """Return a new carried recurrence, if this operator has them."""
    return operator.recurrence() if isinstance(operator, CarryingOperator) else None


class CarriedProcess(SkewProcess):
    """Takes the steps by a carried recurrence, wherever some loss of orthogonality is allowed."""

    def __init__(
        self, operator: Operator, rows: Array, locked: int, counts: Counts, first_test: int
    ) -> None:
        super().__init__(operator, rows, locked, counts, first_test)
        recurrence = recurrence_of(operator)
        assert recurrence is not None
        self._recurrence, self._allowed = recurrence, 0.0
        self._has_images = False  # of the last two vectors

    def allow_loss(self, accuracy: float) -> None:
        """Allow semi-orthogonality at any accuracy.

        The loss grows along the lowest modes, so what a correction discards lies along those. It
        leaves the other modes when they are orthogonalized, before they are verified. On 324
        requests to shafts, sheets and solids, a limit at the accuracy took 60% more corrections,
        and saved 0.3% of the solves.
        """
        self._allowed = semiorthogonality(len(self.basis) // 2)
        self._counts.ran_partial = True

    def restart(self, ritz: Ritz, wanted: int, kind: str) -> None:
        super().restart(ritz, wanted, kind)
        self._has_images &= kind == "thick"  # which leaves the last vector as it is

    def _next_vector(self, most: int) -> float:
        j, recurrence = self.length, self._recurrence
        is_first = j == self._steps.kept
        if not (self._allowed and recurrence.trusted) or (is_first and not self._has_images):
            self._has_images = False
            return super()._next_vector(most)
        (previous, x, new), beta = self.basis[j - 1 : j + 2], self.beta
        if is_first:
            # After a restart, y = Op·x - Σ T[i, j]·zᵢ over the left vectors. That sum is -β·w.
            column = self.projected[1:j:2, j]
            previous, beta = new, float(np.hypot.reduce(column))
            combine(self.basis[1:j:2], -column[:, None] / (beta or 1.0), previous[None])
            recurrence.begin(previous)
        elif not self._has_images:
            recurrence.begin(previous, x)
            self._has_images = True
        rows = self._rows[: self._locked + j + 1]
        # The process knows nothing of the operator's size on the locked rows.
        bound = math.inf if self._locked else self.norm
        norm = recurrence.step((previous, x, new), beta, rows, self._allowed, bound)
        self._counts.reorthogonalizations += recurrence.corrected
        return norm
