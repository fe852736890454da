"""Every request that factorizes, on drawn spectra, against a dense solver.

SKEWSVD_EXAMPLES and SKEWSVD_SEED make this a long run, as for search/test_properties.py.
"""

import numpy as np
from hypothesis import assume, given, seed
from hypothesis import strategies as st
from support import gallery
from support.drawing import EXAMPLES, SEED, drawn, matrices
from support.harness import ROUNDING, assert_gives, assert_true_solutions, dense_spectrum, run


@st.composite
def pencils(draw):
    """A, B or None, and all σ in ascending order."""
    matrix = draw(matrices(nullities=[0, 0, 1, 2, 3, 10, 60]))
    spectrum = dense_spectrum(matrix)[::-1]
    if not draw(st.sampled_from([False, False, True])):
        return matrix, None, spectrum
    factor = np.linalg.cholesky(gallery.mass_matrix(len(matrix)).toarray())
    half = factor @ matrix @ factor.T / 2
    return half - half.T, factor @ factor.T, spectrum


@st.composite
def points(draw, spectrum):
    """On a value, next to one, or anywhere."""
    value = float(spectrum[draw(st.integers(0, len(spectrum) - 1))])
    offset = draw(st.sampled_from([0, 0, 1e-13, -1e-13, 1e-7, -1e-7, 1e-3, -0.3, 0.3, 4]))
    return value * (1 + offset)


@seed(SEED)
@drawn(EXAMPLES // 4)
@given(pencils(), st.integers(1, 20))
def test_smallest_with_zeros(pencil, values):
    matrix, mass, spectrum = pencil
    solution = run("eps", matrix, values, "st_type=sinvert", mass)
    assert min(values, len(spectrum)) <= len(solution.values) <= values + 1, solution.report
    assert_gives(solution, matrix, spectrum[: len(solution.values)], spectrum[-1], 2e-8, mass)


@seed(SEED)
@drawn(EXAMPLES // 4)
@given(pencils(), st.integers(1, 10), st.sampled_from(["", "", "", "smallest max_it=60"]))
def test_nonzero(pencil, pairs, way):
    matrix, mass, spectrum = pencil
    # The level rests on an estimate of the norm.
    assume(not ((spectrum > 1e-12 * spectrum[-1]) & (spectrum < 3e-11 * spectrum[-1])).any())
    solution = run("eps", matrix, 2 * pairs, f"sslbd_nonzero {way}", mass)
    if way and solution.reason == -1:  # products cannot resolve a graded small end
        return assert_true_solutions(solution, matrix, spectrum[-1], mass=mass)
    expected = spectrum[spectrum > 1e-11 * spectrum[-1]][: 2 * pairs]
    assert_gives(solution, matrix, expected, spectrum[-1], 2e-8, mass)


@seed(SEED)
@drawn(EXAMPLES // 4)
@given(pencils(), st.integers(1, 20), st.data())
def test_near(pencil, values, data):
    matrix, mass, spectrum = pencil
    target = data.draw(points(spectrum))
    solution = run("eps", matrix, values, f"sslbd_near={target!r}", mass)
    assert solution.reason > 0, solution.report
    assert min(values, len(spectrum)) <= len(solution.values) <= values + 1
    distances = np.sort(np.abs(spectrum - target))[: len(solution.values)]
    allowed = 2e-8 * solution.sigma.max() + 2 * ROUNDING * spectrum[-1]
    np.testing.assert_allclose(np.abs(solution.sigma - target), distances, rtol=0, atol=allowed)
    assert_true_solutions(solution, matrix, spectrum[-1], mass=mass)


@seed(SEED)
@drawn(EXAMPLES // 4)
@given(pencils(), st.sampled_from(["", "", "from zero", "endless"]), st.data())
def test_interval(pencil, shape, data):
    matrix, mass, spectrum = pencil
    lower, upper = sorted(data.draw(points(spectrum)) for _ in "ab")
    lower, upper = 0.0 if shape == "from zero" else lower, np.inf if shape == "endless" else upper
    assume(lower < upper)
    solution = run("eps", matrix, 1, f"interval={lower!r},{upper!r}", mass)
    assert solution.reason > 0, solution.report
    assert_true_solutions(solution, matrix, spectrum[-1], mass=mass)
    # All inside must be there. Beyond the ends, only what the rule for them lets in.
    rounding = 2 * ROUNDING * spectrum[-1]
    inside = np.flatnonzero((spectrum >= lower) & (spectrum <= upper))
    margin = 2e-8 if shape == "endless" else 1e-10
    nearby = np.flatnonzero(
        (spectrum >= lower * (1 - margin) - rounding)
        & (spectrum <= upper * (1 + margin) + rounding)
    )
    count = len(solution.values)
    assert len(inside) <= count <= len(nearby)
    assert any(
        np.allclose(solution.sigma, spectrum[first : first + count], rtol=2e-8, atol=rounding)
        for first in [*nearby[: len(nearby) - count + 1], *[0] * (not count)]
        if first + count <= len(spectrum)
    )
