"""The fast way from one GeoPackage to another: SQLite copies the attributes, and only geometries pass through Python.

QGIS creates the empty table, so the result is what the general way would give. Whatever is unusual in the input, or
goes wrong in SQLite, is left to the general way, which also has the better messages.
"""

from __future__ import annotations

import sqlite3
from collections.abc import Iterator, Sequence
from contextlib import closing
from pathlib import Path
from typing import Callable

import numpy as np
from qgis.core import QgsWkbTypes

from ..core.progress import Progress
from . import rtree
from .file_sink import FileOutput
from .geopackage import is_in_use
from .places import FilePlace
from .sinks import LayerOutput, Schema, quoted
from .vector_batches import BATCH_BYTES, BATCH_FEATURES, Moved, overlapped
from .vector_source import VectorInput

_MoveBatch = Callable[[Sequence[bytes], Sequence[int]], Moved]
_STRAIGHT_TYPES = range(1, 7)  # the box of their vertices is their envelope
_LITTLE_ENDIAN, _XY_ENVELOPE, _EMPTY = 0b1, 0b10, 0b10000
_HEADER = np.dtype([("magic", "S3"), ("flags", "u1"), ("srs", "<i4"), ("envelope", "<f8", 4)])
# The length of a standard geometry's header, by its flags.
_HEADER_LENGTHS = {
    order | kind << 1 | empty: 8 + envelope
    for kind, envelope in enumerate((0, 32, 48, 48, 64))
    for order in (0, _LITTLE_ENDIAN)
    for empty in (0, _EMPTY)
}


class _Unusual(Exception):
    """The input needs the general way."""


def copy_moved(
    source: VectorInput, schema: Schema, output: LayerOutput, move_batch: _MoveBatch, progress: Progress
) -> bool:
    """Write the output and return True, or return False if it has to be written feature by feature."""
    table = source.stored
    if not (
        table is not None
        and table.path.suffix.lower() == ".gpkg"
        and source.whole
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
            _Copy(database, table, output.layer_name, schema).run(move_batch, source.count, progress)
    except (sqlite3.Error, _Unusual):
        return False
    return True


def _address(path: Path, mode: str) -> str:
    # An empty host, then the path: SQLite reads a Windows network path in no other form.
    address = path.absolute().as_uri().removeprefix("file://")
    return f"file://{address if address.startswith('/') else '//' + address}?mode={mode}"


class _Copy:
    """Every name in these statements is quoted, and every value is bound."""

    def __init__(self, database: sqlite3.Connection, source: FilePlace, table: str, schema: Schema) -> None:
        self._database = database
        self._table = table
        self._type = int(schema.wkb_type)
        database.execute("ATTACH ? AS input", (_address(source.path, "ro"),))
        database.execute("PRAGMA main.synchronous = OFF")  # the file is flushed before it is put in place
        database.execute("BEGIN")
        old_column, _ = self._geometry_column("input", source.layer)
        self._column, self._srs = self._geometry_column("main", table)
        stored = {row[1]: row[5] for row in database.execute(f"PRAGMA input.table_info({quoted(source.layer)})")}
        if not stored.get(schema.key) or not stored.keys() >= set(schema.fields.names()):  # a view, for example
            raise _Unusual
        key, names = quoted(schema.key), ", ".join(map(quoted, schema.fields.names()))
        rows = f"input.{quoted(source.layer)}"
        self._select = f"SELECT {key}, {quoted(old_column)} FROM {rows} ORDER BY {key}"  # nosec B608
        self._insert = (
            f"INSERT INTO main.{quoted(table)} ({quoted(self._column)}, {names}) "  # nosec B608
            f"SELECT ?, {names} FROM {rows} WHERE {key} = ?"
        )

    def run(self, move_batch: _MoveBatch, count: int, progress: Progress) -> None:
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

        results = overlapped(
            lambda batch: self._encode(batch[0], move_batch(batch[1], batch[0])), self._batches(), report
        )
        with closing(results):
            for (ids, _), (blobs, index_cells, extent) in results:
                report()
                self._database.executemany(self._insert, zip(blobs, ids))
                done += len(ids)
                cells += index_cells
                extents += extent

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
            raise _Unusual
        return row

    def _batches(self) -> Iterator[tuple[list[int], list[bytes]]]:
        ids: list[int] = []
        blobs: list[bytes] = []
        size = 0
        for key, stored in self._database.execute(self._select):
            try:
                blob = b"" if stored is None else stored[_HEADER_LENGTHS[stored[3]] :]
                if stored is not None and (stored[:3] != b"GP\0" or blob[0] != 1):
                    raise _Unusual
            except (LookupError, TypeError):
                raise _Unusual from None
            ids.append(key)
            blobs.append(blob)
            size += len(blob)
            if size >= BATCH_BYTES or len(ids) >= BATCH_FEATURES:
                yield ids, blobs
                ids, blobs, size = [], [], 0
        if ids:
            yield ids, blobs

    def _encode(self, ids: list[int], moved: Moved) -> tuple[list[bytes | None], bytes, list[np.ndarray]]:
        """The stored form of each geometry, their cells in the index, and the extremes of their boxes."""
        geometries = moved.geometries
        if not np.isin(geometries.types, (0, self._type)).all():
            raise _Unusual
        boxes = geometries.boxes(moved.coordinates)
        headers = np.zeros(len(ids), _HEADER)
        headers["magic"], headers["flags"], headers["srs"] = b"GP", _LITTLE_ENDIAN | _EMPTY, self._srs
        headers["flags"][geometries.filled] = _LITTLE_ENDIAN
        if self._type % 1000 != 1:  # a point is its own envelope
            headers["flags"][geometries.filled] |= _XY_ENVELOPE
            headers["envelope"][geometries.filled] = boxes
        starts = np.arange(len(ids)) * _HEADER.itemsize
        ends = starts + np.where(headers["flags"] & _XY_ENVELOPE, _HEADER.itemsize, 8)
        data = headers.tobytes()
        blobs = [
            data[start:end] + blob if blob else None
            for start, end, blob in zip(starts.tolist(), ends.tolist(), moved.blobs)
        ]
        cells = rtree.cells_of(np.array(ids)[geometries.filled], boxes)
        return blobs, cells.tobytes(), [boxes.min(axis=0), boxes.max(axis=0)] if len(boxes) else []
