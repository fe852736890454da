"""Scaling A or B by a number, or both by a diagonal, changes nothing but the values' scale.

SKEWSVD_EXAMPLES and SKEWSVD_SEED make this a long run, as for search/test_properties.py.
"""

import pytest
from support.drawing import EXAMPLES
from support.drawn_models import outcome, scaling_case, seeds


@pytest.mark.parametrize("seed", seeds(EXAMPLES // 4))
def test_properties_under_scaling(seed):
    case = scaling_case(seed)
    assert outcome(case) == "ok", str(case)
