"""Expected values come from plain geometry, and from scipy's constrained minimiser."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.optimize import minimize

from helmert_plugin.core import HelmertError, adjust, from_parameters, homogenise
from helmert_plugin.core.shapes import settling, solving
from helmert_plugin.core.shapes.conditions import AREA, DISTANCE, RIGHT_ANGLE, STRAIGHT, Conditions
from tests.bricks import bricks, cosines, junction_gaps, shoelace, wavy

SAME = from_parameters((0, 0))


@settings(max_examples=8)
@given(st.integers(0, 1000), st.booleans())
def test_junctions_and_right_angles_stay(seed, mirror):
    rings, transformation = bricks(), wavy(seed, mirror)
    result = homogenise(transformation, rings)
    moved, stacked = ([each.apply(ring) for ring in rings] for each in (result, transformation))
    assert junction_gaps(rings, stacked).max() > 0.002
    assert junction_gaps(rings, moved).max() < 1e-4
    assert np.abs(cosines(moved)).max() * 20 < 1e-3
    assert result.held.all()
    assert result.shifts.max() < 0.6  # twice the distortion


def test_tiles_give_what_one_piece_does(monkeypatch):
    rings, transformation = bricks(20, 20)[::2], wavy(1)
    whole = homogenise(transformation, rings, keep=["junctions"])
    monkeypatch.setattr(solving, "_TILE", 200)
    tiled = homogenise(transformation, rings, keep=["junctions"])
    assert tiled.held.all()
    np.testing.assert_allclose(tiled.adjusted, whole.adjusted, rtol=0, atol=1e-3)


def test_a_small_case_agrees_with_a_constrained_minimiser():
    start = np.array([0, 10 + 0.03j, 20 - 0.01j, 20.04 + 8j, 8.02j])
    links, sigma, length = np.array([[0, 1], [1, 2], [2, 3], [3, 4], [0, 4]]), 0.05, 6.0
    parts = [
        Conditions.of(STRAIGHT, np.array([[1, 0, 2]]), 0, 1e-6, 1e-3),
        Conditions.of(RIGHT_ANGLE, np.array([[2, 0, 3]]), 0, 1e-6, 1e-3),
        Conditions.of(DISTANCE, np.array([[0, 3, 3]]), 21.56, 0.02, 1),
    ]
    problem = solving.Problem(
        start, links, sigma, length, np.array([0]), start[:1], np.zeros(1), Conditions.joined(parts)
    )
    ours = settling.adjusted(problem, np.ones(3, dtype=bool), lambda _: None)

    def places(shifts):
        return start + np.append(0, shifts.view(complex)) / 100

    def cost(shifts):
        points, total = places(shifts), 0
        for first, second in links:
            one, other = (points - start)[[first, second]]
            span = abs(start[first] - start[second]) / length
            total += abs(one - other) ** 2 / span + min(span, 2) / 2 * (abs(one) ** 2 + abs(other) ** 2)
        return total / (4 * sigma**2) + ((abs(points[3] - points[0]) - 21.56) / 0.02) ** 2

    def constraints(shifts):
        a, b, c, d, _ = places(shifts)
        return [((b - a) / (c - a)).imag * 1000, ((d - c) / (a - c)).real * 1000]

    best = minimize(cost, np.zeros(8), method="SLSQP", constraints={"type": "eq", "fun": constraints}, tol=1e-13)
    assert np.abs(ours - start).max() > 0.01
    np.testing.assert_allclose(ours, places(best.x), rtol=0, atol=2e-5)


def test_shapes_are_made_exact_only_on_request():
    ring = np.array([[0, 0], [10, 0.004], [20, 0], [20.005, 10], [0, 10], [0, 0]])
    np.testing.assert_allclose(homogenise(SAME, [ring]).apply(ring), ring, rtol=0, atol=1e-9)
    exact = homogenise(SAME, [ring], make_exact=True).apply(ring)
    assert np.abs(cosines([exact[[0, 2, 3, 4, 5]]])).max() < 2e-5
    assert abs(shoelace(exact[[0, 1, 2, 0]])) < 1e-3


@pytest.mark.parametrize("seed", range(3))
def test_making_exact_moves_no_vertex_beyond_the_tolerance_and_a_share_of_sigma(seed):
    """The manual's bound, where the transformation itself bends nothing."""
    corners, which = np.unique(np.vstack(bricks()), axis=0, return_inverse=True)
    drawn = np.random.default_rng(seed).normal(corners, 0.015)[which.ravel()]
    result = homogenise(SAME, drawn.reshape(-1, 5, 2), tolerance=0.03, make_exact=True)
    assert 0.01 < np.linalg.norm(result.apply(drawn) - drawn, axis=1).max() <= 0.03 + 0.3 * result.sigma


def test_a_wrong_area_and_a_wrong_distance_give_way_and_bend_nothing():
    rings = bricks()
    areas = [shoelace(ring) for ring in rings]
    areas[7] *= 1.09
    distances = [(ring[0], ring[1], 30.0 + (row == 3)) for row, ring in enumerate(rings)]
    result = homogenise(SAME, rings, areas=areas, distances=distances)
    assert list(zip(result.kinds[~result.held], result.owners[~result.held])) == [(DISTANCE, 3), (AREA, 7)]
    assert result.shifts.max() < 1e-6


def test_control_points_stay_on_their_targets_and_a_line_through_them_gives_way():
    line = np.column_stack([np.arange(0, 101, 10), np.zeros(11)])
    source = np.array([[0, 0], [50, 0], [100, 0], [0, 80], [100, 80], [50, 60.0]])
    target = source + np.array([[0, 0], [0, 0.2], [0, 0], [0, 0], [0, 0], [0, 0]])
    result = homogenise(adjust(source, target, estimator="stacking").transformation, [line])
    np.testing.assert_allclose(result.apply(source[:3]), target[:3], rtol=0, atol=1e-9)
    assert not result.held.all()
    assert np.abs(result.adjusted[:, 1]).max() < 0.25


def test_a_drawing_far_from_the_control_points_is_not_called_good():
    far = [ring + np.array([2000, 0]) for ring in bricks()]
    assert "vertices_far" in [finding.kind for finding in homogenise(wavy(1), far).verdict.findings]
    assert "vertices_far" not in [finding.kind for finding in homogenise(wavy(1), bricks()).verdict.findings]


def test_vertices_on_a_fixed_layer_keep_their_coordinates():
    rings = bricks()
    result = homogenise(from_parameters((0.03, 0.02)), rings[1:], fixed=rings[:1])
    assert (result.apply(rings[1][0]) == rings[1][0]).all()
    np.testing.assert_allclose(result.apply(rings[-1]) - rings[-1], [[0.03, 0.02]] * 5, atol=0.01)


@pytest.mark.parametrize(
    ("wrong", "said"),
    [({"keep": ["angles"]}, "angles"), ({"tolerance": 0}, "tolerance|TOLERANCE"), ({"areas": [1]}, "one value")],
)
def test_refusals(wrong, said):
    with pytest.raises(HelmertError, match=said):
        homogenise(SAME, bricks(), **wrong)


@pytest.mark.parametrize("shapes", [[[5, 5]], [[[0, 0], [9, 9]]], [[1, 1], [1, 1]]])
def test_a_drawing_with_no_shapes_is_only_transformed(shapes):
    result = homogenise(from_parameters((1, 2)), shapes)
    np.testing.assert_allclose(result.adjusted, result.source + np.array([1, 2]))
