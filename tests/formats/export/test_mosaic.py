"""Nested grids as pieces that do not overlap."""

import numpy as np
from hypothesis import given, settings
from hypothesis import strategies as st

from helmert_plugin.formats.export.grids import TILE, Grid, seamless


def nested(rng, corner, step, cells, depth):
    """Random shifts, which agree where grids share a node, under random subgrids."""
    grid = Grid(corner, step, np.empty((cells[1] + 1, cells[0] + 1, 2)))
    grid.shifts = np.sin(grid.nodes() @ [[12.9, 4.1], [7.8, 9.3]])
    for tile in np.ndindex(*-(-cells // TILE)):
        if depth and rng.random() < 0.4:
            first = TILE * np.array(tile)
            grid.children.append(
                nested(rng, corner + step * first, step / 2, 2 * np.minimum(cells - first, TILE), depth - 1)
            )
    return grid


@settings(max_examples=15, deadline=None, derandomize=True)
@given(st.integers(0, 10_000), st.integers(2, 100), st.integers(2, 100))
def test_pieces_cover_each_place_once_at_its_finest_and_agree_where_they_meet(seed, columns, rows):
    rng = np.random.default_rng(seed)
    root = nested(rng, np.array([-40.0, 16.0]), 8.0, np.array([columns, rows]), depth=3)
    pieces = list(seamless(root).mosaic())
    places = root.corner + root.span * rng.uniform(size=(500, 2))
    held = np.array([piece.holds(places) for piece in pieces])
    assert (held.sum(axis=0) == 1).all()
    assert (np.array([piece.step for piece in pieces]) @ held == root.steps_at(places)).all()

    sides = np.array([[0, 0.3], [1, 0.3], [0.3, 0], [0.3, 1], [0, 0], [1, 1]])
    on_edges = np.vstack([piece.corner + piece.span * sides for piece in pieces])
    readings = [np.where(piece.holds(on_edges)[:, None], piece.at(on_edges), np.nan) for piece in pieces]
    np.testing.assert_allclose(np.nanmin(readings, axis=0), np.nanmax(readings, axis=0), rtol=0, atol=1e-9)
