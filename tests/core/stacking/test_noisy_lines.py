"""Self-tuned stacking where nearly all pairs lie on lines, and their noise is not small against the sheet."""

import numpy as np

from tests.on_lines import scene


def test_distortion_is_found_and_the_noise_is_not_taken_for_a_drift():
    for seed in (0, 3):
        made = scene(seed, lines=80, each=3, noise=3.0, distortion=2.0)
        stacked = made.fit(estimator="stacking")
        assert made.true_error(stacked) < 0.7 * made.true_error(made.fit())
        assert np.abs(stacked.parameters["scale"] - 0.5) < 3 * stacked.standard_deviations["scale"] < 0.05
