"""The Majorana edge modes of a Kitaev chain, against their closed form.

    python examples/kitaev_chain.py

In the Majorana basis a₁, b₁, a₂, b₂, ... the Hamiltonian is (i/4)·Σ Aⱼₖ·γⱼ·γₖ with A real and
skew-symmetric, and the σ of A are the excitation energies. With pairing equal to the hopping t
and |μ| < 2t, the lowest one is exponentially small and lives at the two ends.
"""

import sys

import numpy as np
import scipy.optimize
import scipy.sparse

import skewsvd_slepc

SITES, HOPPING, POTENTIAL = 60, 1.0, 1.6

bonds = np.tile([-POTENTIAL, 2 * HOPPING], SITES)[:-1]
A = scipy.sparse.diags([-bonds, bonds], [-1, 1])
result = skewsvd_slepc.solve(A, pairs=3, smallest=True)

# The mode decays at the rate κ that solves sinh(Nκ)/sinh((N+1)κ) = μ/2t.
ratio = POTENTIAL / (2 * HOPPING)
decay = scipy.optimize.brentq(
    lambda k: np.sinh(SITES * k) / np.sinh((SITES + 1) * k) - ratio, 1e-3, 5, xtol=1e-15
)
energy = 2 * HOPPING * np.sinh(decay) / np.sinh((SITES + 1) * decay)
profile = np.sinh(decay * np.arange(SITES, 0, -1)) ** 2
profile /= profile.sum()

# u and v are any basis of the mode's plane, but the sum of their squares does not depend on it.
density = result.U[:, 0] ** 2 + result.V[:, 0] ** 2
left, right = density[0::2], density[1::2]
shape_error = max(np.abs(left - profile).max(), np.abs(right[::-1] - profile).max())

print(f"edge mode energy {result.sigma[0]:.9e}, closed form {energy:.9e}")
print(
    f"next energy {result.sigma[1]:.6f}; an infinite chain's gap is {2 * HOPPING - POTENTIAL:.6f}"
)
print(f"weight on the ten outer sites: left {left[:10].sum():.4f}, right {right[-10:].sum():.4f}")
print(f"error of the profile {shape_error:.1e}")
sys.exit(bool(abs(result.sigma[0] / energy - 1) > 1e-7 or shape_error > 1e-8))
