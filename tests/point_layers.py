"""Small layers for the tests of the fits, and reading their outputs back."""

import json
from pathlib import Path

import numpy as np
from qgis.core import QgsCoordinateReferenceSystem, QgsFeature, QgsGeometry, QgsVectorLayer
from qgis.PyQt.QtCore import QUrl

from helmert_plugin.layers.compat import is_null
from tests.sample_cadastre import SAMPLE, true_position

CADASTRE = {
    "SOURCE": str(SAMPLE / "old_points.shp"),
    "SOURCE_ID": "id",
    "TARGET": str(SAMPLE / "new_points.gpkg"),
    "TARGET_ID": "id",
}
OLD_PARCELS = str(SAMPLE / "old_parcels.shp")


def memory_layer(kind, fields, rows, crs=""):
    """`fields` is like "id:string sigma:double". Each row is WKT or None, then the attributes."""
    layer = QgsVectorLayer(f"{kind}?" + "&".join(f"field={field}" for field in fields.split()), "layer", "memory")
    layer.setCrs(QgsCoordinateReferenceSystem(crs))
    features = []
    for wkt, *attributes in rows:
        features.append(QgsFeature(layer.fields()))
        features[-1].setGeometry(QgsGeometry.fromWkt(wkt) if wkt else QgsGeometry())
        features[-1].setAttributes(attributes)
    assert layer.dataProvider().addFeatures(features)[0]
    return layer


def point_layer(points, ids=None, crs="", id_type="string", **columns):
    points = np.asarray(points, dtype=float)
    kind = "PointZ" if points.shape[1] == 3 else "Point"
    ids = ids or [str(number) for number in range(1, len(points) + 1)]
    fields = [f"{name}:{'string' if isinstance(values[0], str) else 'double'}" for name, values in columns.items()]
    wkts = (f"{kind} ({' '.join(map(repr, point))})" for point in points.tolist())
    return memory_layer(kind, " ".join([f"id:{id_type}", *fields]), zip(wkts, ids, *columns.values()), crs)


def by_id(source, target):
    """The parameters that pair two layers, or two arrays, by their field "id"."""
    source, target = (
        each if isinstance(each, (QgsVectorLayer, str)) else point_layer(each) for each in (source, target)
    )
    return {"SOURCE": source, "SOURCE_ID": "id", "TARGET": target, "TARGET_ID": "id"}


def delimited(path, crs=""):
    """The address of a table with x, y and perhaps z, as qgis_process takes it."""
    z = "&zField=z" if "z" in Path(path).read_text().splitlines()[0].split(",") else ""
    url = QUrl.fromLocalFile(str(path)).toString()
    return f"delimitedtext://{url}?delimiter=,&xField=x&yField=y{z}" + (f"&crs={crs}" if crs else "")


def rows_of(layer, key="id"):
    """Attributes by `key`, with None for NULL, and the vertices as "xy"."""
    layer = QgsVectorLayer(str(layer)) if isinstance(layer, (str, Path)) else layer
    rows = {}
    for feature in layer.getFeatures():
        row = {name: None if is_null(feature[name]) else feature[name] for name in layer.fields().names()}
        vertices = [(v.x(), v.y(), v.z())[: 3 if v.is3D() else 2] for v in feature.geometry().vertices()]
        rows[row[key]] = {**row, "xy": np.array(vertices)}
    return rows


def parcel_errors(moved):
    """How far each corner of the transformed sample parcels lies from its true place."""
    old, new = (
        np.concatenate([row["xy"] for row in rows_of(each, "parcel").values()]) for each in (OLD_PARCELS, moved)
    )
    return np.linalg.norm(new - true_position(old), axis=1)


def saved(results):
    return json.loads(Path(results["TRANSFORMATION"]).read_text(encoding="utf-8"))


def scatter(count=12, noise=0.0, seed=1):
    """Source points, and targets that are 2 (x + iy) turned by 30 degrees and shifted by (500, -200)."""
    rng = np.random.default_rng(seed)
    source = rng.uniform(0, 1000, (count, 2))
    target = 2 * np.exp(1j * np.radians(30)) * (source @ [1, 1j]) + (500 - 200j)
    return source, np.column_stack([target.real, target.imag]) + rng.normal(0, noise, source.shape)
