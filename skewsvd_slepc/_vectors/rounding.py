"""The array type, and the rounding levels that the method shares, relative to ‖A‖."""

import sys

import numpy as np
from numpy.typing import NDArray

Array = NDArray[np.float64]

EPSILON = sys.float_info.epsilon

# Iterating cannot be relied on to push a residual below this.
RESIDUAL_FLOOR = 16 * EPSILON

# A value this small cannot be told from zero.
ZERO_LEVEL = 2 * RESIDUAL_FLOOR

# The chance that a random vector hides what a check looks for.
FAILURE_PROBABILITY = 1e-6
