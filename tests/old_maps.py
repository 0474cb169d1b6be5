"""Real old maps, each with a layer or a map of the same place and with check points."""

from pathlib import Path
from typing import NamedTuple

import numpy as np
from osgeo import gdal, ogr

from helmert_plugin.core.matching.features import Features, Places, features_of
from helmert_plugin.core.matching.ridges import map_lines
from helmert_plugin.core.matching.scan import scan_features
from helmert_plugin.core.points.outlines import Outlines
from helmert_plugin.layers.raster.grey import read_grey
from tests.published import DATA_FOLDER

FOLDER = DATA_FOLDER / "old-maps"


class OldMap(NamedTuple):
    name: str
    target_name: str
    known_error: float  # in metres at the check points: the better of version 1.1.0 and a trial that knew the scale

    @property
    def source(self) -> Path:
        return next((FOLDER / self.name).glob("source.*"))

    @property
    def target(self) -> Path:
        return FOLDER / "targets" / self.target_name

    @property
    def place(self):
        return self.name.split("-")[0]

    def check_points(self):
        """The (n, 2) sources and their targets."""
        return np.hsplit(np.loadtxt(FOLDER / self.name / "check.csv", delimiter=",", skiprows=1), 2)

    def similarity(self):
        """Of the check points, as a polynomial in x + iy."""
        return np.poly1d(np.polyfit(*(points @ [1, 1j] for points in self.check_points()), 1))


CASES = (
    OldMap("bage-A1", "bage.gpkg", 1.4),
    OldMap("bage-A2", "bage.gpkg", 1.8),
    OldMap("saint-cyr-A1", "saint-cyr.gpkg", 5.4),
    OldMap("saint-cyr-B2", "saint-cyr.gpkg", 2.0),
    OldMap("saint-cyr-C1", "saint-cyr.gpkg", 2.8),
    OldMap("saint-cyr-D2", "saint-cyr.gpkg", 2.6),
    OldMap("plainfield-1893", "plainfield.gpkg", 0.28),
    OldMap("plainfield-1912", "plainfield-1898.jpg", 0.47),
    OldMap("venice-1808", "venice.gpkg", 0.13),
    OldMap("lausanne-1831-mask", "lausanne.gpkg", 0.02),
    OldMap("lausanne-1888", "lausanne.gpkg", 1.2),
    OldMap("kastoria-1925", "kastoria.gpkg", 0.39),
)


def shapes_of(path):
    def runs(geometry):
        parts = [run for part in geometry for run in runs(part)]
        return parts or [np.reshape(geometry.GetPoints() or [], (geometry.GetPointCount(), -1))[:, :2]]

    dataset = ogr.Open(str(path))
    return [run for feature in dataset.GetLayer(0) for run in runs(feature.geometry())]


def grey_of(path):
    dataset = gdal.Open(str(path))
    return read_grey(dataset, 0, 0, dataset.RasterXSize, dataset.RasterYSize)


def source_features(path):
    return features_of(Outlines.of(shapes_of(path), "")) if path.suffix == ".gpkg" else scan_features(grey_of(path))


def target_features(path):
    if path.suffix == ".gpkg":
        return source_features(path)
    west, pixel, _, north, *_ = gdal.Open(str(path)).GetGeoTransform()
    return Features({}, Places(np.empty(0, complex)), map_lines(grey_of(path)).moved(pixel, complex(west, north)))


def quarters(path, at_sides=False):
    """The features of each, and where its origin lies in the whole source. Shapes go whole, by their middles.

    They lie at the corners, or at the middles of the four sides.
    """
    if path.suffix == ".gpkg":
        shapes = shapes_of(path)
        middles = np.array([shape.mean(axis=0) for shape in shapes])
        middles = middles @ [[1, 1], [1, -1]] if at_sides else middles
        which = (middles > np.median(middles, axis=0)) @ [1, 2]
        parts = ([shapes[row] for row in np.flatnonzero(which == quarter)] for quarter in range(4))
        return [(features_of(Outlines.of(part, "")), 0j) for part in parts]
    grey = grey_of(path)
    height, width = np.array(grey.shape) // 2
    corners = [(top, left) for top in (0, height) for left in (0, width)]
    if at_sides:
        corners = [(0, width // 2), (height // 2, 0), (height // 2, width), (height, width // 2)]
    return [(scan_features(grey[y : y + height, x : x + width]), complex(x, -y)) for y, x in corners]
