"""GEOS says which polygons are valid."""

import numpy as np
from hypothesis import given, settings
from hypothesis import strategies as st

from helmert_plugin.core import from_parameters, homogenise
from helmert_plugin.core.points.outlines import Outlines, as_plane, as_rows
from helmert_plugin.core.shapes.network import Drawn, Network
from helmert_plugin.core.shapes.validity import Rings
from tests.bricks import shoelace
from tests.districts import is_valid

SAME = from_parameters((0, 0))


def jagged(rng, length, width):
    """A valid strip, whose long sides come near each other."""
    x = np.sort(rng.uniform(0, length, (2, 8)))
    x[:, 0], x[:, -1] = 0, length
    y = rng.uniform(0.05 * width, width, (2, 8)) * [[-1], [1]]
    corners = np.column_stack([np.append(x[0], x[1, ::-1]), np.append(y[0], y[1, ::-1])])
    return np.vstack([corners, corners[:1]])


@settings(max_examples=40)
@given(st.integers(0, 10_000))
def test_faults_are_found_where_geos_finds_them(seed):
    rng = np.random.default_rng(seed)
    ring = jagged(rng, 20, 1)
    drawn = Drawn(Outlines.of([ring], "shapes"), np.arange(1), *np.zeros((2, 1), dtype=bool))
    network = Network.of(drawn)
    moved = as_plane(rng.normal(as_rows(network.stored), 0.2))
    faults = Rings(drawn, network, network.stored).spoilt(moved, np.ones(len(moved), dtype=bool))
    assert bool(faults) != is_valid(as_rows(moved[network.node_of]))


@settings(max_examples=15)
@given(st.integers(0, 10_000))
def test_a_thin_strip_made_exact_stays_valid(seed):
    ring = jagged(np.random.default_rng(seed), 20, 0.08)
    result = homogenise(SAME, [ring], tolerance=0.1, make_exact=True)
    assert is_valid(result.apply(ring))
    assert result.shifts.max() < 0.25


def test_a_sliver_is_not_flattened():
    sliver = np.array([[0, 0], [20, 0], [10, 0.06], [0, 0]])
    result = homogenise(SAME, [sliver], tolerance=0.1, make_exact=True)
    assert shoelace(result.apply(sliver)) > 0.3
    assert not result.held.all()


def test_a_fixed_layer_does_not_push_one_side_of_a_strip_through_the_other():
    strip = np.array([[0, 0], [40, 0], [40, 0.02], [20, 0.02], [0, 5], [0, 0]])
    result = homogenise(from_parameters((100, 0)), [strip], fixed=[[100, 0.1], [140, 0.0]])
    assert is_valid(result.apply(strip))
    assert result.apply(strip[0]).tolist() == [100, 0.1]


def test_a_gentle_curve_is_not_made_straight():
    x = np.linspace(0, 30, 11)
    curve = np.column_stack([x, 0.08 * (1 - (x / 15 - 1) ** 2)])
    np.testing.assert_allclose(homogenise(SAME, [curve], tolerance=0.1, make_exact=True).apply(curve), curve, atol=1e-9)
