"""Packs random patterns in each format and path, and compares the products with SciPy's.

With a library's path as its argument it is a program, which a sanitizer can watch without MPI.
"""

import ctypes
import sys

import numpy as np
import scipy.sparse

from skewsvd_slepc._products.kernels import formats
from skewsvd_slepc._products.kernels.block import PackedBlock


def pattern(random, rows, columns):
    """A band, scattered entries, or diagonals with gaps; with empty rows, and stored zeros."""
    if 1 < rows == columns < 2000 and random.random() < 0.3:
        reach, places = random.choice([40, 200]), np.repeat(np.arange(rows), 24)
        beside = np.clip(places + random.integers(-reach, reach, len(places)), 0, rows - 1)
        matrix = scipy.sparse.csr_matrix(
            (random.random(len(places)), (places, beside)), (rows,) * 2
        )
    elif random.random() < 0.3 or min(rows, columns) < 2:
        count = min(3 * rows, 20_000) * bool(columns)
        places = (
            random.integers(max(rows, 1), size=count),
            random.integers(max(columns, 1), size=count),
        )
        matrix = scipy.sparse.csr_matrix(
            (random.integers(-3, 4, count) / 3, places), (rows, columns)
        )
    else:
        reach = random.choice([3, 70, max(rows, columns)])
        offsets = np.unique(random.integers(-min(reach, rows - 1), min(reach, columns), 5))
        values = [
            random.standard_normal(random.choice([1, columns])) * np.ones(columns) for _ in offsets
        ]
        matrix = scipy.sparse.dia_matrix((values, offsets), (rows, columns)).tocsr()
        matrix = scipy.sparse.diags(1.0 * (random.random(rows) > 0.01)) @ matrix
    matrix.sum_duplicates()
    return matrix


def packed(library, matrix, path, wide, **fields):
    index = np.int64 if wide else np.int32
    arrays = [
        matrix.indptr.astype(index),
        matrix.indices.astype(index),
        matrix.data.astype(complex if wide else float),
    ]
    csr = formats.Csr(*matrix.shape, wide, 1 + wide, 0, *map(formats.address, arrays))
    return PackedBlock(library, csr.changed(**fields), path)


def check_richardson(block, matrix, residual, weights):
    y, residuals, wanted = np.zeros(len(residual)), np.array([residual, np.nan * residual]), 0
    block.richardson(y, residuals, weights)
    for weight in weights:
        wanted, residual = (
            wanted + weight * residual,
            residual - weight * (residual + matrix @ residual),
        )
    level = 1e-11 * np.abs(residual).max(initial=1)
    np.testing.assert_allclose(y, wanted, atol=level)
    np.testing.assert_allclose(residuals[len(weights) % 2], residual, atol=level)


def trial(library, seed):
    """Returns the format that was chosen, with each path that ran."""
    random = np.random.default_rng(seed)
    rows = int(
        random.choice([0, 1, 31, 32, 33, 700, 1500, 70_001], p=[0.05] * 5 + [0.35, 0.35, 0.05])
    )
    sign = int(random.choice([-1, -1, 0, 1]))
    matrix = pattern(random, rows, rows if sign else int(random.integers(2 * rows + 1)))
    if sign:
        matrix = scipy.sparse.csr_matrix(
            scipy.sparse.triu(matrix, 1) + sign * scipy.sparse.triu(matrix, 1).T
        )
    fields, expected = {"symmetry": sign}, matrix
    if not sign and rows and random.random() < 0.5:  # as one colour's rows, padded
        chosen = np.arange(0, rows, 2)
        fields |= {"chosen": chosen, "chosen_count": len(chosen), "rows": len(chosen) + 1}
        expected = scipy.sparse.vstack(
            [matrix[chosen], scipy.sparse.csr_matrix((1, matrix.shape[1]))]
        )
    x, z = (random.standard_normal(size) for size in expected.shape[::-1])
    ran = set()
    for path in range(library.skewsvd_widest_path() + 1):
        block, y = packed(library, matrix, path, seed % 2, **fields), np.full(len(z), np.nan)
        ran.add((block.format.name, formats.PATHS[block.path]))
        block.multiply(x, y, 1.0, None, 0.0)
        np.testing.assert_allclose(y, expected @ x, atol=1e-12)
        square = block.multiply(x, y, -0.5, z, 3.0)
        np.testing.assert_allclose(y, 3 * z - expected @ x / 2, atol=1e-12)
        assert square == -1 if block.kind == "tiles" else np.isclose(square, y @ y)
        block.multiply(x, y, 0.5, y, 1.0)
        np.testing.assert_allclose(y, 3 * z, atol=1e-12)
        if sign:
            factors, result = random.random(random.integers(9)) / 20, z.copy()
            block.polynomial(block, result, y, 0.5, factors)
            wanted = z
            for factor in factors:
                wanted = wanted + factor / 2 * (matrix @ (matrix @ wanted))
            np.testing.assert_allclose(result, wanted, atol=1e-11 * np.abs(wanted).max(initial=1))
            check_richardson(block, matrix, z, random.random(random.integers(60)) / 20)
    return ran


if __name__ == "__main__":
    kernels = formats.declare(ctypes.CDLL(sys.argv[1]))
    print(*sorted({name for seed in range(150) for name, _ in trial(kernels, seed)}))
