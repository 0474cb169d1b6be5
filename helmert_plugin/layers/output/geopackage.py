"""GeoPackages as containers: their styles, and adding layers to one that exists."""

from __future__ import annotations

import os
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Callable

from osgeo import gdal, ogr

from ...core.messages.finding import Finding
from ...formats.atomic import cannot_write
from ..gdal_calls import GdalMessages, gdal_messages, opened

_STYLES = "layer_styles"
_STYLE_TEXTS = (
    "f_table_catalog f_table_schema f_table_name f_geometry_column styleName styleQML styleSLD description owner ui"
)


def is_in_use(path: Path) -> bool:
    """Is part of its content in a journal beside it?"""
    return any(Path(f"{os.path.realpath(path)}-{end}").exists() for end in ("wal", "journal"))


def must_be_kept(path: Path, layers: Iterable[str]) -> bool:
    """Would replacing the whole file lose more than `layers`, or pull it from under a program that is using it?"""
    return path.is_file() and (is_in_use(path) or has_other_tables(path, layers))


def has_other_tables(path: Path, layers: Iterable[str]) -> bool:
    if not path.is_file():
        return False
    with opened(path) as dataset, gdal_messages():
        if dataset is None or dataset.GetDriver().ShortName != "GPKG":  # rasters only, locked, or no GeoPackage at all
            with path.open("rb") as stream:
                return stream.read(15) == b"SQLite format 3"
        tables = _column(dataset, "SELECT name FROM sqlite_master WHERE type IN ('table', 'view')")
    own = {name.lower() for name in layers}
    return any(name.lower() not in own and not name.startswith(("gpkg_", "rtree_", "sqlite_")) for name in tables)


def set_geometries(path: Path, layer_name: str, blobs: dict[int, bytes]) -> None:
    """Give features, by their ids, geometries in well-known binary. No bytes means no geometry."""
    with _transaction(path) as (dataset, _):
        layer = dataset.GetLayerByName(layer_name)
        for fid, blob in blobs.items():
            feature = layer.GetFeature(fid)
            feature.SetGeometry(ogr.CreateGeometryFromWkb(blob) if blob else None)
            layer.SetFeature(feature)


def retype(path: Path, layer_name: str, nested: list[str], timestamps: list[str]) -> None:
    """Declare that text columns hold JSON or timestamps."""
    with _transaction(path) as (dataset, _):
        layer = dataset.GetLayerByName(layer_name)
        for name in nested + timestamps:
            field = ogr.FieldDefn(name, ogr.OFTString if name in nested else ogr.OFTDateTime)
            field.SetSubType(ogr.OFSTJSON if name in nested else ogr.OFSTNone)
            layer.AlterFieldDefn(layer.GetLayerDefn().GetFieldIndex(name), field, ogr.ALTER_TYPE_FLAG)


def save_style(path: Path, layer: str, qml: str) -> None:
    """Make `qml` the style that QGIS opens the layer with."""
    with _transaction(path) as (dataset, _):
        _put_style(dataset, layer, qml)


@contextmanager
def merging(staged: Path, final: Path, styles: dict[str, str], check_cancel: Callable[[], None]) -> Iterator[None]:
    """Copy the layers named in `styles` into `final`, in a transaction that is committed when the block succeeds."""
    with _transaction(final) as (target, messages):
        with opened(staged) as source:
            if source is None:
                raise cannot_write(final, Finding("layers_not_read_back"))
            for name, qml in styles.items():
                _copy_layer(source.GetLayerByName(name), target, messages, check_cancel)
                if qml:
                    _put_style(target, name, qml)
        _raise_first(messages)
        yield


@contextmanager
def _transaction(path: Path) -> Iterator[tuple[gdal.Dataset, GdalMessages]]:
    # The index must be built on this connection, or it would not be part of the transaction.
    with gdal_messages(OGR_GPKG_ALLOW_THREADED_RTREE="NO") as messages, opened(path, update=True) as dataset:
        if dataset is None:
            raise cannot_write(path, Finding("geopackage_locked"))
        try:
            # Up to 256 MB of changes wait in memory, so that a killed run has not touched the file at all.
            # Past that, SQLite restores it from its journal.
            dataset.ExecuteSQL("PRAGMA cache_spill = 65536")
            dataset.StartTransaction()
            _raise_first(messages)
            yield dataset, messages
            _raise_first(messages)
            dataset.CommitTransaction()
            _raise_first(messages)
        except BaseException as error:
            try:
                dataset.RollbackTransaction()
            except RuntimeError as failure:  # SQLite has already rolled back
                messages.errors.append(str(failure))
            if isinstance(error, RuntimeError):
                raise cannot_write(path, error) from error
            raise


def _raise_first(messages: GdalMessages) -> None:
    if messages.errors:
        raise RuntimeError(messages.errors[0])


def _copy_layer(
    source: ogr.Layer, dataset: gdal.Dataset, messages: GdalMessages, check_cancel: Callable[[], None]
) -> None:
    for index in range(dataset.GetLayerCount()):
        if dataset.GetLayer(index).GetName().lower() == source.GetName().lower():
            dataset.DeleteLayer(index)
            break
    options = [f"FID={source.GetFIDColumn()}", f"GEOMETRY_NAME={source.GetGeometryColumn() or 'geom'}"]
    target = dataset.CreateLayer(source.GetName(), source.GetSpatialRef(), source.GetGeomType(), options)
    _raise_first(messages)
    target.CreateFields(source.schema)
    copy = ogr.Feature(target.GetLayerDefn())
    for feature in source:
        copy.SetFrom(feature)
        copy.SetFID(feature.GetFID())
        target.CreateFeature(copy)
        _raise_first(messages)
        check_cancel()
    target.SyncToDisk()


def _put_style(dataset: gdal.Dataset, layer: str, qml: str) -> None:
    styles = dataset.GetLayerByName(_STYLES)
    if styles is None:
        styles = dataset.CreateLayer(_STYLES, None, ogr.wkbNone, ["FID=id"])
        default = ogr.FieldDefn("useAsDefault", ogr.OFTInteger)
        default.SetSubType(ogr.OFSTBoolean)
        texts = [ogr.FieldDefn(name, ogr.OFTString) for name in _STYLE_TEXTS.split()]
        styles.CreateFields([*texts, default, ogr.FieldDefn("update_time", ogr.OFTDateTime)])
    for row in [row for row in styles if row["f_table_name"] == layer]:
        if row["styleName"] == layer:
            styles.DeleteFeature(row.GetFID())
        else:
            row["useAsDefault"] = 0
            styles.SetFeature(row)
    row = ogr.Feature(styles.GetLayerDefn())
    row["f_table_catalog"] = row["f_table_schema"] = ""
    row["f_table_name"] = row["styleName"] = layer
    row["f_geometry_column"] = dataset.GetLayerByName(layer).GetGeometryColumn()
    row["styleQML"] = qml
    row["useAsDefault"] = 1
    styles.CreateFeature(row)


def _column(dataset: gdal.Dataset, query: str) -> list[str]:
    rows = dataset.ExecuteSQL(query)
    try:
        return [row.GetField(0) for row in rows]
    finally:
        dataset.ReleaseResultSet(rows)
