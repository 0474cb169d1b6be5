"""What a raster keeps, and what happens when it cannot be transformed."""

import os
import resource

import numpy as np
import pytest
from osgeo import gdal

from helmert_plugin.core.errors import Cancelled, HelmertError
from helmert_plugin.layers.raster import warped_tile
from helmert_plugin.layers.raster.grid import displayable_source, read_grid
from helmert_plugin.layers.raster.options import RasterOptions
from helmert_plugin.layers.raster.transform import transform_raster
from tests.fits import fit_of, site
from tests.rasters import HEIGHT, WIDTH, noise, placed, scan_points, scan_transformation, turned, write_raster

LEFT_HALF = np.mgrid[:HEIGHT, :WIDTH][1] < WIDTH // 2
UPPER_HALF = np.mgrid[:HEIGHT, :WIDTH][0] < HEIGHT // 2
TILED = ["TILED=YES"]


@pytest.fixture(scope="module")
def turn():
    return scan_transformation()


@pytest.fixture(scope="module")
def shift():
    return scan_transformation(lambda source: source + 1000.25, model="translation")


@pytest.fixture
def scan(tmp_path):
    return write_raster(tmp_path / "scan.tif", noise(3), options=["PHOTOMETRIC=RGB"])


def transformed(source, transformation, **options):
    transform_raster(source, source.with_name("out.tif"), transformation, RasterOptions(**options))
    return gdal.Open(str(source.with_name("out.tif")))


@pytest.mark.parametrize(("height", "warned"), [(2, True), (HEIGHT, False)])
def test_points_in_a_strip_do_not_hold_the_scan(scan, height, warned):
    source = scan_points(size=(WIDTH, height))
    target = turned(source) + np.random.default_rng(0).normal(0, 0.1, source.shape)
    result = transform_raster(
        scan, scan.with_name("out.tif"), fit_of(source, target, model="affine").assessed_transformation
    )
    assert any("do not hold" in note.text for note in result.notes) == warned


def opaque_pixels(dataset):
    return np.count_nonzero(dataset.GetRasterBand(1).GetMaskBand().ReadAsArray())


def palette(clear=()):
    table = gdal.ColorTable()
    for index in range(256):
        table.SetColorEntry(index, (index, 255 - index, 7, 0 if index in clear else 255))
    return lambda dataset: dataset.GetRasterBand(1).SetColorTable(table)


def with_alpha(dtype):
    return np.concatenate([noise(3, dtype), LEFT_HALF[None] * dtype(np.iinfo(dtype).max)])


RGB, RGBA = ["PHOTOMETRIC=RGB"], ["PHOTOMETRIC=RGB", "ALPHA=YES"]
# pixels, how they are stored, the bands that the output has, the share of the image that is opaque
KINDS = {
    "grey": (noise(), {}, 2, 1),
    "rgb": (noise(3), {"options": RGB}, 4, 1),
    "rgb in tiles": (noise(3), {"options": RGB + TILED}, 4, 1),
    "rgba": (with_alpha(np.uint8), {"options": RGBA}, 4, 0.5),
    "16-bit rgba": (with_alpha(np.uint16), {"options": RGBA}, 4, 0.5),
    "four bands of values": (noise(4), {"options": ["PHOTOMETRIC=MINISBLACK"]}, 4, 1),
    "palette": (noise(), {"edit": palette()}, 1, 1),
    "palette with clear colours": (noise(), {"edit": palette(range(128)), "driver": "PNG"}, 1, 0.5),
    "1-bit": (noise() % 2, {"options": ["NBITS=1", "COMPRESS=CCITTFAX4"]}, 1, 1),
    "16-bit": (noise(1, np.uint16) * 257, {}, 1, 1),
    "signed": (noise(2, np.int32) - 100, {}, 2, 1),
    "float": (noise(1, np.float32) / 7, {}, 1, 1),
    "no-data": (np.where(LEFT_HALF, noise(1, np.int16), np.int16(-9999)), {"nodata": -9999}, 1, 0.5),
    "mask": (noise(3), {"mask": LEFT_HALF, "options": RGB}, 3, 0.5),
    "mask in tiles": (noise(3), {"mask": LEFT_HALF, "options": RGB + TILED}, 3, 0.5),
    "transparent colour": (
        np.where(LEFT_HALF, noise(3), np.uint8([1, 2, 3])[:, None, None]),
        {"driver": "PNG", "edit": lambda dataset: dataset.SetMetadataItem("NODATA_VALUES", "1 2 3")},
        3,
        0.5,
    ),
    "no-data beyond the type": (noise(), {"nodata": -9999}, 2, 1),
    "mask and no-data": (noise(1, np.int16), {"mask": LEFT_HALF, "nodata": -1}, 1, 0.5),
    "mask and NaN in tiles": (noise(2, np.float32), {"mask": LEFT_HALF, "nodata": np.nan, "options": TILED}, 2, 0.5),
    "mask and alpha": (with_alpha(np.uint8), {"mask": UPPER_HALF & LEFT_HALF, "options": RGBA}, 4, 0.25),
}


@pytest.mark.parametrize("kind", KINDS)
def test_bands_survive_inside_a_transparent_border(tmp_path, turn, kind):
    pixels, storage, band_count, opaque = KINDS[kind]
    source = write_raster(tmp_path / "in.img", pixels, **storage)
    before, after = gdal.Open(str(source)), transformed(source, turn)
    assert after.RasterCount == band_count
    assert opaque_pixels(after) == pytest.approx(opaque * WIDTH * HEIGHT, rel=0.01)
    assert after.GetSpatialRef().GetAuthorityCode(None) == "25832"
    for number in range(1, before.RasterCount + 1):
        old, new = before.GetRasterBand(number), after.GetRasterBand(number)
        assert (new.DataType, new.GetColorInterpretation()) == (old.DataType, old.GetColorInterpretation())
        if old.GetMaskFlags() == gdal.GMF_NODATA:
            assert new.GetNoDataValue() == old.GetNoDataValue()
        if old.GetColorTable() is not None:
            assert new.GetColorTable().GetColorEntry(1)[:3] == old.GetColorTable().GetColorEntry(1)[:3]


@pytest.mark.parametrize("lossless", [False, True])
@pytest.mark.parametrize("kind", KINDS)
def test_a_shift_changes_no_visible_value(tmp_path, shift, kind, lossless):
    pixels, storage, _, opaque = KINDS[kind]
    output = transformed(write_raster(tmp_path / "in.img", pixels, **storage), shift, lossless=lossless)
    visible = output.GetRasterBand(1).GetMaskBand().ReadAsArray() > 0
    assert visible.mean() == pytest.approx(opaque, rel=0.01)
    values = output.ReadAsArray().reshape(-1, HEIGHT, WIDTH)[: len(pixels)]
    np.testing.assert_allclose(values[:, visible], pixels[:, visible], atol=1e-6)


@pytest.mark.parametrize(
    ("kind", "compression"),
    [*((kind, "deflate") for kind in ("grey", "rgb", "palette", "16-bit", "float")), ("rgb", "jpeg"), ("grey", "jpeg")],
)
def test_qgis_draws_the_image_and_not_the_border(qgis_app, tmp_path, turn, kind, compression):
    from qgis.core import QgsMapRendererSequentialJob, QgsMapSettings, QgsRasterLayer
    from qgis.PyQt.QtCore import QSize
    from qgis.PyQt.QtGui import QColor

    pixels, storage, *_ = KINDS[kind]
    transformed(write_raster(tmp_path / "in.tif", pixels, **storage), turn, compression=compression)
    layer = QgsRasterLayer(str(tmp_path / "out.tif"))
    settings = QgsMapSettings()
    settings.setLayers([layer])
    settings.setExtent(layer.extent())
    settings.setOutputSize(QSize(layer.width(), layer.height()))
    settings.setBackgroundColor(QColor(0, 0, 0, 0))
    job = QgsMapRendererSequentialJob(settings)
    job.start()
    job.waitForFinished()
    image = job.renderedImage()
    assert image.pixelColor(10, 10).alpha() == 0
    assert image.pixelColor(layer.width() // 2, layer.height() // 2).alpha() == 255


@pytest.mark.parametrize("compression", ["deflate", "lzw", "zstd", "jpeg", "none"])
def test_the_chosen_compression_is_used(scan, turn, compression):
    output = transformed(scan, turn, compression=compression)
    assert (output.GetMetadataItem("COMPRESSION", "IMAGE_STRUCTURE") or "none").lower().endswith(compression)
    assert opaque_pixels(output) == pytest.approx(WIDTH * HEIGHT, rel=0.01)


@pytest.mark.parametrize(
    ("pixels", "storage"),
    [
        (with_alpha(np.uint8), {"options": RGBA}),
        ((noise(3) | 1) * LEFT_HALF, {"options": RGB, "nodata": 0}),
    ],
)
def test_jpeg_turns_alpha_and_no_data_into_a_mask(tmp_path, turn, pixels, storage):
    source = write_raster(tmp_path / "in.tif", pixels, **storage)
    result = transform_raster(source, tmp_path / "out.tif", turn, RasterOptions(compression="jpeg"))
    assert opaque_pixels(gdal.Open(str(tmp_path / "out.tif"))) == pytest.approx(WIDTH * HEIGHT / 2, rel=0.01)
    assert any(note.warning and "JPEG" in note.text for note in result.notes)


def test_no_data_in_one_band_is_not_averaged_into_its_values(tmp_path, turn):
    pixels = np.stack([np.where(LEFT_HALF, 5.0, -9999), np.full(LEFT_HALF.shape, 7.0)])
    output = transformed(write_raster(tmp_path / "in.tif", pixels, nodata=-9999), turn).ReadAsArray().round(6)
    assert set(output[0].ravel()) == {5, -9999}
    assert np.count_nonzero(output[1] == 7) == pytest.approx(WIDTH * HEIGHT, rel=0.01)


@pytest.mark.parametrize("bands", [1, 2])
@pytest.mark.parametrize("resampling", ["nearest", "bilinear", "average"])
def test_neither_masked_values_nor_no_data_reach_the_output(tmp_path, turn, resampling, bands):
    pixels = np.stack([np.where(LEFT_HALF, np.where(UPPER_HALF, 5.0, -9999), 77)] * bands)
    source = write_raster(tmp_path / "in & <out>.tif", pixels, nodata=-9999, mask=LEFT_HALF, options=TILED)
    values = transformed(source, turn, resampling=resampling).ReadAsArray().round(6)
    assert set(values.ravel()) == {5, -9999}
    rim = WIDTH + HEIGHT  # of the visible quarter: an average fills each pixel that it touches
    assert np.count_nonzero(values == 5) / bands == pytest.approx(WIDTH * HEIGHT / 4, abs=rim)


def test_a_tile_that_is_warped_in_parts_is_the_same(scan, turn, monkeypatch):
    whole = transformed(scan, turn).ReadAsArray()
    monkeypatch.setattr(warped_tile, "_INPUT_BYTES", 30_000)
    assert np.array_equal(transformed(scan, turn).ReadAsArray(), whole)


def test_classes_on_a_map_stay_classes_with_their_names(tmp_path, turn):
    def describe(dataset):
        band = dataset.GetRasterBand(1)
        band.SetCategoryNames(["wood", "", "water"])
        band.SetDescription("land use")
        band.SetScale(0.5)
        band.SetMetadata({"SURVEYED": "1876", "STATISTICS_MEAN": "1"})

    source = write_raster(tmp_path / "in.tif", noise() % 2 * 2, geotransform=(0, 1, 0, 0, 0, -1))
    describe(gdal.Open(str(source)))
    output = transformed(source, turn)
    band = output.GetRasterBand(1)
    assert set(band.ReadAsArray().ravel()) == {0, 2}
    assert band.GetMetadata() == {"SURVEYED": "1876"}
    assert (band.GetCategoryNames(), band.GetDescription(), band.GetScale()) == (["wood", "", "water"], "land use", 0.5)


def test_a_coarse_output_averages_instead_of_skipping(scan, turn):
    output = transformed(scan, turn, resolution=10).ReadAsArray()
    assert np.abs(output[:3, output[3] == 255].astype(int) - 127).max() < 20


@pytest.mark.parametrize("geotransform", [None, (100, 2, 0.5, 900, 0.4, -3)])
def test_lossless_output_has_the_same_pixels_in_a_new_place(tmp_path, geotransform):
    pixels = np.abs(scan_points())
    source = placed(geotransform or (0, 1, 0, 0, 0, -1), pixels)
    target = turned(source * (1.1, 0.9))
    transformation = fit_of(source, target, model="affine").transformation
    path = write_raster(tmp_path / "in.tif", noise(3), geotransform=geotransform)
    output = transformed(path, transformation, lossless=True)
    assert np.array_equal(output.ReadAsArray(), noise(3))
    np.testing.assert_allclose(placed(output.GetGeoTransform(), pixels), target, rtol=0, atol=1e-6)


def test_a_scan_with_embedded_control_points_is_still_a_scan(qgis_app, tmp_path, shift):
    from qgis.core import QgsRasterLayer

    points = [gdal.GCP(5000 + 2 * x + y, 9000 - 2 * y, 0, x, y) for x, y in ((0, 0), (300, 0), (0, 200), (300, 200))]
    path = write_raster(tmp_path / "in.tif", noise(), edit=lambda dataset: dataset.SetGCPs(points, ""))
    assert read_grid(path).to_source([[3, 4]]).tolist() == [[3, -4]]
    assert QgsRasterLayer(displayable_source(str(path)), "scan", "gdal").extent().toString(0) == "0,-200 : 300,0"
    assert np.array_equal(transformed(path, shift).ReadAsArray()[0], noise()[0])


def test_a_raster_in_another_frame_than_the_control_points_gets_warnings(tmp_path):
    place = {"geotransform": (9, 0.001, 0, 48, 0, -0.001), "edit": lambda dataset: dataset.SetProjection("EPSG:4326")}
    transformation = fit_of(*site(), source_crs="EPSG:31467").transformation
    source = write_raster(tmp_path / "in.tif", noise(), **place)
    result = transform_raster(source, tmp_path / "out.tif", transformation, RasterOptions(allow_outside=True))
    crs, area = (note.text for note in result.notes if note.warning)
    assert "EPSG:4326" in crs
    assert "EPSG:31467" in crs
    assert "outside the area of the control points" in area


def contents(folder):
    return {path.name: path.is_file() and path.read_bytes() for path in folder.iterdir()}


def refused(message, source, output, transformation, **options):
    before = contents(source.parent)
    with pytest.raises(HelmertError, match=message):
        transform_raster(source, output, transformation, RasterOptions(**options))
    assert contents(source.parent) == before


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"resolution": 0}, "positive"),
        ({"resolution": float("nan")}, "positive"),
        ({"resolution": 1e-4}, r"would have 1,79\d,\d+ x .* limit is 200,000"),
        ({"resolution": 5000}, "one pixel would be left.*measures 0.5"),
        ({"resolution": 1e-320}, "limit"),
        ({"resampling": "best"}, "Choose one of auto, nearest"),
        ({"resampling": "cubic"}, "palette.*nearest or mode"),
        ({"compression": "jpeg"}, "only 8-bit grey or RGB"),
        ({"lossless": True, "compression": "jpeg"}, "JPEG changes"),
        ({"lossless": True, "resolution": 1}, "takes no resolution"),
    ],
)
def test_options_that_cannot_work_are_refused(tmp_path, turn, options, message):
    refused(message, write_raster(tmp_path / "in.tif", noise(), edit=palette()), tmp_path / "out.tif", turn, **options)


def test_a_3d_transformation_is_refused(scan):
    refused("3D.*2D model", scan, scan.with_name("out.tif"), fit_of(*site(9, 3), model="similarity3d").transformation)


def test_lossless_is_refused_where_the_result_is_not_affine(scan):
    refused("Only an affine", scan, scan.with_name("out.tif"), scan_transformation(model="projective"), lossless=True)


def test_an_input_past_the_limit_is_refused_unread(tmp_path, turn):
    source = tmp_path / "huge.vrt"
    source.write_text('<VRTDataset rasterXSize="150000" rasterYSize="90000"><VRTRasterBand band="1"/></VRTDataset>')
    refused("has 150,000 x 90,000 pixels. The limit", source, tmp_path / "out.tif", turn)


@pytest.mark.parametrize(("driver", "options"), [("GTiff", []), ("GTiff", TILED), ("PNG", []), ("JPEG", [])])
@pytest.mark.parametrize("kept", [0.0, 0.6])
def test_a_cut_off_input_is_an_error_and_not_a_blank(tmp_path, turn, driver, options, kept):
    source = write_raster(tmp_path / "in.img", noise(3), driver=driver, options=options)
    os.truncate(source, int(kept * source.stat().st_size))
    refused("Cannot read the raster .*in.img", source, tmp_path / "out.tif", turn)


def test_the_output_may_not_be_the_input_under_any_name(scan, turn):
    link, inner, outer = (scan.with_name(name) for name in ("link.tif", "inner.vrt", "outer.vrt"))
    link.symlink_to(scan)
    gdal.BuildVRT(
        str(inner), [gdal.Translate(str(scan.with_name("placed.vrt")), str(scan), outputBounds=[0, 0, 9, -9])]
    )
    gdal.BuildVRT(str(outer), [str(inner)])
    for source, output in ((scan, scan), (scan, link), (outer, scan)):
        refused("both an input and an output", source, output, turn)


@pytest.mark.parametrize(
    ("name", "message"),
    [("missing/out.tif", "folder does not exist"), ("/proc/out.tif", "Cannot write"), ("out.png", r"end in \.tif")],
)
def test_an_output_that_cannot_be_made_is_refused(scan, turn, name, message):
    refused(message, scan, scan.parent / name, turn)


@pytest.mark.filterwarnings("ignore::pytest.PytestUnraisableExceptionWarning")  # GDAL 3.6 raises while it closes
@pytest.mark.parametrize("exceptions", [False, True])
@pytest.mark.parametrize("options", [{}, {"compression": "jpeg"}, {"compression": "none", "lossless": True}])
def test_a_disk_that_fills_at_any_byte_is_an_error(tmp_path, shift, options, exceptions):
    source = write_raster(tmp_path / "in.tif", noise(3, size=(1000, 800)), options=RGB + TILED)
    output = transformed(source, shift, **options).GetDescription()
    size, limits, were_on = os.path.getsize(output), resource.getrlimit(resource.RLIMIT_FSIZE), gdal.GetUseExceptions()
    switch = {False: gdal.DontUseExceptions, True: gdal.UseExceptions}
    switch[exceptions]()  # as any other plugin may
    try:
        for room in (200, size - 20_000, size - 1):
            resource.setrlimit(resource.RLIMIT_FSIZE, (room, limits[1]))
            refused("Cannot write .*out.tif", source, output, shift, **options)
    finally:
        resource.setrlimit(resource.RLIMIT_FSIZE, limits)
        switch[bool(were_on)]()


@pytest.mark.parametrize("lossless", [False, True])
def test_cancelling_at_any_step_keeps_the_old_output(tmp_path, turn, lossless):
    source = write_raster(tmp_path / "in.tif", noise(size=(1200, 300)))
    options, fractions = RasterOptions(compression="none", lossless=lossless), []
    transform_raster(source, tmp_path / "out.tif", turn, options, fractions.append)
    assert fractions == sorted(fractions)
    assert (fractions[0], fractions[-1], len(fractions) > 2) == (0, 1, True)
    (tmp_path / "out.tif").write_text("old")
    before = contents(tmp_path)
    for stop in fractions:

        def cancel(fraction, stop=stop):
            if fraction >= stop:
                raise Cancelled

        with pytest.raises(Cancelled):
            transform_raster(source, tmp_path / "out.tif", turn, options, cancel)
        assert contents(tmp_path) == before
    assert not gdal.ReadDir("/vsimem") or not any("helmert" in name for name in gdal.ReadDir("/vsimem"))


def test_a_replaced_output_loses_its_statistics_and_overviews(scan, turn, shift):
    old = transformed(scan, shift)
    old.BuildOverviews("NEAREST", [2])
    old.GetRasterBand(1).ComputeStatistics(False)
    del old
    assert set(contents(scan.parent)) == {"scan.tif", "out.tif", "out.tif.ovr", "out.tif.aux.xml"}
    transformed(scan, turn)
    assert set(contents(scan.parent)) == {"scan.tif", "out.tif"}
