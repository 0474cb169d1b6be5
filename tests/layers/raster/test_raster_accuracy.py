"""A place on the raster lands where the same place lands as a vector."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from osgeo import gdal

from helmert_plugin.core.choices import MODELS_2D
from helmert_plugin.core.errors import HelmertError
from helmert_plugin.layers.raster.options import RasterOptions
from helmert_plugin.layers.raster.transform import transform_raster
from tests.fits import fit_of
from tests.rasters import HEIGHT, WIDTH, noise, placed, scan_points, scan_transformation, turned, write_raster

SCAN = (0, 1, 0, 0, 0, -1)
STACKING = {"estimator": "stacking", "target_sigma": 0, "signal_sigma": 3.0}


def bent(source):
    """Perspective, a bow, and waves of three pixels."""
    x, y = source.T
    waves = 3 * np.column_stack([np.sin(x / 45) * np.cos(y / 38), np.cos(x / 52 + y / 41)])
    return turned(source / (1 + x / 2500)[:, None] + waves + np.column_stack([y**2, x**2]) / 9000)


def worst_miss(folder, transformation, size=(WIDTH, HEIGHT), geotransform=None, resolution=None):
    """Over all output pixels, in output pixels. Also checks that the whole image is there, without holes.

    Each input pixel holds its own position, so each output pixel tells where GDAL really took it from.
    """
    ramps = np.mgrid[: size[1], : size[0]][::-1] + 0.5
    source = write_raster(folder / "in.tif", ramps, geotransform=geotransform)
    transform_raster(source, folder / "out.tif", transformation, RasterOptions("bilinear", resolution, "none"))
    output = gdal.Open(str(folder / "out.tif"))
    origins = np.moveaxis(output.ReadAsArray(), 0, -1)
    to_output = gdal.InvGeoTransform(output.GetGeoTransform())

    def as_vector(pixels):
        return placed(to_output, transformation.continuous().apply(placed(geotransform or SCAN, pixels)))

    corners = as_vector(np.array([[0, 0], [0, 1], [1, 0], [1, 1]]) * size)
    assert (corners > -0.01).all()
    assert (corners < np.array(origins.shape[1::-1]) + 0.01).all()
    columns, rows = as_vector(ramps[:, 3:-3, 3:-3].reshape(2, -1).T[::7]).astype(int).T
    assert np.isfinite(origins[rows, columns]).all()

    inner = ((origins > 3) & (origins < np.subtract(size, 3))).all(axis=-1)  # the edge has no neighbours to average
    every = 1 + inner.sum() // 100_000
    centres = np.argwhere(inner)[::every, ::-1] + 0.5
    return np.linalg.norm(as_vector(origins[inner][::every]) - centres, axis=1).max()


@pytest.mark.parametrize("stacking", [False, True])
@pytest.mark.parametrize("model", MODELS_2D)
def test_every_pixel_lands_with_the_vectors(tmp_path, model, stacking):
    # Rigid models cannot scale or turn the scan, so they get a target that needs neither.
    truth = bent if model not in ("translation", "rigid") else lambda xy: xy + 3 * np.sin(xy[:, ::-1] / 45)
    more = {**STACKING, "covariance_function": "matern32", "correlation_length": 90} if stacking else {}
    assert worst_miss(tmp_path, scan_transformation(truth, model=model, **more)) < 0.1


@pytest.mark.parametrize("family", ["gaussian", "exponential"])
def test_sharp_local_distortion_is_followed_across_tiles(tmp_path, family):
    size = (1100, 600)
    source = scan_points(60, size)
    target = turned(source + np.random.default_rng(2).normal(0, 0.7, source.shape))
    more = {"covariance_function": family, "correlation_length": 12, "source_sigma": 0.1}
    transformation = fit_of(source, target, **STACKING, **more).transformation
    assert np.abs(transformation.apply(source) - transformation.parametric().apply(source)).max() > 0.5
    assert worst_miss(tmp_path, transformation, size) < 0.1


@pytest.mark.parametrize("resampling", ["bilinear", "cubic", "cubicspline", "lanczos", "average"])
def test_marks_on_a_scan_land_on_their_targets(tmp_path, resampling):
    marks = np.array([[x + 0.3, y + 0.8] for x in range(30, WIDTH, 60) for y in range(25, HEIGHT, 50)])
    rows, columns = np.mgrid[:HEIGHT, :WIDTH] + 0.5
    ink = sum(250 * np.exp(-((columns - x) ** 2 + (rows - y) ** 2) / 8) for x, y in marks)
    targets = bent(marks * (1, -1))
    fit = fit_of(marks * (1, -1), targets, **STACKING, covariance_function="gaussian", correlation_length=70)
    scan = write_raster(tmp_path / "in.png", ink.round().astype(np.uint8), driver="PNG")
    transform_raster(scan, tmp_path / "out.tif", fit.transformation, RasterOptions(resampling))

    output = gdal.Open(str(tmp_path / "out.tif"))
    ink = output.GetRasterBand(1).ReadAsArray().ravel()
    centres = np.argwhere(np.ones((output.RasterYSize, output.RasterXSize)))[:, ::-1] + 0.5
    for expected in placed(gdal.InvGeoTransform(output.GetGeoTransform()), targets):
        near = np.linalg.norm(centres - expected, axis=1) < 9
        assert np.linalg.norm(np.average(centres[near], axis=0, weights=ink[near]) - expected) < 0.2


@pytest.mark.parametrize("resolution", [0.17, 0.9])
def test_a_chosen_resolution_is_kept_and_as_accurate(tmp_path, resolution):
    assert worst_miss(tmp_path, scan_transformation(bent, model="polynomial3"), resolution=resolution) < 0.15
    assert gdal.Open(str(tmp_path / "out.tif")).GetGeoTransform()[1::4] == (resolution, -resolution)


@settings(max_examples=12)
@given(degrees=st.floats(-180, 180), mirror=st.booleans(), aspect=st.floats(0.7, 1.4), size=st.integers(30, 90))
def test_a_georeferenced_raster_is_taken_in_map_coordinates(tmp_path, degrees, mirror, aspect, size):
    cos, sin = 2 * np.cos(np.radians(degrees)), 2 * np.sin(np.radians(degrees))
    geotransform = (3_500_000, cos, sin * aspect, 5_400_000, sin, -cos * aspect)
    source = placed(geotransform, np.abs(scan_points(size=(size, 50))))
    target = turned((source - source[0]) * (1, -1 if mirror else 1))
    transformation = fit_of(source, target, mirror=mirror).transformation
    assert worst_miss(tmp_path, transformation, (size, 50), geotransform) < 1e-4


def test_a_scan_goes_to_degrees_with_pixels_that_are_square_on_the_ground(tmp_path):
    def degrees(source):
        return (turned(source * 400) - (500_000, 5_400_000)) / (55_800, 111_400) + (25, 60)

    assert worst_miss(tmp_path, scan_transformation(degrees, target_crs="EPSG:4326")) < 0.1
    output = gdal.Open(str(tmp_path / "out.tif"))
    assert output.GetSpatialRef().GetAuthorityCode(None) == "4326"
    assert -output.GetGeoTransform()[5] / output.GetGeoTransform()[1] == pytest.approx(0.5, rel=0.02)


def test_a_raster_in_degrees_goes_to_metres(tmp_path):
    geotransform = (25, 0.002, 0, 60, 0, -0.001)
    source = placed(geotransform, np.abs(scan_points()))
    target = turned((source - (25, 60)) * (111_600, 222_800))
    transformation = fit_of(source, target, source_crs="EPSG:4326", target_crs="EPSG:25832").transformation
    assert worst_miss(tmp_path, transformation, geotransform=geotransform) < 0.1


def perspective(horizon):
    """From the image's upper rows, a view whose horizon is the line y = -horizon."""
    source = scan_points(size=(WIDTH, 100))
    return fit_of(source, source / (1 + source[:, 1:] / horizon), model="projective").transformation


def test_a_strong_perspective_is_followed(tmp_path):
    assert worst_miss(tmp_path, perspective(330)) < 0.1


def test_a_horizon_inside_the_image_is_refused(tmp_path):
    with pytest.raises(HelmertError, match=r"near column \d+, row \d+.*horizon"):
        transform_raster(write_raster(tmp_path / "in.tif", noise()), tmp_path / "out.tif", perspective(180))


def test_a_polynomial_that_folds_the_image_is_refused(tmp_path):
    source = scan_points(size=(120, HEIGHT))
    fit = fit_of(source, source - (1, 0) * source**2 / 500, model="polynomial2")  # turns back at column 250
    with pytest.raises(HelmertError, match=r"folds .* near column 2[45]\d"):
        transform_raster(write_raster(tmp_path / "in.tif", noise()), tmp_path / "out.tif", fit.transformation)


def test_a_fold_beyond_the_edge_does_no_harm(tmp_path):
    transformation = scan_transformation(lambda xy: turned(xy - (1, 0) * xy**2 / 720), model="polynomial2")
    assert worst_miss(tmp_path, transformation) < 0.1
