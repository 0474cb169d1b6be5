"""Run PROJ's and GDAL's own programs on an export."""

import io
import json
import subprocess

import numpy as np
import pytest
from osgeo import osr


def _skip_if_proj_is_too_old(pipeline):
    text = pipeline if isinstance(pipeline, str) else pipeline.read_text()
    if "+proj=horner" in text and (osr.GetPROJVersionMajor(), osr.GetPROJVersionMinor()) < (9, 1):
        pytest.skip("a polynomial needs PROJ 9.1, as the manual says")


def cct(pipeline, points, *, inverse=False):
    """`pipeline` is the text, or the Path of an export. Points that PROJ refuses come back as NaN."""
    _skip_if_proj_is_too_old(pipeline)
    points = np.asarray(points, float)
    rows = np.zeros((len(points), 4))
    rows[:, : points.shape[1]] = points
    operation = pipeline.split() if isinstance(pipeline, str) else [f"@{pipeline}"]
    text = io.StringIO()
    np.savetxt(text, rows, "%.17g")
    command = ["cct", "-d", "12", *["-I"] * inverse, *operation]
    done = subprocess.run(command, input=text.getvalue(), capture_output=True, text=True, check=False)
    assert done.returncode == 0, done.stderr
    lines = [line for line in done.stdout.splitlines() if line.strip() and not line.startswith(" (")]
    found = np.array([["nan"] * 3 if line.startswith("#") else line.split()[:3] for line in lines], float)
    return found[:, : points.shape[1]]


def ogr2ogr(pipeline, points, folder, *options):
    _skip_if_proj_is_too_old(pipeline)
    source, output = folder / "before.csv", folder / "after.geojson"
    output.unlink(missing_ok=True)
    np.savetxt(source, points, "%.17g", ",", header=",".join("xyz"[: points.shape[1]]), comments="")
    columns = [part for axis in "XYZ" for part in ("-oo", f"{axis}_POSSIBLE_NAMES={axis.lower()}")]
    command = ["ogr2ogr", "-ct", pipeline, *options, "-lco", "COORDINATE_PRECISION=12", *columns, output, source]
    done = subprocess.run(command, capture_output=True, text=True, check=False)
    assert done.returncode == 0, done.stderr
    return np.array([feature["geometry"]["coordinates"] for feature in json.loads(output.read_text())["features"]])


def wkt(definition):
    from tests.crs import reference

    return reference(definition).ExportToWkt(["FORMAT=WKT2_2019"])
