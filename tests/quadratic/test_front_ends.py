"""`solve_quadratic` on arrays, and the command."""

import json
import warnings

import numpy as np
import pytest
import scipy.io
from scipy.sparse.linalg import aslinearoperator
from support.processes import skewsvd
from support.structures import mesh, shaft

from skewsvd_slepc import ConvergenceError, solve_quadratic
from skewsvd_slepc._command import arguments

MODEL, AT_REST = (shaft(mesh(10, 0.85), spin).clamped() for spin in (500, 0))
K, G, M = MODEL.structure.stiffness, MODEL.structure.coriolis, MODEL.structure.mass


@pytest.mark.parametrize("convert", [lambda one: one, lambda one: one.toarray()])
def test_frequencies_and_shapes(convert):
    result = solve_quadratic(convert(K), convert(G), convert(M), 4, start=np.ones(K.shape[0]))
    np.testing.assert_allclose(result.sigma, MODEL.spectrum.sigma[:4], rtol=1e-9)
    shapes, values = result.eigenvectors, result.eigenvalues
    inertial = M @ shapes * values**2
    residuals = np.linalg.norm(K @ shapes + G @ shapes * values + inertial, axis=0)
    assert all(residuals < 1e-8 * np.linalg.norm(inertial, axis=0))


def test_without_g_a_simple_mode_is_real():
    half = K.shape[0] // 2
    result = solve_quadratic(K[:half, :half], None, M[:half, :half], 3)
    np.testing.assert_allclose(result.sigma, AT_REST.spectrum.sigma[:6:2], rtol=1e-9)
    assert np.abs(result.eigenvectors.imag).max() < 1e-7


def test_g_as_an_operator():
    result = solve_quadratic(K, aslinearoperator(G), M, 2)
    np.testing.assert_allclose(result.sigma, MODEL.spectrum.sigma[:2], rtol=1e-9)


def test_partial_result_and_mistyped_option():
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        with pytest.raises(ConvergenceError, match="limit of 1 iterations"):
            solve_quadratic(K, G, M, 4, options={"max_it": 1, "ncv": 10, "maxit": 1})
    assert [(one.filename, "maxit" in str(one.message)) for one in caught] == [(__file__, True)]


@pytest.mark.parametrize(
    ("matrices", "keywords", "pattern"),
    [
        ((K, G, M[:3, :3]), {}, r"M has the shape \(3, 3\)"),
        ((K[:3], G, M), {}, "K must be square"),
        ((K, G, None), {}, "only G may be None"),
        ((K, M, G), {}, "G is not skew-symmetric"),
        ((K, 1j * G, M), {}, "G .*(complex|imaginary)"),
        ((K, G, M), {"largest": True, "nonzero": True}, "conflicting requests"),
        ((K, G, M), {"pairs": 0}, "pairs must be"),
    ],
)
def test_bad_input(matrices, keywords, pattern):
    with pytest.raises(ValueError, match=pattern):
        solve_quadratic(*matrices, **keywords)


def test_command(tmp_path):
    for name, matrix in zip("KGM", (K, G, M), strict=True):
        scipy.io.mmwrite(tmp_path / f"{name}.mtx", matrix, precision=17)
    scipy.io.savemat(tmp_path / "model.mat", {"stiff": K, "mass": M})
    words = ["K.mtx", "G.mtx", "M.mtx", "--pairs", 2, "--json", "--output", "modes.npz"]
    answer = json.loads(skewsvd("quadratic", *words, cwd=tmp_path).stdout)
    np.testing.assert_allclose(answer["sigma"], MODEL.spectrum.sigma[:2], rtol=1e-9)
    assert np.load(tmp_path / "modes.npz")["U"].shape == (K.shape[0], 2)

    words = ["model.mat", "--names", "stiff", "mass", "--largest", "--json"]
    answer = json.loads(skewsvd("quadratic", *words, cwd=tmp_path).stdout)
    np.testing.assert_allclose(answer["sigma"], AT_REST.spectrum.sigma[-1:], rtol=1e-9)


@pytest.mark.parametrize("words", ["K", "K G M M", "K M --names a", "K M --pairs 2 --interval 1 2"])
def test_commands_usage(words):
    with pytest.raises(arguments.UsageError):
        arguments.parse(["quadratic", *words.split()])
