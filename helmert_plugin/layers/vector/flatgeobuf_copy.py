"""The fast way from one FlatGeobuf to another: features are copied as bytes, with their coordinates overwritten.

QGIS writes a layer of one feature, for its header. The index keeps its shape and gets new boxes. Whatever is unusual
in the input is left to the general way.
"""

from __future__ import annotations

from contextlib import closing
from functools import partial
from itertools import islice
from pathlib import Path

import numpy as np

from ...core.arrays import Indices, ranges
from ...core.progress import Progress
from ..output.file_sink import FileOutput
from ..output.sinks import LayerOutput, Schema
from .batches import Mover, Unusual, moved_records
from .source import VectorInput
from .wkb import HOLE, PLAIN, Geometries, at_every_byte, multipolygon

_MAGIC, _NODE_SIZE = b"fgb\x03fgb", 16
_NODE = np.dtype([("box", "<f8", 4), ("offset", "<u8")])
_POINT, _LINE, _POLYGON, _MULTILINE, _MULTIPOLYGON = 1, 2, 3, 5, 6
# The numbers of fields in the format's tables: the header's, a column's, a feature's and a geometry's.
_ENVELOPE, _TYPE, _HAS_Z, _HAS_M, _COLUMNS, _COUNT, _INDEX_NODE_SIZE = 1, 2, 3, 4, 7, 8, 9
_COLUMN_TYPE = 1
_GEOMETRY, _PROPERTIES = 0, 1
_ENDS, _XY, _PARTS = 0, 1, 7


class _Tables:
    """Many FlatBuffers tables at once, by their places in `data`."""

    def __init__(self, data: bytes | bytearray, pointers: Indices) -> None:
        self._data = data
        self._places = pointers + self.read(pointers, "<u4")
        self._directories = self._places - self.read(self._places, "<i4")

    def read(self, places: Indices, kind: str) -> Indices:
        values = at_every_byte(self._data, np.dtype(kind))
        if len(places) and not (places.min() >= 0 and places.max() < len(values)):
            raise Unusual
        return values[places].astype(np.int64)

    def field(self, number: int) -> Indices:
        """Where it is in each table; 0 where it is absent."""
        listed = self.read(self._directories, "<u2") > 4 + 2 * number
        offsets = self.read(np.where(listed, self._directories + 4 + 2 * number, 0), "<u2")
        return np.where(listed & (offsets > 0), self._places + offsets, 0)

    def scalars(self, number: int, kind: str, default: int = 0) -> Indices:
        places = self.field(number)
        return np.where(places, self.read(places, kind), default)

    def vectors(self, number: int, item_bytes: int) -> tuple[Indices, Indices]:
        """Where each starts, and its length; 0 where it is absent."""
        pointers = self.field(number)
        heads = np.where(pointers, pointers + self.read(pointers, "<u4"), 0)
        lengths = np.where(pointers, self.read(heads, "<u4"), 0)
        if (heads + 4 + item_bytes * lengths > len(self._data)).any() or item_bytes * lengths.sum() > len(self._data):
            raise Unusual
        return heads + 4, lengths

    def children(self, number: int) -> tuple[_Tables, Indices]:
        """The tables in a vector of each, and how many each has."""
        starts, counts = self.vectors(number, 4)
        return _Tables(self._data, starts.repeat(counts) + 4 * ranges(0 * counts, counts)), counts


class _Header:
    def __init__(self, path: Path) -> None:
        with path.open("rb") as file:
            start = file.read(12)
            self.data = bytearray(start + file.read(int.from_bytes(start[8:], "little")))
        if not start.startswith(_MAGIC):
            raise Unusual
        self._table = table = _Tables(self.data, np.array([12]))
        self.type, self.count = int(table.scalars(_TYPE, "u1")[0]), int(table.scalars(_COUNT, "<i8")[0])
        if table.scalars(_INDEX_NODE_SIZE, "<u2", _NODE_SIZE)[0] != _NODE_SIZE or self.count < 1:
            raise Unusual
        # What the features' bytes mean.
        column_types = table.children(_COLUMNS)[0].scalars(_COLUMN_TYPE, "u1").tolist()
        self.layout = (self.type, *(int(table.scalars(flag, "u1")[0]) for flag in (_HAS_Z, _HAS_M)), column_types)

    def describing(self, count: int, box: np.ndarray) -> bytearray:
        (start,), (length,) = self._table.vectors(_ENVELOPE, 8)
        if length != len(box):
            raise Unusual
        self.data[start : start + box.nbytes] = box.tobytes()
        at_every_byte(self.data, np.dtype("<u8"))[self._table.field(_COUNT)] = count
        return self.data


class _Features(Geometries):
    """Z and M lie apart from x and y, and are not touched."""

    def __init__(self, geometry_type: int, data: bytes, starts: Indices, ends: Indices) -> None:
        self.geometry_type = geometry_type
        super().__init__(data, starts, ends)

    def _runs(self) -> tuple[Indices, Indices]:
        features, rows = _Tables(self.buffer, self.starts + 4), np.arange(len(self.starts))
        sized = (features.read(self.starts, "<u4") == self.ends - self.starts - 4).all()
        whole = (np.add(*features.vectors(_PROPERTIES, 1)) <= self.ends).all()
        if not (sized and whole and features.field(_GEOMETRY).all()):
            raise Unusual
        shapes = _Tables(self.buffer, features.field(_GEOMETRY))
        if self.geometry_type == _MULTIPOLYGON:
            shapes, parts = shapes.children(_PARTS)
            rows = rows.repeat(parts)
        (places, numbers), (lists, listed) = shapes.vectors(_XY, 8), shapes.vectors(_ENDS, 4)
        counts = np.maximum(listed, 1)  # a single run has no list of ends
        shape, within = np.arange(len(rows)).repeat(counts), ranges(0 * counts, counts)
        ends = np.where(listed[shape], shapes.read(lists[shape] + 4 * within, "<u4"), numbers[shape] // 2)
        firsts = np.where(within, np.roll(ends, 1), 0)
        complete = (2 * ends[np.cumsum(counts) - 1] == numbers).all() and (ends > firsts).all()
        if not complete or (places + 8 * numbers > self.ends[rows]).any():
            raise Unusual
        roles = np.where((within > 0) & (self.geometry_type in (_POLYGON, _MULTIPOLYGON)), HOLE, PLAIN)
        self._table = np.column_stack(
            np.broadcast_arrays(rows[shape], places[shape] + 16 * firsts, ends - firsts, 16, 0, roles)
        )
        return np.full(len(self.starts), self.geometry_type), self._table

    def before_and_after(self, row: int) -> tuple[bytes, bytes]:
        _, places, counts, _, _, roles = self._table[slice(*np.searchsorted(self._table[:, 0], [row, row + 1]))].T
        before, after = (
            multipolygon((np.frombuffer(data, "<c16", *run) for run in zip(counts, places)), roles == HOLE)
            for data in (self._original, self.buffer)
        )
        return before, after


def copy_moved(source: VectorInput, schema: Schema, output: LayerOutput, mover: Mover, progress: Progress) -> bool:
    """Write the output and return True, or return False if it has to be written feature by feature."""
    if not (source.stored and source.whole and isinstance(output, FileOutput) and mover.transformation.dimension == 2):
        return False
    old, new = source.stored.path, output.file.path
    if not (old.suffix == new.suffix == ".fgb" and old.is_file()):
        return False
    try:
        given = _Header(old)
        if given.type not in (_POINT, _LINE, _POLYGON, _MULTILINE, _MULTIPOLYGON):
            return False
        output.write(schema, islice(source.features(), 1))
        header = _Header(new)
        if header.layout != given.layout:
            raise Unusual
        _copy(old, given, new, header, mover, progress)
    except Unusual:
        new.unlink(missing_ok=True)
        return False
    return True


def _copy(old: Path, given: _Header, new: Path, header: _Header, mover: Mover, progress: Progress) -> None:
    sizes = [given.count]  # of the index's levels, from the leaves up. It is stored from the root down
    while len(sizes) == 1 or sizes[-1] > 1:
        sizes.append(-(-sizes[-1] // _NODE_SIZE))
    index_bytes = sum(sizes) * _NODE.itemsize
    first, last = len(given.data) + index_bytes, old.stat().st_size
    if first >= last:
        raise Unusual
    nodes = np.fromfile(old, _NODE, sum(sizes), offset=len(given.data))
    levels = np.split(nodes, np.cumsum(sizes[:0:-1]))[::-1]
    starts = first + levels[0]["offset"].astype(np.int64)
    places = np.column_stack([starts, np.append(starts[1:], last)])
    if starts[0] != first or (places[:, 0] >= places[:, 1]).any():
        raise Unusual

    kind = partial(_Features, given.type)
    with new.open("wb") as file, closing(moved_records(old, places, kind, mover, progress)) as batches:
        file.seek(len(header.data) + index_bytes)
        for rows, features, boxes in batches:
            if len(boxes) != len(rows):
                raise Unusual
            levels[0]["box"][rows] = boxes
            file.write(features.buffer)
        for children, parents in zip(levels, levels[1:]):
            groups = np.arange(0, len(children), _NODE_SIZE)
            parents["box"][:, :2] = np.minimum.reduceat(children["box"][:, :2], groups)
            parents["box"][:, 2:] = np.maximum.reduceat(children["box"][:, 2:], groups)
        file.seek(0)
        file.write(header.describing(given.count, nodes["box"][0]))
        file.write(nodes.tobytes())
