"""The fast way from one Shapefile to another: the attributes are copied as a file, and coordinates overwritten.

QGIS creates the empty layer, for its CRS. Whatever is unusual in the input is left to the general way.
"""

from __future__ import annotations

import shutil
import struct
from contextlib import closing
from pathlib import Path

import numpy as np

from ...core.arrays import Flags, Indices, ranges
from ...core.progress import Progress
from ..output.file_sink import FileOutput
from ..output.sinks import LayerOutput, Schema
from .batches import Mover, moved_records
from .source import VectorInput
from .wkb import DamagedGeometry, Geometries, at_every_byte, multipolygon

_HEADER, _BOX, _RECORD_HEADER = 100, 36, 8  # bytes; the second is where the file's box starts
_LINES, _POLYGONS = (3, 13, 23), (5, 15, 25)  # plain, with Z, and with M
_PARTS = 44  # where a record's list of parts starts


class _Shapes(Geometries):
    """Records of lines or polygons. Their Z and M lie apart from the points, and are not touched."""

    def _runs(self) -> tuple[Indices, Indices]:
        numbers = self._at_every_byte("<i4")
        kinds = numbers[self.starts]
        rows = np.flatnonzero(kinds)
        starts, room = self.starts[rows], (self.ends - self.starts)[rows]
        self._require(rows, (room >= _PARTS) & np.isin(kinds[rows], _LINES + _POLYGONS))
        parts, points = numbers[starts + 36].astype(np.int64), numbers[starts + 40].astype(np.int64)
        self._require(rows, (parts >= 0) & (points >= 0) & (_PARTS + 4 * parts + 16 * points <= room))
        within = ranges(0 * parts, parts)
        firsts = numbers[(starts + _PARTS).repeat(parts) + 4 * within].astype(np.int64)
        counts = np.where(within == parts.repeat(parts) - 1, points.repeat(parts), np.roll(firsts, -1)) - firsts
        self._require(rows.repeat(parts), (firsts >= 0) & (counts >= 0))
        places = (starts + _PARTS + 4 * parts).repeat(parts) + 16 * firsts
        types = np.select([np.isin(kinds, _POLYGONS), kinds > 0], [3, 2], 0)
        return types, np.column_stack(np.broadcast_arrays(rows.repeat(parts), places, counts, 16, 0, 0))

    @staticmethod
    def _require(rows: Indices, sound: Flags) -> None:
        if not sound.all():
            raise DamagedGeometry(int(rows[~sound][0]))

    def before_and_after(self, row: int) -> tuple[bytes, bytes]:
        before, after = super().before_and_after(row)
        return _as_multipolygon(before), _as_multipolygon(after)


def _as_multipolygon(record: bytes) -> bytes:
    """A ring that runs clockwise begins a polygon, and the others are its holes."""
    parts, count = struct.unpack_from("<ii", record, 36)
    points = np.frombuffer(record, "<c16", count, _PARTS + 4 * parts)
    rings = np.split(points, struct.unpack_from(f"<{parts}i", record, _PARTS)[1:])
    return multipolygon(rings, (np.vdot(ring[:-1] - ring[:1], ring[1:] - ring[:1]).imag >= 0 for ring in rings))


def copy_moved(source: VectorInput, schema: Schema, output: LayerOutput, mover: Mover, progress: Progress) -> bool:
    """Write the output and return True, or return False if it has to be written feature by feature."""
    if not (source.stored and source.whole and isinstance(output, FileOutput) and output.encoding == "UTF-8"):
        return False
    old, new = source.stored.path, output.file.path
    if not (old.suffix == new.suffix == ".shp" and _keeps_ring_order(mover)):
        return False
    places = _records(old)
    if places is None or len(places) != source.count or not _is_utf8(old, source.encoding):
        return False
    output.write(schema, [])
    for suffix in (".dbf", ".shx", ".shp"):
        shutil.copyfile(old.with_suffix(suffix), new.with_suffix(suffix))
    extents = [np.empty((0, 4))]
    with new.open("r+b") as writer, closing(moved_records(old, places, _Shapes, mover, progress)) as batches:
        for rows, shapes, boxes in batches:
            box_places = shapes.starts[shapes.filled, None] + 4 + 8 * np.arange(4)
            at_every_byte(shapes.buffer, np.dtype("<f8"))[box_places] = boxes
            writer.seek(places[rows[0], 0])
            writer.write(shapes.buffer)
            extents += [boxes.min(axis=0), boxes.max(axis=0)] if len(boxes) else []
    boxes = np.vstack(extents)
    for path in (new, new.with_suffix(".shx")) if len(boxes) else ():
        with path.open("r+b") as file:
            file.seek(_BOX)
            file.write(np.append(boxes[:, :2].min(axis=0), boxes[:, 2:].max(axis=0)).astype("<f8").tobytes())
    return True


def _keeps_ring_order(mover: Mover) -> bool:
    mapping = mover.transformation.mapping
    return mapping.dimension == 2 and np.linalg.det(mapping.point_jacobian(np.zeros((1, 2)))[0]) > 0


def _records(path: Path) -> Indices | None:
    """(n, 2): where each record's content starts and ends. None unless they are lines or polygons, and in order."""
    try:
        index, size = path.with_suffix(".shx").read_bytes(), path.stat().st_size
    except OSError:
        return None
    if len(index) <= _HEADER or (len(index) - _HEADER) % 8 or index[32] not in _LINES + _POLYGONS:
        return None
    offsets, lengths = 2 * np.frombuffer(index, ">u4", offset=_HEADER).astype(np.int64).reshape(-1, 2).T
    ends = offsets + _RECORD_HEADER + lengths
    in_order = offsets[0] == _HEADER and (offsets[1:] == ends[:-1]).all() and ends[-1] == size and lengths.min() >= 4
    return np.column_stack([offsets + _RECORD_HEADER, ends]) if in_order else None


def _is_utf8(path: Path, chosen: str) -> bool:
    """And whole, with no deleted rows. Plain ASCII is UTF-8, whatever the file says and the user has `chosen`."""
    try:
        table = path.with_suffix(".dbf").read_bytes()
        count, start, width = struct.unpack_from("<IHH", table, 4)
        rows = table[start : start + count * width]
        declared = rows.isascii() or (
            chosen.upper() == "UTF-8" and path.with_suffix(".cpg").read_bytes().strip().upper() in (b"UTF-8", b"UTF8")
        )
        if not rows.isascii():
            rows.decode()  # the .cpg may be wrong
    except (OSError, struct.error, UnicodeError):
        return False
    names = b"".join(table[at : at + 11] for at in range(32, start - 1, 32))
    return declared and names.isascii() and width > 0 and len(rows) == count * width and b"*" not in rows[::width]
