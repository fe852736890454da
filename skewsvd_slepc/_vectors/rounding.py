"""The array type, and what the method shares on rounding errors; levels are relative to ‖A‖."""

import sys
from typing import Any

import numpy as np
from numpy.typing import NDArray

Array = NDArray[np.float64]

EPSILON = sys.float_info.epsilon

# Iterating cannot be relied on to push a residual below this. A product, two updates and a
# restart's rotation each add a few ε.
RESIDUAL_FLOOR = 16 * EPSILON

# A value this small cannot be told from zero, as it may be all residual.
ZERO_LEVEL = 2 * RESIDUAL_FLOOR

# A size in this range can be squared, and summed over any vector, without overflow or underflow.
SAFE_TO_SQUARE = (1e-100, 1e100)

# ‖A·x‖ for a null vector that is as good as it can be.
NULL_AT_REST = 4 * EPSILON

# The chance that a random vector hides what a check looks for.
FAILURE_PROBABILITY = 1e-6


def as_list(array: NDArray[Any]) -> list[Any]:
    """Call `tolist`, which NumPy 2.2 annotates with a union that mypy cannot iterate."""
    entries: Any = array.tolist()
    return entries


def leja_order(roots: Array, heights: Array) -> list[int]:
    """Order the factors of ∏(1 - x/root), for a vector that has these heights at the roots.

    Each next root lies where the product so far is largest, which limits rounding errors.
    """
    order = []
    for _ in roots:
        order.append(int(np.argmax(heights)))
        heights = heights * np.abs(1 - roots / roots[order[-1]])
        heights /= heights.max() or 1.0
    return order
