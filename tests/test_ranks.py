"""The collective tests again, on several ranks; and what only a job of its own can show."""

import sys

import pytest
from support.processes import PRELUDE, ROOT, launch, python

FILES = sorted(ROOT.glob("tests/*/test_*.py"))
COLLECTIVE = [path for path in FILES if "pytestmark = pytest.mark.collective" in path.read_text()]


@pytest.mark.alone
@pytest.mark.timeout(420)
@pytest.mark.parametrize(
    ("ranks", "selection"),
    [
        (2, "not test_hard_cases and not edge_of_a_band"),
        (3, "(test_hard_cases and not hundreds) or 1e-13-thick or test_faults or lapack"),
        (4, "without_rows or tiny"),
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
