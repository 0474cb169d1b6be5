"""Write the sample cadastre in resources/sample. It is invented, and the same on every run.

Run it with a Python that has PyQGIS: python3 -m tests.sample_cadastre
"""

from __future__ import annotations

import os
from collections.abc import Iterable
from pathlib import Path

import numpy as np
from osgeo import gdal, ogr, osr
from qgis.PyQt.QtCore import QPointF, Qt
from qgis.PyQt.QtGui import QColor, QFont, QGuiApplication, QImage, QPainter, QPen, QPolygonF

from helmert_plugin.algorithms.selftest_sample import CORNER, RING_PIXELS, SCAN_CORNER, SCAN_PIXEL, SIZE, true_position

SAMPLE = Path(__file__).resolve().parent.parent / "resources" / "sample"
SEED = 1876
TARGET_EPSG = 25832
BLOCKS = (5, 4)
ROAD = 10.0
CONTROL_POINTS = 60
NEW_POINTS = 6
OLD_SIGMA, NEW_SIGMA = 0.02, 0.01
SCAN_SIZE = (1632, 1184)  # columns and rows


def bend(points: np.ndarray) -> np.ndarray:
    """From the unit square to the old grid, along winding roads."""
    u, v = points.T
    winding = np.column_stack([24 * np.sin(4.5 * v + 2.5 * u), 26 * np.sin(5.0 * u + 0.8) * (1 - 0.5 * v)])
    return np.round(CORNER + points * SIZE + winding, 2)


def make_parcels(rng: np.random.Generator) -> list[np.ndarray]:
    """Blocks between roads, each cut into two rows of strips. Neighbours share all their vertices."""
    margin = ROAD / 2 / SIZE
    columns, rows = (np.linspace(0, 1, count + 1) + rng.uniform(-0.03, 0.03, count + 1) for count in BLOCKS)
    parcels = []
    for left, right in zip(columns[:-1] + margin[0], columns[1:] - margin[0]):
        for bottom, top in zip(rows[:-1] + margin[1], rows[1:] - margin[1]):
            widths = rng.uniform(0.6, 1.4, rng.integers(3, 7))
            cuts = left + (right - left) * np.append(0, np.cumsum(widths)) / widths.sum()
            middle = bottom + (top - bottom) * rng.uniform(0.4, 0.6)
            for west, east in zip(cuts[:-1], cuts[1:]):
                for south, north in ((bottom, middle), (middle, top)):
                    parcels.append(bend(np.array([[west, south], [east, south], [east, north], [west, north]])))
    return parcels


def spread_out(candidates: np.ndarray, count: int) -> np.ndarray:
    """Pick points one by one, each as far as can be from those before it."""
    chosen = [candidates[0]]
    while len(chosen) < count:
        gaps = np.linalg.norm(candidates[:, None] - np.array(chosen), axis=2).min(axis=1)
        chosen.append(candidates[gaps.argmax()])
    return np.array(chosen)


def write_layer(path: Path, kind: int, epsg: int | None, fields: dict[str, int], rows: Iterable[tuple]) -> None:
    """Each row is a geometry as WKT, then the attributes."""
    path.unlink(missing_ok=True)
    crs = osr.SpatialReference(osr.GetUserInputAsWKT(f"EPSG:{epsg}")) if epsg else None
    # A Shapefile can have no CRS at all, as an old local grid has none.
    dataset = ogr.GetDriverByName("GPKG" if epsg else "ESRI Shapefile").CreateDataSource(str(path))
    layer = dataset.CreateLayer(path.stem, crs, kind)
    for name, field_type in fields.items():
        layer.CreateField(ogr.FieldDefn(name, field_type))
    for wkt, *values in rows:
        feature = ogr.Feature(layer.GetLayerDefn())
        feature.SetGeometry(ogr.CreateGeometryFromWkt(wkt))
        for index, value in enumerate(values):
            feature.SetField(index, value)
        layer.CreateFeature(feature)


def write_points(path: Path, epsg: int | None, ids: list[str], points: np.ndarray, sigma: float) -> None:
    rows = ((f"POINT ({x:.3f} {y:.3f})", name, sigma) for name, (x, y) in zip(ids, points))
    write_layer(path, ogr.wkbPoint, epsg, {"id": ogr.OFTString, "sigma": ogr.OFTReal}, rows)


def write_parcels(path: Path, parcels: list[np.ndarray], rng: np.random.Generator) -> None:
    uses = rng.choice(["field", "meadow", "orchard", "farmstead"], len(parcels), p=[0.45, 0.3, 0.15, 0.1])
    rings = (", ".join(f"{x:.2f} {y:.2f}" for x, y in [*ring, ring[0]]) for ring in parcels)
    rows = ((f"POLYGON (({ring}))", number, str(use)) for number, (ring, use) in enumerate(zip(rings, uses), 1))
    write_layer(path, ogr.wkbPolygon, None, {"parcel": ogr.OFTInteger, "land_use": ogr.OFTString}, rows)


def write_scan(path: Path, parcels: list[np.ndarray], ids: list[str], points: np.ndarray) -> None:
    def pixel(point: np.ndarray) -> QPointF:
        return QPointF(*((point - SCAN_CORNER) * [1, -1] / SCAN_PIXEL))

    paper, ink = np.array([243, 234, 212]), np.array([58, 42, 30])
    image = QImage(*SCAN_SIZE, QImage.Format.Format_RGB32)
    image.fill(Qt.GlobalColor.white)
    painter = QPainter(image)
    painter.setRenderHint(QPainter.RenderHint.Antialiasing)
    font = QFont("DejaVu Serif")
    font.setPixelSize(11)
    painter.setFont(font)
    for number, ring in enumerate(parcels, 1):
        painter.setPen(QPen(QColor(60, 60, 60), 1.2))
        painter.drawPolygon(QPolygonF([pixel(corner) for corner in ring]))
        painter.setPen(QColor(130, 130, 130))
        painter.drawText(pixel(ring.mean(axis=0)) + QPointF(-9, 4), str(number))
    font.setBold(True)
    font.setPixelSize(13)
    painter.setFont(font)
    painter.setPen(QPen(Qt.GlobalColor.black, 1.6))
    for name, point in zip(ids, points):
        painter.drawEllipse(pixel(point), RING_PIXELS, RING_PIXELS)
        painter.drawText(pixel(point) + QPointF(7, -7), name)
    font.setPixelSize(24)
    painter.setFont(font)
    painter.drawText(QPointF(40, 48), "Cadastral plan, sheet 1")
    painter.end()

    # Eight tones keep the file small.
    grey = image.convertToFormat(QImage.Format.Format_Grayscale8)
    tones = np.frombuffer(grey.constBits().asstring(SCAN_SIZE[0] * SCAN_SIZE[1]), np.uint8) // 32
    scan = gdal.GetDriverByName("MEM").Create("", *SCAN_SIZE, 3)
    for band in range(3):
        values = np.linspace(ink[band], paper[band], 8).astype(np.uint8)[tones]
        scan.GetRasterBand(band + 1).WriteRaster(0, 0, *SCAN_SIZE, values.tobytes())
    gdal.GetDriverByName("PNG").CreateCopy(str(path), scan, options=["ZLEVEL=9"])


def main() -> None:
    os.environ.setdefault("QT_QPA_PLATFORM", "offscreen")
    application = QGuiApplication([])
    gdal.UseExceptions()
    ogr.UseExceptions()
    rng = np.random.default_rng(SEED)

    parcels = make_parcels(rng)
    marks = spread_out(np.unique(np.concatenate(parcels), axis=0), CONTROL_POINTS + NEW_POINTS)
    control = marks[:CONTROL_POINTS]
    marks[:CONTROL_POINTS] = control[np.lexsort((control[:, 0], -(control[:, 1] // 100)))]  # numbered as one reads
    ids = [f"P{number}" for number in range(1, len(marks) + 1)]
    # The old survey's own errors are in the old coordinates, parcel corners and control points alike.
    truth = true_position(control + rng.normal(0, OLD_SIGMA, control.shape))

    write_parcels(SAMPLE / "old_parcels.shp", parcels, rng)
    write_points(SAMPLE / "old_points.shp", None, ids, marks, OLD_SIGMA)
    write_points(SAMPLE / "new_points.gpkg", TARGET_EPSG, ids, truth + rng.normal(0, NEW_SIGMA, truth.shape), NEW_SIGMA)
    write_scan(SAMPLE / "old_map.png", parcels, ids, marks)
    application.quit()


if __name__ == "__main__":
    main()
