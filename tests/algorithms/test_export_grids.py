"""Datum grids, applied by PROJ's and GDAL's own programs."""

import subprocess
from dataclasses import replace
from functools import cache

import numpy as np
import pytest
from osgeo import gdal
from qgis.core import QgsProcessingException

from helmert_plugin.formats.export import grids
from tests.fits import fit_of
from tests.proj_tools import cct, ogr2ogr
from tests.vectors import saved, snapshot

# The two CRSs, a middle, the reach, and a metre in the CRSs' unit.
PLACES = {
    "east": ("EPSG:23032", "EPSG:25832", (500_000, 5_500_000), 20_000, 1),
    "west": ("EPSG:4267", "EPSG:4269", (-90, 40), 0.2, 1e-5),
    "south": ("EPSG:20255", "EPSG:28355", (500_000, 5_800_000), 20_000, 1),
    "paris": ("EPSG:27572", "EPSG:27572", (600_000, 2_200_000), 20_000, 1),
}
ENDINGS = {"ntv2": "gsb", "geotiff": "tif"}


@cache
def fitted(place):
    old, new, middle, reach, metre = PLACES[place]
    rng = np.random.default_rng(0)
    offsets = rng.uniform(-1, 1, (40, 2))
    source = middle + reach * offsets
    target = source + metre * (np.array([30, -50]) + 0.8 * np.sin(3 * offsets[:, ::-1]) + rng.normal(0, 0.01, (40, 2)))
    transformation = fit_of(
        source, target, source_crs=old, target_crs=new, estimator="stacking"
    ).assessed_transformation
    return transformation, middle + reach * rng.uniform(-0.9, 0.9, (200, 2))


@pytest.mark.parametrize("kind", ENDINGS)
@pytest.mark.parametrize("place", PLACES)
def test_cct_follows_the_transformation_both_ways(run_algorithm, tmp_path, place, kind):
    (transformation, points), metre = fitted(place), PLACES[place][-1]
    job = {"TRANSFORMATION": saved(tmp_path / "fit.json", transformation), "OUTPUT": tmp_path / f"grid.{ENDINGS[kind]}"}
    result = run_algorithm("export", job, FORMAT=kind, TOLERANCE=0.0005)
    images = transformation.apply(points)
    assert "Grids: 1," not in result.log
    assert 0 < result["MAX_ERROR"] <= 0.0005
    np.testing.assert_allclose(cct(result["PROJ"], points), images, rtol=0, atol=0.0006 * metre)
    np.testing.assert_allclose(cct(result["PROJ"], images, inverse=True), points, rtol=0, atol=0.0006 * metre)
    grid = gdal.Open(result["OUTPUT"])
    accuracy = np.frombuffer(grid.GetRasterBand(3).ReadRaster(), np.float32)
    assert np.median(accuracy) == pytest.approx(transformation.error_map.expected / 2**0.5, rel=0.6)


@pytest.mark.parametrize("kind", ENDINGS)
def test_ogr2ogr_and_gdalwarp_take_the_grid(qgis_process, tmp_path, kind):
    (transformation, points), grid = fitted("east"), tmp_path / f"grid.{ENDINGS[kind]}"
    job = {"TRANSFORMATION": saved(tmp_path / "fit.json", transformation), "FORMAT": kind, "OUTPUT": grid}
    pipeline, images = qgis_process("export", job).results["PROJ"], transformation.apply(points)
    np.testing.assert_allclose(ogr2ogr(pipeline, points, tmp_path), images, rtol=0, atol=0.001)
    old = f"+proj=utm +zone=32 +ellps=intl +nadgrids={grid}"
    for start, end, source, target in ((old, "EPSG:25832", points, images), ("EPSG:25832", old, images, points)):
        pixel = gdal.GetDriverByName("GTiff").Create(str(tmp_path / "pixel.tif"), 1, 1)
        pixel.SetGeoTransform((source[0, 0], 1, 0, source[0, 1], 0, -1))
        del pixel
        command = [
            "gdalwarp",
            "-overwrite",
            "-s_srs",
            start,
            "-t_srs",
            end,
            tmp_path / "pixel.tif",
            tmp_path / "moved.tif",
        ]
        subprocess.run(command, check=True, capture_output=True)
        assert gdal.Open(str(tmp_path / "moved.tif")).GetGeoTransform()[::3] == pytest.approx(
            target[0], abs=0.002, rel=0
        )


@pytest.mark.parametrize(
    ("change", "said"), [({"source_crs": ""}, "source has no geographic"), ({}, "within 20,000 nodes")]
)
def test_a_refusal_writes_nothing(run_algorithm, tmp_path, monkeypatch, change, said):
    monkeypatch.setattr(grids, "MOST_NODES", 20_000)
    path = saved(tmp_path / "fit.json", replace(fitted("east")[0], **change))
    before = snapshot(tmp_path)
    with pytest.raises(QgsProcessingException, match=said):
        run_algorithm("export", TRANSFORMATION=path, FORMAT="ntv2", TOLERANCE=1e-6, OUTPUT=tmp_path / "grid.gsb")
    assert snapshot(tmp_path) == before
