"""Removing the next Ritz vectors from the probe's start must not hide what the probe looks for."""

import copy

import numpy as np
import pytest
from support import gallery
from support.harness import assert_right, run

from skewsvd_slepc._search import lanczos

BULK = np.linspace(0.5, 1, 400)


@pytest.fixture
def removed(monkeypatch):
    """For each start that a solve makes: the start, and what was taken from its random vector."""
    real, starts = lanczos.deflated_start, []

    def watched(transform, *arguments):
        random = np.empty(transform.space.local_size)
        copy.copy(transform.space).randomize(random)
        if start := real(transform, *arguments):
            starts.append((start, random - start.vector[0]))
        return start

    monkeypatch.setattr(lanczos, "deflated_start", watched)
    return starts


def assert_within_the_bound(removed, sigma, smallest=False):
    for start, part in removed:
        beyond = sigma < start.edge if smallest else sigma > start.edge
        weights = (part.reshape(-1, 2) ** 2).sum(axis=1) / (part @ part)
        assert weights[beyond].max() <= 1 - start.visibility


@pytest.mark.parametrize("settings", ["sslbd_filter_degree=0", "sslbd_filter_degree=5", "smallest"])
@pytest.mark.parametrize("distance", [1e-7, 1e-5, 1e-3])
@pytest.mark.parametrize("weight", [0, 1e-14, 1e-10, 1e-6])
def test_faint_plane_just_beyond_the_last_value(removed, settings, distance, weight):
    smallest = settings == "smallest"
    sigma = np.r_[BULK[3] - distance if smallest else BULK[-4] + distance, BULK]
    matrix, given = gallery.block_diagonal(sigma), np.r_[weight, weight, np.ones(800)]
    solution = run("svd", matrix, 8, settings, start=given)
    assert_right(solution, matrix, 8, np.sort(np.repeat(sigma, 2))[::-1], smallest)
    assert removed or distance < 1e-3
    assert_within_the_bound(removed, sigma, smallest)


def test_next_ritz_vectors_that_beat_the_last_value_stay(removed):
    """A later run locks at most half a basis of values, and may have converged more."""
    seen, unseen = np.linspace(1, 2, 20), np.linspace(3, 4, 18)
    sigma = np.r_[unseen, seen, np.linspace(0, 0.1, 100)]
    matrix, given = gallery.block_diagonal(sigma), np.r_[np.zeros(36), np.ones(240)]
    solution = run("svd", matrix, 40, start=given)
    assert_right(solution, matrix, 40)
    assert_within_the_bound(removed, sigma)
