"""The identities and bounds of Huang and Jia, arXiv:2212.07574, on the running method."""

import json

import numpy as np
import pytest
import scipy.io
from support import gallery
from support.harness import COMPLEX, run
from support.processes import shared

from skewsvd_slepc._lanczos.factorization import Factorization, semiorthogonality
from skewsvd_slepc._products.multiplier import Multiplier

NO_EXTRAS = "sslbd_filter_degree=0 sslbd_check_multiplicity=0 sslbd_product=petsc"
MATRICES = {
    "random": lambda: gallery.random_sparse(3000),
    "grid": lambda: gallery.grid((40, 33), (1, 0.7))[0],
    "outliers": lambda: gallery.block_diagonal([90, 20, 5, *np.linspace(0, 1, 700)]),
    "isolated small end": lambda: gallery.block_diagonal([0, 0.1, 0.2, *np.linspace(0.9, 1, 700)]),
    "plsk1919": lambda: scipy.io.mmread(shared("matrices", "plsk1919.mtx")).tocsr(),
}


@pytest.fixture
def after(monkeypatch):
    """Lets a test look at the factorization after each real expand or shrink."""

    def watch(method, inspect):
        real = getattr(Factorization, method)

        def watched(factorization, *arguments):
            result = real(factorization, *arguments)
            inspect(factorization)
            return result

        monkeypatch.setattr(Factorization, method, watched)

    return watch


def gram_error(factorization):
    vectors = factorization.basis[: factorization.length + 1]
    error = vectors @ vectors.T * factorization.space.overlap(len(vectors), range(len(vectors)))
    return error - np.eye(len(error))


@pytest.mark.parametrize("restart", ["thick", "implicit"])
@pytest.mark.parametrize(("reorthogonalization", "bound"), [("full", 1e-13), ("partial", 1e-8)])
@pytest.mark.parametrize("name", ["random", "grid"])
def test_lanczos_relations_hold_after_each_restart(
    after, name, restart, reorthogonalization, bound
):
    matrix, defects = MATRICES[name](), []

    def inspect(factorization):
        length, bidiagonal = factorization.length, factorization.bidiagonal
        right, left = factorization.basis[0 : length + 1 : 2].T, factorization.basis[1:length:2].T
        first = matrix @ right[:, :-1] - left @ bidiagonal[:, :-1]
        second = matrix @ left + right @ bidiagonal.T
        defects.append(
            np.linalg.norm(np.hstack([first, second]), axis=0).max() / factorization.norm
        )
        pattern = np.eye(*bidiagonal.shape, dtype=bool)
        if restart == "thick":
            pattern[:, -1] = True
        else:
            pattern |= np.eye(*bidiagonal.shape, 1, dtype=bool)
        assert not bidiagonal[~pattern].any()

    after("shrink", inspect)
    run(
        "svd",
        matrix,
        12,
        f"{NO_EXTRAS} sslbd_restart={restart} sslbd_reorthogonalization={reorthogonalization}",
    )
    assert len(defects) >= 3
    assert max(defects) < bound


@pytest.mark.parametrize("restart", ["thick", "implicit"])
@pytest.mark.parametrize("product", ["petsc", "packed"])
@pytest.mark.parametrize("name", MATRICES)
def test_true_loss_of_orthogonality_and_biorthogonality_stays_below_the_threshold(
    after, name, product, restart
):
    losses, settings = [], NO_EXTRAS.replace("petsc", product)
    after("expand", lambda factorization: losses.append(np.abs(gram_error(factorization)).max()))
    report = run("svd", MATRICES[name](), 20, f"{settings} sslbd_restart={restart}").report
    assert 1e-14 < max(losses) < semiorthogonality(30)
    assert report.refinements == 0
    assert 0 < report.reorthogonalizations < report.steps * (0.75 if name == "outliers" else 0.35)


def test_no_ghosts_on_plsk1919(kind):
    reference = json.loads(shared("matrices", "reference.json").read_text())["plsk1919"]["sigma"]
    solution = run(kind, MATRICES["plsk1919"](), 20, f"{NO_EXTRAS} ncv=400")
    assert solution.report.restarts == 0
    np.testing.assert_allclose(solution.sigma[::2], reference, rtol=1e-12)


def test_few_steps_reorthogonalize_on_a_grid():
    report = run("svd", gallery.grid((35, 31, 27), (1, 0.7, 0.4))[0], 20).report
    assert report.reorthogonalizations <= report.steps / 10


def tangent(subspace, plane):
    """‖tan∠‖ in the Frobenius norm, from the sines, which are accurate for small angles."""
    sines = np.linalg.svd(plane - subspace.T @ (subspace @ plane), compute_uv=False)
    return np.linalg.norm(sines / np.sqrt(1 - sines**2))


@pytest.mark.parametrize("j", [1, 2, 3])
def test_chebyshev_bound_on_the_subspace_angle(after, j):
    sigma = np.r_[2.0, 1.9, 1.8, np.linspace(1.7, 0.2, 200)]
    squares, plane = sigma**2, np.eye(2 * len(sigma))[:, 2 * j - 2 : 2 * j]
    tangents = {}

    def inspect(factorization):
        if factorization.length % 2 == 0:
            tangents[factorization.length // 2] = tangent(
                factorization.basis[: factorization.length], plane
            )

    after("expand", inspect)
    run(
        "svd",
        gallery.block_diagonal(sigma),
        20,
        f"{NO_EXTRAS} max_it=1 sslbd_reorthogonalization=full",
    )
    xi = 1 + 2 * (squares[j - 1] - squares[j]) / (squares[j] - squares[-1])
    eta = np.prod((squares[: j - 1] - squares[-1]) / (squares[: j - 1] - squares[j - 1]))
    for m in range(j + 1, 31):
        bound = eta / np.cosh((m - j) * np.arccosh(xi)) * tangents[1]
        assert tangents[m] <= bound
    assert bound < 1e-3  # it says something


BY_MATMULT = pytest.param(
    "product=petsc", marks=pytest.mark.skipif(COMPLEX, reason="needs a real build")
)


@pytest.mark.parametrize("settings", ["filter_degree=0", "filter_degree=5", BY_MATMULT])
@pytest.mark.parametrize("name", ["random", "grid"])
def test_steps_in_one_call_are_those_taken_singly(after, monkeypatch, name, settings):
    def last_matrix():
        calls = []
        after("expand", lambda factorization: calls.append(factorization.projected.copy()))
        report = run("svd", MATRICES[name](), 20, f"sslbd_{settings} max_it=2").report
        monkeypatch.undo()
        return calls[-1], len(calls), (report.steps, report.products, report.reorthogonalizations)

    together, calls, counts = last_matrix()
    monkeypatch.setattr(Multiplier, "compiled", lambda *_: None)
    singly, single_calls, single_counts = last_matrix()
    assert calls < single_calls / 2
    assert counts == single_counts
    np.testing.assert_allclose(np.abs(together), np.abs(singly), atol=1e-6 * singly.max())
