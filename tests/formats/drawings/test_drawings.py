"""What ezdxf forgets or gets wrong, and the closing comparison. GDAL says what a written drawing holds."""

import math
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.spatial.transform import Rotation

from helmert_plugin.core import adjust, from_parameters
from helmert_plugin.formats.drawings.transform import transform_drawing
from tests.vectors import all_vertices, read_layer

ezdxf = pytest.importorskip("ezdxf")
FAULTS = Path(__file__).parents[2] / "samples" / "faults"
CORNERS = np.array([(0.0, 0, 0), (100, 0, 9), (100, 100, 2), (0, 100, 5)])
GRID = from_parameters((430_000, 5_290_000), 90, 0.9996)


def on_grid(points):
    x, y, z = np.reshape(points, (-1, 3)).T
    return np.column_stack([430_000 - 0.9996 * y, 5_290_000 + 0.9996 * x, z])


def in_space(turn, scale=1.0):
    target = scale * Rotation.from_euler("xyz", turn, degrees=True).apply(CORNERS) + (430_000, 5_290_000, 250)
    return adjust(CORNERS, target, model="similarity3d").transformation


def mirrored(scale=2):
    """(x, y) -> (500 + s y, 700 + s x)"""
    return adjust(CORNERS[:, :2], scale * CORNERS[:, 1::-1] + (500, 700), mirror=True).transformation


@pytest.fixture
def document():
    return ezdxf.new()


@pytest.fixture
def move(tmp_path):
    def run(document, transformation=GRID):
        document.saveas(tmp_path / "in.dxf")
        return transform_drawing(tmp_path / "in.dxf", tmp_path / "out.dxf", transformation)

    return run


def vertices(path):
    return all_vertices(read_layer(path))[:, :3]


def test_an_array_of_blocks_is_scaled_and_mirrored(document, move, tmp_path):
    document.blocks.new("PEG").add_line((0, 0), (1, 0.5))
    document.modelspace().add_blockref("PEG", (10, 20), {"rotation": 30, "yscale": -3}).grid((2, 3), (7, 11))
    assert move(document, mirrored()).notes == ()
    before = vertices(tmp_path / "in.dxf")[:, :2]
    assert len(before) == 12
    np.testing.assert_allclose(vertices(tmp_path / "out.dxf")[:, :2], 2 * before[:, ::-1] + (500, 700), atol=1e-6)


def test_the_arrow_of_a_mirrored_leader_stays_at_its_tip(document, move, tmp_path):
    document.modelspace().add_leader([(10, 20), (30, 30)], "Standard", {"dimldrblk": "OPEN", "dimasz": 1})
    document.acquire_arrow("OPEN")
    move(document, mirrored())
    rows = read_layer(tmp_path / "out.dxf")
    assert len(rows) > 1
    assert np.abs(all_vertices(rows[1:])[:, :2] - (540, 720)).max() < 2


def test_a_multiline_keeps_its_gap_and_takes_the_scale(document, move, tmp_path):
    wall = document.modelspace().add_mline([(0, 0), (10, 0), (10, 10)], dxfattribs={"scale_factor": 0.4})
    wall.vertices[0].line_params[0] = (0, 0, 3, 5)  # a door from 3 to 5
    assert move(document, mirrored()).notes == ()
    before = vertices(tmp_path / "in.dxf")[:, :2]
    assert [5, 0] in before.tolist()
    np.testing.assert_allclose(vertices(tmp_path / "out.dxf")[:, :2], 2 * before[:, ::-1] + (500, 700), atol=1e-6)


def test_a_block_with_no_z_scale_moves(document, move, tmp_path):
    document.blocks.new("PEG").add_line((0, 0), (1, 0))
    document.blocks.new("FENCE").add_blockref("PEG", (0, 0))
    document.modelspace().add_blockref("FENCE", (10, 20)).dxf.unprotected_set("zscale", 0.0)
    assert move(document).notes == ()
    np.testing.assert_allclose(vertices(tmp_path / "out.dxf"), on_grid([(10, 20, 0), (11, 20, 0)]), rtol=0, atol=1e-6)


def test_the_old_geographic_location_is_removed_and_told(document, move, tmp_path):
    document.modelspace().add_point((1, 2))
    document.modelspace().new_geodata().setup_local_grid(design_point=(0, 0), reference_point=(1e6, 6e6))
    assert [note.kind for note in move(document).notes] == ["location_removed"]
    text = (tmp_path / "out.dxf").read_text()
    assert "  0\nGEODATA" not in text
    assert "ACAD_GEOGRAPHICDATA" not in text


@pytest.mark.parametrize("heights", [(120.5, 120.5, 120.5), (120.5, 121, 0)])
@pytest.mark.parametrize(("transformation", "rise"), [(GRID, 0), (in_space((0, 0, 11)), 250)])
def test_a_flat_polyline_keeps_the_heights_of_its_vertices(document, move, tmp_path, heights, transformation, rise):
    line = document.modelspace().add_polyline2d(zip((0, 10, 20), (0, 5, 0), heights))
    line.dxf.elevation = (0, 0, 7)
    assert move(document, transformation).notes == ()
    np.testing.assert_allclose(vertices(tmp_path / "out.dxf")[:, 2], np.add(heights, rise), atol=1e-5)
    assert ezdxf.readfile(tmp_path / "out.dxf").modelspace()[0].dxf.elevation.z == pytest.approx(7 + rise, abs=1e-5)


@pytest.mark.parametrize("version", ["R12", "R2000"])
@pytest.mark.parametrize(
    ("page", "codec", "text"),
    [
        ("DOS852", "cp852", "Łódź"),
        ("dos866", "cp866", "Улица"),
        ("ISO8859-2", "iso8859_2", "Świętą"),
        ("BIG5", "big5", "地籍"),
    ],
)
def test_text_is_still_in_the_code_page_that_the_file_names(tmp_path, version, page, codec, text):
    document = ezdxf.new(version)
    document.layers.add("WORDS")
    document.modelspace().add_text("WORDS", dxfattribs={"layer": "WORDS", "insert": (1, 2)})
    document.saveas(tmp_path / "in.dxf")
    content = (tmp_path / "in.dxf").read_text().replace("ANSI_1252", page).replace("WORDS", text)
    (tmp_path / "in.dxf").write_text(content, encoding=codec)
    assert transform_drawing(tmp_path / "in.dxf", tmp_path / "out.dxf", GRID).notes == ()
    lines = (tmp_path / "out.dxf").read_text(codec).splitlines()
    assert (lines[lines.index("$DWGCODEPAGE") + 2], lines.count(text)) == (page, 3)


def test_upright_circles_and_arcs_move_at_a_grid_scale(document, move, tmp_path):
    upright = {"extrusion": (1, 2, 0)}
    old = [document.modelspace().add_circle((3, 4, 5), radius, upright) for radius in (0.5, 20)]
    old.append(document.modelspace().add_arc((3, 4, 5), 10, 20, 130, dxfattribs=upright))
    result = move(document)
    small, _, arc = ezdxf.readfile(tmp_path / "out.dxf").modelspace()
    centre = on_grid(old[0].ocs().to_wcs(old[0].dxf.center).xyz)[0]
    assert small.ocs().to_wcs(small.dxf.center).xyz == pytest.approx(centre, abs=1e-6)
    assert arc.end_point.xyz == pytest.approx(on_grid(old[2].end_point.xyz)[0], abs=1e-6)
    # The large one should be 8 mm higher than it is wide.
    assert (result.inexact, result.notes[0].figures["largest"]) == (
        (old[1].dxf.handle,),
        pytest.approx(0.008, rel=0.01),
    )


@pytest.mark.parametrize("thickness", [0, -2, 3])
def test_a_thickness_stays_what_it_was(document, move, tmp_path, thickness):
    document.modelspace().add_line((1, 2), (3, 4))
    document.modelspace().add_point((1, 2))
    document.saveas(tmp_path / "in.dxf")
    content = (tmp_path / "in.dxf").read_text()  # ezdxf would not write a thickness of 0
    for marker in ("AcDbLine\n", "AcDbPoint\n"):
        content = content.replace(marker, f"{marker} 39\n{thickness}\n")
    (tmp_path / "in.dxf").write_text(content)
    assert transform_drawing(tmp_path / "in.dxf", tmp_path / "out.dxf", GRID).notes == ()
    for entity in ezdxf.readfile(tmp_path / "out.dxf").modelspace():
        assert (entity.dxf.extrusion * entity.dxf.thickness).xyz == pytest.approx((0, 0, thickness))


@pytest.mark.parametrize("header", ["", "0\nSECTION\n2\nHEADER\n9\n$ACADVER\n1\nAC1009\n0\nENDSEC\n"])
def test_a_bare_contour_keeps_its_layer_height_and_ring(tmp_path, header):
    pairs = np.loadtxt(FAULTS / "pairs3d.csv", delimiter=",", skiprows=1, usecols=range(1, 7))
    (tmp_path / "in.dxf").write_text(header + (FAULTS / "bare-contour.dxf").read_text())
    transformation = adjust(pairs[:, :2], pairs[:, 3:5]).transformation
    assert transform_drawing(tmp_path / "in.dxf", tmp_path / "out.dxf", transformation).notes == ()
    (row,), points = read_layer(tmp_path / "out.dxf"), vertices(tmp_path / "out.dxf")
    assert (row["Layer"], points[:, 2].tolist(), points[0].tolist()) == ("contour", [120.5] * 4, points[3].tolist())


def sound_drawing():
    document = ezdxf.new()
    space = document.modelspace()
    document.blocks.new("TREE").add_circle((0, 0), 1)
    space.add_line((0, 0), (100, 0), {"layer": "WALLS"})
    space.add_text("Plot 17", dxfattribs={"insert": (20, 20)})
    space.add_circle((80, 80), 15)
    space.add_lwpolyline([(x, x**2 / 900) for x in range(300)])
    space.add_polyline2d([(50, 50, 0.3), (70, 50, -0.8), (70, 70, 0)], format="xyb")
    space.add_arc((50, 50), 300, 10, 12)
    space.add_ellipse((5, 5), (30, 10), 0.1)
    space.add_blockref("TREE", (5, 60)).grid((2, 2), (4, 4))
    space.add_aligned_dim((0, 0), (100, 0), -5).render()
    space.add_lwpolyline([(0, 0, 2.5), (40, 9, -1.5), (70, 70, 0)], "xyb")
    document.layout().add_line((0, 0), (297, 0))
    return document


@settings(max_examples=12)
@given(turn=st.floats(0, 360), scale=st.floats(0.3, 3), tilt=st.sampled_from([None, 0.0, 0.02]))
def test_the_comparison_raises_no_false_alarm(move, turn, scale, tilt):
    flat = from_parameters((430_000, 5_290_000), turn, scale)
    result = move(sound_drawing(), flat if tilt is None else in_space((tilt, -tilt, turn), scale))
    assert {note.kind for note in result.notes} <= {"dimensions_keep_text"}


def test_an_arc_that_should_have_become_an_ellipse_is_named(document, move):
    arc = document.modelspace().add_arc((0, 0), 100, 0, 180)
    (note,) = move(document, adjust(CORNERS[:, :2], CORNERS[:, :2] * (1, 1.1), model="affine").transformation).notes
    # The circle through (-100, 0), (0, 110) and (100, 0), against the ellipse through them.
    centre, turns = (110**2 - 100**2) / 220, np.linspace(0, np.pi, 999)
    gap = np.abs(np.hypot(100 * np.cos(turns), 110 * np.sin(turns) - centre) - (110 - centre)).max()
    assert (note.kind, note.points) == ("arcs_inexact", (f"ARC {arc.dxf.handle}",))
    assert note.figures["largest"] == pytest.approx(gap, rel=0.02)


def shift_a_vertex(entity):
    x, y, *rest = entity[151]
    entity[151] = (x + 0.05, y, *rest)


@pytest.mark.parametrize(
    ("row", "damage", "kind", "gap"),
    [
        (0, lambda line: line.translate(0, 0, 0.002), "entities_misplaced", 0.002),
        (0, lambda line: line.dxf.set("layer", "0"), "entities_change_layer", 0),
        (1, lambda text: text.dxf.set("text", "Plot 18"), "entities_change_text", 0),
        (2, lambda circle: circle.dxf.set("radius", 15.05), "entities_misplaced", 0.056),
        (3, shift_a_vertex, "entities_misplaced", 0.05 * math.cos(math.atan(2 * 151 / 900))),
        (4, lambda line: line.close(), "entities_misplaced", None),
        (7, lambda array: array.dxf.set("row_spacing", 4.02), "entities_misplaced", 0.0216),
        (2, lambda circle: circle.unlink_from_layout(), "entities_missing", 0),
    ],
)
def test_the_comparison_names_what_differs(move, monkeypatch, row, damage, kind, gap):
    from helmert_plugin.formats.drawings import files

    def write_damaged(drawing, path):
        damage(drawing.modelspace()[row])
        drawing.saveas(path)

    monkeypatch.setattr(files, "write_drawing", write_damaged)
    document = sound_drawing()
    result, entity = move(document), document.modelspace()[row]
    note = result.notes[-1]
    assert (note.kind, note.points) == (kind, (f"{entity.dxftype()} {entity.dxf.handle}",))
    assert result.inexact == (entity.dxf.handle,)
    assert gap is None or note.figures["largest"] == pytest.approx(gap, rel=0.1)
