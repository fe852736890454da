"""Every request on drawn structures as K, G and M, against a dense reference.

SKEWSVD_EXAMPLES and SKEWSVD_SEED make this a long run, as for search/test_properties.py.
"""

import pytest
from support.drawing import EXAMPLES
from support.drawn_models import seeds
from support.quadratics import drawn_case, judge


@pytest.mark.parametrize("seed", seeds(EXAMPLES // 16))
def test_properties_of_drawn_quadratics(seed):
    description, quadratic, request = drawn_case(seed)
    assert judge(quadratic, request) == "ok", f"{description}; {request}"
