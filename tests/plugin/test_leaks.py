import json

import numpy as np
import pytest
from support.processes import PRELUDE, python

ROUNDS = """
import ctypes, gc, json, resource
from petsc4py import PETSc
from skewsvd_slepc._plugin import dispatch
from skewsvd_slepc._bridge import stack
from support import gallery, harness

matrix, mass = harness.distribute(gallery.periodic(12)), harness.distribute(gallery.mass_matrix(12))
start = mass.getDiagonal()

def one_round(index):
    kind, refused = ("svd", "eps")[index % 2], index % 10 < 2
    second = mass if index % 10 == 3 else None
    request = {5: "sslbd_near=1", 6: "sslbd_nonzero", 7: "interval=0.5,2"}.get(index % 100, "")
    solver = harness.create(kind, mass if refused else matrix, 4, request, mass=second)
    harness.set_start(solver, start)
    try:
        solver.solve()
        solver.computeError(0)
    except (PETSc.Error, SystemError):
        assert refused
    assert solver.getRefCount() == 1
    solver.destroy()

def usage(rounds):
    for index in range(rounds):
        one_round(index)
        if index % 20 == 0:
            gc.collect()
    held = ctypes.c_double()
    ctypes.CDLL(str(stack.locate("petsc").libraries[0])).PetscMallocGetCurrentUsage(ctypes.byref(held))
    return {"kilobytes": resource.getrusage(resource.RUSAGE_SELF).ru_maxrss, "petsc": held.value}

usages = [usage(100), usage(1000)]
print(json.dumps([*usages, len(dispatch._solvers), matrix.getRefCount(), start.getRefCount()]))
"""


def test_a_thousand_rounds_leave_nothing_behind():
    finished = python(PRELUDE + ROUNDS, environment={"PETSC_OPTIONS": "-malloc_debug"}, timeout=240)
    before, after, solvers, *references = json.loads(finished.stdout)
    assert after["petsc"] == before["petsc"] > 0
    assert after["kilobytes"] - before["kilobytes"] < 1000
    assert (solvers, references) == (0, [1, 1])


COLLECTED = """
import contextvars, gc
import numpy as np
from support import gallery, harness

matrix, setting = harness.distribute(gallery.periodic(12)), contextvars.ContextVar("setting")
for kind in ("svd", "eps"):
    for allocations in range(1, 20):
        gc.collect(0)
        gc.disable()
        cycle = [harness.create(kind, matrix, 2)]
        cycle[0].solve()
        cycle.append(cycle)
        del cycle
        gc.set_threshold(gc.get_count()[0] + allocations)
        gc.enable()
        for value in range(5):
            token = setting.set(value)
            assert setting.get() == value
            with np.errstate(over="raise"):
                setting.reset(setting.set(-1))
            setting.reset(token)
"""


@pytest.mark.skipif(np.lib.NumpyVersion(np.__version__) < "2.0.0", reason="needs NumPy 2")
def test_solver_collected_while_the_host_sets_a_context_variable():
    python(PRELUDE + COLLECTED, environment={"PYTHONMALLOC": "debug"})
