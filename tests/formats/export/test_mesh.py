import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from helmert_plugin.core.errors import Cancelled
from helmert_plugin.formats.export.mesh import TooFine, refine

SEEDS = np.array([[0.0, 0.0], [1.0, 0.1], [0.9, 1.0], [0.1, 0.8], [0.4, 0.5]])


def cones(points):
    """A cusp at every seed."""
    distances = np.linalg.norm(points[:, None] - SEEDS, axis=2)
    return points + np.exp(-3 * distances) @ np.array([[1, 0], [-1, 1], [0, -1], [1, 1], [-2, 1]]) / 100


@settings(max_examples=4)
@given(st.floats(-3, 6), st.sampled_from([0, 5000]))
def test_error_stays_within_the_tolerance_at_any_size_and_origin(exponent, shift):
    size = 10**exponent
    tolerance, origin = 2e-4 * size, shift * size
    mesh = refine(lambda p: cones((p - origin) / size) * size, SEEDS * size + origin, 0.05 * size, tolerance, 10**5)
    weights = np.array([(i, j, 12 - i - j) for i in range(13) for j in range(13 - i)]) / 12
    points, found = ((weights @ vertices[mesh.triangles]).reshape(-1, 2) for vertices in (mesh.source, mesh.target))
    error = np.linalg.norm(found - cones((points - origin) / size) * size, axis=1).max()
    assert error <= tolerance
    assert mesh.errors.max() == pytest.approx(error, rel=0.15)


def test_a_tolerance_that_needs_too_many_vertices_is_refused_with_one_that_does_not():
    with pytest.raises(TooFine) as refusal:
        refine(cones, SEEDS, 0.05, 1e-7, 2000)
    assert len(refine(cones, SEEDS, 0.05, refusal.value.reached * 1.1, 2000).source) <= 2000


def test_a_mapping_with_a_gap_is_refused():
    with pytest.raises(TooFine):
        refine(lambda points: np.where(points[:, :1] > 0.7, np.nan, points), SEEDS, 0.05, 1e-3, 2000)


def test_refinement_can_be_cancelled():
    def cancel(fraction):
        raise Cancelled

    with pytest.raises(Cancelled):
        refine(cones, SEEDS, 0.05, 1e-4, 10**5, cancel)
