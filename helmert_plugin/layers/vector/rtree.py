"""Filling an empty SQLite R*Tree in one go, many times faster than row by row.

The packing is sort-tile-recursive. A node is its depth (in the root only) and its number of cells, two bytes each,
and then the cells: an id and four 32-bit bounds, all big-endian. The root is node 1.
"""

from __future__ import annotations

import math
import sqlite3
import struct
from collections.abc import Iterator

import numpy as np

from ...core.arrays import Floats, Indices
from ..output.sinks import quoted

CELL = np.dtype([("id", ">i8"), ("box", ">f4", 4)])


def json_pairs(keys: Indices, values: Indices) -> str:
    """For SQLite's json_each: one statement over this is several times faster than a statement a row."""
    return "{" + ('"%d":%d,' * len(keys))[:-1] % tuple(np.column_stack([keys, values]).ravel().tolist()) + "}"


def cells_of(ids: Indices, boxes: Floats) -> np.ndarray:
    """`boxes` are least x, greatest x, least y, greatest y. They are rounded outwards."""
    outwards = np.array([-1, 1, -1, 1], dtype=np.float32)
    rounded = boxes.astype(np.float32)
    cells = np.empty(len(ids), CELL)
    cells["id"] = ids
    cells["box"] = np.where((rounded - boxes) * outwards < 0, np.nextafter(rounded, outwards * np.inf), rounded)
    return cells


def fill(database: sqlite3.Connection, name: str, cells: np.ndarray) -> None:
    nodes, rows, parents = (f"main.{quoted(f'{name}_{part}')}" for part in ("node", "rowid", "parent"))
    (node_size,) = database.execute(f"SELECT length(data) FROM {nodes} WHERE nodeno = 1").fetchone()  # nosec B608
    capacity = (node_size - 4) // CELL.itemsize
    depth, next_node = 0, 2
    while True:
        is_root = len(cells) <= capacity
        groups = [np.arange(len(cells))] if is_root else list(_tiles(cells["box"], capacity))
        above = np.empty(len(groups), CELL)
        above["id"] = 1 if is_root else np.arange(next_node, next_node + len(groups))
        homes = np.empty(len(cells), np.int32)
        for index, group in enumerate(groups):
            node, members = int(above["id"][index]), cells[group]
            data = struct.pack(">HH", depth * is_root, len(group)) + members.tobytes()
            database.execute(f"INSERT OR REPLACE INTO {nodes} VALUES (?, ?)", (node, data.ljust(node_size, b"\0")))
            above["box"][index, 0::2] = members["box"][:, 0::2].min(axis=0)
            above["box"][index, 1::2] = members["box"][:, 1::2].max(axis=0)
            homes[group] = node
        insert = f"INSERT INTO {parents if depth else rows} SELECT CAST(key AS INTEGER), value FROM json_each(?)"  # nosec B608
        for start in range(0, len(cells), 50_000):
            part = slice(start, start + 50_000)
            database.execute(insert, (json_pairs(cells["id"][part], homes[part]),))
        if is_root:
            return
        cells, depth, next_node = above, depth + 1, next_node + len(groups)


def _tiles(boxes: np.ndarray, capacity: int) -> Iterator[Indices]:
    """Groups of neighbours, all of much the same size: strips from west to east, each cut from south to north."""
    strips = math.ceil(math.sqrt(len(boxes) / capacity))
    for strip in np.array_split(np.argsort(boxes[:, 0], kind="stable"), strips):
        northwards = strip[np.argsort(boxes[strip, 2], kind="stable")]
        yield from np.array_split(northwards, math.ceil(len(strip) / capacity))
