import sqlite3
from contextlib import closing

import numpy as np
import pytest

from helmert_plugin.layers.vector import rtree


@pytest.mark.parametrize("count", [1, 51, 52, 3000])  # a node holds 51 cells
def test_a_packed_index_is_sound_finds_what_brute_force_finds_and_can_be_edited(count):
    corners = np.random.default_rng(count).uniform(5_400_000, 5_401_000, (count, 2))
    boxes = np.repeat(corners, 2, axis=1) + np.array([0, 30, 0, 30])
    ids = 2**40 + 3 * np.arange(count)
    with closing(sqlite3.connect(":memory:")) as database:
        database.execute("CREATE VIRTUAL TABLE tree USING rtree(id, minx, maxx, miny, maxy)")
        rtree.fill(database, "tree", rtree.cells_of(ids, boxes))
        assert database.execute("SELECT rtreecheck('tree')").fetchone() == ("ok",)

        stored = np.array(database.execute("SELECT minx, maxx, miny, maxy FROM tree ORDER BY id").fetchall())
        margins = (stored - boxes) * (-1, 1, -1, 1)
        assert margins.min() >= 0 and margins.max() <= 0.5
        x, y = corners[0] + 1
        found = database.execute(
            "SELECT id FROM tree WHERE ? BETWEEN minx AND maxx AND ? BETWEEN miny AND maxy", (x, y)
        )
        inside = (stored[:, 0] <= x) & (x <= stored[:, 1]) & (stored[:, 2] <= y) & (y <= stored[:, 3])
        assert sorted(row[0] for row in found) == ids[inside].tolist()

        database.execute("DELETE FROM tree WHERE id % 2 = 0")
        database.execute("INSERT INTO tree VALUES (1, 0, 1, 0, 1)")
        assert database.execute("SELECT rtreecheck('tree')").fetchone() == ("ok",)
