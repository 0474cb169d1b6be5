"""A district of true parcels, its distorted old drawing, and the stacking that leads back. GEOS is the judge."""

from functools import cache, cached_property

import numpy as np
from osgeo import gdal, ogr
from scipy.spatial import cKDTree

from helmert_plugin.core import adjust
from tests import old_layers as old
from tests.published import DATA_FOLDER

# The file, the layer, and the field of registered areas.
TOWNS = {
    "epinay": ("parcels/epinay.gpkg", "parcels", "contenance"),
    "commune-25354": ("parcels/commune-25354.gpkg", "parcels", "SUPF"),
    "terres-de-bord": ("parcels/terres-de-bord.gpkg", "parcels", None),
    "lausanne": ("old-maps/targets/lausanne.gpkg", "a", None),
    "venice": ("old-maps/targets/venice.gpkg", "a", None),
    "bage": ("old-maps/targets/bage.gpkg", "a", None),
}


@cache
def town(name):
    """The parcels' outer rings, and their registered areas: NaN for one with holes or parts."""
    path, layer, field = TOWNS[name]
    dataset, rings, areas = ogr.Open(str(DATA_FOLDER / path)), [], []
    for feature in dataset.GetLayerByName(layer):
        parts = ogr.ForceToMultiPolygon(feature.geometry().Clone())
        shell = parts.GetGeometryRef(0)
        rings.append(np.array(shell.GetGeometryRef(0).GetPoints())[:, :2])
        is_plain = parts.GetGeometryCount() == shell.GetGeometryCount() == 1
        areas.append(feature[field] if field and is_plain else None)
    return rings, np.array(areas, dtype=float)


def polygon(ring):
    return ogr.CreateGeometryFromWkb(old.polygon_wkb(ring))


def is_valid(ring):
    gdal.PushErrorHandler("CPLQuietErrorHandler")
    try:
        return polygon(ring).IsValid()
    finally:
        gdal.PopErrorHandler()


def rms(vectors):
    return np.sqrt(np.mean(np.sum(vectors**2, axis=1)))


class District:
    """The `count` parcels around a random one. Old and new coordinates differ by 0.4 m of distortion and a `shift`.

    `digitising` is the noise of each old vertex, and `noise` that of the control points' targets.
    """

    def __init__(self, rings, areas, seed, count, points=60, noise=0.04, shift=0.0, digitising=0.0):
        self.rng = rng = np.random.default_rng(seed)
        centres = np.array([ring.mean(axis=0) for ring in rings])
        rows = np.argsort(np.linalg.norm(centres - centres[rng.integers(len(rings))], axis=1))[:count]
        self.true, self.registered = [rings[row] for row in rows], None if areas is None else areas[rows]
        vertices, which = np.unique(np.vstack(self.true), axis=0, return_inverse=True)
        bend = old.OldFrame(self.true, rng, 0.4).bend(vertices)
        drawn = rng.normal(vertices + bend - (shift, 0), digitising)
        self.drawn = np.split(drawn[which.ravel()], np.cumsum([len(ring) for ring in self.true])[:-1])
        control = rng.choice(len(vertices), points, replace=False)
        self.control = drawn[control], rng.normal(vertices[control], noise)
        self._vertices = drawn, vertices

    @cached_property
    def transformation(self):
        return adjust(*self.control, estimator="stacking").assessed_transformation

    def error(self, placing):
        """The RMS against the truth of a transformation or a homogenisation."""
        drawn, true = self._vertices
        return rms(placing.apply(drawn) - true)

    def true_places(self, drawn):
        return self._vertices[1][cKDTree(self._vertices[0]).query(drawn)[1]]

    def cost(self, result):
        """Its error over that of stacking alone."""
        return self.error(result) / self.error(self.transformation)

    def true_areas(self):
        return np.array([polygon(ring).Area() for ring in self.true])

    def made_invalid(self, result, rings=None):
        return sum(is_valid(ring) and not is_valid(result.apply(ring)) for ring in rings or self.drawn)

    def halves(self):
        """The old drawing of the western half and its true rings; the same of the eastern half."""
        eastings = np.array([ring[:, 0].mean() for ring in self.true])
        sides = (np.flatnonzero(eastings < np.median(eastings)), np.flatnonzero(eastings >= np.median(eastings)))
        return [[rings[row] for row in rows] for rows in sides for rings in (self.drawn, self.true)]


def shared_vertices(drawn, true, neighbours):
    """The drawn and the true places of the vertices that the true rings share with their neighbours."""
    true, first = np.unique(np.vstack(true) @ (1, 1j), return_index=True)
    shared = np.isin(true, np.vstack(neighbours) @ (1, 1j))
    return np.vstack(drawn)[first[shared]], np.column_stack([true.real, true.imag])[shared]
