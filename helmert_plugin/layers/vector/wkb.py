"""The vertices of many geometries as arrays, read from and written into their well-known binary.

Only coordinates are ever overwritten. Structure, M values and whatever else a geometry holds stay byte for byte.
"""

from __future__ import annotations

import struct
from collections.abc import Iterable, Sequence

import numpy as np

from ...core.arrays import Flags, Floats, Indices
from ...core.errors import HelmertError
from ...core.messages.finding import Finding
from ...core.points.outlines import Outlines

_POINT, _LINE, _RINGS, _PARTS = range(4)
PLAIN, HOLE, ARC = range(3)  # the roles of a run
_LAYOUTS = {1: _POINT, 2: _LINE, 8: _LINE, 3: _RINGS, 17: _RINGS} | dict.fromkeys(
    (4, 5, 6, 7, 9, 10, 11, 12, 15, 16), _PARTS
)
# By type code: the layout, the bytes of a vertex, and whether it has Z. ISO codes first, then the older "2.5D" flag.
_TYPES = {
    base + offset: (layout, size, has_z)
    for base, layout in _LAYOUTS.items()
    for offset, size, has_z in ((0, 16, 0), (1000, 24, 1), (2000, 24, 0), (3000, 32, 1), (0x80000000, 24, 1))
}
_HEADER = struct.Struct("<BI").unpack_from
_COUNT = struct.Struct("<I").unpack_from


def _single_run_prefix(code: int) -> bytes:
    """How a point, line or polygon, or a multi-part one, starts if it has one part with one ring."""
    header, one = struct.pack("<BI", 1, code), struct.pack("<I", 1)
    if code % 1000 > 3:
        return header + one + _single_run_prefix(code - 3)
    return header + one if code % 1000 == 3 else header


_SINGLE_RUNS = {code: _single_run_prefix(code) for code in _TYPES if code < 4000 and code % 1000 <= 6}


class DamagedGeometry(HelmertError):
    def __init__(self, index: int) -> None:
        super().__init__(Finding("bad_wkb", index=index + 1))
        self.index = index


class Geometries:
    """A batch of geometries, each from a start to an end in `data`. One of no length is missing.

    A run is a point, a line or a ring. Runs and vertices are numbered in the order in which they are stored.
    """

    def __init__(self, data: bytes, starts: Indices, ends: Indices) -> None:
        self.buffer = bytearray(data)
        self.starts, self.ends = starts, ends
        self._original = data
        self.types, runs = self._runs()  # the WKB code of each geometry; 0 if it is missing
        owner, start, count, size, has_z, role = runs.T

        points = np.flatnonzero(count == 1)
        position = self._at_every_byte("<c16")[start[points]]
        count[points[np.isnan(position.real) & np.isnan(position.imag)]] = 0  # how WKB spells an empty point
        owner, start, count, size, has_z, role = (column[count > 0] for column in runs.T)

        self.run_lengths: Indices = count
        self.holes: Flags = role == HOLE
        self.arcs: Flags = role == ARC
        self.run_counts: Indices = np.bincount(owner, minlength=len(starts))
        self.vertex_counts: Indices = np.bincount(owner, count, minlength=len(starts)).astype(np.int64)
        self.lacks_z: Flags = np.bincount(owner, has_z == 0, minlength=len(starts)) > 0
        self.filled: Indices = np.flatnonzero(self.vertex_counts)  # the geometries that have vertices
        self.firsts: Indices = (np.cumsum(self.vertex_counts) - self.vertex_counts)[self.filled]  # their first vertices
        self._offsets = np.repeat(start - (np.cumsum(count) - count) * size, count)
        self._offsets += np.repeat(size, count) * np.arange(len(self._offsets))

    def coordinates(self, dimension: int) -> Floats:
        """(vertices, dimension). Ask for three only where no geometry `lacks_z`."""
        plan = self._at_every_byte("<c16")[self._offsets].view(np.float64).reshape(-1, 2)
        return plan if dimension == 2 else np.column_stack([plan, self._at_every_byte("<f8")[self._offsets + 16]])

    def set_coordinates(self, coordinates: Floats) -> None:
        self._at_every_byte("<c16")[self._offsets] = np.ascontiguousarray(coordinates[:, :2]).view(np.complex128)[:, 0]
        if coordinates.shape[1] == 3:
            self._at_every_byte("<f8")[self._offsets + 16] = coordinates[:, 2]

    def blobs(self) -> list[bytes]:
        data = bytes(self.buffer)
        return [data[start:end] for start, end in zip(self.starts.tolist(), self.ends.tolist())]

    def before_and_after(self, row: int) -> tuple[bytes, bytes]:
        part = slice(self.starts[row], self.ends[row])
        return self._original[part], bytes(self.buffer[part])

    def owners(self, vertices: Flags) -> Indices:
        """The geometries to which any of the flagged vertices belong."""
        return self.filled[np.logical_or.reduceat(vertices, self.firsts)]

    def boxes(self, coordinates: Floats) -> Floats:
        """Least x, greatest x, least y and greatest y of the vertices of each `filled` geometry."""
        extremes = (np.minimum, np.maximum)
        return np.column_stack(
            [pick.reduceat(coordinates[:, axis], self.firsts) for axis in (0, 1) for pick in extremes]
        )

    def areas(self, plan: Floats) -> Floats:
        """Of each geometry, where all are polygons with straight edges."""
        rings = np.abs(Outlines(plan, self.run_lengths).areas_and_centroids()[0]) * np.where(self.holes, -1, 1)
        return np.bincount(np.arange(len(self.starts)).repeat(self.run_counts), rings, len(self.starts)).astype(float)

    def _runs(self) -> tuple[Indices, Indices]:
        """The types, and for each run: its geometry, offset, vertices, bytes a vertex, if it has Z, and its role.

        Most geometries are a single run and are recognised array-wise. The others are walked through.
        """
        types = np.zeros(len(self.starts), np.int64)
        unknown = self.starts < self.ends
        found = []
        candidates = np.flatnonzero(self.ends - self.starts >= 21)  # the length of a point
        codes = self._at_every_byte("<u4")[self.starts[candidates] + 1]
        for code in _SINGLE_RUNS.keys() & set(np.unique(codes).tolist()):
            prefix, (_, size, has_z) = _SINGLE_RUNS[code], _TYPES[code]
            counted = code % 1000 not in (1, 4)
            rows = candidates[codes == code]
            first = self.starts[rows] + len(prefix) + 4 * counted
            rows, first = rows[first < self.ends[rows]], first[first < self.ends[rows]]
            count = self._at_every_byte("<u4")[first - 4].astype(np.int64) if counted else np.ones_like(first)
            fits = self._at_every_byte(f"V{len(prefix)}")[self.starts[rows]] == np.void(prefix)
            fits &= first + count * size == self.ends[rows]
            found.append(np.column_stack(np.broadcast_arrays(rows, first, count, size, has_z, PLAIN))[fits])
            types[rows[fits]], unknown[rows[fits]] = code, False

        walked: list[int] = []
        rows = np.flatnonzero(unknown)
        for row, start, end in zip(rows.tolist(), self.starts[rows].tolist(), self.ends[rows].tolist()):
            try:
                types[row] = _walk(self._original, row, start, end, walked)
            except (struct.error, KeyError):
                raise DamagedGeometry(row) from None
        runs = np.concatenate([*found, np.array(walked, dtype=np.int64).reshape(-1, 6)])
        return types, runs[np.argsort(runs[:, 0], kind="stable")]

    def _at_every_byte(self, dtype: str) -> np.ndarray:
        return at_every_byte(self.buffer, np.dtype(dtype))


def joined(blobs: Sequence[bytes]) -> tuple[bytes, Indices, Indices]:
    """The data, starts and ends that `Geometries` takes."""
    lengths = np.fromiter(map(len, blobs), np.int64, len(blobs))
    ends = np.cumsum(lengths)
    return b"".join(blobs), ends - lengths, ends


def multipolygon(rings: Iterable[np.ndarray], holes: Iterable[bool]) -> bytes:
    """The WKB of rings of complex vertices, each hole after its shell."""
    polygons: list[list[bytes]] = []
    for ring, is_hole in zip(rings, holes):
        if not (polygons and is_hole):
            polygons.append([])
        polygons[-1].append(struct.pack("<I", len(ring)) + ring.tobytes())
    bodies = (struct.pack("<BII", 1, 3, len(own)) + b"".join(own) for own in polygons)
    return struct.pack("<BII", 1, 6, len(polygons)) + b"".join(bodies)


def at_every_byte(buffer: bytes | bytearray, dtype: np.dtype) -> np.ndarray:
    """A view whose element i is the value that starts at byte i: nothing in WKB is aligned."""
    return np.ndarray((max(len(buffer) - dtype.itemsize + 1, 0),), dtype, buffer, strides=(1,))


def _walk(data: bytes, row: int, start: int, end: int, runs: list[int]) -> int:
    """Add the runs of one geometry, and return its type."""
    # Parts follow their parent's header, so a count of those still to come does the work of a stack.
    at, unread, role, in_polygon = start, 1, PLAIN, False
    while unread and at < end:
        little_endian, code = _HEADER(data, at)
        layout, size, has_z = _TYPES[code]
        if little_endian != 1:
            raise DamagedGeometry(row)
        unread -= 1
        at += 5
        base = code % 0x80000000 % 1000
        if base in (3, 10, 17):
            role, in_polygon = PLAIN, True
        if layout == _POINT:
            runs += (row, at, 1, size, has_z, PLAIN)
            at += size
        elif layout == _PARTS:
            unread += _COUNT(data, at)[0]
            at += 4
        else:
            lines, at = (1, at) if layout == _LINE else (_COUNT(data, at)[0], at + 4)
            for _ in range(lines):
                (count,) = _COUNT(data, at)
                runs += (row, at + 4, count, size, has_z, ARC if base == 8 else role)
                role = HOLE if in_polygon else PLAIN
                at += 4 + count * size
    if unread or at != end:
        raise DamagedGeometry(row)
    return _HEADER(data, start)[1]
