"""PEP's contract, the user's KSP, sweeps and refusals, on a spinning string."""

import numpy as np
import pytest
from petsc4py import PETSc
from scipy.sparse import bmat, diags, identity, kron
from slepc4py import SLEPc
from support import gallery, quadratics
from support.harness import (
    COMPLEX,
    WORLD,
    as_vec,
    configure,
    distribute,
    gathered,
    has_inertia,
    logged_calls,
    needs_lu,
    options,
    refused,
    shell,
    view_of,
)
from support.structures import mesh, shaft
from support.verdicts import Request

import skewsvd_slepc
from skewsvd_slepc._linear.fill import has_suitesparse

pytestmark = pytest.mark.collective

NODES, LOWEST = 20, "st_type=sinvert target=0"
LINE = diags([-1.0, 2.0, -1.0], [-1, 0, 1], (NODES, NODES)) * NODES**2
AT_REST = 2 * NODES * np.sin(np.pi * np.arange(1, NODES + 1) / (2 * NODES + 2))
SAME = identity(2 * NODES)
REDUNDANT_CHOLMOD = (
    "st_pc_type=redundant st_redundant_pc_type=cholesky "
    "st_redundant_pc_factor_mat_solver_type=cholmod"
)
needs_cholmod = pytest.mark.skipif(
    COMPLEX or not has_suitesparse("cholmod"), reason="it needs a real CHOLMOD"
)
needs_mumps = pytest.mark.skipif(not has_inertia(), reason="it needs a real MUMPS")


def string(spin=0.5, softening=0.0):
    turn = kron(identity(NODES), gallery.chain(2))
    return [kron(LINE, identity(2)) - softening * SAME, 2 * spin * turn, SAME]


def frequencies(spin=0.5):
    return np.sort(np.add.outer(np.hypot(AT_REST, spin), [-spin, spin]).ravel())


@pytest.fixture
def create():
    objects = []

    def make(matrices, values=6, settings=LOWEST):
        pep = SLEPc.PEP().create(WORLD)
        matrices = [one if isinstance(one, PETSc.Mat) else distribute(one) for one in matrices]
        objects.extend([pep, *matrices])
        pep.setOperators(matrices)
        pep.setDimensions(values)
        configure(pep, f"type=sslbd {settings}")
        return pep

    yield make
    for petsc_object in objects:
        petsc_object.destroy()


def solved(pep):
    pep.solve()
    assert pep.getConvergedReason() > 0
    values = np.array([pep.getEigenpair(index) for index in range(pep.getConverged())], complex)
    assert not values.real.any()
    np.testing.assert_array_equal(values[1::2], values[0::2].conj())
    return values[0::2].imag


def shape_of(pep, index):
    real, imaginary = pep.getOperators()[0].createVecs()
    pep.getEigenpair(index, real, imaginary)
    return gathered(real) + 1j * gathered(imaginary)


@pytest.mark.parametrize(
    ("settings", "expected"),
    [
        ("", frequencies()[::-1][:3]),
        ("gyroscopic scale=both st_transform", frequencies()[::-1][:3]),
        (LOWEST, frequencies()[:3]),
        ("smallest_magnitude ncv=60", frequencies()[:3]),
        ("sslbd_nonzero", frequencies()[:3]),
        pytest.param("sslbd_near=9", frequencies()[[5, 4, 6]], marks=needs_lu),
        pytest.param("interval=5,10", frequencies()[2:6], marks=needs_lu),
    ],
)
def test_every_mode_passes_slepcs_own_test(create, settings, expected):
    pep = create(string(), settings=settings)
    np.testing.assert_allclose(solved(pep), expected, rtol=1e-10)
    for index in range(pep.getConverged()):
        error = pep.computeError(index, SLEPc.PEP.ErrorType.RELATIVE)
        assert error <= pep.getErrorEstimate(index) + 1e-13 < 1e-8
        assert np.linalg.norm(shape_of(pep, index)) == pytest.approx(1)


@pytest.mark.parametrize(("test", "error"), [("abs", "ABSOLUTE"), ("norm", "BACKWARD")])
def test_error_estimates_are_the_quadratics_own(create, test, error):
    pep = create([1e3 * one for one in string()], settings=f"{LOWEST} conv_{test} tol=1e-4")
    solved(pep)
    errors = [pep.computeError(index, getattr(pep.ErrorType, error)) for index in range(6)]
    worst = int(np.argmax(errors))
    assert errors[worst] <= pep.getErrorEstimate(worst) <= min(1.02 * errors[worst], 1e-4)


def test_every_copy_at_rest_has_a_shape_of_its_own(create):
    pep = create(string(spin=0.0), 8)
    np.testing.assert_allclose(solved(pep), np.repeat(AT_REST[:2], 2), rtol=1e-10)
    shapes = np.array([shape_of(pep, index) for index in range(0, 8, 2)])
    np.testing.assert_allclose(shapes.conj() @ shapes.T, np.eye(4), atol=1e-8)


def test_monitor_start_view_and_report(create, tmp_path):
    pep, seen = create(string(), settings=""), []
    pep.setMonitor(lambda _, iteration, converged, values, errors: seen.append(values[0]))
    pep.setInitialSpace([as_vec(np.ones(2 * NODES), pep.getOperators()[0])])
    highest = solved(pep)[0]
    assert seen[-1] == pytest.approx(1j * highest)
    assert "multiplicity probe: passed" in view_of(pep, tmp_path)
    assert skewsvd_slepc.report(pep).solves > 0


def test_limit_on_iterations_gives_fewer_values(create):
    pep = create(string(), settings="max_it=1 ncv=8 sslbd_advice=0")
    pep.solve()
    assert pep.getConvergedReason() == SLEPc.PEP.ConvergedReason.DIVERGED_ITS
    assert pep.getConverged() < 6


def test_all_values_of_a_problem_smaller_than_the_ranks():
    matrices = [distribute([[value]]) for value in (8.0, 0.0, 2.0)]
    assert skewsvd_slepc.solve_quadratic(*matrices, 3).sigma == pytest.approx([2.0])


@needs_lu
def test_object_goes_to_and_from_toar_and_another_size(create):
    pep = create(string(), settings=f"{LOWEST} type=toar")
    pep.solve()
    pep.setType("sslbd")
    np.testing.assert_allclose(solved(pep), frequencies()[:3])
    pep.setOperators([distribute(one) for one in (LINE, 0 * LINE, identity(NODES))])
    np.testing.assert_allclose(solved(pep), AT_REST[:3])
    pep.setType("toar")
    pep.solve()
    assert abs(pep.getEigenpair(0)) == pytest.approx(AT_REST[0])


@needs_lu
@pytest.mark.parametrize("unused_nodes", [0, 2])
def test_sweep_factorizes_only_when_k_has_changed(create, unused_nodes):
    def padded(matrix):
        nothing = diags([0.0], [0], (2, 2))
        return bmat([[matrix, None], [None, nothing]]) if unused_nodes else matrix

    pep = create([padded(one) for one in string()])
    stiffness, _, mass = pep.getOperators()
    for spin, factor, expected in [(0.5, 1, 1), (0.0, 1, 0), (2.0, 1, 0), (1.0, 4, 1)]:
        if factor != 1:
            stiffness.scale(factor)
        pep.setOperators([stiffness, distribute(padded(string(spin)[1])), mass])
        with logged_calls("MatCholFctrNum", "MatLUFactorNum") as factorizations:
            found, root = solved(pep), np.sqrt(factor)
        np.testing.assert_allclose(found, root * frequencies(spin / root)[:3], rtol=1e-10)
        assert skewsvd_slepc.report(pep).factorizations == expected
        assert bool(factorizations[0]) == bool(expected)
    stiffness.axpy(-50.0, mass)
    pep.setOperators(pep.getOperators())
    with refused("K is indefinite"):
        pep.solve()


@needs_lu
@pytest.mark.parametrize("support", ["free", "with_multipliers", "fixed nodes"])
def test_supports_that_are_spread_over_the_ranks(support):
    structure = shaft(mesh(3, 0.85), 300)
    if support == "fixed nodes":
        quadratic = quadratics.with_fixed_nodes(structure, (1, 1, 1), columns_too=False)
    else:
        quadratic = quadratics.of(getattr(structure, support)())
    for request in (Request("shift-and-invert", 5), Request("interval", interval=(50.0, 1e3))):
        assert quadratics.judge(quadratic, request) == "ok"


@pytest.mark.parametrize("settings", [LOWEST, ""])
def test_solve_keeps_no_reference_to_the_matrices(create, settings):
    pep = create(string(), settings=settings)
    matrices = pep.getOperators()
    solved(pep)
    pep.destroy()
    assert [matrix.getRefCount() for matrix in matrices] == [2] * 3  # the fixture's, and these


@needs_lu
def test_carried_images_save_products_for_the_lowest_frequencies(create):
    products = {}
    for kind in ("full", "partial"):
        pep = create(string(), 12, f"{LOWEST} sslbd_reorthogonalization={kind}")
        with logged_calls("MatMult") as products[kind]:
            np.testing.assert_allclose(solved(pep), frequencies()[:6], rtol=1e-10)
    assert products["partial"] < products["full"]


@needs_lu
def test_factors_of_an_approximate_k_give_no_false_images(create):
    pep = create(string(), settings=f"{LOWEST} st_pc_type=lu")
    approximation = distribute(string(softening=0.1)[0])
    pep.getST().setPreconditionerMat(approximation)
    approximation.destroy()
    np.testing.assert_allclose(solved(pep), frequencies()[:3], rtol=1e-10)


def test_users_iterative_solver_gets_k_itself(create):
    pep = create(string(), settings=f"{LOWEST} st_ksp_type=cg st_pc_type=jacobi")
    np.testing.assert_allclose(solved(pep), frequencies()[:3], rtol=1e-10)
    assert pep.getST().getKSP().getOperators()[0] == pep.getOperators()[0]
    assert skewsvd_slepc.report(pep).factorizations == 0


@pytest.mark.parametrize(("settings", "end"), [("", -1), (LOWEST, 0)])
def test_shell_matrices(create, settings, end):
    pep = create([shell(one) for one in string()], 2, settings)
    np.testing.assert_allclose(solved(pep), frequencies()[[end]], rtol=1e-10)
    configure(pep, "sslbd_near=9")
    with refused("needs the entries"):
        pep.solve()


def changed(index, change):
    matrices = string()
    matrices[index] = matrices[index] + change
    return matrices


ONE_ENTRY = diags(np.eye(2 * NODES - 1)[0], 1)
LAST = diags(np.eye(2 * NODES)[-1])
SADDLE = [
    bmat([[string()[0], np.ones((2 * NODES, 1))], [np.ones((1, 2 * NODES)), None]]),
    *(
        bmat([[one, None], [None, [[mass]]]])
        for one, mass in zip(string()[1:], [0.0, 1.0], strict=True)
    ),
]
TIED = np.kron(np.diag([0.0, 1.0]), [[1, -1], [-1, 1]])


@pytest.mark.parametrize("settings", [LOWEST, "", "sslbd_near=9"])
@pytest.mark.parametrize(
    ("matrices", "pattern"),
    [
        (changed(1, 1e-3 * SAME), "G is not skew-symmetric.*damping.*-pep_type toar"),
        ([*string(), SAME], "degree 3.*-pep_type toar"),
        (string(softening=12.0), "K is indefinite.*critical speed.*-pep_type toar"),
        (string(softening=1e4), "K is indefinite: its diagonal is negative in row 0"),
        (changed(0, ONE_ENTRY + 1e30 * LAST), "K is not symmetric.*-pep_type toar"),
        (changed(2, 2 * (ONE_ENTRY + ONE_ENTRY.T)), "M is not positive semidefinite"),
        (changed(1, diags(np.where(LAST.diagonal(), np.nan, 0))), "NaN"),
        (SADDLE, "row 40.*no Lagrange multiplier.*-pep_type toar"),
    ],
    ids=["damping", "cubic", "fast", "faster", "hidden", "mass", "NaN", "saddle"],
)
def test_refusals_name_the_cause(create, matrices, pattern, settings):
    with refused(pattern):
        create(matrices, settings=settings).solve()


@pytest.mark.parametrize(
    "solver",
    [
        "st_ksp_type=cg st_pc_type=jacobi",
        "st_ksp_type=gmres st_pc_type=redundant",
        pytest.param(REDUNDANT_CHOLMOD, marks=needs_cholmod),
        pytest.param("st_pc_type=cholesky st_pc_factor_mat_solver_type=mumps", marks=needs_mumps),
        pytest.param("st_pc_type=lu", marks=needs_lu),
        pytest.param("st_pc_type=cholesky", marks=needs_lu),
    ],
)
def test_indefinite_k_is_refused_with_any_solver(create, solver):
    # An inner KSP reads its options only when it is set up.
    with options(solver), refused("indefinite.*-pep_type toar"):
        create(string(softening=12.0)).solve()


@needs_lu
def test_part_without_mass_or_support_is_refused(create):
    held = np.kron(np.diag([1.0, 0.0]), [[2, -1], [-1, 2]])
    with refused("K and M share a null vector"):
        create([held + TIED, 0 * held, held], 2).solve()


@pytest.mark.parametrize(
    ("settings", "pattern"),
    [
        ("basis=chebyshev1", "basis"),
        ("refine=simple", "Newton refinement"),
        ("largest_real", "-pep_largest_magnitude"),
        ("sslbd_near=1 sslbd_nonzero", "conflicting"),
    ],
)
def test_unsupported_settings(create, settings, pattern):
    with refused(pattern):
        create(string(), settings=settings).solve()
