"""The products that the process takes with A: by MatMult at first, and packed once that pays.

MatMult defines the problem. So a whole packed matrix is compared with it once, on the latest
product, and dropped if the two differ. Packed products are counted as MatMult's are.
"""

import functools
from collections.abc import Callable

from mpi4py import MPI
from petsc4py import PETSc

from .._bridge.events import logged
from .._vectors.halved import HalvedSpace
from .._vectors.kernels import axpy, divide
from .._vectors.product import Product
from .._vectors.rounding import EPSILON, Array, as_list
from .._vectors.space import Space
from .._vectors.storage import Block, trim_heap
from .blocks import Blocks, can_pack
from .compiled import Coefficients, Compiled, MatMult, PackedPolynomial
from .halving import halves_of
from .kernels.formats import Format
from .packed import Packed, pack_whole

# Packing costs about as much as it saves in so many products. A run that has come this far is
# likely to go as far again.
_PRODUCTS_BEFORE_PACKING = 6
# This serves where the run is known to be long. The first product would not do, as its vector may
# be the user's, and try the packed matrix poorly.
_PRODUCTS_BEFORE_EARLY_PACKING = 2
_LEAST_ROWS = 1000  # below this, calling a product costs more than running it
# The packed product must match MatMult this closely, which leaves room only for summing in another
# order. A larger difference would end up in the residuals.
_AGREEMENT = 64 * EPSILON

# These model the time of a Lanczos step, in entries of a packed matrix. Only the filter uses them.
# Python's work, restarts included, is the same at any size. On the suite `paper` of
# tests/sensitivity.py, a quarter of this takes 6% fewer products and 4% more steps, and four times
# this takes 20% more products and 1% fewer steps.
_FIXED_WORK = 40_000
_WORK_PER_ROW = 4  # for the passes over vectors that go with each product
# The time for an entry, where that of sliced diagonal storage is 1. The others read an index too.
_WORK_IN_TILES, _WORK_BY_MATMULT = 3, 5


def apply_factors(
    apply: Callable[[Array, Array, int], object],
    y: Array,
    colour: int,
    work: Array,
    scale: float,
    factors: Array,
) -> None:
    """Set y += factor·Op·(scale·Op·y) for each factor in turn, by separate applications.

    `work` has two rows.
    """
    for factor in as_list(factors):
        apply(y, work[0], 1 - colour)
        if scale != 1:
            divide(work[0], 1 / scale)
        apply(work[0], work[1], colour)
        axpy(factor, work[1], y)


class Multiplier:
    """Multiplies by A in one solve, by whichever product is the faster by then."""

    def __init__(self, space: Space, product: Product, matrix: PETSc.Mat, choice: str) -> None:
        """Begin with MatMult. `choice` is the user's option: auto, packed or petsc."""
        self.description = "MatMult"
        self.overhead_share = 0.0  # of _FIXED_WORK in a Lanczos step's time; 0 while not packed
        self._space, self._product, self._matrix = space, product, matrix
        self._parts = 1  # 2 on the halves of a bipartite matrix
        self._packed: list[Packed] = []  # to make the vectors of colour 0, and of colour 1
        wanted = choice == "packed" or (choice == "auto" and space.size >= _LEAST_ROWS)
        self._may_pack = wanted and can_pack(matrix)
        self._until_packing = _PRODUCTS_BEFORE_PACKING if choice == "auto" else 1

    @property
    def is_packed(self) -> bool:
        return bool(self._packed)

    def work(self, nonzeros: float) -> float:
        """Predict the time of one product, in entries of a matrix in the fastest format."""
        per_entry = _WORK_BY_MATMULT
        if self._packed:
            per_entry = 1 if self._all_diagonal else _WORK_IN_TILES
        return (per_entry * nonzeros + _WORK_PER_ROW * self._space.size) / self._parts

    def expect(self, products: int) -> None:
        """Pack early if at least so many products are to come, and they will repay it."""
        if products >= 2 * _PRODUCTS_BEFORE_PACKING:
            self._until_packing = min(self._until_packing, _PRODUCTS_BEFORE_EARLY_PACKING)

    def multiply(
        self, x: Array, y: Array, colour: int, z: Array | None = None, beta: float = 0.0
    ) -> float:
        """Set y = A·x + β·z. Return this rank's y·y where that came for free, and else -1.

        `colour` is y's, which matters only on the halves of a bipartite matrix.
        """
        if self._packed:
            self._product.count += 1
            return self._packed[colour].multiply(x, y, 1.0, z, beta)
        self._product(x, y)
        self._until_packing -= 1
        if self._may_pack and not self._until_packing:
            self._pack(x, y)
        if z is not None:
            axpy(beta, z, y)
        return -1.0

    def polynomial(self, y: Array, colour: int, work: Array, scale: float, factors: Array) -> None:
        """Set y += factor·A·(scale·A·y) for each factor in turn. `work` has two rows."""
        if not self._packed:
            return apply_factors(self.multiply, y, colour, work, scale, factors)
        self._product.count += 2 * len(factors)
        outer, inner = self._packed[:: -1 if colour else 1]
        outer.polynomial(inner, y, work[0], scale, factors)

    def compiled(self, coefficients: Coefficients, work: Array) -> Compiled | None:
        """Return this polynomial in A as a map that C can apply, if there is one.

        There is none on several ranks, or while A may yet be packed.
        """
        if self._space.team.size > 1:
            return None
        if self._packed:
            pointers = [packed.own.pointer for packed in self._packed]
            return PackedPolynomial(pointers, work[0], coefficients, self._product)
        waits, plain = self._may_pack and self._until_packing > 0, not len(coefficients.factors)
        if plain and self._product.vectors.borrows and not waits:
            return MatMult(self._matrix, self._product)
        return None

    def halved(self, shorter: bool) -> "tuple[HalvedSpace, Multiplier] | None":
        """Return the space and the multiplier for vectors of one colour, if A is bipartite.

        It is collective, and packs the halves at once. With `shorter`, it returns None unless they
        are much shorter than whole vectors on every rank.
        """
        if not self._may_pack:
            return None
        with logged("Pack"):
            self._space.team.sum_numbers([0.0])  # a rank that has failed stops all here
            if (made := halves_of(self._space, self._matrix, shorter)) is None:
                return None
            space, packed = made
            trim_heap(space.size)
            halved = Multiplier(space, self._product, self._matrix, "packed")
            halved._packed, halved._parts = packed, 2
            halved.overhead_share = self._overhead_share(parts=2)
        self.description = f"bipartite halves {packed[0].description}"
        return space, halved

    def close(self) -> None:
        for packed in dict.fromkeys(self._packed):
            packed.close()
        self._packed = []

    def _pack(self, x: Array, image: Array) -> None:
        """Pack A, and keep the result if it takes x to MatMult's image of x.

        One triangle stands for both only if A is skew to rounding level.
        """
        space = self._space
        size = space.length(image)  # a rank that has failed stops all here
        with logged("Pack"):
            packed = pack_whole(Blocks(self._matrix), space.team.comm)
            difference = Block(1, space.local_size).rows[0]
            packed.multiply(x, difference, 1.0, image, -1.0)
        self._packed, self.description = [packed, packed], packed.description
        if space.length(difference) > _AGREEMENT * size:
            self.close()
            self.description = "MatMult"
        else:
            self.overhead_share = self._overhead_share(parts=1)

    @functools.cached_property
    def _all_diagonal(self) -> bool:
        is_diagonal = self._packed[0].own.format == Format.DIAGONAL
        return bool(self._space.team.comm.allreduce(is_diagonal, MPI.LAND))

    def _overhead_share(self, parts: int) -> float:
        entries = self._matrix.getInfo()["nz_used"] + _WORK_PER_ROW * self._space.size
        return float(_FIXED_WORK / (_FIXED_WORK + entries / parts))
