"""A Campbell diagram: a rotor's whirl frequencies against its speed, through their crossings.

    python examples/campbell.py [PICTURE]

A steel shaft on two bearings carries a stack of discs. Only G depends on the speed Ω, so one PEP
object factorizes K once for the whole sweep. Each mode is followed by its shape, and checked
against the closed form (m + J·k²)·ω² ∓ 2J·k²·Ω·ω = EI·k⁴, with k = jπ/L.
"""

import sys

import numpy as np
import scipy.sparse
from petsc4py import PETSc
from scipy.optimize import linear_sum_assignment
from slepc4py import SLEPc

import skewsvd_slepc

ELEMENTS, LENGTH, RIGIDITY = 40, 1.0, 2.5e4  # the last is EI
LINE_MASS, LINE_INERTIA = 100.0, 1.6  # m, and J about a diameter
SPEEDS = np.linspace(0, 1200, 25)
FOLLOWED, COMPUTED = 6, 14  # modes; others come down among those that rise


def assembled(element: list[list[int]], factor: float) -> np.ndarray:
    """Sum a cubic beam element's matrix, and leave out the deflections at the bearings."""
    slopes = np.array([1, LENGTH / ELEMENTS] * 2)
    total = np.zeros((2 * ELEMENTS + 2,) * 2)
    for first in range(0, 2 * ELEMENTS, 2):
        total[first : first + 4, first : first + 4] += factor * np.outer(slopes, slopes) * element
    free = np.delete(np.arange(len(total)), [0, -2])
    return total[np.ix_(free, free)]


def as_mat(entries: np.ndarray) -> PETSc.Mat:
    rows = scipy.sparse.csr_matrix(entries)
    csr = rows.indptr.astype(PETSc.IntType), rows.indices.astype(PETSc.IntType), rows.data
    return PETSc.Mat().createAIJ(rows.shape, csr=csr, comm=PETSc.COMM_SELF)


h = LENGTH / ELEMENTS
bending = assembled([[12, 6, -12, 6], [6, 4, -6, 2], [-12, -6, 12, -6], [6, 2, -6, 4]], h**-3)
moving = assembled(
    [[156, 22, 54, -13], [22, 4, 13, -3], [54, 13, 156, -22], [-13, -3, -22, 4]], h / 420
)
tilting = assembled(
    [[36, 3, -36, 3], [3, 4, -3, -1], [-36, -3, 36, -3], [3, -1, -3, 4]], 1 / (30 * h)
)
mass = np.kron(np.eye(2), LINE_MASS * moving + LINE_INERTIA * tilting)
polar = np.kron([[0, 1], [-1, 0]], 2 * LINE_INERTIA * tilting)

skewsvd_slepc.register()
K, M = as_mat(np.kron(np.eye(2), RIGIDITY * bending)), as_mat(mass)
pep = SLEPc.PEP().create(PETSc.COMM_SELF)
pep.setType("sslbd")
pep.setDimensions(2 * COMPUTED)
pep.getST().setType("sinvert")
pep.setTarget(0)


def modes_at(speed: float) -> tuple[np.ndarray, np.ndarray]:
    """Return the frequencies, and the shapes by rows, with unit mass."""
    pep.setOperators([K, as_mat(speed * polar), M])
    pep.solve()
    (real, imaginary), frequencies, shapes = K.createVecs(), [], []
    for index in range(0, 2 * COMPUTED, 2):
        frequencies.append(pep.getEigenpair(index, real, imaginary).imag)
        shape = real.array + 1j * imaginary.array
        shapes.append(shape / np.sqrt(shape.conj() @ mass @ shape))
    return np.array(frequencies), np.array(shapes)


# At rest each frequency is double and its shapes are not unique, so the following starts after it.
curves, followed, factorizations = [], None, 0
for speed in SPEEDS:
    frequencies, shapes = modes_at(speed)
    factorizations += skewsvd_slepc.report(pep).factorizations
    chosen = np.arange(FOLLOWED)
    if followed is not None:
        likeness = abs(followed.conj() @ mass @ shapes.T)
        chosen = linear_sum_assignment(likeness, maximize=True)[1]
    followed = shapes[chosen] if speed else None
    curves.append(frequencies[chosen])

waves = np.repeat(np.arange(1, FOLLOWED // 2 + 1), 2) * np.pi / LENGTH
inertia = LINE_MASS + LINE_INERTIA * waves**2
split = np.outer(SPEEDS, np.resize([-1, 1], FOLLOWED) * LINE_INERTIA * waves**2 / inertia)
exact = split + np.sqrt(split**2 + RIGIDITY * waves**4 / inertia)
error = np.abs(curves / exact - 1).max()
print(f"{len(SPEEDS)} speeds, {factorizations} factorization, largest error {error:.1e}")

if len(sys.argv) > 1:
    import matplotlib.pyplot as plt

    figure, axes = plt.subplots(figsize=(7, 4.5), layout="constrained")
    for mode, curve in enumerate(np.transpose(curves)):
        whirl, style = [("backward", "--"), ("forward", "-")][mode % 2]
        label = f"mode {mode // 2 + 1}, {whirl}"
        axes.plot(SPEEDS, curve, style, color=f"C{mode // 2}", label=label)
    axes.plot(SPEEDS, SPEEDS, ":", color="gray", label="once per revolution")
    axes.set(xlabel="speed Ω (rad/s)", ylabel="whirl frequency (rad/s)")
    axes.set(xlim=SPEEDS[[0, -1]], ylim=(0, None))
    axes.legend(loc="upper left", ncols=2, fontsize="small", frameon=False)
    figure.savefig(sys.argv[1], dpi=100)
sys.exit(bool(error > 1e-4 or factorizations != 1))
