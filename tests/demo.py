"""The main job on the sample cadastre, through qgis_process: fit, transform the parcels, and draw the map.

Usage: demo.py PLUGINS OUTPUT, where the folder PLUGINS holds the staged helmert_plugin.
"""

import json
import os
import shlex
import subprocess
import sys
import tempfile
from pathlib import Path

import numpy as np
from qgis.core import (
    QgsApplication,
    QgsCategorizedSymbolRenderer,
    QgsExpressionContextUtils,
    QgsFillSymbol,
    QgsMapRendererSequentialJob,
    QgsMapSettings,
    QgsRectangle,
    QgsRendererCategory,
    QgsVectorLayer,
)
from qgis.PyQt.QtCore import QPointF, QSize
from qgis.PyQt.QtGui import QColor, QFont, QPainter, QPen

from helmert_plugin.core import adjust, homogenise
from helmert_plugin.gui.apply.command import qgis_process_program
from tests.bricks import bricks
from tests.series import ORIGIN, SIDE, draw_sheets, series
from tests.vectors import square

LAND_USE = {"field": "#f6efd9", "meadow": "#e3eed6", "orchard": "#d2e4c8", "farmstead": "#f1dfd5"}


def run_jobs(plugins, output, profile):
    sample = plugins / "helmert_plugin" / "resources" / "sample"
    parameters = {
        "SOURCE": sample / "old_points.shp",
        "SOURCE_ID": "id",
        "TARGET": sample / "new_points.gpkg",
        "TARGET_ID": "id",
        "ESTIMATOR": "stacking",
        "INPUT": sample / "old_parcels.shp",
        "OUTPUT": output / "parcels.gpkg",
        "RESIDUALS": output / "residuals.gpkg",
        "POINTS": output / "points.gpkg",
        "TRANSFORMATION": output / "transformation.json",
        "REPORT": output / "report.html",
    }
    environment = {**os.environ, "QGIS_PLUGINPATH": str(plugins.resolve()), "QGIS_CUSTOM_CONFIG_PATH": profile}
    subprocess.run(
        [qgis_process_program(), "plugins", "enable", "helmert_plugin"],
        env=environment,
        capture_output=True,
        check=True,
    )
    run(environment, "fit", **parameters)
    scan, found = sample / "old_map.png", output / "scan.json"
    run(environment, "fitauto", SOURCE=scan, TARGET=parameters["TARGET"], TRANSFORMATION=found)
    run(environment, "transformraster", TRANSFORMATION=found, INPUT=scan, OUTPUT=output / "scan.tif")
    kept = {"OUTPUT": output / "kept.gpkg", "CONDITIONS": output / "conditions.gpkg", "REPORT": output / "kept.html"}
    run(environment, "homogenise", TRANSFORMATION=parameters["TRANSFORMATION"], LAYERS=parameters["INPUT"], **kept)
    run_series(environment, output / "series")


def run_series(environment, folder):
    """Four generated sheets, from scans to a mosaic."""
    (folder / "scans").mkdir(parents=True, exist_ok=True)
    made, index = series(2, 2, control_every=2), folder / "index.csv"
    draw_sheets(made, folder / "scans")
    frames = [f'"{square(*(ORIGIN + SIDE * np.array(at)), SIDE)}",s{at[0]}_{at[1]}' for at in np.ndindex(2, 2)]
    index.write_text("\n".join(["WKT,sheet", *frames]), encoding="utf-8")
    block = {
        "TARGET_CRS": "EPSG:25832",
        "ESTIMATOR": "stacking",
        "OUTPUT": folder / "block",
        "REPORT": folder / "block.html",
    }
    run(environment, "fitblock", CONTROL_FILE=made.write(folder / "points.csv"), **block)
    maps = {"FOOTPRINTS": index, "OUTPUT": folder / "maps", "MOSAIC": folder / "mosaic.vrt"}
    run(environment, "georeference", RASTERS=folder / "scans", TRANSFORMATIONS=folder / "block", **maps)


def draw_shapes(path):
    """Parcels as drawn, under a rubber sheet that is strong enough to see, and with their shapes kept."""
    rings = bricks(3, 4) + [ring * 0.4 + (8, 20) for ring in bricks(1, 1)]
    source = np.random.default_rng(0).uniform(-30, 130, (80, 2))
    fitted = adjust(source, source + 3 * np.sin(source[:, ::-1] / 17), estimator="stacking").transformation
    views = {"As drawn": np.asarray, "Stacking": fitted.apply, "With its shapes kept": homogenise(fitted, rings).apply}
    parts = ['<svg xmlns="http://www.w3.org/2000/svg" viewBox="0 0 360 108" font-family="sans-serif" font-size="6">']
    parts.append('<rect width="360" height="108" fill="white"/>')
    for column, (title, move) in enumerate(views.items()):
        parts.append(f'<text x="{120 * column + 10}" y="10">{title}</text>')
        for ring in rings:
            points = " ".join(f"{120 * column + 10 + x:.2f},{100 - y:.2f}" for x, y in move(ring))
            parts.append(f'<polygon points="{points}" fill="#e3eed6" stroke="#30343a" stroke-width="0.3"/>')
    path.write_text("\n".join([*parts, "</svg>\n"]), encoding="utf-8")


def run(environment, algorithm, **parameters):
    program, arguments = qgis_process_program(), [f"{name}={value}" for name, value in parameters.items()]
    print(" \\\n    ".join([f"{program} run helmert:{algorithm} --", *map(shlex.quote, arguments)]), end="\n\n")
    command = [program, "--json", "run", f"helmert:{algorithm}", "--", *arguments]
    done = subprocess.run(
        command, env={**environment, "GDAL_PAM_ENABLED": "NO"}, capture_output=True, text=True, check=False
    )
    if done.returncode:
        sys.exit(done.stdout + done.stderr)
    log = json.loads(done.stdout)["log"]
    print(*log["info"], *log.get("warning", []), sep="\n", end="\n\n")


def draw_map(output):
    """The arrows are drawn with the style that their GeoPackage holds."""
    parcels, arrows = (QgsVectorLayer(str(output / f"{name}.gpkg")) for name in ("parcels", "residuals"))
    outline = {"outline_color": "#aaa595", "outline_width": "0.18"}
    categories = [
        QgsRendererCategory(use, QgsFillSymbol.createSimple({"color": colour, **outline}), use)
        for use, colour in LAND_USE.items()
    ]
    parcels.setRenderer(QgsCategorizedSymbolRenderer("land_use", categories))
    settings = QgsMapSettings()
    settings.setLayers([arrows, parcels])
    settings.setDestinationCrs(parcels.crs())
    settings.setOutputSize(QSize(1400, 1040))
    settings.setOutputDpi(130)
    extent = QgsRectangle(parcels.extent())
    extent.scale(1.14)
    settings.setExtent(extent)
    job = QgsMapRendererSequentialJob(settings)
    job.start()
    job.waitForFinished()
    image = job.renderedImage()
    exaggeration = float(QgsExpressionContextUtils.layerScope(arrows).variable("helmert_exaggeration"))
    annotate(image, settings.mapUnitsPerPixel(), exaggeration)
    if not image.save(str(output / "map.png")):
        sys.exit(f"Cannot write {output / 'map.png'}")


def annotate(image, metres_per_pixel, exaggeration):
    painter = QPainter(image)
    painter.setRenderHint(QPainter.RenderHint.Antialiasing)
    painter.setPen(QColor("#30343a"))
    font = QFont()
    font.setPixelSize(25)
    font.setBold(True)
    painter.setFont(font)
    painter.drawText(36, 50, "An old cadastre, moved into ETRS89 / UTM 32N")
    font.setPixelSize(17)
    font.setBold(False)
    painter.setFont(font)
    painter.drawText(36, 80, "Arrows: what a similarity leaves over, and stacking corrects")
    bars = [("#30343a", 100, "100 m"), ("#1f5fa8", 0.2 * exaggeration, f"0.2 m, enlarged {exaggeration:g} times")]
    for row, (colour, metres, label) in enumerate(bars):
        start = QPointF(image.width() - 290, image.height() - 66 + 30 * row)
        painter.setPen(QPen(QColor(colour), 3))
        painter.drawLine(start, start - QPointF(metres / metres_per_pixel, 0))
        painter.drawText(start + QPointF(14, 6), label)
    painter.end()


def main(plugins, output):
    output.mkdir(parents=True, exist_ok=True)
    os.environ["QT_QPA_PLATFORM"] = "offscreen"
    with tempfile.TemporaryDirectory() as profile:
        os.environ.setdefault("XDG_RUNTIME_DIR", profile)
        run_jobs(plugins, output, profile)
        application = QgsApplication([], False, profile)
        application.initQgis()
        draw_map(output)
        draw_shapes(output / "shapes.svg")
        application.exitQgis()
    print(f"The map is {output / 'map.png'} and the report is {output / 'report.html'}.")


if __name__ == "__main__":
    if len(sys.argv) != 3:
        sys.exit(__doc__)
    main(Path(sys.argv[1]), Path(sys.argv[2]))
