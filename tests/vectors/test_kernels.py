"""The passes over blocks of rows, in C and in BLAS, against NumPy."""

import numpy as np
import pytest
from hypothesis import given, seed, settings
from hypothesis import strategies as st

from skewsvd_slepc._vectors import kernels

COUNTS, STRIDES = st.integers(1, 140), st.sampled_from([1, 2])
COLUMNS = st.integers(0, 500) | st.integers(16380, 16400)


@pytest.fixture(scope="module", autouse=True, params=["as loaded", "BLAS alone"])
def _each_path(request):
    with pytest.MonkeyPatch.context() as patch:
        if request.param == "BLAS alone":
            patch.setattr(kernels, "compiled", type(kernels.compiled)())
        yield


@seed(0)
@settings(max_examples=60, deadline=None, database=None)
@given(COUNTS, COUNTS, COLUMNS, STRIDES)
def test_combine_in_place(count, outputs, columns, stride):
    random = np.random.default_rng(count)
    block = random.standard_normal((count * stride, columns))
    weights = random.standard_normal((count, min(outputs, count)))
    expected = block.copy()
    expected[::stride][:outputs] = weights.T @ block[::stride]
    kernels.combine(block[::stride], weights, block[::stride][:outputs])
    np.testing.assert_allclose(block, expected, atol=1e-12)


@seed(0)
@settings(max_examples=60, deadline=None, database=None)
@given(COUNTS, COLUMNS, STRIDES)
def test_two_vectors_at_once(count, columns, stride):
    random = np.random.default_rng(count)
    block = random.standard_normal((count * stride + 2, columns))
    weights = random.standard_normal((count, 2))
    rows, pair, expected = block[:-2:stride], block[-2:], block.copy()
    np.testing.assert_allclose(kernels.dot_pair(rows, pair), rows @ pair.T, atol=1e-11)
    expected[-2:] -= weights.T @ rows
    kernels.subtract_from_pair(rows, weights, pair)
    np.testing.assert_allclose(block, expected, atol=1e-12)
