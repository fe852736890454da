"""The Chebyshev filter: its polynomial, and how a solve chooses it."""

import numpy as np
import pytest
from support import gallery
from support.harness import WORLD, assert_right, distribute, run

from skewsvd_slepc._problem.problem import Problem
from skewsvd_slepc._products.multiplier import Multiplier
from skewsvd_slepc._transforms.filter import ChebyshevFilter
from skewsvd_slepc._transforms.filter_choice import FilterChoice
from skewsvd_slepc._transforms.plain import Plain
from skewsvd_slepc._vectors.product import Product, VectorPair
from skewsvd_slepc._vectors.space import Space
from skewsvd_slepc._vectors.team import Team

COSTLY = "sslbd_product=petsc"  # a product whose cost is not known is not taken to be cheap


def products(sigma, values, settings="", start=None):
    """Of a solve that is checked to be right."""
    matrix = gallery.block_diagonal(sigma)
    solution = run("svd", matrix, values, settings, start=start)
    assert_right(solution, matrix, values, np.sort(np.repeat(sigma, 2))[::-1])
    return solution.report.products


@pytest.mark.parametrize("scale", [1, 1e-200, 1e200])
@pytest.mark.parametrize("degree", [3, 9, 41, 301])
@pytest.mark.parametrize("choice", ["petsc", "packed"])
def test_is_the_chebyshev_polynomial(degree, scale, choice):
    sigma = np.linspace(0, np.cosh(2 / degree), 500)
    matrix = distribute(gallery.block_diagonal(scale * sigma))
    vectors = VectorPair(Team(WORLD), matrix)
    space, product = Space.of(vectors), Product(vectors, matrix.mult)
    plain = Plain(Problem(space, product, Multiplier(space, product, matrix, choice)), False)
    polynomial, image = ChebyshevFilter(plain, scale, degree), np.empty(1000)
    polynomial.apply(np.tile([0.0, 1.0], 500), image, 1)
    expected = np.polynomial.Chebyshev.basis(degree)(sigma)
    sign = (-1) ** (degree // 2)
    np.testing.assert_allclose(sign * image[::2], expected, rtol=0, atol=1e-15 * degree**2 * 4)
    assert not image[1::2].any()
    assert polynomial.theta(scale * sigma[-1]) == pytest.approx(expected[-1])


def test_saves_most_steps_for_few_more_products():
    matrix, values = gallery.grid((120, 97), (1, 0.7))
    filtered, plain = (
        run("svd", matrix, 20, f"{COSTLY} sslbd_filter_degree={d}") for d in ("auto", 0)
    )
    assert_right(filtered, matrix, 20, values)
    assert filtered.report.steps < plain.report.steps / 4
    assert filtered.report.products < 1.25 * plain.report.products


def test_small_packed_matrix_spends_products_to_save_steps():
    matrix, values = gallery.grid((15, 13, 11), (1, 0.7, 0.4))
    cheap, costly = (run("svd", matrix, 20, settings) for settings in ("", COSTLY))
    assert_right(cheap, matrix, 20, values)
    assert cheap.report.steps < 0.7 * costly.report.steps
    assert cheap.report.products < 2 * costly.report.products


@pytest.mark.parametrize("noise", [1e-1, 1e-3])
def test_warm_start_does_not_mislead_the_cutoff(noise):
    """Were the start random, so much weight at the top would mean many pairs there."""
    sigma = gallery.grid((100, 81), (1, 0.7))[1][::2]
    matrix, start = gallery.block_diagonal(sigma), np.full(2 * len(sigma), noise)
    start[:20] = 1
    filtered, plain = (
        run("svd", matrix, 20, f"{COSTLY} sslbd_filter_degree={d}", start=start)
        for d in ("auto", 0)
    )
    assert_right(filtered, matrix, 20, np.repeat(sigma, 2))
    assert filtered.report.products < 1.6 * plain.report.products


def test_cutoff_that_proves_too_high_gives_way_to_a_lower_one(monkeypatch):
    """Copies make the top look crowded, while one run sees each value once."""
    real, cutoffs = FilterChoice.record, []

    def watched(choice, polynomial, *rest):
        cutoffs.extend([polynomial.cutoff] if polynomial is not choice.transform else [])
        real(choice, polynomial, *rest)

    monkeypatch.setattr(FilterChoice, "record", watched)
    sigma = np.r_[[1.0] * 60, np.linspace(0.995, 0, 2000)]
    products(sigma, 24, "sslbd_filter_degree=9")
    assert cutoffs[0] > np.unique(sigma)[-12]
    assert cutoffs[1] < cutoffs[0]


def test_sweeps_for_copies_go_on_with_the_filter():
    matrix, values = gallery.grid((32, 32, 32))
    solution = run("svd", matrix, 8)
    assert_right(solution, matrix, 8, values)
    assert solution.report.steps < solution.report.products / 3


@pytest.mark.parametrize("degree", [21, 41])
def test_filter_is_not_reused_on_outliers_that_the_start_missed(degree):
    sigma = np.r_[6, 1.5, 1.02, np.linspace(1, 0, 400)]
    start = np.r_[np.zeros(6), np.random.default_rng(0).standard_normal(800)]
    assert products(sigma, 10, f"sslbd_filter_degree={degree}", start) < 2000


def test_run_that_slows_down_late_still_gets_the_filter():
    cluster = 1.009 + 1e-5 * np.random.default_rng(0).random(60)
    sigma = np.r_[cluster, 1 - np.arange(4000) / 4000]
    assert products(sigma, 10, start=np.ones(8120)) < 10_000


def test_cutoff_is_not_guessed_into_the_gap_above_a_heavy_cluster():
    sigma = np.r_[1.008, [1.0] * 100, 1 - np.arange(1, 1000) / 1000]
    assert products(sigma, 4) < 1.6 * products(sigma, 4, "sslbd_filter_degree=0")
