"""Bad input is refused by name, and nothing is left behind."""

import numpy as np
import pytest
from osgeo import gdal
from qgis.core import QgsFeature, QgsGeometry, QgsPoint, QgsProcessingException, QgsProcessingFeedback

from tests.point_layers import CADASTRE, OLD_PARCELS, by_id, memory_layer, point_layer, scatter
from tests.published import CASES
from tests.sample_cadastre import SAMPLE

OTHER_JSON = CASES / "kotsakis" / "expected.json"
SOURCE, TARGET = scatter(6, noise=0.01)


def all_outputs(folder):
    names = {
        "TRANSFORMATION": "fit.json",
        "RESIDUALS": "arrows.gpkg",
        "POINTS": "points.shp",
        "REPORT": "report.html",
        "CONTROL_POINTS": "pairs.csv",
        "OUTPUT": "parcels.gpkg",
    }
    return {"INPUT": OLD_PARCELS, **{name: str(folder / file) for name, file in names.items()}}


def with_seventh_point(geometry):
    layer = point_layer(SOURCE)
    feature = QgsFeature(layer.fields())
    feature.setAttributes(["lost"])
    feature.setGeometry(geometry)
    layer.dataProvider().addFeature(feature)
    return by_id(layer, TARGET)


def with_sigma(value):
    return {**by_id(SOURCE, point_layer(TARGET, s=[0.1] * 5 + [value])), "TARGET_SIGMA_FIELDS": "s"}


def good(**changes):
    return {**by_id(SOURCE, TARGET), **changes}


REFUSALS = {
    "too few points": (lambda: by_id(SOURCE[:1], TARGET[:1]), "at least 2"),
    "coincident points": (lambda: by_id(SOURCE[[0, 0]], TARGET[:2]), "1 and 2"),
    "collinear points": (lambda: {**by_id(SOURCE * [1, 0], TARGET), "MODEL": "affine"}, "line"),
    "duplicate source ids": (lambda: by_id(point_layer(SOURCE, list("123445")), TARGET), "Duplicate.*source.*called 4"),
    "duplicate target ids": (lambda: by_id(SOURCE, point_layer(TARGET, list("123445"))), "Duplicate.*target.*called 4"),
    "null geometry": (lambda: with_seventh_point(QgsGeometry()), "coordinate for point lost"),
    "NaN": (lambda: with_seventh_point(QgsGeometry(QgsPoint(np.nan, 1.0))), "coordinate for point lost"),
    "infinity": (lambda: with_seventh_point(QgsGeometry(QgsPoint(1.0, np.inf))), "coordinate for point lost"),
    "negative sigma in a field": (lambda: with_sigma(-0.1), "(?i)point 6"),
    "missing sigma in a field": (lambda: with_sigma(None), "(?i)point 6"),
    "negative sigma": (lambda: good(SOURCE_SIGMA=-1), "SOURCE_SIGMA.*negative"),
    "sigma that is not finite": (lambda: good(SOURCE_SIGMA="nan"), "SOURCE_SIGMA"),
    "decimal comma": (lambda: good(TARGET_SIGMA="0,05"), "TARGET_SIGMA.*not a number"),
    "swapped axes": (lambda: by_id(SOURCE[:, ::-1], TARGET), "mirror(?s:.*)MIRROR"),
    "no convergence": (
        lambda: {**by_id(*np.random.default_rng(0).uniform(0, 100, (2, 8, 2))), "MODEL": "projective"},
        "did not converge",
    ),
    "unknown model": (lambda: good(MODEL="Helmert"), "Choose from: translation, rigid"),
    "a word for a flag": (lambda: good(MIRROR="no"), "MIRROR must be true or false"),
    "unknown CRS": (lambda: good(TARGET_CRS="EPSG:1"), "TARGET_CRS.*no CRS"),
    "unknown field": (lambda: good(TARGET_ID="name"), 'no field "name" in the target layer. Its fields: id'),
    "no way to pair": (lambda: good(TARGET_ID=None), "SOURCE_ID and TARGET_ID.*MATCH_TOLERANCE"),
    "no common id": (lambda: by_id(SOURCE, point_layer(TARGET, list("abcdef"))), "no id in common"),
    "nothing within the tolerance": (lambda: good(MATCH_TOLERANCE=0.001), "Raise MATCH_TOLERANCE"),
    "empty layer": (lambda: by_id(memory_layer("Point", "id:string", []), TARGET), "no features in the source"),
    "table": (lambda: by_id(memory_layer("None", "id:string", [(None, "1")]), TARGET), "no geometry in the source"),
    "polygons": (lambda: good(TARGET=OLD_PARCELS), "layer of points as the target"),
    "3D model without Z": (lambda: good(MODEL="similarity3d"), r"\bZ\b"),
    "matrix with pairs by position": (
        lambda: good(MATCH_TOLERANCE=1, TARGET_COVARIANCE=__file__),
        "TARGET_COVARIANCE finds its points by id",
    ),
    "damaged transformation": (lambda: good(MATCH_TOLERANCE=1, MATCH_TRANSFORMATION=str(OTHER_JSON)), "expected.json"),
    "output of no input": (lambda: good(INPUT=None), "no layer to transform"),
}


@pytest.mark.parametrize("case", REFUSALS)
def test_bad_input_is_refused_by_name_and_leaves_nothing(run_algorithm, tmp_path, case):
    parameters, message = REFUSALS[case]
    with pytest.raises(QgsProcessingException, match=message) as refusal:
        run_algorithm("fit", {**all_outputs(tmp_path), **parameters()})
    assert "Traceback" not in str(refusal.value)
    assert list(tmp_path.iterdir()) == []


def test_a_failure_at_the_last_output_takes_the_earlier_ones_with_it(run_algorithm, tmp_path):
    (tmp_path / "fit.json").write_text("earlier")
    pairs = by_id(*(np.column_stack([xy, np.arange(6.0) ** 2]) for xy in (SOURCE, TARGET)))
    with pytest.raises(QgsProcessingException, match=r"\bZ\b"):
        run_algorithm("fit", pairs, MODEL="similarity3d", **all_outputs(tmp_path))
    assert [(path.name, path.read_text()) for path in tmp_path.iterdir()] == [("fit.json", "earlier")]


@pytest.mark.parametrize(("output", "name"), [("RESIDUALS", "new.gpkg"), ("TRANSFORMATION", "new.json")])
def test_an_output_that_is_an_input_is_refused_and_the_input_kept(run_algorithm, tmp_path, output, name):
    target = tmp_path / name
    gdal.VectorTranslate(str(target), str(SAMPLE / "new_points.gpkg"), format="GeoJSON" if "json" in name else "GPKG")
    before = target.read_bytes()
    with pytest.raises(QgsProcessingException, match="both an input and an output"):
        run_algorithm("fit", {**CADASTRE, "TARGET": target, output: target})
    assert target.read_bytes() == before


@pytest.mark.parametrize("percent", [1, 20, 33, 90])
def test_cancelling_at_any_stage_leaves_nothing(run_algorithm, tmp_path, percent):
    feedback = QgsProcessingFeedback()
    feedback.progressChanged.connect(lambda done: done >= percent and feedback.cancel())
    with pytest.raises(QgsProcessingException, match="Cancelled"):
        run_algorithm("fit", {**CADASTRE, **all_outputs(tmp_path)}, feedback=feedback)
    assert list(tmp_path.iterdir()) == []


def test_a_refusal_makes_qgis_process_fail_and_say_why(qgis_process, tmp_path):
    done = qgis_process("fit", {**CADASTRE, "SOURCE_ID": "sigma", **all_outputs(tmp_path)}, check=False)
    assert done.returncode != 0
    assert "Duplicate ids in the source layer" in done.log
    assert "Traceback" not in done.log
    assert list(tmp_path.iterdir()) == []
