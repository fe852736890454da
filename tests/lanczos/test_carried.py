"""The recurrence with carried images keeps its basis as orthogonal as it is asked to."""

import numpy as np
import pytest
from scipy.sparse import diags, identity, kron, kronsum

from skewsvd_slepc import solve_quadratic
from skewsvd_slepc._lanczos.carried import CarriedRecurrence


@pytest.mark.parametrize(("side", "pairs", "ncv"), [(33, 3, 10), (27, 9, 28), (33, 10, 34)])
@pytest.mark.parametrize("restart", ["thick", "implicit"])
def test_no_step_leaves_more_loss_than_is_allowed(side, pairs, ncv, restart, monkeypatch):
    step, shares = CarriedRecurrence.step, []

    def watched(recurrence, vectors, beta, rows, allowed, *more):
        norm = step(recurrence, vectors, beta, rows, allowed, *more)
        image = kron(diags([1.0, 0.0]), stiffness) @ vectors[2]
        image[len(image) // 2 :] = vectors[2][len(image) // 2 :]
        shares.append(np.linalg.norm(rows @ image) / norm / allowed)
        return norm

    monkeypatch.setattr(CarriedRecurrence, "step", watched)
    line = diags([-1.0, 2.0, -1.0], [-1, 0, 1], (side, side))
    stiffness = kron(kronsum(line, line), identity(2), "csr")
    options = {"ncv": ncv, "sslbd_restart": restart}
    result = solve_quadratic(stiffness, None, identity(2 * side**2), pairs, options=options)
    squares = 4 * np.sin(np.pi * np.arange(1, 6) / (2 * side + 2)) ** 2
    expected = np.sort(np.sqrt(np.add.outer(squares, squares)).repeat(2))[:pairs]
    np.testing.assert_allclose(result.sigma, expected, rtol=1e-10)
    assert max(shares) < 2
