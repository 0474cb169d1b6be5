"""The fast way from one GeoPackage to another: SQLite copies the attributes, and only geometries pass through Python.

QGIS creates the empty table, so the result is what the general way would give. Whatever is unusual in the input, or
goes wrong in SQLite, is left to the general way, which also has the better messages.
"""

from __future__ import annotations

import json
import sqlite3
from collections.abc import Iterator
from contextlib import closing
from pathlib import Path
from typing import NamedTuple

import numpy as np
from qgis.core import QgsWkbTypes

from ...core.arrays import Floats, Indices
from ...core.progress import Progress
from ..output.file_sink import FileOutput
from ..output.geopackage import is_in_use
from ..output.places import FilePlace
from ..output.sinks import LayerOutput, Schema, quoted
from . import rtree
from .batches import BATCH_BYTES, BATCH_FEATURES, Mover, Unusual, overlapped
from .source import VectorInput
from .wkb import Geometries, at_every_byte

_STRAIGHT_TYPES = range(1, 7)  # the box of their vertices is their envelope
_LITTLE_ENDIAN, _XY_ENVELOPE, _EMPTY, _EXTENDED = 0b1, 0b10, 0b10000, 0b100000
_SHORT_HEADER = np.dtype([("magic", "S3"), ("flags", "u1"), ("srs", "<i4")])
_HEADER = np.dtype([*_SHORT_HEADER.descr, ("envelope", "<f8", 4)])
_ENVELOPE_LENGTHS = np.array([0, 32, 48, 48, 64, -1, -1, -1])  # by bits 1 to 3 of the flags
_GAP = " " * (_HEADER.itemsize - _SHORT_HEADER.itemsize)  # before each geometry, so that a longer header fits


class _Batch(NamedTuple):
    ids: Indices
    data: bytes  # for each row, a gap and the stored geometry
    lengths: Indices


class _Encoded(NamedTuple):
    data: bytearray
    places: str  # JSON: by id, where the geometry starts in `data` (upper 32 bits, from 1) and its length
    ids: Indices  # of the geometries that have vertices
    boxes: Floats
    areas: list[tuple[float, float, int]]  # before, after and the id


def copy_moved(
    source: VectorInput, schema: Schema, output: LayerOutput, mover: Mover, progress: Progress, areas: bool = False
) -> bool:
    """Write the output and return True, or return False if it has to be written feature by feature.

    With `areas`, the last two fields get each polygon's area in the plane, before and after.
    """
    table = source.stored
    if not (
        table is not None
        and table.path.suffix.lower() == ".gpkg"
        and (source.whole or source.subset)
        and schema.key
        and int(QgsWkbTypes.flatType(schema.wkb_type)) in _STRAIGHT_TYPES
        and isinstance(output, FileOutput)
        and output.driver == "GPKG"
        and not is_in_use(table.path)
    ):
        return False
    output.write(schema, [])
    try:
        with closing(sqlite3.connect(_address(output.file.path, "rw"), uri=True, isolation_level=None)) as database:
            _Copy(database, table, output.layer_name, schema, source.subset, areas).run(mover, source.count, progress)
    except (sqlite3.Error, Unusual):
        return False
    return True


def _address(path: Path, mode: str) -> str:
    # An empty host, then the path: SQLite reads a Windows network path in no other form.
    address = path.absolute().as_uri().removeprefix("file://")
    return f"file://{address if address.startswith('/') else '//' + address}?mode={mode}"


class _Copy:
    """Every name in these statements is quoted, and every value is bound. A layer's filter is SQL already."""

    def __init__(
        self, database: sqlite3.Connection, source: FilePlace, table: str, schema: Schema, subset: str, areas: bool
    ) -> None:
        copied = schema.fields.names()[: -2 if areas else None]
        self._filtered, self._set_areas = bool(subset), ""
        self._database = database
        self._table = table
        self._type = int(schema.wkb_type)
        database.execute("ATTACH ? AS input", (_address(source.path, "ro"),))
        database.execute("PRAGMA main.synchronous = OFF")  # the file is flushed before it is put in place
        database.execute("BEGIN")
        old_column, _ = self._geometry_column("input", source.layer)
        self._column, self._srs = self._geometry_column("main", table)
        stored = {row[1]: row[5] for row in database.execute(f"PRAGMA input.table_info({quoted(source.layer)})")}
        if not stored.get(schema.key) or not stored.keys() >= set(copied):  # a view, for example
            raise Unusual
        key, rows = quoted(schema.key), f"input.{quoted(source.layer)}"
        names = [quoted(name) for name in copied]
        if areas:
            before, after = map(quoted, schema.fields.names()[-2:])
            self._set_areas = f"UPDATE main.{quoted(table)} SET {before} = ?, {after} = ? WHERE {key} = ?"  # nosec B608
        # A whole batch crosses between SQLite and Python as one value, with Python's lock released meanwhile.
        self._select = (
            "SELECT group_concat(id), group_concat(length(blob)), CAST(:gap || group_concat(blob, :gap) AS BLOB) "  # nosec B608
            f"FROM (SELECT {key} AS id, ifnull({quoted(old_column)}, x'') AS blob FROM {rows} "
            f"WHERE {key} >= :first AND ({subset or 1}) ORDER BY {key} LIMIT :limit)"
        )
        self._insert = (
            f"INSERT INTO main.{quoted(table)} ({quoted(self._column)}, {', '.join(names)}) "  # nosec B608
            "SELECT nullif(substr(:data, place.value >> 32, place.value & 0xFFFFFFFF), x''), "
            f"{', '.join(f'old.{name}' for name in names)} "
            f"FROM json_each(:places) AS place CROSS JOIN {rows} AS old ON old.{key} = CAST(place.key AS INTEGER)"
        )

    def run(self, mover: Mover, count: int, progress: Progress) -> None:
        execute = self._database.execute
        # They keep the index and the count up to date row by row, with functions that only GDAL has.
        query = "SELECT name, sql FROM main.sqlite_master WHERE type = 'trigger' AND tbl_name = ?"
        triggers = execute(query, (self._table,)).fetchall()
        for name, _ in triggers:
            execute(f"DROP TRIGGER main.{quoted(name)}")

        done = 0
        cells = bytearray()  # grows in place, where a list of arrays would need a second copy to be joined
        extents = []

        def report() -> None:
            progress(min(done / max(count, 1), 1))

        with closing(overlapped(lambda batch: self._encode(batch, mover), self._batches(), report)) as results:
            for batch, encoded in results:
                report()
                if execute(self._insert, {"data": encoded.data, "places": encoded.places}).rowcount != len(batch.ids):
                    raise Unusual
                if encoded.areas:
                    self._database.executemany(self._set_areas, encoded.areas)
                done += len(batch.ids)
                if len(encoded.ids):
                    cells += rtree.cells_of(encoded.ids, encoded.boxes).tobytes()
                    extents += [encoded.boxes.min(axis=0), encoded.boxes.max(axis=0)]

        if self._filtered and done != count:  # GDAL has read the filter in another way
            raise Unusual
        if extents:
            rtree.fill(self._database, f"rtree_{self._table}_{self._column}", np.frombuffer(cells, rtree.CELL))
            (west, _, south, _), (_, east, _, north) = np.min(extents, axis=0), np.max(extents, axis=0)
            execute(
                "UPDATE main.gpkg_contents SET min_x = ?, max_x = ?, min_y = ?, max_y = ? WHERE table_name = ?",
                (west, east, south, north, self._table),
            )
        execute("UPDATE main.gpkg_ogr_contents SET feature_count = ? WHERE table_name = ?", (done, self._table))
        for _, definition in triggers:
            execute(definition)
        execute("COMMIT")

    def _geometry_column(self, database: str, table: str) -> tuple[str, int]:
        query = f"SELECT column_name, srs_id FROM {database}.gpkg_geometry_columns WHERE table_name = ?"  # nosec B608
        row = self._database.execute(query, (table,)).fetchone()
        if row is None:
            raise Unusual
        return row

    def _batches(self) -> Iterator[_Batch]:
        """The number of rows follows the size of those read last."""
        first, limit = -(2**63), min(64, BATCH_FEATURES)
        while first < 2**63:
            values = {"gap": _GAP, "first": first, "limit": limit}
            ids, lengths, data = self._database.execute(self._select, values).fetchone()
            if ids is None:
                return
            batch = _Batch(_integers(ids), data, _integers(lengths))
            yield batch
            first = int(batch.ids.max()) + 1
            limit = min(BATCH_BYTES * limit // len(data) + 1, 16 * limit, BATCH_FEATURES)

    def _encode(self, batch: _Batch, mover: Mover) -> _Encoded:
        starts, ends = _wkb_in(batch)
        geometries, coordinates = mover.move(batch.data, starts, ends, batch.ids)
        if not np.isin(geometries.types, (0, self._type)).all():
            raise Unusual
        boxes = geometries.boxes(coordinates)
        flags = np.full(len(starts), _LITTLE_ENDIAN | _EMPTY)
        is_point = self._type % 1000 == 1  # which is its own envelope
        flags[geometries.filled] = _LITTLE_ENDIAN if is_point else _LITTLE_ENDIAN | _XY_ENVELOPE
        headers = np.zeros(len(starts), _HEADER)
        headers["magic"], headers["flags"], headers["srs"] = b"GP", flags, self._srs
        headers["envelope"][geometries.filled] = boxes

        enveloped = flags & _XY_ENVELOPE > 0
        firsts = starts.copy()
        for rows, kind in ((enveloped, _HEADER), (~enveloped & (starts < ends), _SHORT_HEADER)):
            firsts[rows] -= kind.itemsize
            at_every_byte(geometries.buffer, kind)[firsts[rows]] = headers[list(kind.names or ())][rows]
        places = rtree.json_pairs(batch.ids, (firsts + 1) << 32 | ends - firsts)
        areas = []
        if self._set_areas:
            both = (Geometries(batch.data, starts, ends).coordinates(2), coordinates[:, :2])
            before, after = (geometries.areas(each)[starts < ends].tolist() for each in both)
            areas = list(zip(before, after, batch.ids[starts < ends].tolist()))
        return _Encoded(geometries.buffer, places, batch.ids[geometries.filled], boxes, areas)


def _integers(text: str) -> Indices:
    return np.array(json.loads(f"[{text}]"), dtype=np.int64)


def _wkb_in(batch: _Batch) -> tuple[Indices, Indices]:
    """Where each geometry's well-known binary starts and ends, behind its header."""
    ends = np.cumsum(batch.lengths + len(_GAP))
    starts = ends - batch.lengths
    present = batch.lengths > 0
    if ends[-1] != len(batch.data) or (batch.lengths[present] < _SHORT_HEADER.itemsize).any():
        raise Unusual
    headers = at_every_byte(batch.data, _SHORT_HEADER)[starts[present]]
    envelopes = _ENVELOPE_LENGTHS[headers["flags"] >> 1 & 0b111]
    starts[present] += _SHORT_HEADER.itemsize + envelopes
    standard = (headers["magic"] == b"GP") & (headers["flags"] < _EXTENDED) & (envelopes >= 0)
    if not (standard & (starts < ends)[present]).all():
        raise Unusual
    if (np.frombuffer(batch.data, np.uint8)[starts[present]] != 1).any():  # big-endian
        raise Unusual
    return starts, ends
