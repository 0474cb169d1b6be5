"""Old layers and scans made from true parcels, with the truth kept. Shapes are lists of (m, 2) closed rings."""

import struct
from pathlib import Path

import numpy as np
from osgeo import gdal, ogr
from scipy import ndimage
from scipy.spatial import Voronoi, cKDTree

from tests.published import DATA_FOLDER

PARCELS = DATA_FOLDER / "parcels"


def real_rings(name, layer):
    dataset = ogr.Open(str(PARCELS / f"{name}.gpkg"))
    polygons = [part.Clone() for feature in dataset.GetLayerByName(layer) for part in feature.geometry()]
    return [np.array(ring.GetPoints())[:, :2] for polygon in polygons for ring in polygon]


def invented_rings(count, seed=0, size=30.0):
    """The cells of a Voronoi diagram, about `size` across."""
    side = size * count**0.5
    sites = np.random.default_rng(seed).uniform(-0.1 * side, 1.1 * side, (int(1.44 * count), 2))
    diagram = Voronoi(sites)
    inside = ((diagram.vertices > -0.05 * side) & (diagram.vertices < 1.05 * side)).all(axis=1)
    regions = [region for region in diagram.regions if region and min(region) >= 0 and inside[region].all()]
    return [diagram.vertices[[*region, region[0]]] + (600_000, 6_800_000) for region in regions[:count]]


def part_of(rings, share, rng):
    """The rings nearest to one of them."""
    centres = np.array([ring.mean(axis=0) for ring in rings])
    order = np.argsort(np.linalg.norm(centres - centres[rng.integers(len(rings))], axis=1))
    return [rings[row] for row in order[: round(share * len(rings))]]


def changed(rings, share, rng):
    """That share of them pulled down, split, merged with the next that touches, or built anew."""
    kept, shapes = [], [ogr.CreateGeometryFromWkb(polygon_wkb(ring)) for ring in rings]
    centres, gone = cKDTree([ring.mean(axis=0) for ring in rings]), set()
    for row, (ring, draw) in enumerate(zip(rings, rng.uniform(size=len(rings)) / share)):
        if row in gone or draw < 0.25:
            continue
        if draw < 0.5 and len(ring) > 4:
            half = len(ring) // 2
            middle, start = ring[half : half + 2].mean(axis=0), ring[:2].mean(axis=0)
            kept += [
                np.vstack([start, ring[1 : half + 1], middle, start]),
                np.vstack([middle, ring[half + 1 :], start, middle]),
            ]
        elif draw < 0.75:
            other = next((each for each in centres.query(centres.data[row], 4)[1] if each > row), row)
            union = shapes[row].Union(shapes[other]) if shapes[row].IsValid() and shapes[other].IsValid() else None
            merged = union is not None and union.GetGeometryName() == "POLYGON"
            kept.append(np.array(union.GetGeometryRef(0).GetPoints()) if merged else ring)
            gone.update([other] * merged)
        elif draw < 1:
            kept.append(ring.mean(axis=0) + rng.uniform(0.4, 0.8) * (ring - ring.mean(axis=0)))
        else:
            kept.append(ring)
    return kept


def remnants(rings, share, rng):
    """That share of their different edges, each cut short by up to a fifth at either end."""
    ends = np.vstack([np.column_stack([ring[:-1] @ [1, 1j], ring[1:] @ [1, 1j]]) for ring in rings])
    edges = np.unique(np.sort(ends, axis=1), axis=0)
    edges = edges[rng.uniform(size=len(edges)) < share]
    shorter = edges + rng.uniform(0, 0.2, edges.shape) * (edges[:, ::-1] - edges)
    return list(np.stack([shorter.real, shorter.imag], axis=-1))


def polygon_wkb(ring):
    return struct.pack("<BIII", 1, 3, 1, len(ring)) + np.ascontiguousarray(ring, "<f8").tobytes()


class OldFrame:
    """From true positions to an old frame: distortion of that RMS, then any turn, scale and shift."""

    def __init__(self, rings, rng, distortion=1.0, mirror=False, scale=None):
        vertices = np.vstack(rings)
        self.centre, reach = vertices.mean(axis=0), np.ptp(vertices, axis=0).max()
        self._waves = rng.normal(0, 2 * np.pi / reach, (8, 2))
        self._phases, self._amplitudes = rng.uniform(0, 2 * np.pi, 8), rng.normal(0, 1, (8, 2))
        self._amplitudes *= distortion / np.sqrt(np.mean(np.sum(self.bend(vertices) ** 2, axis=1)))
        self.scale = scale or 10 ** rng.uniform(-1, 1)
        self._factor, self._mirror = self.scale * np.exp(2j * np.pi * rng.uniform()), mirror

    def bend(self, points):
        return np.sin((points - self.centre) @ self._waves.T + self._phases) @ self._amplitudes

    def __call__(self, points):
        moved = self._factor * ((points - self.centre + self.bend(points)) @ (1, 1j))
        return np.column_stack([moved.real + 5000, 3000 + (-moved.imag if self._mirror else moved.imag)])

    def rings(self, rings, rng, noise=0.0):
        """Shared vertices stay shared."""
        distinct, which = np.unique(np.vstack(rings), axis=0, return_inverse=True)
        moved = self(rng.normal(distinct, noise))[which.ravel()]
        return np.split(moved, np.cumsum([len(ring) for ring in rings])[:-1])


def write_rings(path, rings, crs=None):
    dataset = ogr.GetDriverByName("GPKG").CreateDataSource(str(path))
    layer = dataset.CreateLayer(Path(path).stem, crs, ogr.wkbPolygon)
    layer.StartTransaction()
    for ring in rings:
        feature = ogr.Feature(layer.GetLayerDefn())
        feature.SetGeometry(ogr.CreateGeometryFromWkb(polygon_wkb(ring)))
        layer.CreateFeature(feature)
    layer.CommitTransaction()
    return path


def draw_scan(path, rings, rng, width=3650, height=2750):
    """A JPEG with lettering, a frame, shading, stains, uneven paper and noise. Returns the way to its coordinates."""
    from qgis.PyQt.QtCore import QPointF, QRectF, Qt
    from qgis.PyQt.QtGui import QColor, QImage, QPainter, QPen, QPolygonF

    vertices = np.vstack(rings)
    low, size = vertices.min(axis=0), np.ptp(vertices, axis=0)
    zoom = min((width - 240) / size[0], (height - 240) / size[1])

    def to_scan(points):
        return (points - low) * zoom + (120, 120 - height)

    image = QImage(width, height, QImage.Format.Format_Grayscale8)
    image.fill(QColor(235, 235, 235))
    painter = QPainter(image)
    painter.setRenderHint(QPainter.RenderHint.Antialiasing)
    for ring in rings:
        pixels = to_scan(ring) * (1, -1)
        painter.setPen(QPen(QColor(50, 50, 50), rng.uniform(1.6, 2.6)))
        painter.setBrush(QColor(0, 0, 0, 45) if rng.uniform() < 0.15 else Qt.BrushStyle.NoBrush)
        painter.drawPolygon(QPolygonF([QPointF(*pixel) for pixel in pixels]))
        painter.drawText(QPointF(*pixels[:-1].mean(axis=0) - (12, -5)), str(rng.integers(1, 999)))
    painter.setBrush(Qt.BrushStyle.NoBrush)
    painter.drawRect(QRectF(50, 50, width - 100, height - 100))
    painter.setPen(Qt.PenStyle.NoPen)
    painter.setBrush(QColor(0, 0, 0, 35))
    for x, y, radius in rng.uniform((0, 0, 20), (width, height, 200), (25, 3)):
        painter.drawEllipse(QPointF(x, y), radius, 0.7 * radius)
    painter.end()
    grey = np.frombuffer(image.constBits().asstring(image.sizeInBytes()), np.uint8).reshape(height, -1)[:, :width]
    paper = np.outer(1 - 0.15 * np.sin(np.arange(height) / 700) ** 2, 1 - 0.2 * np.arange(width) / width)
    noisy = ndimage.gaussian_filter(grey.astype("f4"), 0.7) * paper + 7 * rng.standard_normal(grey.shape, "f4")
    memory = gdal.GetDriverByName("MEM").Create("", width, height)
    memory.GetRasterBand(1).WriteArray(noisy.clip(0, 255))
    gdal.GetDriverByName("JPEG").CreateCopy(str(path), memory, options=["QUALITY=50"])
    return to_scan
