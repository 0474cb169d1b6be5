"""The zip and the wheel are the staged folder, and work away from the checkout."""

import configparser
import subprocess
from dataclasses import replace

import numpy as np
import pytest
from osgeo import ogr

from tests.archives import ROOT, install_wheel, install_zip
from tests.sample_cadastre import true_position


@pytest.fixture(scope="module", params=[install_zip, install_wheel], ids=["zip", "wheel"])
def installed(request, tmp_path_factory):
    return request.param(tmp_path_factory.mktemp("plugins"))


def files_in(folder):
    paths = [path for path in folder.rglob("*") if path.is_file()]
    return {path.relative_to(folder).as_posix(): path.read_bytes() for path in paths}


def metadata_of(text):
    parser = configparser.ConfigParser()
    parser.read_string(text.decode())
    return dict(parser["general"])


def test_it_holds_the_staged_folder_and_nothing_else(installed):
    staged, packed = files_in(ROOT / "build" / "plugins" / "helmert_plugin"), files_in(installed)
    # qgis-plugin-ci fills in the changelog.
    expected = {key: value for key, value in metadata_of(staged.pop("metadata.txt")).items() if key != "changelog"}
    assert expected.items() <= metadata_of(packed.pop("metadata.txt")).items()
    assert packed == staged
    assert {"LICENSE", "__init__.py", expected["icon"]} <= packed.keys()
    assert not [name for name in packed if "__pycache__" in name or "/." in f"/{name}"]


def centres(path):
    dataset = ogr.Open(str(path))
    return np.array([feature.GetGeometryRef().Centroid().GetPoint_2D() for feature in dataset.GetLayer()])


def test_it_does_the_main_job(installed, qgis_process, tmp_path):
    environment = {
        **qgis_process.environment,
        "QGIS_PLUGINPATH": str(installed.parent),
        "QGIS_CUSTOM_CONFIG_PATH": str(tmp_path / "profile"),
        "PYTHONPATH": "",
        "PYTHONDONTWRITEBYTECODE": "1",
    }
    enable = [qgis_process.program, "plugins", "enable", installed.name]
    subprocess.run(enable, env=environment, cwd=tmp_path, check=True, capture_output=True)
    sample = installed / "resources" / "sample"
    outputs = {"OUTPUT": "parcels.gpkg", "RESIDUALS": "arrows.gpkg", "TRANSFORMATION": "fit.json", "REPORT": "fit.html"}
    replace(qgis_process, environment=environment)(
        "fit",
        {name: tmp_path / file for name, file in outputs.items()},
        cwd=tmp_path,
        SOURCE=sample / "old_points.shp",
        TARGET=sample / "new_points.gpkg",
        SOURCE_ID="id",
        TARGET_ID="id",
        INPUT=sample / "old_parcels.shp",
    )
    assert all((tmp_path / file).stat().st_size for file in outputs.values())
    misses = centres(tmp_path / "parcels.gpkg") - true_position(centres(sample / "old_parcels.shp"))
    assert np.abs(misses).max() < 0.5  # a similarity leaves the sample's distortion of a few decimetres
