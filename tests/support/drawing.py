"""Drawn matrices, for the property-based tests."""

import os

import numpy as np
from hypothesis import HealthCheck, Phase, settings
from hypothesis import strategies as st

from . import gallery

EXAMPLES = int(os.environ.get("SKEWSVD_EXAMPLES", "250"))
SEED = int(os.environ.get("SKEWSVD_SEED", "0"))


def drawn(count):
    # Shrinking a case that runs to max_it would take many minutes.
    return settings(
        max_examples=count,
        deadline=None,
        database=None,
        phases=[Phase.generate],
        suppress_health_check=list(HealthCheck),
    )


@st.composite
def groups(draw):
    top, count = draw(st.floats(0.05, 1)), draw(st.integers(1, 12))
    shape = draw(st.sampled_from(["spread", "copies", "cluster", "graded"]))
    if shape == "spread":
        return top * np.random.default_rng(draw(st.integers(0, 99))).uniform(0.1, 1, 3 * count)
    if shape == "graded":
        return top * draw(st.sampled_from([0.5, 0.1, 1e-3])) ** np.arange(count)
    step = 0 if shape == "copies" else 10.0 ** -draw(st.integers(2, 15))
    return top * (1 - step * np.arange(count))


@st.composite
def matrices(draw, nullities=(0, 0, 1, 2, 3, 10)):
    sigma = np.concatenate(draw(st.lists(groups(), min_size=1, max_size=5)))
    size = 2 * len(sigma) + draw(st.sampled_from(nullities))
    scale = draw(st.sampled_from([1, 1, 1e-150, 1e150, 3e7]))
    return scale * gallery.with_spectrum(sigma, size, draw(st.integers(0, 9)))
