"""GDAL's DXF reader, which shares nothing with ezdxf, says where the entities are."""

import math
from pathlib import Path

import numpy as np
import pytest
from osgeo import ogr
from qgis.core import QgsProcessingException

from helmert_plugin.core import adjust
from helmert_plugin.formats.drawings import transform
from tests.vectors import saved

ezdxf = pytest.importorskip("ezdxf")
FAULTS = Path(__file__).parents[1] / "samples" / "faults"
SITE = {"CONTROL_FILE": FAULTS / "site-pairs.csv", "MODEL": "rigid", "INPUT": FAULTS / "site.dxf"}


def bent(points):
    x, y = np.asarray(points, dtype=float).T[:2]
    return np.column_stack(
        [5000 + 1.6 * x - 1.2 * y + 0.3 * np.sin(y / 30), 7000 + 1.2 * x + 1.6 * y + 0.3 * np.cos(x / 30)]
    )


def fitted(truth, **settings):
    source = np.random.default_rng(0).uniform(-20, 120, (80, 2))
    return adjust(source, truth(source), **settings).transformation


@pytest.fixture
def drawing(tmp_path):
    document = ezdxf.new(setup=True)
    space = document.modelspace()
    document.blocks.new("TREE").add_circle((0, 0), 1)
    space.add_line((0, 0, 3), (100, 0, 4), dxfattribs={"layer": "WALLS", "color": 1})
    space.add_lwpolyline([(10, 10, 0), (40, 10, 0.5), (40, 40, 0), (10, 40, -0.2)], "xyb", close=True)
    space.add_polyline2d([(50, 50, 0.3), (70, 50, 0), (70, 70, 0)], format="xyb")
    space.add_polyline3d([(1, 2, 3), (30, 60, 9)])
    space.add_arc((50, 50), 30, 10, 100)
    space.add_arc((-50, 20), 10, 200, 300, dxfattribs={"extrusion": (0, 0, -1)})
    space.add_circle((80, 80), 15)
    space.add_text("Plot 17", dxfattribs={"insert": (20, 20), "height": 2.5, "rotation": 15})
    space.add_blockref("TREE", (5, 60), dxfattribs={"rotation": 10}).add_attrib("KIND", "Oak", (6, 61))
    hatch = space.add_hatch()
    hatch.set_pattern_fill("ANSI31", scale=0.5)
    path = hatch.paths.add_edge_path()
    path.add_line((60, 10), (80, 10))
    path.add_arc((70, 10), 10, 0, 180)
    space.add_aligned_dim((0, 0), (100, 0), -5).render()
    document.saveas(tmp_path / "in.dxf")
    return tmp_path / "in.dxf"


def outlines(path):
    dataset, found = ogr.Open(str(path)), {}
    for feature in dataset.GetLayer(0):
        shape = feature.GetGeometryRef().Clone()
        if shape.GetGeometryName() in ("LINESTRING", "POLYGON"):
            found.setdefault(feature["EntityHandle"], ogr.ForceToLineString(shape))
    return found


def run(run_algorithm, drawing, transformation, **more):
    paths = {
        "TRANSFORMATION": saved(drawing.with_name("fit.json"), transformation),
        "OUTPUT": drawing.with_name("out.dxf"),
    }
    return run_algorithm("transformdrawing", paths, INPUT=drawing, **more)


@pytest.mark.parametrize("mirror", [False, True])
def test_a_similarity_moves_every_entity_exactly(run_algorithm, drawing, mirror):
    transformation = fitted(lambda points: bent(points * (1, -1 if mirror else 1)), mirror=mirror)
    results = run(run_algorithm, drawing, transformation)
    assert results["INEXACT"] == 0
    before, after = outlines(drawing), outlines(results["OUTPUT"])
    assert len(before) >= 9
    for handle, outline in before.items():
        for x, y in transformation.apply(np.array(outline.GetPoints())[:, :2]):
            # GDAL draws an arc as chords.
            assert 0 <= ogr.Geometry.Distance(after[handle], ogr.CreateGeometryFromWkt(f"POINT ({x} {y})")) < 0.04


def test_under_a_rubber_sheet_vertices_follow_the_field(run_algorithm, drawing):
    transformation = fitted(bent, estimator="stacking")
    results = run(run_algorithm, drawing, transformation)
    old, new = (ezdxf.readfile(path).modelspace() for path in (drawing, results["OUTPUT"]))
    assert [(e.dxftype(), e.dxf.layer, e.dxf.color) for e in new] == [
        (e.dxftype(), e.dxf.layer, e.dxf.color) for e in old
    ]
    assert new[0].dxf.end.xyz == pytest.approx(transformation.apply([100, 0, 4]), abs=1e-9)
    assert np.array(new[1].get_points("xy")) == pytest.approx(transformation.apply(old[1].get_points("xy")), abs=1e-9)
    for arc in (4, 5):
        assert new[arc].end_point.xyz == pytest.approx(transformation.apply(old[arc].end_point.xyz), abs=1e-9)
    along = np.diff(
        bent([(20, 20), (20 + 0.01 * math.cos(math.radians(15)), 20 + 0.01 * math.sin(math.radians(15)))]), axis=0
    )[0]
    assert new[7].dxf.rotation == pytest.approx(math.degrees(math.atan2(along[1], along[0])), abs=0.3)
    assert (new[7].dxf.height, new[8].dxf.xscale, new[9].dxf.pattern_scale) == pytest.approx((5, 2, 1), rel=0.01)
    assert new[9].pattern.lines[0].angle == pytest.approx(45 + 36.87, abs=0.5)
    assert f"CIRCLE {old[6].dxf.handle}" in results.warnings[0]
    assert "LINE" not in results.warnings[0]


def test_the_inverse_brings_it_back(run_algorithm, drawing):
    transformation = fitted(bent, estimator="stacking")
    moved = Path(run(run_algorithm, drawing, transformation)["OUTPUT"]).rename(drawing.with_name("moved.dxf"))
    back = ezdxf.readfile(run(run_algorithm, moved, transformation, INVERSE=True)["OUTPUT"]).modelspace()
    assert np.array(back[1].get_points("xy")) == pytest.approx(
        np.array([(10, 10), (40, 10), (40, 40), (10, 40)]), abs=1e-6
    )


def test_text_keeps_its_angle_height_and_colour_in_any_format(qgis_process, tmp_path):
    for name in ("site.gpkg", "site.dxf"):
        qgis_process("fitfile", SITE, OUTPUT=tmp_path / name)
    package = ogr.Open(str(tmp_path / "site.gpkg"))
    row = next(feature for feature in package.GetLayer(0) if feature["Text"] == "Plot 17")
    assert (row["text_angle"], row["text_height"], row["color"]) == (
        pytest.approx(45, abs=0.01),
        pytest.approx(2.5),
        "#00ff00",
    )
    text = ezdxf.readfile(tmp_path / "site.dxf").modelspace().query("TEXT").first.dxf
    assert (text.text, text.rotation, text.height) == ("Plot 17", pytest.approx(45, abs=0.01), pytest.approx(2.5))


def test_without_ezdxf_it_says_how_to_install_it(run_algorithm, drawing, monkeypatch):
    monkeypatch.setattr(transform, "find_spec", lambda _: None)
    with pytest.raises(QgsProcessingException, match="apt install python3-ezdxf"):
        run(run_algorithm, drawing, fitted(bent))


def test_a_damaged_drawing_leaves_no_output(run_algorithm, drawing):
    drawing.write_bytes(drawing.read_bytes()[:30_000])
    with pytest.raises(QgsProcessingException, match="Cannot read the drawing"):
        run(run_algorithm, drawing, fitted(bent))
    assert not drawing.with_name("out.dxf").exists()
