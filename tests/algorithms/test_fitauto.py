import csv

import numpy as np
import pytest
from qgis.core import (
    QgsProcessingException,
    QgsProcessingFeatureSourceDefinition,
    QgsProcessingFeedback,
    QgsProject,
    QgsRectangle,
    QgsVectorLayer,
)

from helmert_plugin.core import from_parameters
from helmert_plugin.core.messages.finding import Finding
from helmert_plugin.core.points.given import ControlPoints
from helmert_plugin.core.settings import Settings
from helmert_plugin.formats.saved import load_transformation
from helmert_plugin.geodesy.with_crs import fit
from tests import old_layers as old
from tests.crs import converted, reference
from tests.sample_cadastre import SAMPLE, SCAN_CORNER, SCAN_PIXEL, true_position
from tests.vectors import saved

TOWN = old.invented_rings(500)


@pytest.fixture
def layers(tmp_path):
    rng = np.random.default_rng(3)
    part = old.part_of(TOWN, 0.12, rng)
    frame = old.OldFrame(part, rng, 0.5, mirror=True)
    paths = {
        "SOURCE": old.write_rings(tmp_path / "old.gpkg", frame.rings(part, rng, 0.05)),
        "TARGET": old.write_rings(tmp_path / "new.gpkg", TOWN, reference(2154)),
        "TRANSFORMATION": tmp_path / "fit.json",
    }
    return paths, frame, np.vstack(part)


def test_a_mirrored_layer_from_the_command_line(qgis_process, layers, tmp_path):
    paths, frame, truth = layers
    qgis_process("fitauto", paths, CONTROL_POINTS=tmp_path / "points.csv")
    found = load_transformation(paths["TRANSFORMATION"])
    assert np.median(np.linalg.norm(found.apply(frame(truth)) - truth, axis=1)) < 0.08
    assert "junction" in (tmp_path / "points.csv").read_text()


def test_a_target_in_degrees(run_algorithm, layers, tmp_path):
    paths, frame, truth = layers
    degrees = old.write_rings(
        tmp_path / "degrees.gpkg", [converted(ring, 2154, 4171)[:, :2] for ring in TOWN], reference(4171)
    )
    run_algorithm("fitauto", paths, TARGET=degrees)
    off = load_transformation(paths["TRANSFORMATION"]).apply(frame(truth)) - converted(truth, 2154, 4171)[:, :2]
    assert np.median(np.abs(off)) < 1e-6


def test_the_sample_scan_by_its_marks(run_algorithm, tmp_path):
    results = run_algorithm(
        "fitauto", SOURCE=SAMPLE / "old_map.png", TARGET=SAMPLE / "new_points.gpkg", TRANSFORMATION=tmp_path / "t.json"
    )
    places = np.array([(1200.0, 2200.0), (1700.0, 2450.0)])
    found = load_transformation(results["TRANSFORMATION"]).apply((places - SCAN_CORNER) / SCAN_PIXEL)
    assert found == pytest.approx(true_position(places), abs=0.6 * SCAN_PIXEL)


def test_a_degraded_scan_by_its_cells(qgis_app, run_algorithm, layers, tmp_path):
    paths, _, _ = layers
    rng = np.random.default_rng(4)
    part = old.part_of(TOWN, 0.12, rng)
    frame, truth = old.OldFrame(part, rng, 0.5), np.vstack(part)
    to_scan = old.draw_scan(tmp_path / "scan.jpg", frame.rings(part, rng), rng, 1400, 1300)
    found = load_transformation(run_algorithm("fitauto", paths, SOURCE=tmp_path / "scan.jpg")["TRANSFORMATION"])
    assert np.median(np.linalg.norm(found.apply_inverse(truth) - to_scan(frame(truth)), axis=1)) < 1


def test_a_scan_on_a_georeferenced_map(qgis_app, run_algorithm, tmp_path):
    rng = np.random.default_rng(5)
    district = old.part_of(TOWN, 0.3, rng)
    to_map = old.draw_scan(tmp_path / "map.jpg", district, rng, 1300, 1300)
    (west, north), (east, _) = np.linalg.solve(*_affine(to_map)), np.linalg.solve(*_affine(to_map, (1300, 0)))
    pixel = (east - west) / 1300
    (tmp_path / "map.jgw").write_text(f"{pixel}\n0\n0\n{-pixel}\n{west + pixel / 2}\n{north - pixel / 2}\n")
    part = old.changed(old.part_of(district, 0.6, rng), 0.25, rng)
    frame, truth = old.OldFrame(part, rng, 0.5), np.vstack(part)
    to_scan = old.draw_scan(tmp_path / "scan.jpg", frame.rings(part, rng), rng, 1200, 1200)
    outputs = {"TRANSFORMATION": tmp_path / "fit.json", "REPORT": tmp_path / "report.html"}
    run_algorithm("fitauto", outputs, SOURCE=tmp_path / "scan.jpg", TARGET=tmp_path / "map.jpg")
    errors = load_transformation(outputs["TRANSFORMATION"]).apply(to_scan(frame(truth))) - truth
    assert np.median(np.linalg.norm(errors, axis=1)) < 0.6 * pixel
    assert "Lines that agree" in outputs["REPORT"].read_text()


def _affine(to_scan, place=(0, 0)):
    """The equations of the ground point at a place in the scan."""
    origin = to_scan(np.zeros(2))
    return (to_scan(np.eye(2)) - origin).T, place - origin


def test_pairs_take_the_survey_points_names(run_algorithm, tmp_path):
    survey = QgsVectorLayer(str(SAMPLE / "new_points.gpkg"))
    names = {feature["id"]: feature.geometry().asPoint() for feature in survey.getFeatures()}
    run_algorithm("fitauto", SOURCE=SAMPLE / "old_map.png", TARGET=survey, CONTROL_POINTS=tmp_path / "pairs.csv")
    lines = (tmp_path / "pairs.csv").read_text("utf-8-sig").splitlines()
    rows = list(csv.DictReader(line for line in lines if not line.startswith(("#", '"#'))))
    assert len(rows) > 10
    assert [float(row["target_x"]) for row in rows] == pytest.approx([names[row["id"]].x() for row in rows], abs=1e-6)


def test_only_the_selected_features_of_the_target_are_searched(run_algorithm, layers):
    paths, _, truth = layers
    target = QgsVectorLayer(str(paths["TARGET"]))
    QgsProject.instance().addMapLayer(target)
    target.selectByRect(QgsRectangle(*truth.min(axis=0), truth[:, 0].mean(), truth[:, 1].max()))
    east = target.boundingBoxOfSelected().xMaximum()
    run_algorithm("fitauto", paths, TARGET=QgsProcessingFeatureSourceDefinition(target.id(), True))
    QgsProject.instance().removeMapLayer(target)
    assert load_transformation(paths["TRANSFORMATION"]).control_target[:, 0].max() <= east < truth[:, 0].max()


@pytest.mark.parametrize("hint", ["SEARCH_EXTENT", "SCALE_MIN", "MATCH_TRANSFORMATION"])
def test_a_hint_that_points_elsewhere_ends_in_a_refusal(run_algorithm, layers, tmp_path, hint):
    hints = {
        "SEARCH_EXTENT": "0,10,0,10 [EPSG:2154]",
        "SCALE_MIN": 50,
        "MATCH_TRANSFORMATION": saved(tmp_path / "rough.json", from_parameters((1, 2), 3, 4)),
    }
    with pytest.raises(QgsProcessingException, match=r"not found|too little"):
        run_algorithm("fitauto", layers[0], **{hint: hints[hint]})
    assert not layers[0]["TRANSFORMATION"].exists()


def test_its_own_result_serves_as_a_hint(run_algorithm, layers, tmp_path):
    first = run_algorithm("fitauto", layers[0], ESTIMATOR="GMM", TRANSFORMATION=tmp_path / "rough.json")
    again = run_algorithm("fitauto", layers[0], ESTIMATOR="GMM", MATCH_TRANSFORMATION=tmp_path / "rough.json")
    assert again["RMS"] == pytest.approx(first["RMS"], rel=0.1)


def test_it_can_be_cancelled(run_algorithm, layers):
    feedback = QgsProcessingFeedback()
    feedback.progressChanged.connect(lambda percent: percent > 5 and feedback.cancel())
    with pytest.raises(QgsProcessingException, match="Cancelled"):
        run_algorithm("fitauto", layers[0], feedback=feedback)


@pytest.mark.parametrize(
    ("were_found", "wrong", "level"), [(True, 3, "good"), (True, 15, "caution"), (False, 3, "caution")]
)
def test_a_few_outliers_among_found_pairs_are_no_doubt(were_found, wrong, level):
    rng = np.random.default_rng(0)
    source = rng.uniform(0, 500, (100, 2))
    target = source + rng.normal(0, 0.05, source.shape)
    target[:wrong] += rng.choice([-3, 3], (wrong, 2))
    notes = (Finding("search_figures", found=100, evidence="", rival=0.1),) * were_found
    points = ControlPoints([str(row) for row in range(100)], source, target, notes=notes)
    result = fit(points, Settings(outliers="snooping"))
    assert result.removed[:wrong].all()
    assert result.verdict.level == level
