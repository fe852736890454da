import json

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
