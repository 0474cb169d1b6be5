"""Pairs on a line in the dialog's document."""

import json
from pathlib import Path

import pytest

from helmert_plugin.geodesy.crs import wkt_of
from helmert_plugin.gui.state.conversion import control_points, with_control_points
from helmert_plugin.gui.state.converting import Conversion, converted
from helmert_plugin.gui.state.document import Document
from helmert_plugin.gui.state.stored_text import decode, encode

FROZEN = Path(__file__).parents[2] / "samples" / "project-state-3.json"


def test_only_a_state_with_lines_needs_version_3():
    document = decode(FROZEN.read_text("utf-8"))
    assert [point.line_direction for point in document.points] == [None, 30.5]
    assert [point.id for point in document.others[0].points] == ["a"]
    assert json.loads(encode(document))["format_version"] == 3
    ordinary = json.loads(encode(document.without([1])))
    assert ordinary["format_version"] == 2 and "line_direction" not in ordinary["columns"]


def test_lines_come_through_from_a_file_or_a_search():
    document = decode(FROZEN.read_text("utf-8"))
    assert with_control_points(Document(), control_points(document)).points == document.points


def test_a_line_turns_with_its_reprojected_target():
    """Six degrees east of a central meridian at 60.4 north, grid north is 6 sin(60.4) degrees east of true north."""
    conversion = Conversion(target_crs=wkt_of("EPSG:32633"), result_crs=wkt_of("EPSG:32632"))
    corner, road = converted(decode(FROZEN.read_text("utf-8")), conversion)[0].points
    assert corner.line_direction is None and road.line_direction == pytest.approx(30.5 + 6 * 0.8698, abs=0.02)
