"""Layers and transformations for the vector tests. Layers are written and read with OGR, not with the plugin."""

import numpy as np
from osgeo import gdal, ogr

from helmert_plugin.core import adjust, from_parameters
from helmert_plugin.formats.saved import save_transformation
from tests.crs import reference

OLD, NEW = 31467, 25832


def saved(path, transformation):
    save_transformation(transformation, path)
    return path


def quarter_turn(source=OLD, target=NEW):
    """(x, y) -> (1000 - 2 y, 5000 + 2 x)"""
    source_crs, target_crs = (reference(code).ExportToWkt(["FORMAT=WKT2"]) if code else "" for code in (source, target))
    return from_parameters((1000, 5000), 90, 2, source_crs=source_crs, target_crs=target_crs)


def turned(x, y):
    return 1000 - 2 * y, 5000 + 2 * x


def stacking(amplitude=0.5):
    """A wavy fit over 0 to 1000, with a target in the millions."""
    source = np.random.default_rng(3).uniform(0, 1000, (40, 2))
    target = source + amplitude * np.sin(source[:, ::-1] / 150) + (500_000, 5_400_000)
    settings = {"covariance_function": "matern32", "signal_sigma": amplitude, "correlation_length": 300}
    return adjust(source, target, estimator="stacking", source_sigma=0.01, target_sigma=0, **settings).transformation


def square(x, y, side=10):
    return f"POLYGON (({x} {y},{x + side} {y},{x + side} {y + side},{x} {y + side},{x} {y}))"


def parcels(columns, side=10):
    return [square(side * column, side * row, side) for row in range(columns) for column in range(columns)]


def write_layer(path, wkts, kind=None, *, name=None, crs=OLD, fields=None, fids=None, options=()):
    """Add a layer to `path`. `fields` maps a name to an OGR type, or a type and a subtype, and the values."""
    driver = {".gpkg": "GPKG", ".shp": "ESRI Shapefile", ".geojson": "GeoJSON", ".dxf": "DXF", ".fgb": "FlatGeobuf"}[
        path.suffix
    ]
    if fields is None:
        fields = {} if driver == "DXF" else {"number": (ogr.OFTInteger, range(len(wkts)))}
    if kind is None:
        kind = ogr.CreateGeometryFromWkt(wkts[0]).GetGeometryType()
    dataset = ogr.Open(str(path), 1) if path.exists() else ogr.GetDriverByName(driver).CreateDataSource(str(path))
    layer = dataset.CreateLayer(name or path.stem, reference(crs) if crs else None, kind, list(options))
    for field, (*types, _) in fields.items():
        definition = ogr.FieldDefn(field, types[0])
        definition.SetSubType(types[1] if len(types) > 1 else ogr.OFSTNone)
        layer.CreateField(definition)
    layer.StartTransaction()
    for row, wkt in enumerate(wkts):
        feature = ogr.Feature(layer.GetLayerDefn())
        feature.SetFID(fids[row] if fids else -1)
        feature.SetGeometry(ogr.CreateGeometryFromWkt(wkt) if wkt else None)
        for field, (*_, values) in fields.items():
            if isinstance(values[row], bytes):
                feature.SetFieldBinaryFromHexString(field, values[row].hex())
            elif values[row] is not None:
                feature.SetField(field, values[row])
        layer.CreateFeature(feature)
    layer.CommitTransaction()
    return path


def read_layer(path, name=None):
    """A dictionary for each feature: its attributes, `FID`, and `geometry` as an OGR geometry or None."""
    dataset = gdal.OpenEx(str(path), gdal.OF_VECTOR)
    layer = dataset.GetLayerByName(name) if name else dataset.GetLayer(0)
    return [
        {**row.items(), "FID": row.GetFID(), "geometry": row.geometry() and row.geometry().Clone()} for row in layer
    ]


def layer_names(path):
    dataset = gdal.OpenEx(str(path), gdal.OF_VECTOR)
    return sorted(dataset.GetLayer(index).GetName() for index in range(dataset.GetLayerCount()))


def vertices(geometry):
    """(x, y, z, m) of every vertex."""
    if geometry is None or geometry.IsEmpty():
        return []
    if geometry.GetGeometryCount():
        return [vertex for part in geometry for vertex in vertices(part)]
    return [geometry.GetPointZM(index) for index in range(geometry.GetPointCount())]


def all_vertices(rows):
    return np.array([vertex for row in rows for vertex in vertices(row["geometry"])]).reshape(-1, 4)


def snapshot(folder):
    """Every file and folder, hidden ones too, with its content."""
    return {path: path.is_file() and path.read_bytes() for path in folder.rglob("*")}
