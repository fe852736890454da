"""A new transform and a new way of slicing fit the search as it is.

The transform here is a band-pass polynomial. Two σ share each θ, so it needs Rayleigh quotients.
"""

import math

import numpy as np
import pytest
from support import gallery
from support.harness import assert_gives, run

from skewsvd_slepc._plans import interior
from skewsvd_slepc._transforms.choice import Choice
from skewsvd_slepc._transforms.transform import Estimates, Transform


class BandPass(Transform):
    """A·(I + A²)^d, for ‖A‖ ≤ 1. It peaks at σ = 1/√(2d + 1), which is put near the centre."""

    def __init__(self, problem, centre):
        super().__init__(problem)
        self.centre, self.powers = centre, round((centre**-2 - 1) / 2)
        self.degree = 2 * self.powers + 1

    def apply(self, x, y, colour):
        self.problem.multiplier.multiply(x, y, colour)
        self.problem.multiplier.polynomial(y, colour, self.problem.work, 1.0, np.ones(self.powers))

    def theta(self, sigma):
        return min(end * (1 - end**2) ** self.powers for end in (sigma, 2 * self.centre - sigma))

    def approximations(self, process):
        ritz, plane = process.ritz(), np.empty((2, self.space.local_size))
        measured = []
        for index in range(len(ritz.theta)):
            process.ritz_vector(ritz, index, plane)
            measured.append(self.problem.measure(plane)[:2])
        sigma, residuals = np.array(measured).T
        # A Ritz vector that still mixes both flanks may have any quotient between them.
        order = np.argsort(np.abs(sigma - self.centre) + residuals, kind="stable")
        ones = np.ones(len(order))
        return ritz.permuted(order), Estimates(sigma[order], residuals[order], ones, len(order))


class FilteredSlices:
    least_centre = 0.1

    def __init__(self, found, _systems):
        self.problem = found.problem

    def prepare(self, goal):
        return Choice(BandPass(self.problem, goal.target)), goal


@pytest.mark.parametrize("copies", [1, 2])
def test_band_pass_filter_finds_the_values_near_a_target_without_a_solve(monkeypatch, copies):
    monkeypatch.setattr(interior, "ShiftedSlices", FilteredSlices)
    target = 1 / math.sqrt(21)
    near = target + np.array([0.004, -0.011, 0.019])
    sigma = np.r_[np.repeat(near, copies), np.linspace(0.02, 0.1, 9), np.linspace(0.4, 1, 40)]
    matrix = gallery.with_spectrum(sigma, 2 * len(sigma))
    solution = run("eps", matrix, 6 * copies, f"sslbd_near={target!r}")
    assert_gives(solution, matrix, np.repeat(near, 2 * copies), 1)
    assert (solution.report.solves, solution.report.probe) == (0, "passed")
