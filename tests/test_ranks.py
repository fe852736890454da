"""The collective tests again, on several ranks; and what only a job of its own can show."""

import os
import sys

import pytest
from support.processes import PRELUDE, ROOT, launch, python

FILES = sorted(ROOT.glob("tests/*/test_*.py"))
COLLECTIVE = [path for path in FILES if "pytestmark = pytest.mark.collective" in path.read_text()]

# A solve by MUMPS on two ranks takes milliseconds however small the matrix, and these take
# thousands. They run on one rank as ever, and on several if SKEWSVD_ALL_ON_RANKS is set.
LONG_ON_RANKS = [
    "plans/test_interior.py::test_interval[0-0.01]",
    "plans/test_interior.py::test_interval[-1-0.001]",
    "plans/test_interior.py::test_near_in_a_gap_between_two_bands",
    "plans/test_interior.py::test_wide_interval_of_five_hundred_pairs",
    "plans/test_low_end.py::test_faint_values_beside_it[faint1-smallest]",
    "plans/test_low_end.py::test_faint_values_beside_it[faint2-smallest]",
    "plans/test_low_end.py::test_lowest_above_a_huge_null_space[svd",
    "plans/test_low_end.py::test_lowest_above_a_huge_null_space[eps-1e-09]",
    "plans/test_low_end.py::test_lowest_above_a_huge_null_space[eps-1000",
    "problem/test_doubts_and_advice.py::test_value_that_rounding_could_make_zero",
    "problem/test_stiff_models.py::test_cantilever_so_fine",
    "products/test_packed_solves.py::test_large_mass_matrix_is_not_factorized_if_it_is_well_"
    "conditioned[2.9",
    "transforms/test_other_end.py::test_continuing_from_pairs_found",
    "transforms/test_other_end.py::test_pencil[smallest-1e-30]",
    "transforms/test_other_end.py::test_pencil[smallest-1000",
    "transforms/test_other_end.py::test_real_target_or_shift[pencil",
]


@pytest.mark.alone
@pytest.mark.timeout(420)
@pytest.mark.parametrize(
    ("ranks", "selection"),
    [
        (2, "not test_hard_cases and not edge_of_a_band"),
        (3, "(test_hard_cases and not hundreds) or 1e-13-thick or test_faults or lapack"),
        (4, "without_rows or tiny or (cholesky and not test_drawn)"),
    ],
)
def test_collective(ranks, selection):
    arguments = [
        "-q",
        "-x",
        "--color=no",
        "--tb=short",
        "-p",
        "no:cacheprovider",
        "-p",
        "no:hypothesispytest",
        "-k",
        selection,
    ]
    if not os.environ.get("SKEWSVD_ALL_ON_RANKS"):
        arguments += [f"--deselect=tests/{name}" for name in LONG_ON_RANKS]
    finished = launch(
        sys.executable,
        "-m",
        "pytest",
        *arguments,
        *COLLECTIVE,
        ranks=ranks,
        timeout=400,
        cwd=ROOT,
    )
    assert finished.stdout.count(" passed") == ranks


def test_rank_that_fails_while_the_others_wait_for_it_ends_the_job():
    code = """
from support import gallery, harness
def fail_before_communicating(count, y):
    if count == 9 and harness.WORLD.rank == 1:
        raise OSError("the disk is gone")
    harness.WORLD.Barrier()
harness.run("svd", harness.shell(gallery.chain(100), fail_before_communicating), 2)
"""
    assert (
        "OSError: the disk is gone"
        in python(PRELUDE + code, ranks=2, status=None, timeout=60).stderr
    )


def test_keyboard_interrupt_stays_one():
    code = """
import signal, skewsvd_slepc
from support import gallery, harness
signal.signal(signal.SIGINT, signal.default_int_handler)  # a background job inherits SIG_IGN
matrix = harness.shell(gallery.chain(100), lambda *_: signal.raise_signal(signal.SIGINT))
try:
    skewsvd_slepc.solve(matrix)
except KeyboardInterrupt:
    print("interrupted")
matrix.destroy()
"""
    assert python(PRELUDE + code).stdout == "interrupted\n"


def test_objects_left_to_the_interpreters_exit():
    code = """
import skewsvd_slepc
from support import gallery, harness
matrix = skewsvd_slepc.augment(harness.distribute(gallery.chain(30)).convert("dense"))
solvers = [harness.create(kind, matrix, 2) for kind in ("svd", "eps")]
for solver in solvers:
    solver.solve()
del solver, solvers
"""
    assert python(PRELUDE + code, ranks=2).stderr == ""
