import re

import numpy as np
import pytest
from osgeo import ogr

from helmert_plugin.core import adjust
from helmert_plugin.formats.saved import load_transformation, save_transformation
from helmert_plugin.layers.vector.batches import Mover
from helmert_plugin.layers.vector.checks import Checks
from tests import hard_cases as hard
from tests.vectors import quarter_turn, square

GRID = np.array([(x, y) for x in (0, 30, 60, 100) for y in (0, 30, 60, 100)], dtype=float)


def polynomial(function, model="polynomial2"):
    return adjust(GRID, np.column_stack(function(*GRID.T)), model=model, estimator="GMM").transformation


def checked(transformation, wkts, inverse=False):
    """The warnings, and the transformed geometries."""
    checks = Checks(transformation, inverse)
    blobs = [bytes(ogr.CreateGeometryFromWkt(wkt).ExportToIsoWkb(ogr.wkbNDR)) for wkt in wkts]
    moved = Mover(transformation, inverse, checks).move_blobs(blobs, range(1, len(blobs) + 1))
    return [note.text for note in checks.notes()], [ogr.CreateGeometryFromWkb(blob) for blob in moved]


@pytest.fixture(autouse=True)
def _qgis(qgis_app):
    return qgis_app


def test_features_count_as_outside_from_a_tenth_of_the_diagonal_beyond_the_hull():
    shift = adjust(GRID, GRID + 5000).transformation  # the diagonal is 141
    wkts = ["POINT (50 50)", "POINT (113 50)", "POINT (115 50)", "LINESTRING (50 50,50 -15)", "POINT (112 112)"]
    (warning,), _ = checked(shift, [*wkts, "POINT EMPTY", square(0, 0, 100)])
    assert "hull: 3 features (ids 3, 4 and 5)" in warning
    (warning,), _ = checked(shift, ["POINT (5050 5050)", "POINT (50 50)"], inverse=True)
    assert "1 feature (id 2)" in warning


def test_two_control_points_have_a_hull_and_typed_parameters_have_none():
    pair = adjust(GRID[[0, 3]], GRID[[0, 3]] + 1).transformation
    assert "(id 2)" in checked(pair, ["POINT (5 50)", "POINT (50 50)"])[0][0]
    assert checked(quarter_turn(), ["POINT (1e6 1e6)"])[0] == []


def test_a_polygon_counts_only_if_it_was_valid_and_is_no_longer():
    sag = polynomial(lambda x, y: (x, y + (x - 50) ** 2 / 1000))  # the middle sinks 2.5 below a straight edge
    notch = "POLYGON ((0 0,100 0,100 20,50 1,0 20,0 0))"
    bow_tie = "POLYGON ((0 0,10 10,10 0,0 10,0 0))"
    hole = "MULTIPOLYGON (((0 0,100 0,100 50,0 50,0 0),(45 1,55 1,50 9,45 1)))"
    (warning,), _ = checked(sag, [square(0, 0), notch, bow_tie, hole, "LINESTRING (0 0,9 9,9 0,0 9)"])
    assert "invalid after it: 2 polygons (ids 2 and 4)" in warning


def test_the_count_of_invalid_polygons_is_that_of_geos_on_every_polygon():
    bend = polynomial(lambda x, y: (x + y**2 / 300, y + (x - 50) ** 2 / 150))
    rings = np.random.default_rng(1).uniform(0, 100, (1500, 5, 2))
    wkts = ["POLYGON ((" + ",".join(f"{x} {y}" for x, y in [*ring, ring[0]]) + "))" for ring in rings]
    warnings, results = checked(bend, wkts)
    spoilt = sum(ogr.CreateGeometryFromWkt(wkt).IsValid() and not new.IsValid() for wkt, new in zip(wkts, results))
    assert spoilt > 5
    assert f"invalid after it: {spoilt} polygons" in warnings[0]


def test_a_fold_is_counted_also_where_only_a_later_vertex_is_in_it():
    crease = polynomial(lambda x, y: (x - x**2 / 240, y))  # turns back at x = 120
    wkts = ["POINT (110 50)", "POINT (125 50)", "LINESTRING (10 50,60 50,119 50,124 50)", square(10, 10)]
    assert "over itself at 2 features (ids 2 and 3)" in checked(crease, wkts)[0][-1]


def test_a_mirror_is_no_fold():
    target = np.column_stack([GRID[:, 0] + GRID[:, 1] ** 2 / 1e4, -GRID[:, 1]])
    mirrored = adjust(GRID, target, model="polynomial2", mirror=True).transformation
    assert checked(mirrored, [square(10, 10)])[0] == []


@pytest.mark.parametrize("inverse", [False, True])
def test_features_beside_a_thin_layout_are_named_with_the_predicted_error(tmp_path, inverse):
    source, target, *_ = hard.road(0)
    save_transformation(adjust(source, target, "affine", "GMM"), tmp_path / "fit.json")
    lines = np.array([[[100, 0], [1900, 1]], [[900, 0], [900, 100]], [[1000, 189], [1000, 190]]], dtype=float)
    wkts = ["LINESTRING ({} {},{} {})".format(*(hard.moved(line) if inverse else line).ravel()) for line in lines]
    (warning,), _ = checked(load_transformation(tmp_path / "fit.json"), wkts, inverse)
    assert "do not hold 2 features (ids 2 and 3)" in warning
    assert "the worst is at id 3" in warning
    design, far = np.column_stack([np.ones(20), source]), np.array([1, 1000, 190])
    variance = np.linalg.lstsq(design, target, rcond=None)[1].sum() / 17  # of both axes
    textbook = np.sqrt(variance * (1 + far @ np.linalg.inv(design.T @ design) @ far))
    assert float(re.search(r"up to ([\d.]+)", warning)[1]) == pytest.approx(textbook, rel=0.1)


@pytest.mark.parametrize("distance", [1e4, 1e5, 5e6])
@pytest.mark.parametrize("model", ["affine", "polynomial2"])
def test_the_predicted_error_goes_on_growing_far_from_the_points(model, distance):
    def terms(points):
        x, y = np.transpose(points) / 1000
        return np.column_stack([x**0, x, y, x * x, x * y, y * y][: 3 if model == "affine" else 6])

    source, target, *_ = hard.scattered(0)
    design, far = terms(source), terms([[distance, 0.3 * distance]])[0]
    variance = np.linalg.lstsq(design, target, rcond=None)[1].sum() / (len(design) - len(far))
    textbook = np.sqrt(variance * (1 + far @ np.linalg.inv(design.T @ design) @ far))
    transformation = adjust(source, target, model, "GMM").assessed_transformation
    elsewhere, not_held, *_ = checked(transformation, [f"POINT ({distance} {0.3 * distance})"])[0]
    assert "whole layer lies far" in elsewhere and "swapped" in elsewhere
    assert 0.5 < float(re.search(r"up to ([\d.e+]+)", not_held)[1]) / textbook < 2


def test_distance_from_the_hull_counts_only_where_distortion_is_left_in():
    wkts = ["POINT (500 500)", "POINT (1400 500)"]
    assert checked(adjust(*hard.scattered(0)[:2]).assessed_transformation, wkts)[0] == []
    (warning,), _ = checked(adjust(*hard.scattered(0, 60, True)[:2]).assessed_transformation, wkts)
    assert "hull: 1 feature (id 2)" in warning
