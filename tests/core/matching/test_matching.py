import numpy as np
import pytest
from hypothesis import given

from helmert_plugin.core import HelmertError, from_parameters
from helmert_plugin.geodesy.with_crs import pair
from tests.core.problems import seeds

GRID = np.mgrid[0:1000:100.0, 0:1000:100.0].reshape(2, -1).T


def pairs(pairing):
    return dict(zip(pairing.source_rows.tolist(), pairing.target_rows.tolist()))


@given(seeds)
def test_refitting_reaches_pairs_beyond_the_tolerance(seed):
    generator = np.random.default_rng(seed)
    source, order = GRID + generator.uniform(-30, 30, GRID.shape), generator.permutation(100)[:80]
    target = ((source - 450) @ [[1, 0.004], [-0.004, 1]] + 450 + generator.normal(0, 0.02, GRID.shape))[order]
    assert np.linalg.norm(target - source[order], axis=1).max() > 1.5
    assert pairs(pair(source, target, 1.2)) == {int(row): column for column, row in enumerate(order)}


def test_ambiguous_pairs_are_listed_not_guessed():
    noise = np.random.default_rng(0).normal(0, 0.1, GRID.shape)
    source = np.vstack([GRID, GRID[40] + [0.05, 0]])
    target = np.vstack([GRID + noise, GRID[7] + noise[7] + [0, 0.05]])
    pairing = pair(source, target, 1.0)
    assert sorted(pairing.ambiguous) == [((7,), (7, 100)), ((40, 100), (40,))]
    assert pairs(pairing) == {row: row for row in range(100) if row not in (7, 40)}


def test_offset_does_not_pair_a_point_with_its_partners_neighbour():
    source = np.vstack([GRID, GRID[5] + [0.9, 0]])
    assert pairs(pair(source, source + [0.8, 0], 2.0)) == {row: row for row in range(101)}


def test_saved_transformation_comes_first_and_rows_keep_their_numbers():
    source = np.vstack([[np.nan, np.nan], GRID])
    found = pair(source, GRID + 5e5, 0.5, transformation=from_parameters([5e5, 5e5]))
    assert pairs(found) == {row + 1: row for row in range(100)}
    assert pairs(pair(source, GRID + 5e5, 0.5)) == {}


def test_tolerance_must_be_positive():
    with pytest.raises(HelmertError, match="MATCH_TOLERANCE"):
        pair(GRID, GRID, 0.0)
