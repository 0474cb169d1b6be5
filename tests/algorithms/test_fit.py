"""The fits and their outputs, as a user runs them."""

from dataclasses import fields, replace

import numpy as np
import pytest
from qgis.core import (
    QgsProcessingContext,
    QgsProcessingFeatureSourceDefinition,
    QgsProcessingFeedback,
    QgsProject,
    QgsVectorLayer,
)
from scipy.spatial.transform import Rotation

from helmert_plugin.algorithms.fit_settings import parameter_values, read_settings
from helmert_plugin.algorithms.values import Values
from helmert_plugin.core.adjustment import Adjustment
from helmert_plugin.core.progress import no_progress
from helmert_plugin.core.settings import Settings
from helmert_plugin.formats.tables.matrices import read_matrix
from helmert_plugin.layers.compat import crs_from_wkt, crs_to_wkt
from tests.crs import converted, reference
from tests.point_layers import (
    CADASTRE,
    OLD_PARCELS,
    by_id,
    delimited,
    memory_layer,
    parcel_errors,
    point_layer,
    rows_of,
    saved,
    scatter,
)

TEMPORARY = "TEMPORARY_OUTPUT"
TRUTH = {"scale": 2, "rotation": 30, "tx": 500, "ty": -200}


def similarity(results):
    return {name: saved(results)["parameters"][name] for name in TRUTH}


def test_the_main_job_runs_in_one_command(qgis_process, tmp_path):
    folder = tmp_path / "Flur stück"
    folder.mkdir()
    outputs = {name: folder / f"{name}.gpkg" for name in ("OUTPUT", "RESIDUALS", "POINTS")}
    files = {"TRANSFORMATION": folder / "fit.json", "REPORT": folder / "report.html"}
    done = qgis_process("fit", CADASTRE, ESTIMATOR="stacking", INPUT=OLD_PARCELS, **outputs, **files)

    assert sorted(folder.iterdir()) == sorted([*outputs.values(), *files.values()])
    assert np.sqrt(np.mean(parcel_errors(outputs["OUTPUT"]) ** 2)) < 0.03  # the distortion is 0.15 m
    assert "P61, P62, P63, P64, P65 and P66" in done.log
    assert "Verdict: " in done.log
    assert done.results["PROJ"] == ""


def test_the_arrows_show_the_misclosures_of_an_independent_fit(run_algorithm):
    source, target = scatter(noise=0.05)
    design = np.column_stack([source @ [1, 1j], np.ones(len(source))])
    modelled = design @ np.linalg.lstsq(design, target @ [1, 1j], rcond=None)[0]
    results = run_algorithm("fit", by_id(source, target), ESTIMATOR="GMM", RESIDUALS=TEMPORARY)

    misclosures = target @ [1, 1j] - modelled
    for row, start, end, misclosure in zip(rows_of(results.layer("RESIDUALS")).values(), modelled, target, misclosures):
        np.testing.assert_allclose(row["xy"], [[start.real, start.imag], end], rtol=0, atol=1e-8)
        assert [row["dx"] + 1j * row["dy"], row["length"]] == pytest.approx([misclosure, abs(misclosure)], abs=1e-8)
    assert results["RMS"] == pytest.approx(np.sqrt(np.mean(abs(misclosures) ** 2)))
    assert results["SIGMA0"] == pytest.approx(np.sqrt(np.sum(abs(misclosures) ** 2) / 20))
    assert results["PROJ"].startswith("+proj=")


def test_the_log_gives_parameters_with_sigmas_and_what_was_assumed(run_algorithm):
    shifts = np.array([[1, 0], [3, 0], [1, 0], [3, 0]])
    source = scatter(4)[0]
    log = run_algorithm("fit", by_id(source, source + shifts), MODEL="translation", TARGET_SIGMA=1).log
    assert "tx = 2 +/- 0.41" in log  # sqrt(4 / 6) / sqrt(4)
    assert "Global test: passed; 4," in log
    assert "error-free" in log


def test_a_run_that_asks_for_no_output_computes_none(run_algorithm, monkeypatch):
    monkeypatch.delattr(Adjustment, "transformed_points")
    assert set(run_algorithm("fit", CADASTRE)) == {"SIGMA0", "RMS", "EXPECTED_ERROR", "PROJ"}


def test_the_toolboxs_temporary_output_is_skipped_without_an_input(run_algorithm):
    assert "OUTPUT" not in run_algorithm("fit", CADASTRE, OUTPUT=TEMPORARY)


def test_an_input_without_an_output_gets_a_warning(run_algorithm):
    assert "INPUT is not transformed" in run_algorithm("fit", CADASTRE, INPUT=OLD_PARCELS).warnings[0]


def test_the_exact_minimum_of_points_solves_and_says_that_nothing_checks_it(run_algorithm):
    outputs = dict.fromkeys(["TRANSFORMATION", "RESIDUALS", "POINTS", "REPORT"], TEMPORARY)
    results = run_algorithm("fit", by_id(*scatter(2)), **outputs)
    assert similarity(results) == pytest.approx(TRUTH)
    assert results["SIGMA0"] is None
    assert rows_of(results.layer("RESIDUALS"))["1"]["test_value"] is None
    assert "nothing checks" in " ".join(results.warnings).lower()


def test_a_blank_sigma_is_not_given_rather_than_zero(run_algorithm):
    pairs = by_id(*scatter(noise=0.05))
    assert run_algorithm("fit", pairs, SOURCE_SIGMA="", TARGET_SIGMA=None) == run_algorithm("fit", pairs)


def test_selected_features_only(run_algorithm):
    source, target = scatter()
    target[6:] += 40
    points, parcels = point_layer(source), QgsVectorLayer(OLD_PARCELS)
    project = QgsProject()
    project.addMapLayers([points, parcels])
    points.selectByIds(list(range(1, 7)))
    parcels.selectByIds([3, 4])
    context = QgsProcessingContext()
    context.setProject(project)
    selected = {
        name: QgsProcessingFeatureSourceDefinition(layer.id(), True)
        for name, layer in (("SOURCE", points), ("INPUT", parcels))
    }
    results = run_algorithm(
        "fit", {**by_id(points, target), **selected}, context=context, TRANSFORMATION=TEMPORARY, OUTPUT=TEMPORARY
    )
    assert similarity(results) == pytest.approx(TRUTH)
    assert set(rows_of(results.layer("OUTPUT"), "parcel")) == {4, 5}


def test_a_mirrored_source_fits_once_it_is_declared(run_algorithm):
    source, target = scatter()
    assert run_algorithm("fit", by_id(source[:, ::-1], target), MIRROR=True)["RMS"] < 1e-9


def test_held_parameters_keep_their_values(run_algorithm):
    pairs = by_id(*scatter(noise=0.05))
    turned = similarity(run_algorithm("fit", pairs, FIXED_SCALE=2, FIXED_ROTATION="30", TRANSFORMATION=TEMPORARY))
    shifted = similarity(run_algorithm("fit", pairs, FIXED_SHIFT="500, -200", TRANSFORMATION=TEMPORARY))
    held = [turned["scale"], turned["rotation"], shifted["tx"], shifted["ty"]]
    assert held == pytest.approx([2, 30, 500, -200], abs=1e-9)


def test_removed_disabled_and_check_points_stay_in_the_outputs(run_algorithm):
    source, target = scatter(20, noise=0.01)
    target[0] += [3, 4]
    flags = np.eye(20)
    results = run_algorithm(
        "fit",
        by_id(point_layer(source, held=flags[1].tolist()), point_layer(target, on=(1 - flags[2]).tolist())),
        CHECK_FIELD="held",
        USE_FIELD="on",
        OUTLIERS="snooping",
        RESIDUALS=TEMPORARY,
        POINTS=TEMPORARY,
    )
    arrows, points = rows_of(results.layer("RESIDUALS")), rows_of(results.layer("POINTS"))
    assert [row["status"] for row in arrows.values()] == ["removed", "check", "disabled"] + ["used"] * 17
    assert [row["used"] for row in arrows.values()] == [False] * 3 + [True] * 17
    assert [row["control"] for row in points.values()] == [False] * 3 + [True] * 17
    assert arrows["1"]["length"] == pytest.approx(5, abs=0.05)


def test_a_blunder_is_flagged_with_its_size(run_algorithm):
    source, target = scatter(20, noise=0.01)
    target[4] += [0.3, -0.4]
    results = run_algorithm("fit", by_id(source, target), RESIDUALS=TEMPORARY)
    [suspect] = [row for row in rows_of(results.layer("RESIDUALS")).values() if row["suspect"]]
    assert (suspect["id"], suspect["used"], suspect["test_value"] > suspect["critical"]) == ("5", True, True)
    for prefix in ("blunder_", "loo_d"):
        assert [suspect[f"{prefix}x"], suspect[f"{prefix}y"]] == pytest.approx([0.3, -0.4], abs=0.04)


def test_correlation_fields_weigh_the_axes_together(run_algorithm):
    source = scatter(3)[0]
    shifts, rho = np.array([[1.0, 0], [0, 2], [3, 1]]), [0.9, -0.5, 0.0]
    weights = np.linalg.inv([[[1, r], [r, 1]] for r in rho])
    expected = np.linalg.solve(weights.sum(axis=0), np.einsum("nij,nj->i", weights, shifts))
    pairs = by_id(source, point_layer(source + shifts, rho=rho))
    settings = {"MODEL": "translation", "TARGET_SIGMA": 1, "TARGET_CORRELATION_FIELD": "rho"}
    found = saved(run_algorithm("fit", pairs, **settings, TRANSFORMATION=TEMPORARY))["parameters"]
    assert [found["tx"], found["ty"]] == pytest.approx(expected)


def test_variance_components_find_the_noisy_group(run_algorithm):
    source, target = scatter(300)
    target += np.random.default_rng(2).normal(0, np.repeat([0.01, 0.1], 150)[:, None], target.shape)
    pairs = by_id(source, point_layer(target, kind=["gnss"] * 150 + ["tape"] * 150))
    log = run_algorithm("fit", pairs, TARGET_SIGMA=0.01, VARIANCE_COMPONENTS="groups", GROUP_FIELD="kind").log
    factors = [float(log.split(f"Variance component {name}: ")[1].split()[0]) for name in ("gnss", "tape")]
    assert factors == pytest.approx([1, 100], rel=0.25)


def test_points_pair_by_position_after_a_rough_transformation(run_algorithm):
    source, target = scatter(noise=0.01)
    rough = run_algorithm("fit", by_id(source[:3], target[:3]), TRANSFORMATION=TEMPORARY)["TRANSFORMATION"]
    with_twin = np.vstack([target[::-1], target[0] + 0.01])
    results = run_algorithm(
        "fit",
        SOURCE=point_layer(source),
        TARGET=point_layer(with_twin),
        MATCH_TOLERANCE=1,
        MATCH_TRANSFORMATION=rough,
        TRANSFORMATION=TEMPORARY,
    )
    assert [point["target"] for point in saved(results)["points"]] == target[1:].tolist()
    assert "comes from a fit that needs a look" in results.warnings[0]
    assert "source 1 with target 12 and 13" in results.warnings[1]


def test_a_3d_fit_moves_z_and_adds_its_fields(run_algorithm):
    source = np.random.default_rng(3).uniform(0, 100, (8, 3))
    target = 1.5 * Rotation.from_euler("xyz", [40, 90, -70], degrees=True).apply(source) + [10, 20, 30]
    outputs = dict.fromkeys(["RESIDUALS", "POINTS", "OUTPUT"], TEMPORARY)
    results = run_algorithm(
        "fit", by_id(source, target[:6]), MODEL="similarity3d", INPUT=point_layer(source), **outputs
    )
    for name in ("POINTS", "OUTPUT"):
        np.testing.assert_allclose([row["xy"][0] for row in rows_of(results.layer(name)).values()], target, atol=1e-8)
    arrow = rows_of(results.layer("RESIDUALS"))["1"]
    assert (arrow["xy"].shape, arrow["dz"]) == ((2, 3), pytest.approx(0, abs=1e-8))


@pytest.mark.parametrize("fit_crs", [None, "EPSG:3067"])
def test_a_geographic_target_gives_residuals_in_metres_and_outputs_in_degrees(run_algorithm, fit_crs):
    source, grid = scatter(10)
    grid = grid / 2 + [500_000, 7_000_000]
    grid[0] += [3, -4]
    degrees = converted(grid, 3067, 4258)[:, :2]
    target = point_layer(degrees[:9], crs="EPSG:4258", check=[1.0] + [0.0] * 8)
    outputs = dict.fromkeys(["RESIDUALS", "POINTS"], TEMPORARY)
    results = run_algorithm("fit", by_id(source, target), CHECK_FIELD="check", FIT_CRS=fit_crs, **outputs)

    arrow = rows_of(results.layer("RESIDUALS"))["1"]
    assert [arrow["dx"], arrow["dy"]] == pytest.approx([3, -4], abs=0.01)
    assert results.layer("POINTS").crs().authid() == "EPSG:4258"
    assert rows_of(results.layer("POINTS"))["10"]["xy"][0] == pytest.approx(degrees[9], abs=1e-8)
    assert "metres" in results.log


def test_geographic_layers_with_heights_are_fitted_geocentrically(run_algorithm):
    stations = np.random.default_rng(6).uniform([9, 48, 200], [10, 49, 900], (6, 3))
    moved = converted(converted(stations, 4979, 4978) + [90, -60, 120], 4978, 4979)
    layers = (point_layer(points, crs="EPSG:4326") for points in (stations, moved))
    results = run_algorithm("fit", by_id(*layers), MODEL="translation3d", TRANSFORMATION=TEMPORARY, POINTS=TEMPORARY)
    assert [saved(results)["parameters"][f"t{axis}"] for axis in "xyz"] == pytest.approx([90, -60, 120], abs=1e-5)
    assert rows_of(results.layer("POINTS"))["1"]["xy"][0] == pytest.approx(moved[0], abs=1e-6)


def test_a_given_crs_fills_a_gap_and_never_replaces_the_inputs_own(run_algorithm):
    filled = run_algorithm("fit", by_id(*scatter()), TARGET_CRS="EPSG:3067", RESIDUALS=TEMPORARY)
    kept = run_algorithm("fit", CADASTRE, TARGET_CRS="EPSG:3067", RESIDUALS=TEMPORARY)
    assert [results.layer("RESIDUALS").crs().authid() for results in (filled, kept)] == ["EPSG:3067", "EPSG:25832"]
    assert "TARGET_CRS is ignored" in kept.warnings[0]


def test_areas_are_added_on_request(run_algorithm):
    results = run_algorithm("fit", by_id(*scatter()), INPUT=OLD_PARCELS, OUTPUT=TEMPORARY, AREAS=True)
    parcel = rows_of(results.layer("OUTPUT"), "parcel")[1]
    assert parcel["area_after"] == pytest.approx(4 * parcel["area_before"])


def test_saved_control_points_give_the_same_fit_again(run_algorithm, tmp_path):
    weighted = {**CADASTRE, "SOURCE_SIGMA_FIELDS": "sigma", "TARGET_SIGMA_FIELDS": "sigma"}
    for parameters, name in ((weighted, "pairs.csv"), (CADASTRE, "pairs.points")):
        first = run_algorithm("fit", parameters, CONTROL_POINTS=tmp_path / name)
        again = run_algorithm("fitfile", CONTROL_FILE=first.pop("CONTROL_POINTS"), RESIDUALS=TEMPORARY)
        assert again.layer("RESIDUALS").crs().authid() == "EPSG:25832"
        assert {key: again[key] for key in first} == first


def weighted_shifts(results):
    """Of the shifts 1 and 5 with weights 3 and 1, the mean is 2."""
    return saved(results)["parameters"]["tx"]


def test_a_file_takes_columns_weights_and_a_crs_from_parameters(run_algorithm, tmp_path):
    (tmp_path / "pairs.txt").write_text("a;b;c;d;q\n1,0;0;0;0;3\n15,0;0;10;0;1\n")
    results = run_algorithm(
        "fitfile",
        CONTROL_FILE=tmp_path / "pairs.txt",
        COLUMNS="target_x,target_y,source_x,source_y",
        TARGET_SIGMA_FIELDS="q",
        FIELDS_ARE_WEIGHTS=True,
        TARGET_CRS="EPSG:3067",
        MODEL="translation",
        TRANSFORMATION=TEMPORARY,
        RESIDUALS=TEMPORARY,
    )
    assert weighted_shifts(results) == pytest.approx(2)
    assert results.layer("RESIDUALS").crs().authid() == "EPSG:3067"


def test_links_fit_with_their_ids_and_weights(run_algorithm):
    rows = [("LINESTRING (0 0, 1 0)", "a", 3.0), ("LINESTRING (10 0, 12 9, 15 0)", "b", 1.0)]
    results = run_algorithm(
        "fitlinks",
        LINKS=memory_layer("LineString", "name:string q:double", rows, "EPSG:3067"),
        LINK_ID="name",
        TARGET_SIGMA_FIELDS="q",
        FIELDS_ARE_WEIGHTS=True,
        MODEL="translation",
        TRANSFORMATION=TEMPORARY,
        RESIDUALS=TEMPORARY,
    )
    assert weighted_shifts(results) == pytest.approx(2)
    assert list(rows_of(results.layer("RESIDUALS"))) == ["a", "b"]
    assert results.layer("RESIDUALS").crs().authid() == "EPSG:3067"


def test_every_setting_survives_the_trip_through_a_command_line(provider, tmp_path):
    (tmp_path / "matrix.csv").write_text(",1:x,1:y\n1:x,1,0\n1:y,0,1\n")
    matrices = dict.fromkeys(
        ["source_covariance", "target_covariance", "cross_covariance"], read_matrix(tmp_path / "matrix.csv")
    )
    settings = Settings(
        model="similarity3d",
        estimator="stacking",
        source_sigma=0.0,
        target_sigma=0.1 + 0.2,
        covariance_function="matern32",
        signal_sigma=1e-7,
        correlation_length=1 / 3,
        correlation_length_y=2.0,
        axis_correlation=-0.2,
        precision="a_priori",
        outliers="robust",
        significance_level=0.001,
        variance_components="groups",
        mirror=True,
        fixed_scale=1.000000123456789,
        fixed_rotation=(np.float64(1 / 7), -2e-9, 0.0),
        fixed_shift=(0.0, 5e6, -1.5),
        fit_crs=crs_to_wkt(crs_from_wkt(reference(3067).ExportToWkt(["FORMAT=WKT2"]))),
        **matrices,
    )
    typed = {name: str(value) for name, value in parameter_values(settings).items()}
    assert set(typed) == {field.name.upper() for field in fields(Settings)}
    assert parameter_values(Settings()) == {}

    for name in ("fit", "fitfile", "fitlinks"):
        values = Values(provider.algorithm(name), typed, QgsProcessingContext())
        read = read_settings(values, QgsProcessingFeedback(), no_progress)
        assert {getattr(read, key).path for key in matrices} == {str(tmp_path / "matrix.csv")}
        assert replace(read, **matrices) == settings


def test_the_same_layer_as_source_and_target_gets_a_warning(run_algorithm):
    results = run_algorithm("fit", {**CADASTRE, "SOURCE": CADASTRE["TARGET"]})
    assert "points are the same" in results.warnings[0]


def test_delimited_text_is_called_after_its_file_in_the_log_and_the_report(run_algorithm, tmp_path):
    for name, points in zip(("old_marks", "new_marks"), scatter(noise=0.01)):
        rows = [f"{number},{x},{y}" for number, (x, y) in enumerate(points)]
        (tmp_path / f"{name}.csv").write_text("\n".join(["id,x,y", *rows]))
    old, new = delimited(tmp_path / "old_marks.csv"), delimited(tmp_path / "new_marks.csv")
    result = run_algorithm("fit", by_id(old, new), INPUT=old, OUTPUT=TEMPORARY, REPORT=tmp_path / "report.html")
    assert "Transforming old_marks." in result.log
    assert "new_marks" in (tmp_path / "report.html").read_text(encoding="utf-8")


@pytest.mark.parametrize(("crs", "warned"), [("", True), ("EPSG:3067", True), ("EPSG:4326", False)])
def test_a_file_in_degrees_with_no_geographic_crs_is_warned_of(run_algorithm, tmp_path, crs, warned):
    (tmp_path / "a.csv").write_text("x,y,lon,lat\n0,0,16,48\n746,0,16.01,48\n0,1112,16,48.01")
    result = run_algorithm("fitfile", CONTROL_FILE=tmp_path / "a.csv", TARGET_CRS=crs)
    assert any("Set TARGET_CRS to a geographic CRS" in text for text in result.warnings) == warned
