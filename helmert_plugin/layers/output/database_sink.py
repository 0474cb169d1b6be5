"""An output layer in a database."""

from __future__ import annotations

import uuid
from collections.abc import Iterable
from contextlib import suppress
from dataclasses import replace
from itertools import islice
from typing import Any

from qgis.core import (
    QgsDataSourceUri,
    QgsFeature,
    QgsProviderConnectionException,
    QgsProviderRegistry,
    QgsVectorLayerExporter,
    QgsWkbTypes,
)
from qgis.PyQt import sip

from ...core.errors import HelmertError
from ...core.messages.finding import Finding
from ...formats.atomic import cannot_write
from . import attributes
from .postgres_rows import insert_statement
from .sinks import LayerOutput, Schema, quoted

_ROWS = 2000  # in one statement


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
        if not self._uri.geometryColumn() and schema.wkb_type != QgsWkbTypes.Type.NoGeometry:
            self._uri.setGeometryColumn(schema.unused_name("geom"))
        self.identifier = f"{self._provider}://{self._uri.uri(False)}"

    def _export(self, uri: QgsDataSourceUri, schema: Schema, features: Iterable[QgsFeature]) -> None:
        exporter = QgsVectorLayerExporter(
            uri.uri(False), self._provider, schema.fields, schema.wkb_type, schema.crs, True
        )
        try:
            if exporter.errorCode():
                raise cannot_write(self.label, self._without_password(exporter.errorMessage()))
            self._fill(exporter, schema, features)
        finally:
            sip.delete(exporter)

    def _fill(self, exporter: QgsVectorLayerExporter, schema: Schema, features: Iterable[QgsFeature]) -> None:
        self._add(exporter, features)
        if not exporter.flushBuffer() or exporter.errorCount():
            raise self._refusal(exporter.errorMessage())

    def _without_password(self, text: str) -> str:
        return text.replace(self._uri.password(), "...") if self._uri.password() else text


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
        maps = attributes.names_of(schema.fields, attributes.MAP)
        nested = [name for name in maps if schema.fields.field(name).typeName() != "hstore"]
        fields, features = attributes.as_text(schema.fields, features, nested)
        self._export(uri, replace(schema, fields=fields), features)
        for name in map(quoted, nested):
            self._execute(f"ALTER TABLE {self._qualified(self._partial)} ALTER {name} TYPE jsonb USING {name}::jsonb")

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
        except QgsProviderConnectionException as error:
            raise cannot_write(self.label, self._without_password(str(error))) from error
