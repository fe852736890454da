"""Finite-element models as their users assemble them, in real units, with their nullities."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
import scipy.sparse
from scipy.sparse import block_diag, bmat, csr_matrix, diags, identity, kron

from . import gallery, spectra


@dataclass(frozen=True)
class Units:
    """A metre and a kilogram in these units. Time is in seconds, so σ is the same in all."""

    metre: float
    kilogram: float

    @property
    def pascal(self):
        return self.kilogram / self.metre

    @property
    def density(self):
        return self.kilogram / self.metre**3


UNITS = {"SI": Units(1.0, 1.0), "mm-tonne": Units(1e3, 1e-3)}
SI = UNITS["SI"]
YOUNG, DENSITY, POISSON = 2e11, 7800.0, 0.3


@dataclass(frozen=True)
class Model:
    """A pencil. `springs` of its values, the largest, are there only because of penalties."""

    matrix: csr_matrix
    mass: csr_matrix | None
    reference: Callable[[], spectra.Spectrum]
    definite: bool = True
    springs: int = 0
    structure: "Structure | None" = None  # what it linearizes, with the supports in place

    @cached_property
    def spectrum(self):
        return self.reference()


@dataclass(frozen=True)
class Structure:
    """K, M and G before any support. `held` are the unknowns that a support would fix.

    Of the `rigid` motions, G turns `precessing` into nonzero values.
    """

    stiffness: csr_matrix
    mass: csr_matrix
    coriolis: csr_matrix
    held: np.ndarray
    rigid: int
    precessing: int = 0

    def free(self):
        return self._model(self.rigid, self.rigid - self.precessing)

    def clamped(self):
        kept = np.setdiff1d(np.arange(self.mass.shape[0]), self.held)
        parts = (part[kept][:, kept] for part in (self.stiffness, self.mass, self.coriolis))
        return Structure(*parts, held=self.held[:0], rigid=0).free()

    def on_springs(self, springs):
        added = np.zeros(self.mass.shape[0])
        added[self.held] = springs
        supported = replace(self, stiffness=(self.stiffness + diags(added)).tocsr())
        return replace(supported._model(0, 0), springs=len(self.held))

    def penalized(self, factor):
        return self.on_springs(factor * self.stiffness.diagonal()[self.held])

    def with_multipliers(self, weight=1.0):
        """They hold the velocities, so each static deflection of the support is a zero mode."""
        free, size, count = self.free(), self.mass.shape[0], len(self.held)
        rows = weight * identity(2 * size, format="csr")[size + self.held]
        return Model(
            bmat([[free.matrix, -rows.T], [rows, None]], format="csr"),
            block_diag([free.mass, csr_matrix((count, count))], format="csr"),
            lambda: replace(self.clamped().spectrum, zeros=count - self.rigid),
            definite=False,
            structure=Structure(
                block_diag([self.stiffness, csr_matrix((count, count))], format="csr"),
                block_diag([self.mass, csr_matrix((count, count))], format="csr"),
                bmat([[self.coriolis, rows[:, size:].T], [-rows[:, size:], None]], format="csr"),
                held=self.held[:0],
                rigid=self.rigid + count,
            ),
        )

    def _model(self, rigid, zeros):
        return Model(
            bmat([[None, self.stiffness], [-self.stiffness, -self.coriolis]], format="csr"),
            block_diag([self.stiffness, self.mass], format="csr"),
            lambda: spectra.second_order(self.stiffness, self.mass, self.coriolis, rigid, zeros),
            definite=not rigid,
            structure=replace(self, rigid=rigid),
        )


def at_rest(stiffness, mass, held, rigid):
    return Structure(
        csr_matrix(stiffness), csr_matrix(mass), csr_matrix(mass.shape), np.array(held), rigid
    )


def first_order(matrix, mass=None, zeros=0):
    return Model(csr_matrix(matrix), mass, lambda: spectra.first_order(matrix, mass, zeros))


def mesh(elements, length=1.0, growth=1.0):
    """The lengths of elements, each `growth` times the one before."""
    steps = growth ** np.arange(elements, dtype=float)
    return steps * (length / steps.sum())


def assemble(blocks, unknowns):
    """The sum of symmetric element matrices, each on its row of `unknowns`."""
    rows, columns = np.broadcast_arrays(unknowns[:, :, None], unknowns[:, None, :])
    total = csr_matrix((np.ravel(blocks), (rows.ravel(), columns.ravel())))
    return ((total + total.T) / 2).tocsr()


def bar(steps, axial=2e7, line_mass=0.78, units=SI):
    """Linear elements with consistent mass, to be held at the first node."""
    steps = steps[:, None, None] * units.metre
    axial, line_mass = (
        axial * units.kilogram * units.metre,
        line_mass * units.kilogram / units.metre,
    )
    unknowns = np.arange(len(steps))[:, None] + np.arange(2)
    stiffness = assemble(axial / steps * [[1, -1], [-1, 1]], unknowns)
    return at_rest(stiffness, assemble(line_mass * steps / 6 * [[2, 1], [1, 2]], unknowns), [0], 1)


def _cubic_elements(steps):
    """The integrals of w″², w² and w′², for a deflection and a slope at each node."""
    bending = [[12, 6, -12, 6], [6, 4, -6, 2], [-12, -6, 12, -6], [6, 2, -6, 4]]
    inertia = [[156, 22, 54, -13], [22, 4, 13, -3], [54, 13, 156, -22], [-13, -3, -22, 4]]
    rotary = [[36, 3, -36, 3], [3, 4, -3, -1], [-36, -3, 36, -3], [3, -1, -3, 4]]
    h = steps[:, None, None]
    slopes = h ** np.add.outer([0, 1, 0, 1], [0, 1, 0, 1])
    unknowns = 2 * np.arange(len(steps))[:, None] + np.arange(4)
    return [
        assemble(slopes * local * factor, unknowns)
        for local, factor in [(bending, h**-3), (inertia, h / 420), (rotary, 1 / (30 * h))]
    ]


def beam(steps, units=SI):
    """Euler-Bernoulli, with EI = 2000 and 2.34 of mass per length, to be clamped at its start."""
    bending, inertia, _ = _cubic_elements(steps * units.metre)
    rigidity, line_mass = 2000 * units.pascal * units.metre**4, 2.34 * units.kilogram / units.metre
    return at_rest(rigidity * bending, line_mass * inertia, [0, 1], 2)


def shaft(steps, spin, units=SI):
    """Steel, 12 mm thick, bending in two planes, with a disc at two thirds; to be pinned."""
    radius, disc_radius, thickness = np.array([0.006, 0.05, 0.01]) * units.metre
    density, moment = DENSITY * units.density, np.pi * radius**4 / 4
    bending, inertia, rotary = _cubic_elements(steps * units.metre)
    size = bending.shape[0]
    node = np.abs(np.r_[0, np.cumsum(steps)] - 2 / 3 * steps.sum()).argmin()
    disc = density * np.pi * disc_radius**2 * thickness

    def at_disc(offset, value):
        return csr_matrix(([value], ([2 * node + offset], [2 * node + offset])), (size, size))

    mass = density * (np.pi * radius**2 * inertia + moment * rotary) + at_disc(0, disc)
    mass += at_disc(1, disc * (3 * disc_radius**2 + thickness**2) / 12)
    polar = 2 * density * moment * rotary + at_disc(1, disc * disc_radius**2 / 2)
    return Structure(
        kron(identity(2), YOUNG * units.pascal * moment * bending, format="csr"),
        kron(identity(2), mass, format="csr"),
        kron(gallery.chain(2), spin * polar, format="csr"),
        held=np.array([0, size - 2, size, 2 * size - 2]),
        rigid=4,
        precessing=2,
    )


def _line_integrals(steps):
    """Of φᵢ′φⱼ′, φᵢφⱼ and φᵢ′φⱼ, for linear elements."""
    line = bar(steps, 1.0, 1.0)
    ends = np.r_[-1.0, np.zeros(len(steps) - 1), 1.0]
    return line.stiffness, line.mass, (diags(ends) - gallery.chain(len(ends))) / 2


def sheet(along, across, units=SI):
    """Steel in plane stress, of bilinear elements and unit thickness; to be held at x = 0."""
    (kx, mx, cx), (ky, my, cy) = (_line_integrals(s * units.metre) for s in (along, across))
    xx, yy, xy, shear = kron(kx, my), kron(mx, ky), kron(cx, cy.T), (1 - POISSON) / 2
    mixed = POISSON * xy + shear * xy.T
    stiffness = bmat([[xx + shear * yy, mixed], [mixed.T, yy + shear * xx]])
    stiffness *= YOUNG * units.pascal / (1 - POISSON**2) * units.metre
    mass = kron(identity(2), kron(mx, my)) * (DENSITY * units.density * units.metre)
    edge = np.arange(len(across) + 1)
    return at_rest(stiffness, mass, np.r_[edge, edge + xx.shape[0]], 3)


def strip(columns, rows, units=SI):
    return sheet(mesh(columns), mesh(rows, 0.1), units)


def yee_cavity(along, across, permittivity=2.2, units=SI, vacuum=(8.8541878128e-12, 4e-7 * np.pi)):
    """E on the inner edges, half of them in a dielectric, and H in the cells."""
    along, across = along * units.metre, across * units.metre
    between = [(steps[1:] + steps[:-1]) / 2 for steps in (along, across)]
    edges = np.r_[np.kron(along, between[1]), np.kron(between[0], across)]
    curl = scipy.sparse.hstack(
        [
            kron(diags(along), gallery.difference(len(across))),
            -kron(gallery.difference(len(along)), diags(across)),
        ]
    )
    edges[: len(edges) // 2] *= permittivity
    henry_per_metre = units.kilogram * units.metre
    electric = vacuum[0] / (henry_per_metre * units.metre**2) * edges
    magnetic = vacuum[1] * henry_per_metre * np.kron(along, across)
    gradients = (len(along) - 1) * (len(across) - 1)
    mass = diags(np.r_[electric, magnetic], format="csr")
    return first_order(gallery.bipartite(curl.T), mass, zeros=gradients + 1)


def acoustics(steps, units=SI):
    """Water in a ring: pressure and velocity in discontinuous cubics, with central fluxes."""
    cells, degrees = len(steps), np.arange(4)
    inside = np.triu(np.add.outer(degrees, degrees) % 2)
    following = np.roll(np.eye(cells), 1, axis=1)
    half = kron(identity(cells), inside) + kron(following, np.tile((-1.0) ** degrees / 2, (4, 1)))
    weights = np.kron(steps * units.metre, 1 / (2 * degrees + 1))
    mass = diags(np.r_[weights / (2.2e9 * units.pascal), weights * 1000 * units.density])
    # Each field has a constant and a spurious mode.
    return first_order(gallery.bipartite(half.T - half), mass.tocsr(), zeros=4)
