"""Four parcels in a local grid, and their nine corners as surveyed."""

import numpy as np
from qgis.core import QgsCoordinateReferenceSystem, QgsFeature, QgsGeometry, QgsPoint, QgsPointXY, QgsVectorLayer

SCALE, ROTATION, SHIFT = 1.003, 20.0, np.array([512000.0, 5403000.0])


def surveyed(local):
    moved = SCALE * np.exp(1j * np.radians(ROTATION)) * (np.asarray(local) @ [1, 1j])
    return np.stack([moved.real, moved.imag], axis=-1) + SHIFT


def layer_of(project, name, kind, geometries, crs=""):
    layer = QgsVectorLayer(f"{kind}?field=id:string", name, "memory")
    layer.setCrs(QgsCoordinateReferenceSystem(crs))
    for number, geometry in enumerate(geometries, 1):
        feature = QgsFeature(layer.fields())
        feature.setGeometry(geometry)
        feature.setAttributes([f"M{number}"])
        layer.dataProvider().addFeature(feature)
    layer.updateExtents()
    return project.addMapLayer(layer)


def point_layer(project, name, points, crs=""):
    kind = "PointZ" if len(points[0]) == 3 else "Point"
    return layer_of(project, name, kind, [QgsGeometry(QgsPoint(*map(float, point))) for point in points], crs)


def vertices(layer):
    return np.array([(v.x(), v.y()) for feature in layer.getFeatures() for v in feature.geometry().vertices()])


def least_squares(source, target):
    """The classical similarity, worked out apart from the plugin: a function that applies it."""
    z, w = np.asarray(source) @ [1, 1j], np.asarray(target) @ [1, 1j]
    factor = np.vdot(z - z.mean(), w - w.mean()) / np.vdot(z - z.mean(), z - z.mean())

    def apply(points):
        moved = factor * (np.asarray(points) @ [1, 1j] - z.mean()) + w.mean()
        return np.stack([moved.real, moved.imag], axis=-1)

    return apply


class Village:
    def __init__(self, project):
        rng = np.random.default_rng(6)
        self.source = np.array([(x, y) for y in (0, 100, 200) for x in (0, 120, 240)]) + rng.uniform(0, 9, (9, 2))
        self.target = surveyed(self.source) + rng.uniform(-0.02, 0.02, (9, 2))
        rings = [[QgsPointXY(*self.source[first + step]) for step in (0, 1, 4, 3)] for first in (0, 1, 3, 4)]
        self.parcels = layer_of(project, "parcels", "Polygon", [QgsGeometry.fromPolygonXY([ring]) for ring in rings])
        self.marks = point_layer(project, "marks", self.target, "EPSG:25832")
