"""A raster's own footprint, in the target."""

import json

import numpy as np
import pytest
from osgeo import ogr

from helmert_plugin.layers.raster.collar import collar_footprint
from helmert_plugin.layers.raster.options import RasterOptions
from helmert_plugin.layers.raster.transform import transform_raster
from tests.collars import HEIGHT, MASKED_IMAGE, NEAT_LINE, WIDTH, Sheet, framed, rectangle, write_masked_annotation
from tests.fits import fit_of
from tests.rasters import write_raster

CONTROL = rectangle(200, 200, 700, 600)
POLYGON = '<polygon points="50,40 900,60 500,700 " />'
TRIANGLE = np.array([[50, 40], [900, 60], [500, 700]])


def on_ground(pixels):
    return pixels @ np.array([[0.8, 0.6], [0.6, -0.8]]) + (5000, 7000)


def fitted(pixels=CONTROL, to_source=lambda pixels: pixels * (1, -1)):
    return fit_of(to_source(pixels), on_ground(pixels), model="affine").transformation


def footprint_of(scan, transformation=None):
    notes = []
    wkt = collar_footprint(scan, transformation or fitted(), RasterOptions(), notes)
    return wkt, [note.kind for note in notes]


def area_between(wkt, pixels):
    corners = ",".join(f"{x} {y}" for x, y in on_ground(np.vstack([pixels, pixels[:1]])))
    return ogr.CreateGeometryFromWkt(wkt).SymDifference(ogr.CreateGeometryFromWkt(f"POLYGON(({corners}))")).Area()


def annotate(scan, svg, size=(WIDTH, HEIGHT)):
    image = {"id": "https://example.org/scan", "type": "ImageService2", "width": size[0], "height": size[1]}
    target = {"type": "SpecificResource", "source": image, "selector": {"type": "SvgSelector", "value": svg}}
    scan.with_suffix(".json").write_text(json.dumps({"target": target, "body": {"features": []}}))


@pytest.fixture
def scan(tmp_path):
    return write_raster(tmp_path / "scan.tif", framed().scanned())


def test_the_neat_line_cuts_the_output(scan):
    wkt, notes = footprint_of(scan)
    assert notes == ["collar_by_neat_line"]
    assert area_between(wkt, NEAT_LINE) < 2520  # a pixel all round
    result = transform_raster(scan, scan.with_name("out.tif"), fitted(), RasterOptions(resolution=1, footprint=wkt))
    assert (result.width, result.height) == pytest.approx(np.ptp(on_ground(NEAT_LINE), axis=0), abs=4)


def test_a_large_georeferenced_scan_of_one_bit(tmp_path):
    pixels = (framed().scanned() > 170).astype(np.uint8).repeat(3, axis=0).repeat(3, axis=1)
    scan = write_raster(tmp_path / "a.tif", pixels, geotransform=(10, 2, 0, 90, 0, -2), options=["NBITS=1"])
    wkt, _ = footprint_of(scan, fitted(to_source=lambda pixels: pixels * (6, -6) + (10, 90)))
    assert area_between(wkt, NEAT_LINE) < 2520


def test_nothing_is_cut_without_an_outline(tmp_path):
    assert footprint_of(write_raster(tmp_path / "a.tif", Sheet().scanned())) == ("", ["collar_not_found"])


def test_nothing_is_cut_where_control_points_would_go(scan):
    assert footprint_of(scan, fitted(rectangle(200, 200, 950, 600))) == ("", ["collar_holds_points"])


@pytest.mark.parametrize(
    ("svg", "size", "ring"),
    [
        (f"<svg>{POLYGON}</svg>", (WIDTH, HEIGHT), TRIANGLE),
        (f'<svg width="4000" height="3200">{POLYGON}</svg>', (4000, 3200), TRIANGLE / 4),
        ("<svg><rect x='30' width='2000' height='500'/></svg>", (WIDTH, HEIGHT), rectangle(30, 0, WIDTH, 500)),
    ],
)
def test_an_annotations_mask_comes_first(scan, svg, size, ring):
    annotate(scan, svg, size)
    wkt, notes = footprint_of(scan)
    assert notes == ["collar_by_mask"]
    assert area_between(wkt, ring) < 1e-3


@pytest.mark.parametrize(
    ("svg", "size"),
    [
        (f"<svg>{POLYGON}</svg>", (WIDTH, WIDTH)),
        (f"<svg>{POLYGON}</svg>", (0, 0)),
        (f'<svg viewBox="0 0 1 1">{POLYGON}</svg>', (WIDTH, HEIGHT)),
        (f"<svg>{POLYGON}{POLYGON}</svg>", (WIDTH, HEIGHT)),
        ('<svg><polygon points="1,2 3,nan 5,9"/></svg>', (WIDTH, HEIGHT)),
        ('<svg><polygon points="1,1 2,2 3,3"/></svg>', (WIDTH, HEIGHT)),
        (None, (WIDTH, HEIGHT)),
    ],
)
def test_a_mask_that_does_not_fit_is_named_and_passed_over(scan, svg, size):
    annotate(scan, svg, size)
    assert footprint_of(scan)[1] == ["mask_unused", "collar_by_neat_line"]


def test_other_json_beside_the_scan_is_no_mask(scan):
    scan.with_suffix(".json").write_text('{"title": "Sheet 1"}')
    assert footprint_of(scan)[1] == ["collar_by_neat_line"]


@pytest.mark.parametrize("crs", [None, "EPSG:4326"])
def test_a_fit_writes_the_mask_back(run_algorithm, tmp_path, crs):
    given, written = write_masked_annotation(tmp_path / "in.json"), tmp_path / "out.json"
    run_algorithm("fitfile", CONTROL_FILE=given, CONTROL_POINTS=written, TARGET_CRS=crs)
    assert json.loads(written.read_text())["target"] == MASKED_IMAGE
