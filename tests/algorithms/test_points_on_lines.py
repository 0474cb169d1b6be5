"""Pairs on a line, from a control table to every output."""

import json
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
from osgeo import ogr, osr

from helmert_plugin.core import HelmertError
from helmert_plugin.core.points.given import ControlPoints
from helmert_plugin.core.settings import Settings
from helmert_plugin.formats.control.files import read_control_points, write_control_points
from helmert_plugin.formats.control.own_table import table_text
from helmert_plugin.formats.saved import load_transformation
from helmert_plugin.geodesy.conversions import in_result_crs
from helmert_plugin.geodesy.crs import wkt_of
from helmert_plugin.geodesy.with_crs import fit, fit_block
from tests.on_lines import along, normals, scene

FROZEN = Path(__file__).parents[1] / "samples" / "control-table-2.csv"


def points_of(made, crs=""):
    ids = tuple(f"P{row}" for row in range(len(made.source)))
    return ControlPoints(ids, made.source, made.target, line_direction=made.degrees, target_crs=crs and wkt_of(crs))


def test_the_frozen_table_is_read_fitted_and_written_again():
    points = read_control_points(FROZEN)
    np.testing.assert_array_equal(points.line_direction, [np.nan, 0, 0, 90])
    assert fit(points, Settings()).transformation.apply([0, 0]) == pytest.approx([500000, 6700000], abs=1e-6, rel=0)
    assert table_text(points).splitlines() == FROZEN.read_text("utf-8-sig").splitlines()


def test_a_table_with_no_pair_on_a_line_stays_in_format_1():
    text = table_text(replace(read_control_points(FROZEN), line_direction=np.full(4, np.nan)))
    assert "format 1" in text and "line_direction" not in text


def test_no_other_format_passes_them_off_as_ordinary_pairs(tmp_path):
    points, log = replace(read_control_points(FROZEN), target_crs=wkt_of("EPSG:32633")), []
    write_control_points(points, tmp_path / "a.points", log=log.append)
    assert read_control_points(tmp_path / "a.points").enabled.tolist() == [True, False, False, False]
    assert "points on a line" in str(log[0])
    with pytest.raises(HelmertError, match=r"annotation cannot say.*road 1"):
        write_control_points(points, tmp_path / "a.json")
    with pytest.raises(HelmertError, match=r"block of sheets cannot use.*road 1"):
        fit_block({"A": points}, Settings())


@pytest.mark.parametrize("estimator", ["MMM", "stacking"])
def test_fitfile_says_in_every_output_which_pairs_lie_on_a_line(run_algorithm, tmp_path, estimator):
    made = scene(1, lines=12, each=3, corners=2, distortion=0.5)
    cells = np.column_stack([made.source, made.target, made.degrees]).tolist()
    rows = [",".join(map(repr, row)).replace("nan", "") for row in cells]
    (tmp_path / "in.csv").write_text("\n".join(["source x,source y,target x,target y,Line direction", *rows]))
    names = {"TRANSFORMATION": "t.json", "RESIDUALS": "r.gpkg", "REPORT": "r.html", "CONTROL_POINTS": "c.csv"}
    run_algorithm(
        "fitfile",
        {key: tmp_path / name for key, name in names.items()},
        CONTROL_FILE=tmp_path / "in.csv",
        ESTIMATOR=estimator,
    )

    np.testing.assert_array_equal(read_control_points(tmp_path / "c.csv").line_direction, made.degrees)
    saved = json.loads((tmp_path / "t.json").read_text("utf-8"))
    directions = [None if np.isnan(each) else each for each in made.degrees]
    assert [point["line_direction"] for point in saved["points"]] == directions
    assert saved["format_version"] == 1 and saved["statistics"]["redundancy"] == 36 + 4 - 4
    assert "Points on a line: l = 36." in (tmp_path / "r.html").read_text("utf-8")

    dataset = ogr.Open(str(tmp_path / "r.gpkg"))
    features = list(dataset.GetLayer(0))
    assert [feature["line_dir"] for feature in features] == directions
    tails, tips = np.array([feature.GetGeometryRef().GetPoints() for feature in features]).swapaxes(0, 1)
    assert tails == pytest.approx(
        load_transformation(tmp_path / "t.json").parametric().apply(made.source), abs=1e-6, rel=0
    )
    assert np.sum((tips - tails) * along(made.degrees), axis=1) == pytest.approx(0, abs=1e-6)
    assert np.sum((tips - made.target) * normals(made.degrees), axis=1) == pytest.approx(0, abs=1e-6)


def test_lines_keep_their_course_in_degrees():
    made = scene(2, noise=0.0)
    points = in_result_crs(points_of(made, "EPSG:32633"), wkt_of("EPSG:4326"))
    utm, degrees = osr.SpatialReference(wkt_of("EPSG:32633")), osr.SpatialReference(wkt_of("OGC:CRS84"))
    expected = np.array(osr.CoordinateTransformation(utm, degrees).TransformPoints(made.truth(made.source).tolist()))
    result = fit(points, Settings())
    assert result.rms < 0.002
    assert result.transformation.apply(made.source) == pytest.approx(expected[:, :2], abs=3e-8, rel=0)
    assert result.stored_target == pytest.approx(expected[:, :2], abs=3e-8, rel=0)
