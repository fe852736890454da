"""What the solver says of a result: which values are in doubt, and what kept it from converging."""

import json

import numpy as np
import pytest
import scipy.sparse
from scipy.sparse import identity
from slepc4py import SLEPc
from support import gallery
from support.harness import create, distribute, needs_lu, run, view_of
from support.structures import Model, at_rest, bar, beam, mesh
from support.verdicts import Request, ask, judge

from skewsvd_slepc._command.printing import as_json, as_table

pytestmark = pytest.mark.collective

INVERT = "st_type=sinvert target=0"


@needs_lu
def test_value_that_rounding_could_make_zero_is_named_everywhere(tmp_path):
    model = beam(mesh(2500, 2.0)).clamped()
    answer = ask(model, Request("shift-and-invert", 3))
    assert answer.result.in_doubt.tolist() == [True, False, False]
    assert "leave it open whether values up to" in answer.message
    assert json.loads(as_json(answer.result))["in_doubt"] == [True, False, False]
    flagged = ["may or may not be zero" in line for line in as_table(answer.result).splitlines()]
    assert flagged == [False, True, False, False, False]

    solver = create("eps", distribute(model.matrix), 2, INVERT, distribute(model.mass))
    solver.solve()
    assert "values 0 and 1 may or may not be zero" in view_of(solver, tmp_path)


@needs_lu
@pytest.mark.parametrize(("elements", "blurred"), [(30, False), (1000, True)])
def test_nonzero_says_when_it_could_have_passed_over_a_true_mode(elements, blurred):
    answer = ask(beam(mesh(elements, 2.0)).free(), Request("nonzero"))
    assert answer.result.sigma[0] == pytest.approx(163.5223, rel=1e-5)
    assert ("cannot be told from zero" in answer.message) == blurred


@needs_lu
def test_mode_of_a_free_body_is_deflated_whatever_rigid_motion_it_holds():
    structure = bar(mesh(30))
    model, size = structure.free(), 31
    shape = np.cos(np.pi * np.arange(size) / (size - 1))
    deflated = [np.r_[shape + 3, 0 * shape], np.r_[0 * shape, shape]]
    spectrum = model.spectrum
    rest = type(spectrum)(spectrum.sigma[1:], spectrum.bounds[1:], spectrum.zeros)
    model = Model(model.matrix, model.mass, lambda: rest, definite=False)
    for request in (Request("shift-and-invert", 3), Request("nonzero", 3)):
        assert judge(model, request, deflate=deflated) == "ok"


@needs_lu
@pytest.mark.parametrize("support", ["free", "with_multipliers"])
def test_all_that_a_singular_pencil_has_and_no_more(support):
    model = getattr(bar(mesh(12, growth=1.2)), support)()
    beyond = Request("interval", interval=(0.0, 1e4 * model.spectrum.sigma[-1]))
    for request in (Request("shift-and-invert", 13), Request("nonzero", 13), beyond):
        assert judge(model, request) == "ok"


@needs_lu
def test_target_in_the_gap_below_the_penalties():
    model = beam(mesh(20, 2.0)).penalized(1e25)
    assert judge(model, Request("near", 2, 0.03 * model.spectrum.sigma[-2])) == "ok"


def test_soft_rows_that_are_not_skew_are_refused_beside_a_penalty():
    matrix = scipy.sparse.block_diag(
        [gallery.block_diagonal([1e20]), np.triu(np.ones((30, 30)), 1)]
    )
    answer = ask(Model(matrix.tocsr(), None, None), Request("smallest"))
    assert answer.result is None
    assert "with every row on its own scale" in answer.message


def spoiled_chain():
    return gallery.chain(40) + 1e-4 * scipy.sparse.diags(np.ones(38), 2)


@pytest.mark.parametrize(
    ("matrix", "settings", "deflation", "cause"),
    [
        (gallery.chain(40), "tol=1e-17", [], "below what rounding errors allow"),
        (spoiled_chain(), "sslbd_check_skew=0", [], "skew-symmetric only to about"),
        (gallery.chain(40), "", [np.arange(40.0)], "not invariant"),
        pytest.param(gallery.chain(40), f"{INVERT} tol=1e-17", [], "rounding", marks=needs_lu),
    ],
)
def test_advice_names_the_one_cause_that_there_is(matrix, settings, deflation, cause):
    solution = run("eps", matrix, 2, settings, deflation=deflation)
    assert solution.reason == -2
    assert len(solution.report.causes) == 1
    assert cause in solution.report.advice
    assert "-st_" not in solution.report.advice


@pytest.mark.parametrize(
    ("settings", "reorthogonalization", "restart"),
    [
        ("", "partial", "implicit"),
        ("smallest", "full, as partial does not apply here", "implicit"),
        pytest.param(
            "sslbd_near=1",
            "full, as partial does not apply here",
            "thick, as implicit does not apply here",
            marks=needs_lu,
        ),
    ],
)
def test_view_names_what_ran(tmp_path, settings, reorthogonalization, restart):
    settings += " sslbd_restart=implicit sslbd_filter_degree=0 ncv=12"
    solver = create("eps", distribute(gallery.chain(60)), 6, settings)
    solver.solve()
    lines = [line.strip() for line in view_of(solver, tmp_path).splitlines()]
    assert f"reorthogonalization: {reorthogonalization}" in lines
    assert f"restart: {restart}" in lines


@pytest.mark.skipif(SLEPc.Sys.getVersion() < (3, 23), reason="needs SLEPc 3.23")
def test_threshold_far_below_a_penalty():
    sigma = np.r_[1e20, np.linspace(2, 0.1, 20)]
    solution = run("svd", gallery.block_diagonal(sigma), 42, "threshold_absolute=1.45")
    assert solution.reason > 0
    np.testing.assert_allclose(solution.sigma, np.repeat(sigma[:7], 2), rtol=1e-8)


@needs_lu
def test_curl_curl_whose_null_space_is_too_large_to_pin():
    cavity, values = gallery.cavity(18, 17)
    cavity = cavity.tocsr()
    edges = np.flatnonzero(np.diff(cavity.indptr) <= 2)
    stiffness, mass = -3.1e9 * (cavity @ cavity)[edges][:, edges], 2.2e-3 * identity(len(edges))
    model = at_rest(stiffness, mass, [], rigid=17 * 16).free()
    result = ask(model, Request("nonzero", 3)).result
    assert result.converged
    np.testing.assert_allclose(result.sigma, np.sqrt(3.1e9 / 2.2e-3) * values[:3], rtol=1e-8)
