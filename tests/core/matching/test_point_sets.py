import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from helmert_plugin.core.matching.point_sets import pair_by_shape


def moved(points, rng, noise=0.01):
    turned = (points @ [1, 1j]) * 0.3048 * np.exp(1j * rng.uniform(0, 6.3))
    return rng.normal(np.column_stack([turned.real, turned.imag]) + (430000, 5290000), noise)


@given(st.integers(0, 10_000), st.integers(5, 8), st.integers(0, 20))
def test_control_points_are_found_among_others(seed, count, others):
    rng = np.random.default_rng(seed)
    source = rng.uniform(0, 1000, (count + others, 2))
    rows = rng.permutation(len(source))[:count]
    target = moved(np.vstack([source[rows], rng.uniform(0, 1000, 2)]), rng)  # the last was never measured
    assert pair_by_shape(source, target) == {row: partner for partner, row in enumerate(rows)}


@given(st.integers(0, 10_000), st.integers(3, 8), st.integers(3, 25))
def test_unrelated_points_are_not_paired(seed, count, other_count):
    rng = np.random.default_rng(seed)
    assert pair_by_shape(rng.uniform(0, 100, (count, 2)), rng.uniform(0, 100, (other_count, 2))) == {}


def test_a_rectangle_fits_in_several_ways():
    corners = np.array([[0, 0], [80, 0], [80, 30], [0, 30.0]])
    assert pair_by_shape(corners, moved(corners, np.random.default_rng(0), 0.001)) == {}


@pytest.mark.parametrize("count", [13, 60])
def test_longer_lists(count):
    rng = np.random.default_rng(1)
    source = rng.uniform(0, 1000, (count, 2))
    assert pair_by_shape(source, moved(source[::-1], rng)) == {row: count - 1 - row for row in range(count)}
