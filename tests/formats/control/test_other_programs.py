"""Files of other programs. Where GDAL reads them too, it gives the expected values."""

import json
from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from osgeo import gdal

from helmert_plugin.core import HelmertError
from helmert_plugin.formats.control.files import read_control_points, write_control_points
from helmert_plugin.formats.tables.numerals import parse_angle
from tests.crs import converted, reference
from tests.rasters import noise, write_raster

OZI = """OziExplorer Map Data File Version 2.2
Sheet
scan.png
1 ,Map Code,
WGS 84,WGS 84,   0.0000,   0.0000,WGS 84
Reserved 1
Reserved 2
Magnetic Variation,,,E
Map Projection,{projection},PolyCal,No,AutoCalOnly,No,BSBUseWPX,No
Point01,xy,   19,   16,in, deg,  33,  0.0000,S,  70, 30.5000,W, grid,   ,           ,           ,N
Point02,xy,  342,   21,in, deg,  33,  0.0000,S,  70,  0.0000,W, grid,   ,           ,           ,N
Point03,xy,  366,  290,in, deg,  33, 20.2500,S,  70,  0.0000,W, grid,   ,           ,           ,N
Point04,xy,   47,  239,in, deg,  33, 20.2500,S,  70, 30.5000,W, grid,   ,           ,           ,N
Point05,xy,     ,     ,in, deg,    ,        ,N,    ,        ,E, grid,   ,           ,           ,N
Projection Setup,     0.000000000,   -69.000000000,     0.999600000,       500000.00,     10000000.00,,,,,
"""
TAB = """!table
!version 300
!charset WindowsLatin1

Definition Table
  File "scan.png"
  Type "RASTER"
  (400000,120000) (3,290) Label "Church",
  (410000,120500) (390,270) Label "Mill, old",
  (410000,130000) (380,10) Label "Bridge",
  (400000,130000) (20,5) Label "Oak"
  CoordSys Earth Projection 8, 79, "m", -2, 49, 0.9996012717, 400000, -100000
  Units "m"
"""
ANNOTATION = {
    "type": "Annotation",
    "motivation": "georeferencing",
    "target": {"id": "https://example.org/canvas", "type": "Canvas", "width": 400, "height": 300},
    "body": {
        "type": "FeatureCollection",
        "features": [
            {
                "type": "Feature",
                "properties": {"resourceCoords": pixel},
                "geometry": {"type": "Point", "coordinates": place},
            }
            for pixel, place in (([10, 20], [4.1, 52.3]), ([390, 25], [4.2, 52.3]), ([200, 280], [4.15, 52.25]))
        ],
    },
}


def read(folder, name, text, **options):
    (folder / name).write_text(text)
    return read_control_points(folder / name, **options)


def assert_as_gdal_reads(points, path):
    dataset = gdal.Open(str(path))
    gcps = dataset.GetGCPs()
    assert points.source.tolist() == [[gcp.GCPPixel, -gcp.GCPLine] for gcp in gcps]
    assert points.target == pytest.approx(np.array([[gcp.GCPX, gcp.GCPY] for gcp in gcps]), abs=1e-6)
    assert reference(points.target_crs).ExportToProj4() == dataset.GetGCPSpatialRef().ExportToProj4()


@pytest.mark.parametrize("projection", ["Latitude/Longitude", "Transverse Mercator"])
def test_oziexplorer(tmp_path, projection):
    write_raster(tmp_path / "scan.png", noise(size=(400, 300)), driver="PNG")
    assert_as_gdal_reads(read(tmp_path, "scan.map", OZI.format(projection=projection)), tmp_path / "scan.map")


def test_mapinfo(tmp_path):
    write_raster(tmp_path / "scan.tif", noise(size=(400, 300)))
    points = read(tmp_path, "scan.tab", TAB)
    assert points.ids == ("Church", "Mill, old", "Bridge", "Oak")
    assert_as_gdal_reads(points, tmp_path / "scan.tif")


def test_the_arguments_of_gdal_translate(tmp_path):
    scan = write_raster(tmp_path / "scan.tif", noise(size=(400, 300)))
    arguments = "-a_srs EPSG:25832 -gcp 1.5 2 500000 5400000 -gcp 390 8 500800 5400010\n-gcp 7 290 500010 5399400"
    gdal.Translate(str(tmp_path / "with.tif"), str(scan), options=arguments.split()).FlushCache()
    script = "gdal_translate " + arguments.replace("\n", " \\\n  ") + ' "in 1.tif" out.tif\ngdalwarp out.tif done.tif\n'
    assert_as_gdal_reads(read(tmp_path, "run.sh", script), tmp_path / "with.tif")


def test_envi_counts_pixels_from_one(tmp_path):
    text = "; ENVI GCP File\n; projection info = {UTM, 12, North, WGS-84, units=Meters}\n"
    points = read(
        tmp_path, "a.pts", text + "; ImageFile#, Map (x,y,elev), Image (x,y)\n;\n0\t408620.5 3698080.5 314 1 1.5\n"
    )
    assert (points.source.tolist(), points.target.tolist()) == ([[0, -0.5]], [[408620.5, 3698080.5, 314]])
    assert reference(points.target_crs).IsSame(reference(32612))


def test_an_annotation_is_read_and_written(tmp_path):
    points = read(tmp_path, "map.json", json.dumps({"type": "AnnotationPage", "items": [ANNOTATION]}))
    assert (points.source[0].tolist(), points.target[0].tolist()) == ([10, -20], [4.1, 52.3])
    grid = reference(32631).ExportToWkt()
    write_control_points(
        replace(points, target=converted(points.target, 4326, 32631), target_crs=grid), tmp_path / "o.json"
    )
    written = json.loads((tmp_path / "o.json").read_text())
    assert written["target"] == ANNOTATION["target"]
    for ours, theirs in zip(written["body"]["features"], ANNOTATION["body"]["features"]):
        assert ours["properties"]["resourceCoords"] == theirs["properties"]["resourceCoords"]
        assert ours["geometry"]["coordinates"] == pytest.approx(theirs["geometry"]["coordinates"], abs=1e-10)


@pytest.mark.parametrize(
    ("name", "text", "message"),
    [
        ("a.json", json.dumps({"items": [ANNOTATION, ANNOTATION]}), "2 maps.*SHEET"),
        ("a.json", json.dumps(ANNOTATION).replace("[390, 25]", '["x", 25]'), "point 2 lacks"),
        ("a.json", json.dumps(ANNOTATION)[:-9], "damaged"),
        ("a.tab", TAB.replace("410000,120500", "41O000,120500"), "line 9.*'41O000' is not a number"),
        ("a.map", OZI.replace("30.5000,W", "30.5000,X"), "line 10"),
        ("a.txt", "-gcp 1 2 3 4 -gcp 5 6 7\n", "line 1"),
    ],
)
def test_a_damaged_file_is_refused_with_its_place(tmp_path, name, text, message):
    with pytest.raises(HelmertError, match=message):
        read(tmp_path, name, text)


@given(st.integers(0, 89), st.integers(0, 59), st.integers(0, 59), st.sampled_from("NSEW"))
def test_dashed_and_packed_angles(degrees, minutes, seconds, side):
    expected = (degrees + minutes / 60 + seconds / 3600) * (-1 if side in "SW" else 1)
    width = 3 if side in "EW" else 2
    for text in (f"{degrees}-{minutes:02}-{seconds:02}{side}", f"{degrees:0{width}}{minutes:02}{seconds:02}{side}"):
        assert parse_angle(text).degrees == pytest.approx(expected)
    assert parse_angle(f"{degrees}-{minutes:02}-{seconds:02}") is None
