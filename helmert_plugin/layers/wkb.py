"""The vertices of many geometries as arrays, read from and written into their well-known binary.

Only coordinates are ever overwritten. Structure, M values and whatever else a geometry holds stay byte for byte.
"""

from __future__ import annotations

import struct
from collections.abc import Sequence

import numpy as np

from ..core.arrays import Flags, Floats, Indices
from ..core.errors import HelmertError

_POINT, _LINE, _RINGS, _PARTS = range(4)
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


class DamagedGeometry(HelmertError):
    def __init__(self, index: int) -> None:
        super().__init__(f"Geometry {index + 1} is not valid little-endian well-known binary.")
        self.index = index


class Geometries:
    """A batch of geometries. An empty string of bytes stands for a missing geometry.

    A run is a point, a line or a ring. Runs and vertices are numbered in the order in which they are stored.
    """

    def __init__(self, blobs: Sequence[bytes]) -> None:
        self._buffer = bytearray().join(blobs)
        self._ends = np.cumsum([len(blob) for blob in blobs], dtype=np.int64).tolist()
        runs, types = _scan(self._buffer, self._ends)
        self.types: Indices = np.array(types, dtype=np.int64)  # the WKB code of each geometry; 0 if it is missing
        owner, start, count, size, has_z = np.array(runs, dtype=np.int64).reshape(-1, 5).T

        points = np.flatnonzero(count == 1)
        position = self._at_every_byte("<c16")[start[points]]
        count[points[np.isnan(position.real) & np.isnan(position.imag)]] = 0  # how WKB spells an empty point
        owner, start, count, size, has_z = (column[count > 0] for column in (owner, start, count, size, has_z))

        self.run_counts: Indices = np.bincount(owner, minlength=len(blobs))
        self.vertex_counts: Indices = np.bincount(owner, count, minlength=len(blobs)).astype(np.int64)
        self.lacks_z: Flags = np.bincount(owner, has_z == 0, minlength=len(blobs)) > 0
        self.filled: Indices = np.flatnonzero(self.vertex_counts)  # the geometries that have vertices
        self.firsts: Indices = (np.cumsum(self.vertex_counts) - self.vertex_counts)[self.filled]  # their first vertices
        self.run_firsts: Indices = np.cumsum(count) - count
        self._offsets = np.repeat(start - self.run_firsts * size, count)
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
        data = bytes(self._buffer)
        return [data[start:end] for start, end in zip([0, *self._ends], self._ends)]

    def owners(self, vertices: Flags) -> Indices:
        """The geometries to which any of the flagged vertices belong."""
        return self.filled[np.logical_or.reduceat(vertices, self.firsts)]

    def boxes(self, coordinates: Floats) -> Floats:
        """Least x, greatest x, least y and greatest y of the vertices of each `filled` geometry."""
        extremes = (np.minimum, np.maximum)
        return np.column_stack(
            [pick.reduceat(coordinates[:, axis], self.firsts) for axis in (0, 1) for pick in extremes]
        )

    def _at_every_byte(self, dtype: str) -> np.ndarray:
        """Element i is the value that starts at byte i: coordinates in WKB are not aligned."""
        length = max(len(self._buffer) - np.dtype(dtype).itemsize + 1, 0)
        return np.ndarray((length,), dtype, self._buffer, strides=(1,))


def _scan(buffer: bytearray, ends: list[int]) -> tuple[list[int], list[int]]:
    """Five numbers for each run (geometry, offset, vertices, bytes a vertex, has Z), and each geometry's type."""
    runs: list[int] = []
    types = [0] * len(ends)
    at = index = 0
    try:
        for index, end in enumerate(ends):
            # Parts follow their parent's header, so a count of those still to come does the work of a stack.
            unread = int(at < end)
            while unread and at < end:
                little_endian, code = _HEADER(buffer, at)
                layout, size, has_z = _TYPES[code]
                if little_endian != 1:
                    raise DamagedGeometry(index)
                types[index] = types[index] or code
                unread -= 1
                at += 5
                if layout == _POINT:
                    runs += (index, at, 1, size, has_z)
                    at += size
                    continue
                lines = 1
                if layout != _LINE:
                    (lines,) = _COUNT(buffer, at)
                    at += 4
                if layout == _PARTS:
                    unread += lines
                    continue
                for _ in range(lines):
                    (count,) = _COUNT(buffer, at)
                    runs += (index, at + 4, count, size, has_z)
                    at += 4 + count * size
            if unread or at != end:
                raise DamagedGeometry(index)
    except (struct.error, KeyError):
        raise DamagedGeometry(index) from None
    return runs, types
