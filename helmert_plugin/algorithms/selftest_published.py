"""The self-test's checks against the worked examples of papers, which resources/published holds."""

from __future__ import annotations

import json
from collections.abc import Iterator
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
from qgis.core import QgsVectorLayer
from qgis.PyQt.QtCore import QUrl

from ..core.arrays import ArrayLike
from ..core.messages.translation import tr
from ..metadata import resource_path
from .selftest_bench import Bench, Check, Figure

# Named, not found by listing the folder, so that an example that is missing fails.
_EXAMPLES = {
    "fotiou-1": "Fotiou and Kaltsikis 1",
    "fotiou-2": "Fotiou and Kaltsikis 2",
    "fotiou-3": "Fotiou and Kaltsikis 3",
    "fotiou-4": "Fotiou and Kaltsikis 4",
    "neitzel-2010": "Neitzel",
    "neitzel-schaffrin": "Neitzel and Schaffrin",
    "kotsakis": "Kotsakis",
}


def published_checks() -> list[Check]:
    return [
        Check(tr("Example of {0}").format(title), partial(_reproduce, resource_path("published") / name))
        for name, title in _EXAMPLES.items()
    ]


def _reproduce(folder: Path, bench: Bench) -> Iterator[Figure]:
    paper = json.loads((folder / "expected.json").read_text(encoding="utf-8"))
    for number, run in enumerate(paper["runs"]):
        settings = {
            name: folder / value if name.endswith("_COVARIANCE") else value for name, value in run["settings"].items()
        }
        saved, points = bench.folder / f"{number}.json", bench.folder / f"{number}.gpkg"
        bench.run("fit", **_layers(folder), **settings, TRANSFORMATION=saved, POINTS=points)
        fitted = json.loads(saved.read_text(encoding="utf-8"))
        for figure in (*_of_the_fit(fitted, run, paper["tolerance"]), *_of_the_points(points, run, paper["tolerance"])):
            yield figure._replace(name=f"{figure.name} ({settings['ESTIMATOR']})")


def _layers(folder: Path) -> dict[str, str]:
    layers = {"SOURCE_ID": "id", "TARGET_ID": "id"}
    for frame in ("source", "target"):
        url = bytes(QUrl.fromLocalFile(str(folder / f"{frame}.csv")).toEncoded()).decode()
        layers[frame.upper()] = f"delimitedtext://{url}?delimiter=,&xField=x&yField=y"
    return layers


def _of_the_fit(fitted: dict[str, Any], run: dict[str, Any], tolerance: dict[str, float]) -> Iterator[Figure]:
    for name, value in run.get("parameters", {}).items():
        yield Figure(name, fitted["parameters"][name] - value, tolerance[name])
    for name in ("omega", "variance_factor"):
        if name in run:
            yield Figure(name, fitted["statistics"][name] - run[name], tolerance["omega"])
    for name, value in run.get("standard_deviations", {}).items():
        limit = value * tolerance["standard_deviations_relative"]
        yield Figure(f"sigma {name}", fitted["standard_deviations"][name] - value, limit)
    for frame in ("source", "target"):
        if (name := f"{frame}_residuals") in run:
            residuals = [point[f"{frame}_residual"] for point in fitted["points"]]
            yield Figure(name, _largest_difference(residuals, run[name]), tolerance["residuals"])


def _of_the_points(path: Path, run: dict[str, Any], tolerance: dict[str, float]) -> Iterator[Figure]:
    layer = QgsVectorLayer(str(path))
    found = {point["id"]: (point["sigma_x"], point["sigma_y"]) for point in layer.getFeatures()}
    for name, sigmas in run.get("point_sigmas", {}).items():
        yield Figure(f"sigma {name}", _largest_difference(found[name], sigmas), tolerance["point_sigmas"])


def _largest_difference(found: ArrayLike, published: ArrayLike) -> float:
    return float(np.abs(np.subtract(found, published)).max())
