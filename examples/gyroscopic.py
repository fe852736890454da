"""The lowest whirl frequencies of a spinning string, against their closed form.

    python examples/gyroscopic.py

In the frame that spins with it at the rate Ω, M·q̈ + G·q̇ + K·q = 0 with G skew-symmetric. K is
positive definite below the critical speed. Spinning splits each frequency ω into ω ± Ω.
"""

import sys

import numpy as np
from scipy.sparse import diags, identity, kron

import skewsvd_slepc

NODES, SPIN, PAIRS = 400, 0.9, 6

step = 1 / (NODES + 1)
stiffness = diags([-1.0, 2.0, -1.0], [-1, 0, 1], (NODES, NODES)) / step
mass = diags([1.0, 4.0, 1.0], [-1, 0, 1], (NODES, NODES)) * step / 6
M = kron(identity(2), mass)
K = kron(identity(2), stiffness - SPIN**2 * mass)
G = kron(np.array([[0.0, -1.0], [1.0, 0.0]]), 2 * SPIN * mass)

result = skewsvd_slepc.solve_quadratic(K, G, M, PAIRS)

# The frequencies of linear finite elements at rest.
angles = np.pi * step * np.arange(1, PAIRS + 1)
at_rest = np.sqrt(12 / (2 + np.cos(angles))) * np.sin(angles / 2) / step
exact = np.sort(np.concatenate([at_rest - SPIN, at_rest + SPIN]))[:PAIRS]

print("frequency       closed form     error")
for found, known in zip(result.sigma, exact, strict=True):
    print(f"{found:14.10f}  {known:14.10f}  {abs(found - known):.1e}")
print(f"{result.solves} linear solves")
sys.exit(not np.allclose(result.sigma, exact, rtol=1e-8, atol=0))
