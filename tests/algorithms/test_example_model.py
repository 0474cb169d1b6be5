import numpy as np
from qgis.core import QgsProcessingModelAlgorithm, QgsVectorLayer

from helmert_plugin.metadata import resource_path
from tests.point_layers import CADASTRE, OLD_PARCELS, parcel_errors

MODEL = resource_path("models/fit_and_transform.model3")


def test_the_model_designer_finds_nothing_wrong(provider):
    model = QgsProcessingModelAlgorithm()
    assert model.fromFile(str(MODEL))
    assert model.validate() == (True, [])


def test_the_model_fits_and_then_transforms(qgis_process, tmp_path):
    outputs = {"transform:Transformed": tmp_path / "parcels.gpkg", "fit:Residuals": tmp_path / "arrows.gpkg"}
    qgis_process(MODEL, {**CADASTRE, **outputs}, ESTIMATOR="stacking", INPUT=OLD_PARCELS)
    assert np.sqrt(np.mean(parcel_errors(tmp_path / "parcels.gpkg") ** 2)) < 0.03
    assert QgsVectorLayer(str(tmp_path / "arrows.gpkg")).featureCount() == 60
