"""Every request on drawn finite-element models in real units, against a dense reference.

SKEWSVD_EXAMPLES and SKEWSVD_SEED make this a long run, as for search/test_properties.py.
"""

import pytest
from support.drawing import EXAMPLES
from support.drawn_models import outcome, seeds, structure_case


@pytest.mark.parametrize("seed", seeds(EXAMPLES // 5))
def test_properties_of_drawn_structures(seed):
    case = structure_case(seed)
    assert outcome(case) == "ok", str(case)
