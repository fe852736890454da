"""Every rank gets the cause, and the solver stays usable."""

import gc

import numpy as np
import pytest
from support import gallery
from support.harness import WORLD, assert_right, collect, create, distribute, refused, run, shell

pytestmark = pytest.mark.collective

MATRIX = gallery.random_sparse(200)
LAST = WORLD.rank == WORLD.size - 1


@pytest.mark.parametrize("settings", ["", "sslbd_check_skew=0"])
@pytest.mark.parametrize("value", [np.nan, np.inf])
def test_entry_that_is_not_finite(kind, value, settings):
    matrix = MATRIX.copy()
    matrix.data[-1] = value
    with refused("NaN or Inf"):
        run(kind, matrix, 4, settings)


def test_start_that_is_not_finite(kind):
    with refused("initial vector holds NaN"):
        run(kind, MATRIX, 4, start=np.r_[np.ones(199), np.nan])


def turn_nan(y):
    y.array_w[:1] = np.nan


def throw(_):
    raise ZeroDivisionError("the user's own words")


@pytest.mark.parametrize(
    ("fault", "message"),
    [(turn_nan, "NaN or Inf"), (throw, "ZeroDivisionError: the user's own words")],
)
@pytest.mark.parametrize("phase", [0.0, 0.4, 0.7, 1.0])
@pytest.mark.parametrize("everywhere", [True, False])
def test_operator_that_fails_once(kind, fault, message, phase, everywhere):
    """The phases fall in the skew check, the run, the verification or probe, and the very end."""
    moment = max(1, int(phase * run(kind, MATRIX, 4).report.products))
    matrix = shell(MATRIX, lambda count, y: count == moment and (everywhere or LAST) and fault(y))
    solver = create(kind, matrix, 4)
    with refused(message):
        solver.solve()
    solver.solve()
    assert_right(collect(solver), MATRIX, 4)
    solver.destroy()
    matrix.destroy()


@pytest.mark.parametrize("moment", [3, 10, 20])
def test_vector_that_a_failing_operator_kept_stays_readable(kind, moment):
    kept = []

    def keep_and_throw(count, y):
        if count == moment:
            kept.append(y)
            throw(y)

    matrix = shell(gallery.chain(50_000), keep_and_throw)
    solver = create(kind, matrix, 4)
    with refused("the user's own words"):
        solver.solve()
    entries = kept[0].array_r.copy()
    solver.destroy()
    matrix.destroy()
    gc.collect()
    np.testing.assert_array_equal(kept[0].array_r, entries)


@pytest.mark.parametrize("setter", ["setMonitor", "setStoppingTest"])
def test_callback_that_fails_on_one_rank(kind, setter):
    solver = create(kind, distribute(MATRIX), 4)
    getattr(solver, setter)(lambda *_: throw(None) if LAST else None)
    with refused("the user's own words"):
        solver.solve()
    solver.destroy()


@pytest.mark.parametrize(
    "option",
    [
        "restart=sometimes",
        "reorthogonalization=none",
        "filter_degree=4",
        "filter_degree=-3",
        "filter_degree=x",
        "check_skew=maybe",
        "restart",
    ],
)
def test_bad_option_value(kind, option):
    with refused(f"-{kind}_sslbd_{option.partition('=')[0]} must be"):
        create(kind, distribute(MATRIX), 2, f"sslbd_{option}")


def test_failure_keeps_no_reference_to_the_matrix(kind):
    matrix = shell(MATRIX, lambda *_: throw(None))
    solver = create(kind, matrix, 4)
    solver.setUp()
    before = matrix.getRefCount()
    with refused("the user's own words"):
        solver.solve()
    assert matrix.getRefCount() == before
    solver.destroy()
    matrix.destroy()
