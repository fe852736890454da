"""What a program has set on the KSP stays, and only what it has set is blamed."""

import ctypes
from contextlib import contextmanager

import pytest
from petsc4py import PETSc
from support import gallery, linear_solvers, operands
from support.harness import (
    WORLD,
    assert_right,
    collect,
    configure,
    create,
    distribute,
    has_inertia,
    has_pivoting_lu,
    needs_lu,
    options,
    refused,
    run,
    shell,
    spelled,
)

from skewsvd_slepc._linear import inertia, ksp, mumps
from skewsvd_slepc._linear.ksp import UsersChoices
from skewsvd_slepc._linear.packages import can_factor
from skewsvd_slepc._plugin.dispatch import solver_behind

pytestmark = pytest.mark.collective

A, B = gallery.chain(16), gallery.mass_matrix(16)
INVERT = "st_type=sinvert target=0"
SHIFTED = ["sslbd_nonzero", "sslbd_near=0", "sslbd_near=0.1", "interval=0.1,0.3"]
needs_mumps = pytest.mark.skipif(not has_inertia(), reason="needs MUMPS")


def assert_lowest(solver, mass=None):
    solver.solve()
    assert_right(collect(solver), A, 2, smallest=True, mass=mass)


def factor_of(solver):
    return solver.getST().getKSP().getPC().getFactorMatrix()


@pytest.mark.parametrize("set_up", [linear_solvers.multigrid, linear_solvers.fields])
def test_preconditioner_outlives_other_matrices_and_refusals(set_up):
    solver = create("eps", distribute(A), 2, mass=distribute(B))
    set_up(solver.getST().getKSP(), B)
    solver.solve()
    assert_right(collect(solver), A, 2, mass=B)
    configure(solver, "sslbd_near=1")
    with refused("made for the 16 unknowns of A, but the system to solve has 32"):
        solver.solve()
    configure(solver, "sslbd_near=0")
    assert_lowest(solver, B)
    solver.destroy()


@pytest.mark.parametrize("name", ["asm", "bjacobi"])
def test_subdomains_that_petsc_chose_follow_the_order_of_the_system(name):
    settings = f"{INVERT} st_ksp_type=gmres st_ksp_gmres_restart=99 st_pc_type={name} "
    settings += "st_sub_pc_type=none"
    solver = create("eps", distribute(A), 2, settings)
    with options(spelled("eps", settings)):
        assert_lowest(solver)
        configure(solver, "sslbd_near=0.1")
        assert_lowest(solver)
    solver.destroy()


def test_preconditioner_that_skips_half_of_the_doubled_system_is_refused():
    class FirstUnknowns:
        def setUp(self, _):
            pass

        def apply(self, _, x, y):
            y.set(0.0)
            y.array_w[: 16 // WORLD.size] = x.array_r[: 16 // WORLD.size]

    solver = create("eps", distribute(A), 2, "sslbd_near=1")
    pc = solver.getST().getKSP().getPC()
    solver.getST().getKSP().setType("preonly")
    pc.setType("python")
    pc.setPythonContext(FirstUnknowns())
    with refused("made for the 16 unknowns"):
        solver.solve()
    solver.destroy()


@needs_mumps
@pytest.mark.parametrize("settings", [INVERT, *SHIFTED])
def test_controls_of_mumps_are_kept(settings):
    matrix = distribute(A)
    solver = create("eps", matrix, 2, settings)
    given = linear_solvers.prepared_factor(solver.getST().getKSP(), matrix)
    given.setMumpsIcntl(14, 77)
    given.setMumpsIcntl(10, 2)
    given.setMumpsCntl(1, 0.25)
    for _ in range(2):
        assert_lowest(solver)
        used = factor_of(solver)
        assert (used.getMumpsIcntl(14), used.getMumpsIcntl(10)) == (77, 2)
        assert used.getMumpsCntl(1) == 0.25
        assert settings != INVERT or used == given
        solver.setOperators(matrix)
    assert given.getRefCount() > 1  # a C program has no reference of its own
    solver.destroy()


@needs_mumps
def test_count_by_inertia_runs_with_the_programs_controls(monkeypatch):
    real, seen = inertia.factorized, []

    @contextmanager
    def watched(*arguments):
        with real(*arguments) as (negative, solve):
            seen.append(solve.__self__.getFactorMatrix().getMumpsCntl(1))
            yield negative, solve

    monkeypatch.setattr(inertia, "factorized", watched)
    matrix = distribute(A)
    solver = create("eps", matrix, 2, "interval=0.1,0.3")
    linear_solvers.prepared_factor(solver.getST().getKSP(), matrix).setMumpsCntl(1, 0.25)
    assert_lowest(solver)
    assert set(seen) == {0.25}
    solver.destroy()


@needs_mumps
def test_control_set_after_a_solve_is_kept_beside_our_defaults():
    solver = create("eps", distribute(A), 2, "sslbd_near=0.1 st_pc_factor_mat_solver_type=mumps")
    assert_lowest(solver)
    factor_of(solver).setMumpsIcntl(10, 3)
    configure(solver, "sslbd_near=0.15")
    assert_lowest(solver)
    assert (factor_of(solver).getMumpsIcntl(10), factor_of(solver).getMumpsIcntl(14)) == (3, 500)
    solver.destroy()


@needs_mumps
def test_workspace_grows_where_the_programs_own_is_too_small():
    entries = gallery.grid((24, 24), (1, 0.7))[0]
    matrix = distribute(entries)
    solver = create("eps", matrix, 2, INVERT)
    linear_solvers.prepared_factor(solver.getST().getKSP(), matrix).setMumpsIcntl(14, 1)
    solver.solve()
    assert_right(collect(solver), entries, 2, smallest=True)
    assert factor_of(solver).getMumpsIcntl(14) == 500
    solver.destroy()


@pytest.mark.parametrize("phase", ["reported by MUMPS in solve phase", "in solve"])
def test_status_of_mumps_is_read_from_petscs_message(phase):
    assert mumps.status(f"Error {phase}: INFOG(1)=-11 INFO(2)=7") == -11


def solver_short_of_workspace(monkeypatch, code, enough):
    """Its MUMPS factorizes, but fails to solve with this INFOG(1) unless ICNTL(14) is enough."""

    class Shortage(PETSc.Error):
        def __str__(self):
            return f"error code 76\n[0] Error reported by MUMPS in solve phase: INFOG(1)={code}"

    def apply_once(pc, _):
        if pc.getFactorMatrix().getMumpsIcntl(14) < enough:
            raise Shortage(76)

    monkeypatch.setattr(ksp, "_apply_once", apply_once)
    return create("eps", distribute(A), 2, f"{INVERT} st_pc_factor_mat_solver_type=mumps")


@needs_mumps
@pytest.mark.parametrize("code", [-9, -11, -12, -15])
def test_shortage_of_workspace_in_a_solve_gets_a_retry(monkeypatch, code):
    solver = solver_short_of_workspace(monkeypatch, code, enough=2500)
    assert_lowest(solver)
    assert factor_of(solver).getMumpsIcntl(14) == 2500
    solver.destroy()


@needs_mumps
def test_shortage_that_no_retry_mends_is_named(monkeypatch):
    solver = solver_short_of_workspace(monkeypatch, -11, enough=10**6)
    with refused(r"ran out of memory.*INFOG\(1\)=-11"):
        solver.solve()
    solver.destroy()


@needs_lu
@pytest.mark.parametrize("package", ["", "mumps", "cholmod", "petsc"])
@pytest.mark.parametrize("settings", [INVERT, *SHIFTED[::2]])
def test_cholesky_is_not_applied_to_a_matrix_that_cannot_have_it(settings, package):
    chosen = "st_pc_type=cholesky" + f" st_pc_factor_mat_solver_type={package}" * bool(package)
    if package == "mumps" and "near" in settings and not can_factor(distribute(A), package):
        # MUMPS's Cholesky does suit the doubled matrix, so the user's choice stands.
        with refused("Could not locate solver type mumps"):
            run("eps", A, 2, f"{settings} {chosen}", B)
        return
    solution = run("eps", A, 2, f"{settings} {chosen}", B)
    assert_right(solution, A, 2, smallest=True, mass=B)
    assert package != "mumps" or not has_inertia() or "mumps" in solution.report.linear_solver


@needs_mumps
def test_cholesky_returns_for_b():
    chosen = "st_pc_type=cholesky st_pc_factor_mat_solver_type=mumps"
    solver = create("eps", distribute(A), 2, f"{INVERT} {chosen}", distribute(B))
    assert_lowest(solver, B)
    configure(solver, "st_type=shift largest_magnitude")
    solver.solve()
    assert collect(solver).report.linear_solver == "preonly, cholesky, mumps"
    solver.destroy()


def solve_with_own_database(kind, settings):
    database, solver = ctypes.c_void_p(), create(kind, distribute(A), 2)
    operands.call("PetscOptionsCreate", ctypes.byref(database))
    operands.call("PetscOptionsInsertString", database, settings.encode())
    parts = [solver]
    if kind == "eps":
        parts += [solver.getST(), solver.getST().getKSP(), solver.getST().getKSP().getPC()]
    for part in parts:
        operands.call("PetscObjectSetOptions", part, database)
    solver.setFromOptions()
    assert_lowest(solver)
    return solver  # the database must outlive it


def test_solver_with_its_own_database(kind):
    invert = "-svd_sslbd_shift_invert" if kind == "svd" else "-st_type sinvert"
    solver = solve_with_own_database(
        kind, f"{invert} -st_ksp_type gmres -st_pc_type none -st_ksp_rtol 1e-8"
    )
    assert collect(solver).report.linear_solver == "gmres, none"
    assert kind == "svd" or solver.getST().getKSP().getTolerances()[0] == 1e-8
    solver.destroy()


@needs_mumps
def test_mumps_gets_our_defaults_and_the_options_of_an_own_database():
    solver = solve_with_own_database(
        "eps", "-eps_sslbd_nonzero -st_pc_factor_mat_solver_type mumps -st_mat_mumps_cntl_1 0.3"
    )
    assert (factor_of(solver).getMumpsIcntl(14), factor_of(solver).getMumpsCntl(1)) == (500, 0.3)
    solver.destroy()


GMRES = "st_ksp_type=gmres st_pc_type=none"


@pytest.mark.parametrize(
    ("settings", "make", "expected"),
    [
        ("", distribute, ()),
        ("", shell, ()),
        (INVERT * has_pivoting_lu(), distribute, ()),
        ("st_pc_type=lu", distribute, ()),
        (GMRES, distribute, ("solver",)),
        (f"{GMRES} st_ksp_rtol=1e-11", distribute, ("solver", "tolerance")),
        pytest.param(
            "st_pc_factor_mat_solver_type=mumps", distribute, ("package",), marks=needs_mumps
        ),
    ],
)
def test_our_choices_are_not_taken_for_the_users(settings, make, expected):
    solver = create("eps", distribute(A), 2, settings, make(B))
    solver.solve()
    choices = solver_behind(solver)._ksp_setup.users_choices(solver.getST().getKSP())
    assert choices == UsersChoices(*(one in expected for one in ("solver", "package", "tolerance")))
    solver.destroy()


def test_failure_blames_the_options_only_if_they_chose_the_solver():
    with refused(r"DIVERGED.*-st_ options"):
        run("eps", A, 2, f"sslbd_near=1 {GMRES} st_ksp_max_it=2")
    solver = create("eps", distribute(A), 2, mass=shell(B))
    solver.getST().getKSP().setTolerances(max_it=2)
    with pytest.raises((PETSc.Error, SystemError)):
        solver.solve()
    assert "solve with B failed" in str(solver_behind(solver).failure)
    assert "-st_" not in str(solver_behind(solver).failure)
    solver.destroy()
