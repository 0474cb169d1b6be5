import csv
import io
from dataclasses import asdict, replace
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from hypothesis.extra.numpy import arrays

from helmert_plugin.core.errors import HelmertError
from helmert_plugin.core.points.given import ControlPoints, NewPoints
from helmert_plugin.formats.control.files import parse_control_points, read_control_points, write_control_points
from helmert_plugin.formats.control.own_table import table_text

FROZEN = Path(__file__).parents[2] / "samples" / "control-table-1.csv"
SAMPLE = ControlPoints(
    ids=("007", "=1+1", 'Mühle, "alt"'),
    source=np.array([[0.1, 0.1 + 0.2, 5], [100, -1e-7, np.nan], [0, 100, 7]]),
    target=np.array([[500000.123456789, 6700000.5], [500100, 6700000], [500000, 6700100]]),
    enabled=np.array([True, False, True]),
    check=np.array([False, False, True]),
    source_sigma=np.array([[0.05], [np.nan], [0.05]]),
    target_sigma=np.array([[0.01, 0.02], [0, 0], [0.01, 0.02]]),
    source_correlation=np.array([0.5, np.nan, 0]),
    groups=("GNSS", "tape", ""),
    new=NewPoints(("-4",), np.array([[50.0, 50, 6]]), np.array([[0.2]])),
    source_crs='LOCAL_CS["Site",UNIT["metre",1]]',
    target_crs='LOCAL_CS["Town",UNIT["metre",1]]',
    source_name="Old parcels",
    target_name="=Survey",
)


def assert_same(actual, expected):
    np.testing.assert_equal(asdict(actual), asdict(expected))
    for name, value in vars(expected).items():
        assert np.shape(getattr(actual, name)) == np.shape(value), name


@st.composite
def control_points(draw):
    texts = st.text(" \t\r\n'\"=+-@#/,;|.0a\u0308é\ufeff\x1a", max_size=5) | st.text(
        st.characters(codec="utf-8", exclude_characters="\0"), max_size=5
    )

    def labels(count):
        return tuple(draw(texts) for _ in range(count))

    def numbers(count, *widths):
        return draw(arrays(float, (count, draw(st.sampled_from(widths))) if widths else count))

    def maybe(value):
        return value if draw(st.booleans()) else None

    n, m = draw(st.integers(1, 3)), draw(st.integers(1, 2))
    source_sigma = maybe(numbers(n, 1, 2, 3))
    return ControlPoints(
        labels(n),
        numbers(n, 2, 3),
        numbers(n, 2, 3),
        maybe(draw(arrays(bool, n))),
        maybe(draw(arrays(bool, n))),
        source_sigma,
        maybe(numbers(n, 1, 2, 3)),
        source_sigma is not None and draw(st.booleans()),
        maybe(numbers(n)),
        maybe(numbers(n)),
        maybe(labels(n)),
        maybe(NewPoints(labels(m), numbers(m, 2, 3), maybe(numbers(m, 1, 2, 3)), maybe(numbers(m)))),
        *labels(4),
    )


@settings(max_examples=100)
@given(control_points())
def test_every_field_comes_back_exactly(tmp_path, points):
    write_control_points(points, tmp_path / "points.csv")
    assert_same(read_control_points(tmp_path / "points.csv"), points)


def test_the_frozen_sample_of_format_1_is_read_and_is_what_we_write(tmp_path):
    assert_same(read_control_points(FROZEN), SAMPLE)
    write_control_points(SAMPLE, tmp_path / "points.csv")
    assert (tmp_path / "points.csv").read_text("utf-8") == FROZEN.read_text("utf-8")


def test_options_meant_for_other_files_do_not_change_our_table():
    assert_same(read_control_points(FROZEN, encoding="cp1251", decimal="comma"), SAMPLE)


def test_a_table_with_no_points_keeps_its_crs():
    empty = ControlPoints((), np.empty((0, 2)), np.empty((0, 2)), target_crs=SAMPLE.target_crs)
    assert_same(parse_control_points(table_text(empty)), empty)


def test_no_text_cell_starts_a_formula():
    points = replace(SAMPLE, ids=("=A1", "+A1", " @A1"), groups=("-A1", "\t=A1", "a;=A1"))
    cells = [cell for row in csv.reader(io.StringIO(table_text(points))) for cell in row if "A1" in cell]
    assert sorted(cells) == ["'\t=A1", "' @A1", "'+A1", "'-A1", "'=A1", "a;=A1"]
    assert '"a;=A1"' in table_text(points)


def test_the_table_survives_a_spreadsheet_with_decimal_commas():
    rows = list(csv.reader(io.StringIO(table_text(SAMPLE))))
    text = io.StringIO()
    csv.writer(text, delimiter=";").writerows(
        [cell.replace(".", ",") for cell in row] + [""] * (13 - len(row)) for row in rows
    )
    assert_same(parse_control_points(text.getvalue()), SAMPLE)


def test_a_column_added_by_the_user_is_ignored():
    text = table_text(SAMPLE).replace(",group", ",group,remark")
    assert_same(parse_control_points(text), SAMPLE)


@pytest.mark.parametrize("above", ["sep=,\n", "Site 4\n\n"])
def test_a_line_above_the_table_does_not_cost_its_crs(above):
    assert_same(
        parse_control_points(above + table_text(replace(SAMPLE, source_name=" "))), replace(SAMPLE, source_name=" ")
    )


def test_a_crs_that_lost_its_quotes_is_refused_and_not_cut_short():
    with pytest.raises(HelmertError, match="line 2: source_crs is split"):
        parse_control_points(table_text(SAMPLE).replace('"', ""))


def test_a_newer_format_is_refused():
    with pytest.raises(HelmertError, match=r"'format 3'.*Update the plugin"):
        parse_control_points(table_text(SAMPLE).replace("format 1", "format 3"))


def test_a_points_file_has_the_georeferencers_layout_and_says_what_it_loses(tmp_path):
    log = []
    points = replace(SAMPLE, target_crs=SAMPLE.target_crs.replace(",U", ",\n    U"))
    write_control_points(points, tmp_path / "a.points", log=log.append)
    assert (tmp_path / "a.points").read_bytes() == (
        b'#CRS: LOCAL_CS["Town",UNIT["metre",1]]\n'
        b"mapX,mapY,sourceX,sourceY,enable,dX,dY,residual\n"
        b"500000.123456789,6700000.5,0.1,0.30000000000000004,1,0,0,0\n"
        b"500100.0,6700000.0,100.0,-1e-07,0,0,0,0\n"
        b"500000.0,6700100.0,0.0,100.0,0,0,0,0\n"
    )
    assert "cannot hold ids, Z, precisions" in log[0]


@pytest.mark.parametrize(
    ("name", "message"),
    [("a.xlsx", "End it in .csv or .points"), ("a.points", "missing"), ("no/a.csv", "Cannot write")],
)
def test_a_refused_write_leaves_nothing(tmp_path, name, message):
    with pytest.raises(HelmertError, match=message):
        write_control_points(replace(SAMPLE, target=SAMPLE.target * np.nan), tmp_path / name)
    assert not list(tmp_path.iterdir())
