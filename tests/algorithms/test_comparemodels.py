import numpy as np
import pytest
from qgis.core import QgsProcessingException

from helmert_plugin.core.choices import MODELS_2D, MODELS_3D
from tests.point_layers import CADASTRE, by_id, scatter


def table_of(results):
    layer = results.layer("OUTPUT")
    return [dict(zip(layer.fields().names(), feature.attributes())) for feature in layer.getFeatures()]


def test_a_sheared_frame_gets_the_affine_model_and_its_brute_force_error(run_algorithm):
    source, target = scatter(14, noise=0.01)
    target[:, 0] += 0.01 * source[:, 1]
    design = np.column_stack([source, np.ones(14)])
    errors = [
        target[row] - design[row] @ np.linalg.lstsq(np.delete(design, row, 0), np.delete(target, row, 0), rcond=None)[0]
        for row in range(14)
    ]
    results = run_algorithm("comparemodels", by_id(source, target), ESTIMATOR="GMM", OUTPUT="TEMPORARY_OUTPUT")

    rows = table_of(results)
    [best] = [row for row in rows if row["recommend"]]
    assert (results["BEST_MODEL"], results["BEST_ESTIMATOR"]) == (best["model"], best["estimator"]) == ("affine", "GMM")
    assert best["loo_rms"] == pytest.approx(np.sqrt(np.sum(np.square(errors)) / 14))
    assert {row["model"] for row in rows} == set(MODELS_2D)
    assert rows[0]["rank"] == 1


def test_the_distorted_cadastre_gets_stacking(run_algorithm):
    assert run_algorithm("comparemodels", CADASTRE)["BEST_ESTIMATOR"] == "stacking"


def test_a_3d_model_compares_the_3d_ones(run_algorithm):
    rng = np.random.default_rng(4)
    source = rng.uniform(0, 100, (9, 3))
    pairs = by_id(source, source + rng.normal(7, 0.01, source.shape))
    results = run_algorithm("comparemodels", pairs, MODEL="similarity3d", OUTPUT="TEMPORARY_OUTPUT")
    assert {row["model"] for row in table_of(results)} == set(MODELS_3D)
    assert results["BEST_MODEL"] == "translation3d"


def test_too_few_points_to_leave_one_out_are_refused(run_algorithm, tmp_path):
    with pytest.raises(QgsProcessingException, match="point"):
        run_algorithm("comparemodels", by_id(*scatter(1)), OUTPUT=tmp_path / "ranks.csv")
    assert list(tmp_path.iterdir()) == []
