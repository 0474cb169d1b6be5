"""An output layer in a database."""

from __future__ import annotations

import uuid
from collections.abc import Iterable
from contextlib import suppress
from dataclasses import replace
from itertools import islice
from textwrap import shorten
from typing import Any

from qgis.core import (
    QgsDataSourceUri,
    QgsException,
    QgsFeature,
    QgsProviderConnectionException,
    QgsProviderRegistry,
    QgsVectorLayerExporter,
    QgsWkbTypes,
)
from qgis.PyQt import sip

from ...core.errors import HelmertError, refusal
from ...core.messages.finding import Finding
from . import attributes
from .postgres_rows import insert_statement
from .sinks import LayerOutput, Schema, quoted
from .time_zones import TimeZones

_ROWS = 2000  # in one statement
_LONGEST_CAUSE = 400  # characters. A server may quote a whole row


class DatabaseOutput(LayerOutput):
    """Any provider. The features wait in memory, so that the database is touched only once all else has succeeded."""

    def __init__(self, provider: str, uri: QgsDataSourceUri) -> None:
        super().__init__(Finding("in_table", table=uri.table()))
        self._provider = provider
        self._uri = uri

    def _write(self, schema: Schema, features: Iterable[QgsFeature]) -> None:
        self._name_columns(schema)
        self._waiting = schema, list(features)

    def publish(self) -> None:
        self._export(self._uri, *self._waiting)

    def _name_columns(self, schema: Schema) -> None:
        if not self._uri.keyColumn():
            self._uri.setKeyColumn(schema.key or schema.unused_name("id"))
        wanted = self._uri.geometryColumn()
        if schema.wkb_type == QgsWkbTypes.Type.NoGeometry:
            self._uri.setGeometryColumn("")
        elif not wanted:
            self._uri.setGeometryColumn(schema.unused_name("geom"))
        elif wanted in schema.fields.names():
            column = schema.unused_name(wanted)
            self._uri.setGeometryColumn(column)
            self.warnings.append(Finding("geometry_column_renamed", label=self.label, column=column, taken=wanted))
        self.identifier = f"{self._provider}://{self._uri.uri(False)}"

    def _export(self, uri: QgsDataSourceUri, schema: Schema, features: Iterable[QgsFeature]) -> None:
        exporter = QgsVectorLayerExporter(
            uri.uri(False), self._provider, schema.fields, schema.wkb_type, schema.crs, True
        )
        try:
            if exporter.errorCode():
                raise self._database_refusal(exporter.errorMessage())
            self._fill(exporter, schema, features)
        finally:
            sip.delete(exporter)

    def _fill(self, exporter: QgsVectorLayerExporter, schema: Schema, features: Iterable[QgsFeature]) -> None:
        self._add(exporter, features)
        if not exporter.flushBuffer() or exporter.errorCount():
            raise self._refusal(exporter.errorMessage())

    def _refusal(self, cause: str) -> HelmertError:
        return super()._refusal(self._presentable(cause))

    def _database_refusal(self, cause: str) -> HelmertError:
        return refusal("database_refuses", what=self.label, cause=self._presentable(cause))

    def _presentable(self, text: str) -> str:
        """One short line with no password. PostgreSQL's hints and excerpts are about SQL that the user never saw."""
        if self._uri.password():
            text = text.replace(self._uri.password(), "...")
        lines = [line for line in text.splitlines() if not line.lstrip().startswith(("HINT:", "LINE ", "^"))]
        return shorten(" ".join(lines), _LONGEST_CAUSE, placeholder=" …").rstrip(".")


class PostgresOutput(DatabaseOutput):
    """Streams into a table of another name, which takes the place of the old one in a single transaction."""

    def __init__(self, uri: QgsDataSourceUri) -> None:
        super().__init__("postgres", uri)
        self._partial = ""

    def _write(self, schema: Schema, features: Iterable[QgsFeature]) -> None:
        self._name_columns(schema)
        self._partial = f"helmert_partial_{uuid.uuid4().hex[:12]}"
        uri = QgsDataSourceUri(self._uri)
        uri.setDataSource(uri.schema(), self._partial, uri.geometryColumn(), "", uri.keyColumn())
        maps = attributes.json_names(schema.fields)
        nested = [name for name in maps if schema.fields.field(name).typeName() != "hstore"]
        zones = TimeZones(schema.fields)
        fields, features = attributes.as_text(schema.fields, zones.watching(features), nested + zones.names)
        self._export(uri, replace(schema, fields=fields), features)
        types = dict.fromkeys(nested, "jsonb")
        for name in zones.names:
            zoned = zones.zoned[name] or schema.fields.field(name).typeName() == "timestamptz"
            types[name] = "timestamptz" if zoned else "timestamp"
        self._retype(types)
        if mixed := [name for name in zones.zoned if zones.local[name]]:
            self.warnings.append(Finding("time_zones_mixed", label=self.label, fields=mixed))

    def _retype(self, types: dict[str, str]) -> None:
        """Of the columns that were written as text. One statement, since each rewrites the table."""
        changes = [f"ALTER {quoted(name)} TYPE {kind} USING {quoted(name)}::{kind}" for name, kind in types.items()]
        if changes:
            self._execute(f"ALTER TABLE {self._qualified(self._partial)} {', '.join(changes)}")

    def _fill(self, exporter: QgsVectorLayerExporter, schema: Schema, features: Iterable[QgsFeature]) -> None:
        """Whatever is unusual, or is refused in bulk, goes through QGIS, which also has the better messages."""
        found = self._execute(f"SELECT srid FROM geometry_columns WHERE f_table_name = '{self._partial}'")  # nosec B608
        if not found or attributes.names_of(schema.fields, attributes.MAP, attributes.LIST, attributes.STRING_LIST):
            super()._fill(exporter, schema, features)
            return
        table, srid, remaining = self._qualified(self._partial), int(found[0][0]), iter(features)
        while batch := list(islice(remaining, _ROWS)):
            statement = insert_statement(table, self._uri.geometryColumn(), srid, schema, batch)
            if statement is None or not self._succeeds(statement):
                super()._fill(exporter, schema, batch)

    def _succeeds(self, sql: str) -> bool:
        try:
            self._execute(sql)
        except HelmertError:
            return False
        return True

    def publish(self) -> None:
        table = self._uri.table()
        self._execute(
            f"DROP TABLE IF EXISTS {self._qualified(table)}; "
            f"ALTER TABLE {self._qualified(self._partial)} RENAME TO {quoted(table)}"
        )
        self._partial = ""

    def discard(self) -> None:
        if self._partial:
            with suppress(HelmertError):  # the error that brought us here says more
                self._execute(f"DROP TABLE IF EXISTS {self._qualified(self._partial)}")

    def _qualified(self, table: str) -> str:
        return ".".join(quoted(name) for name in (self._uri.schema(), table) if name)

    def _execute(self, sql: str) -> list[list[Any]]:
        metadata = QgsProviderRegistry.instance().providerMetadata("postgres")
        try:
            return metadata.createConnection(self._uri.uri(False), {}).executeSql(sql)
        except (QgsException, QgsProviderConnectionException) as error:  # the first on QGIS 3.22
            # QGIS repeats the statement, and then gives the server's answer in brackets.
            answer = str(error).partition(sql)[2].partition("[")[2].rpartition("]")[0]
            raise self._database_refusal(answer or str(error)) from error
