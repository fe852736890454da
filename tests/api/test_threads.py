"""solve from several threads, and from within another call."""

from concurrent.futures import ThreadPoolExecutor

import pytest
from scipy.sparse.linalg import LinearOperator
from support import gallery
from support.processes import ROOT, python

from skewsvd_slepc import solve

MATRIX, VALUES = gallery.grid((14, 9), (3, 2))
SMALLEST = {"smallest": None}
pytestmark = pytest.mark.filterwarnings("error::UserWarning")


def test_first_calls_come_from_a_pool_with_different_options():
    code = """
from concurrent.futures import ThreadPoolExecutor
import pytest, skewsvd_slepc
from support import gallery
matrix, values = gallery.grid((14, 9), (3, 2))
def call(i):
    monitor = (lambda *_: None) if i % 3 else None
    return skewsvd_slepc.solve(matrix, options={"smallest": None} if i % 2 else {}, monitor=monitor)
with ThreadPoolExecutor(4) as pool:
    found = [result.sigma[0] for result in pool.map(call, range(40))]
assert found == pytest.approx([values[0], values[-1]] * 20)
"""
    assert python(code, environment={"PYTHONPATH": ROOT / "tests"}).stderr == ""


@pytest.mark.parametrize("in_a_thread", [False, True])
def test_call_from_a_monitor(in_a_thread):
    inner = []

    def monitor(*_):
        with ThreadPoolExecutor(1) as pool:
            inner.append(pool.submit(solve, MATRIX).result(60) if in_a_thread else solve(MATRIX))

    assert solve(MATRIX, options=SMALLEST, monitor=monitor).sigma == pytest.approx(VALUES[-1:])
    assert {round(result.sigma[0] / VALUES[0], 9) for result in inner} == {1}


def test_call_from_an_operator():
    small = gallery.block_diagonal([1, 2])
    operator = LinearOperator((4, 4), lambda x: solve(small).sigma[0] * (small @ x), dtype=float)
    assert solve(operator, options=SMALLEST).sigma == pytest.approx([2])
