"""Seeded requests for the low end and the interior of sparse problems, judged by a dense solver."""

from contextlib import contextmanager
from typing import Any, NamedTuple

import numpy as np
import pytest
import scipy.linalg
import scipy.sparse

from skewsvd_slepc._linear import elimination
from skewsvd_slepc._linear.cholesky import solver as cholesky
from skewsvd_slepc._linear.cholesky import substructures
from skewsvd_slepc._linear.sequential import solver as sequential
from skewsvd_slepc._products import multiplier

from . import gallery
from .harness import ROUNDING, assert_true_solutions, run, shell


class Request(NamedTuple):
    matrix: Any
    mass: Any
    spectrum: np.ndarray  # ascending, with multiplicity
    mode: str
    values: int
    point: Any  # the target, or the interval
    as_shell: bool


def _matrix(random):
    def side(most):
        return int(random.integers(3, most))

    kind = random.choice(["grid", "cube", "cavity", "block", "graph", "wire", "turning", "faint"])
    if kind == "grid":
        return gallery.grid((side(22), side(22)), list(random.uniform(0.5, 2, 2)))[0]
    if kind == "cube":
        return gallery.grid((side(8),) * 3)[0]
    if kind == "cavity":
        width = side(13)
        return gallery.cavity(width, random.choice([width, side(13)]))[0]
    if kind == "block":
        shape = side(150) + 20, side(150) + 20
        return gallery.bipartite(scipy.sparse.random(*shape, 0.04, random_state=side(10**6)))
    if kind == "graph":
        return gallery.random_sparse(side(300) + 20, side(5) - 2, seed=side(10**6))
    if kind == "wire":
        return gallery.wire(2 * side(60), -random.uniform(0.3, 2.5))
    if kind == "turning":
        return scipy.sparse.kronsum(gallery.periodic(side(18)), 0.7 * gallery.periodic(side(18)))
    faint = gallery.block_diagonal(10 ** random.uniform(-10, -1, side(5) - 2))
    whole = scipy.sparse.block_diag([gallery.cavity(side(11), side(11))[0], faint], "csr")
    return mixed_with_first_rows(whole, faint.shape[0])


def mixed_with_first_rows(matrix, count):
    """Rotate each of the last rows with one of the first, so that none is small."""
    turn = scipy.sparse.lil_matrix(scipy.sparse.identity(matrix.shape[0]))
    for own in range(count):
        turn[np.ix_([own, -1 - own], [own, -1 - own])] = [[0.6, 0.8], [-0.8, 0.6]]
    half = turn @ matrix @ turn.T / 2
    return (half - half.T).tocsr()


def request(seed):
    random = np.random.default_rng(seed)
    matrix, mass = scipy.sparse.csr_matrix(_matrix(random)), None
    unit = 10.0 ** random.choice([0, 0, 0, -9, 12, -150, 150])
    kind_of_mass = random.choice(["none", "none", "none", "diagonal", "diagonal", "elements"])
    if kind_of_mass == "diagonal":
        mass = scipy.sparse.diags(random.uniform(1, 4, matrix.shape[0]), format="csr")
    elif kind_of_mass == "elements":
        mass = gallery.mass_matrix(matrix.shape[0])
    weight = None if mass is None else mass.toarray()
    spectrum = np.sort(np.abs(scipy.linalg.eigvalsh(1j * matrix.toarray(), weight))) * unit

    def point():
        offset = random.choice([0, 1e-7, -1e-3, *random.uniform(-0.3, 0.3, 4)])
        clear = spectrum[spectrum > 1e-3 * spectrum[-1]]
        return float(random.choice(clear) * (1 + offset))

    mode = random.choice(["nonzero", "nonzero", "smallest", "near", "near", "interval"])
    where = point()
    if mode == "interval":
        where = random.choice([0, *where * random.uniform(0.7, 0.99, 4)]), where
    values = int(random.choice([1, 2, 4, 10, 20, 20, 44]))
    return Request(matrix * unit, mass, spectrum, mode, values, where, random.random() < 0.15)


def solve(case, settings):
    mode = {"nonzero": "sslbd_nonzero", "smallest": "smallest"}.get(case.mode)
    if case.mode == "near":
        mode = f"sslbd_near={case.point!r}"
    elif case.mode == "interval":
        mode = "interval={!r},{!r}".format(*map(float, case.point))
    as_shell = case.as_shell and "factorization" not in settings
    matrix = shell(case.matrix) if as_shell else case.matrix
    return run("eps", matrix, case.values, f"{mode} {settings}", case.mass)


def assert_answers(solution, case):
    """A converged solution must hold exactly the wanted values, and any other only true ones."""
    spectrum, norm, sigma = case.spectrum, case.spectrum[-1], solution.sigma
    assert_true_solutions(solution, case.matrix, norm, mass=case.mass)
    if solution.reason <= 0:
        return
    allowed = 2e-8 * sigma.max(initial=0) + 2 * ROUNDING * norm
    if case.mode == "interval":
        depth = np.minimum(spectrum - case.point[0], case.point[1] - spectrum)
        depth[spectrum <= allowed] += 2 * allowed * (case.point[0] == 0)
        assert (
            np.count_nonzero(depth > allowed) <= len(sigma) <= np.count_nonzero(depth >= -allowed)
        )
        assert np.all((sigma >= case.point[0] - allowed) & (sigma <= case.point[1] + allowed))
        return
    if case.mode == "nonzero":
        # The level rests on an estimate of the norm, so a value near it may go either way.
        level = min(3e-11 * norm, max(3e-12 * norm, sigma.min(initial=np.inf) / 1.01))
        spectrum = spectrum[spectrum > level]
    assert min(case.values, len(spectrum)) <= len(sigma) <= case.values + 1
    target = case.point if case.mode == "near" else 0.0
    expected = np.sort(np.abs(spectrum - target))[: len(sigma)]
    np.testing.assert_allclose(np.sort(np.abs(sigma - target)), expected, rtol=0, atol=allowed)


@contextmanager
def shortcuts_at_any_size():
    """Let problems that a dense solver can check take the paths that are meant for large ones."""
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(elimination, "_LEAST_ROWS", 8)
        patch.setattr(sequential, "_LEAST_ROWS", 4)
        patch.setattr(cholesky, "_LEAST_ROWS", 4)
        patch.setattr(substructures, "_GREATEST_INTERFACE", 1.0)
        patch.setattr(substructures, "_GREATEST_DENSE_SHARE", np.inf)
        patch.setattr(multiplier, "_LEAST_ROWS", 8)
        yield
