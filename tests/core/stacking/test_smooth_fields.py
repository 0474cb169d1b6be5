"""Points with no noise make the equations nearly singular. The truth is the formula that made them."""

import numpy as np
from hypothesis import example, given, settings
from hypothesis import strategies as st

from helmert_plugin.core import adjust


@settings(max_examples=12)
@given(st.integers(0, 1000), st.sampled_from(["similarity", "affine", "polynomial2"]))
@example(1, "similarity")
def test_a_smooth_distortion_with_no_noise_is_found_between_the_points(seed, model):
    rng = np.random.default_rng(seed)
    source, phases, places = rng.uniform(-50, 250, (60, 2)), rng.uniform(0, 6, 2), rng.uniform(0, 200, (50, 2))

    def truth(points):
        return points + 0.3 * np.sin(points[:, ::-1] / 60 + phases) + (500_000, 5_000_000)

    result = adjust(source, truth(source), model, "stacking")
    worst = np.abs(result.transformation.apply(places) - truth(places)).max()
    assert worst < min(0.02, 10 * result.quality.expected_error)
