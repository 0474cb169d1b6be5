"""The papers' examples and real control points, through the algorithms."""

import json

import numpy as np
import pytest
from qgis.core import QgsVectorLayer

from tests.point_layers import by_id, delimited, point_layer, rows_of, saved
from tests.published import CASES

RUNS = [
    pytest.param(path.parent, expected["tolerance"], run, id=f"{path.parent.name}-{run['settings']['ESTIMATOR']}")
    for path in sorted(CASES.glob("*/expected.json"))
    for expected in [json.loads(path.read_text())]
    for run in expected["runs"]
]
OUTPUTS = dict.fromkeys(["TRANSFORMATION", "RESIDUALS", "POINTS"], "TEMPORARY_OUTPUT")


def layers_in(folder, source_crs="", target_crs=""):
    return by_id(delimited(folder / "source.csv", source_crs), delimited(folder / "target.csv", target_crs))


def test_every_published_run_is_collected():
    assert len(RUNS) == 14


@pytest.mark.parametrize(("folder", "tolerance", "run"), RUNS)
def test_a_published_example_holds(run_algorithm, monkeypatch, folder, tolerance, run):
    monkeypatch.chdir(folder)
    results = run_algorithm("fit", {**layers_in(folder), **run["settings"], **OUTPUTS})
    fitted, arrows, points = saved(results), rows_of(results.layer("RESIDUALS")), rows_of(results.layer("POINTS"))

    for name, value in run.get("parameters", {}).items():
        assert fitted["parameters"][name] == pytest.approx(value, abs=tolerance[name]), name
    for name in {"omega", "variance_factor"} & set(run):
        assert fitted["statistics"][name] == pytest.approx(run[name], abs=tolerance["omega"])
    for name, value in run.get("standard_deviations", {}).items():
        relative = tolerance["standard_deviations_relative"]
        assert fitted["standard_deviations"][name] == pytest.approx(value, rel=relative)
    for frame in ("source", "target"):
        if f"{frame}_residuals" in run:
            in_file = [point[f"{frame}_residual"] for point in fitted["points"]]
            in_layer = [[row[f"{frame}_vx"], row[f"{frame}_vy"]] for row in arrows.values()]
            for found in (in_file, in_layer):
                np.testing.assert_allclose(found, run[f"{frame}_residuals"], rtol=0, atol=tolerance["residuals"])
    for name, sigmas in run.get("point_sigmas", {}).items():
        assert [points[name]["sigma_x"], points[name]["sigma_y"]] == pytest.approx(
            sigmas, abs=tolerance["point_sigmas"]
        )
        assert points[name]["control"] == name.startswith("CP")


def test_weights_in_fields_pass_through_qgis_process(qgis_process, tmp_path):
    folder = CASES / "neitzel-2010"
    run = json.loads((folder / "expected.json").read_text())["runs"][0]
    done = qgis_process("fit", {**layers_in(folder), **run["settings"]}, TRANSFORMATION=tmp_path / "fit.json")
    assert saved(done.results)["parameters"]["tx"] == pytest.approx(run["parameters"]["tx"], abs=1e-4)


def test_stuttgart_gives_the_known_seven_parameters(run_algorithm, shared_data):
    results = run_algorithm(
        "fit", layers_in(shared_data / "stuttgart"), MODEL="similarity3d", ESTIMATOR="GMM", **OUTPUTS
    )
    found = saved(results)["parameters"]
    assert [found[f"t{axis}"] for axis in "xyz"] == pytest.approx([641.8804, 68.6553, 416.3982], abs=1e-4)
    assert [found[f"r{axis}_position_vector"] for axis in "xyz"] == pytest.approx([0.9985, -0.8937, -0.99309], abs=1e-5)
    assert found["scale_ppm"] == pytest.approx(5.58252, abs=1e-5)
    assert results["SIGMA0"] == pytest.approx(0.07723, abs=1e-5)


def test_finland_fits_with_mmm_as_a_complex_regression_does(run_algorithm, shared_data):
    folder = shared_data / "finland"
    results = run_algorithm("fit", layers_in(folder, "EPSG:2393", "EPSG:3067"), **OUTPUTS)
    source, target = (
        np.loadtxt(folder / f"{frame}.csv", delimiter=",", skiprows=1)[:, 1:] @ [1, 1j]
        for frame in ("source", "target")
    )
    source, target = source - source.mean(), target - target.mean()
    misclosures = target - source * np.vdot(source, target) / np.vdot(source, source)
    arrows = results.layer("RESIDUALS")
    assert arrows.crs().authid() == "EPSG:3067"
    np.testing.assert_allclose([row["dx"] + 1j * row["dy"] for row in rows_of(arrows).values()], misclosures, atol=1e-4)


def test_stacking_predicts_a_fold_of_finland_far_better_than_the_similarity(run_algorithm, shared_data):
    """Over all five folds, triangulation reaches 0.108 m and the similarity 1.12 m."""
    folder = shared_data / "finland"
    table = np.loadtxt(folder / "target.csv", delimiter=",", skiprows=1)
    left_out = table[:, 0] % 5 == 0
    target = point_layer(
        table[:, 1:], table[:, 0].tolist(), "EPSG:3067", "double", check=left_out.astype(float).tolist()
    )
    source = QgsVectorLayer(delimited(folder / "source.csv").partition("://")[2], "old", "delimitedtext")
    results = run_algorithm(
        "fit",
        by_id(source, target),
        ESTIMATOR="stacking",
        CHECK_FIELD="check",
        INPUT=source,
        OUTPUT="TEMPORARY_OUTPUT",
    )
    moved = np.concatenate([row["xy"] for row in rows_of(results.layer("OUTPUT")).values()])
    errors = np.linalg.norm(moved - table[:, 1:], axis=1)
    assert errors[~left_out].max() < 1e-6
    assert 0.01 < np.sqrt(np.mean(errors[left_out] ** 2)) < 0.108


def test_lake_erie_is_fitted_in_metres_though_its_target_is_in_degrees(run_algorithm, shared_data):
    results = run_algorithm(
        "fitfile", CONTROL_FILE=shared_data / "lake-erie" / "erie.points", MODEL="polynomial2", **OUTPUTS
    )
    arrows = results.layer("RESIDUALS")
    assert (arrows.featureCount(), arrows.crs().authid()) == (43, "EPSG:4326")
    for row in rows_of(arrows).values():
        east, north = (row["xy"][1] - row["xy"][0]) * 111_200 * [np.cos(np.radians(row["xy"][0, 1])), 1]
        assert row["length"] == pytest.approx(np.hypot(east, north), rel=0.01)
