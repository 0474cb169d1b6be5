"""Each format's own order of axes and unit. The records are typed after the makers' layouts."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from helmert_plugin.core import HelmertError
from helmert_plugin.formats.control.files import parse_control_points, read_control_points
from helmert_plugin.formats.control.lists import read_list, read_point_lists
from helmert_plugin.geodesy.crs import wkt_of
from tests.control_samples import FOLDER
from tests.crs import reference

EAST, NORTH = 1000.25, 5000.5


def sdr(flags, *records, version="SDR33 V04-04.02"):
    return "\n".join([f"\x02\n00NM{version:<20}01-Jan-20 10:00 {flags}", *records])


def sdr_point(name, first, second):
    return f"08KI{name:>16}{first:<16}{second:<16}{'':<16}PEG"


def m5(*records):
    lines = [(f"{block:<31}", *(f"{word:<22}" for word in [*words, "", ""][:3])) for block, *words in records]
    return "\n".join(f"For M5|Adr {number:05}|{'|'.join(line)}| " for number, line in enumerate(lines, 1))


def landxml(units, crs=""):
    points = f'<l:CgPoint name="7">{NORTH}\n{EAST}</l:CgPoint><l:CgPoint pntRef="7"/>'
    body = f"<l:Units>{units}</l:Units>{crs}<l:CgPoints>{points}</l:CgPoints>"
    return f'<?xml version="1.0"?>\n<l:LandXML>{body}</l:LandXML>'


M3_NAME, ELTA_NAME = f"PI1 {'PEG':>15}{7:>12}", f"PI1 {7:>19}0067R"
POINT_7 = {
    "sdr, north first": sdr("111111", sdr_point("00000007", NORTH, EAST)),
    "sdr, east first": sdr("111121", sdr_point(7, EAST, NORTH)),
    "sdr20": sdr("113111", "08TP00075000.500001000.25000", version="SDR20     V03-05"),
    "area": f"50=JOB\n2=7\n38={EAST}\n37={NORTH}\n5=8\n",
    "m5, X north": m5(("TI", "05 1", "06 2"), (M3_NAME, f"X {NORTH} m", f"Y {EAST} m")),
    "m5, Y north": m5(("TI", "05 2", "06 2"), (M3_NAME, f"Y {NORTH} m", f"X {EAST} m")),
    "m5, Elta": m5((ELTA_NAME, f"N {NORTH} m", f"E {EAST} m")),
    "m5, name first": m5(("PI1 7", f"Y  {EAST} m", f"X  {NORTH} m")),
    "rw5": f"--SurvCE\nJB,NMA\nGPS,PN7,LA45.2,LN-66.0\n--GS,PN7,N {NORTH},E {EAST},EL1.0,--a,N 1\n--SP,PN8,N 1,E 1",
    "nikon": f"CO,Nikon RAW data format V2.00\nCO,Coord Order: ENZ\nUP,7,,{EAST},{NORTH},,PEG",
    "landxml": landxml('<l:Metric linearUnit="meter"/>'),
    "drone": f"EPSG:27700\n{EAST} {NORTH} 0 10 20 a.jpg 7\n{EAST} {NORTH} 0 30 40 b.jpg 7",
    "small letters": f"7,{NORTH}n,{EAST}e",
    "letters": f"7,N {NORTH},E {EAST}",
}
IN_FEET = {
    "sdr": sdr("121111", "13DU3:US Feet:", sdr_point(7, NORTH, EAST)),
    "rw5": f"MO,AD0,UN2\nSP,PN7,N {NORTH},E {EAST}",
    "landxml": landxml('<l:Imperial linearUnit="USSurveyFoot"/>'),
}


@pytest.fixture
def read(tmp_path):
    def read(text, crs="", columns="", decimal=""):
        (tmp_path / "list.txt").write_text(text, encoding="utf-8")
        told = []
        points = read_list(tmp_path / "list.txt", "source", columns, crs and wkt_of(crs), "", decimal, told.append)
        return dict(zip(points.ids, points.source[:, :2].tolist())), told

    return read


@pytest.mark.parametrize("name", POINT_7)
def test_east_is_x(read, name):
    points, told = read(POINT_7[name])
    assert points == {"7": [EAST, NORTH]}
    assert [note for note in told if note.warning] == []


@pytest.mark.parametrize("name", IN_FEET)
def test_feet_stay_feet_unless_the_crs_is_in_metres(read, name):
    assert read(IN_FEET[name])[0] == read(IN_FEET[name], "EPSG:2263")[0] == {"7": [EAST, NORTH]}
    assert read(IN_FEET[name], "EPSG:32118")[0]["7"] == pytest.approx([304.876810, 1524.155448], abs=1e-6)


def test_feet_of_another_or_no_stated_kind_are_warned_of(read):
    assert read(IN_FEET["rw5"], "EPSG:2222")[1][-1].kind == "feet_differ"
    assert read("110001+00000007 81..01+01000250 82..01+05000500", "EPSG:32118")[1][-1].kind == "feet_converted"


def test_m5_with_x_first_and_no_header_must_be_told_which_is_north(read):
    text = m5((ELTA_NAME, f"X {NORTH} m", f"Y {EAST} m"))
    with pytest.raises(HelmertError, match="PNEZD if X is north"):
        read(text)
    assert read(text, columns="PNEZD", decimal="comma")[0] == {"7": [EAST, NORTH]}


def test_a_field_books_last_record_of_a_control_point_stands(tmp_path):
    (tmp_path / "again.rw5").write_text((FOLDER / "points.rw5").read_text() + "OC,OPP2,N 5008.02,E 1105.0,EL101.2\n")
    points = read_point_lists(tmp_path / "again.rw5", FOLDER / "grid.csv")
    assert points.source[points.ids.index("P2")].tolist() == [1105, 5008.02, 101.2]
    assert "point P2 several times, up to 0.020 apart" in points.notes[0]


def test_repeated_ids_that_are_no_control_points_are_all_kept():
    assert read_point_lists(FOLDER / "duplicate-id.gsi", FOLDER / "grid.csv").new.ids == (
        "100 (line 7)",
        "100 (line 8)",
    )


def test_landxml_names_its_crs(tmp_path):
    (tmp_path / "a.xml").write_text(landxml("", '<l:CoordinateSystem epsgCode="27700"/>'))
    assert reference(read_point_lists(tmp_path / "a.xml", tmp_path / "a.xml").target_crs).IsSame(reference(27700))


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (sdr("111111", sdr_point(1, 0, 0), f"09F1{1:>16}{2:>16}{9.5:<16}{90:<16}{12:<16}"), "raw angles and distances"),
        ("2=1\n5=2\n7=354.0755\n8=89.1805\n", "raw angles and distances"),
        (m5((M3_NAME, "SD 6.552 m", "Hz 340.0105 DMS", "V1 91.1619 DMS")), "raw angles and distances"),
        ("JB,NMA\nOC,OP1,N 0,E 0\nSS,OP1,FP2,AR55.0552,ZE90.0001,SD3.356", "raw angles and distances"),
        (sdr("111111", "08TP P1 5000.000 1000.000 100.000 PEG"), "line 3: .* is not a number"),
        (sdr("", sdr_point(7, NORTH, EAST)), "six digits"),
        (IN_FEET["rw5"] + "\nMO,UN1\nSP,PN8,N 1,E 2", "several units"),
        (landxml('<l:Imperial linearUnit="chain"/>'), "unknown unit 'chain'"),
        (POINT_7["landxml"][:-20], "damaged"),
        ('<?xml version="1.0"?><gpx/>', "neither LandXML"),
        ((FOLDER / "site.loc").read_text(), "has both frames"),
        ("id,x_old,y_old,x_new,y_new\n1,1.5,2.5,3.5,4.5", "id,x,y,-,- or id,-,-,x,y"),
        ("1,5000.5N,1000.5E\n2,1001.5E,5001.5N", "N and E in one column"),
    ],
)
def test_a_refusal_names_the_cause(read, text, message):
    with pytest.raises(HelmertError, match=message):
        read(text)


@given(st.sampled_from(sorted(FOLDER.glob("points.*")) + [FOLDER / "site.loc", FOLDER / "scan.gcp"]), st.data())
def test_a_damaged_file_is_read_or_refused(tmp_path, sample, data):
    text = sample.read_text()
    start, length = data.draw(st.integers(0, len(text))), data.draw(st.integers(0, 60))
    path = tmp_path / sample.name
    path.write_text(text[:start] + data.draw(st.text('|,=<>"\n 1x', max_size=3)) + text[start + length :])
    try:
        points = read_point_lists(path, FOLDER / "grid.csv") if sample.stem == "points" else read_control_points(path)
    except HelmertError as error:
        assert error.finding is not None
    else:
        assert np.isfinite(points.source[:, :2]).all()


@pytest.mark.parametrize(
    "header",
    [
        "Punto;Nord;Est",
        "Pkt;Nord;Ost",
        "N°;Nord (m);Est (m)",
        "Ponto;Coordenada Norte;Coordenada Leste",
        "Nr;Nord;Øst",
        "Nr;Północ (X);Wschód (Y)",
        "Nimi;Pohjoinen;Itä",
        "Имя;Север;Восток",
        "点名;北坐标;东坐标",
        "N;Northing;Easting",
    ],
)
def test_words_for_north_and_east(read, header):
    assert read(f"{header}\n7;{NORTH};{EAST}")[0] == {"7": [EAST, NORTH]}


def test_pairs_with_a_target_both_on_the_grid_and_in_degrees():
    points = parse_control_points("id,local_x,local_y,Lat,Lon,Northing,Easting\n1,1,2,52.5,-1.5,290000,430000")
    assert points.target.tolist() == [[430000, 290000]]


def test_unknown_words_above_pairs_are_warned_of():
    told = []
    parse_control_points("Pwynt Hen un Hen dau Newydd un Newydd dau\nA 1.5 2.5 3.5 4.5", log=told.append)
    assert [note.kind for note in told if note.warning] == ["header_not_understood"]


def test_a_list_is_no_file_of_pairs():
    with pytest.raises(HelmertError, match="two lists"):
        read_control_points(FOLDER / "points.sdr")


def test_opendronemap_has_points_for_each_image(tmp_path):
    (tmp_path / "gcp_list.txt").write_text(POINT_7["drone"])
    with pytest.raises(HelmertError, match=r"a\.jpg and b\.jpg.*SHEET"):
        read_control_points(tmp_path / "gcp_list.txt")
    points = read_control_points(tmp_path / "gcp_list.txt", sheet="b.jpg")
    assert (points.source.tolist(), points.target.tolist()) == ([[30, -40]], [[EAST, NORTH]])


def test_a_localisations_own_names_and_switches(tmp_path):
    text = (FOLDER / "site.loc").read_text()
    for number in range(1, 5):
        use = "No" if number == 2 else "Yes"
        own = f'<value name="Description" value="BM{number}"/><value name="Use_Horizontal" value="{use}"/>'
        text = text.replace(f'"Point {number}">', f'"Point {number}">{own}')
    (tmp_path / "a.loc").write_text(text)
    points = read_control_points(tmp_path / "a.loc")
    assert dict(zip(points.ids, points.enabled)) == {"BM1": True, "BM2": False, "BM3": True, "BM4": True}


@pytest.mark.parametrize(
    ("above", "warned"),
    [("Pwynt Gogledd Dwyrain\n\n", True), ("Control for the new bridge\n\n", False), ("# from the old job\n", False)],
)
def test_a_title_is_no_header(read, above, warned):
    told = read(f"{above}7 430000.5 5290000.5", "EPSG:32633")[1]
    assert any(note.kind == "header_not_understood" for note in told) == warned


def test_points_that_a_script_collects_for_ogr2ogr(tmp_path):
    (tmp_path / "a.sh").write_text("set -- -gcp 1 2 3 4 \\\n -gcp 5 6 7 8\nogr2ogr $@ out.gpkg in.dxf\n")
    assert read_control_points(tmp_path / "a.sh").source.tolist() == [[1, 2], [5, 6]]


@pytest.mark.parametrize(
    ("linear", "elevation", "crs", "height"),
    [
        ("meter", "feet", "", 30.48),
        ("meter", "feet", "EPSG:26918", 30.48),
        ("meter", "feet", "EPSG:26918+6360", 100),
        ("USSurveyFoot", "meter", "", 328.0833),
        ("USSurveyFoot", "meter", "EPSG:26918", 100),
        ("USSurveyFoot", "feet", "EPSG:2263", 100),
    ],
)
def test_landxml_heights_have_a_unit_of_their_own(tmp_path, linear, elevation, crs, height):
    text = landxml(f'<l:Metric linearUnit="{linear}" elevationUnit="{elevation}"/>').replace(str(EAST), f"{EAST} 100")
    (tmp_path / "a.xml").write_text(text)
    points = read_list(tmp_path / "a.xml", "source", "", crs and wkt_of(crs), "", "", [].append)
    assert points.source[0, 2] == pytest.approx(height, abs=1e-4)


@pytest.mark.parametrize(
    "header", ["Nr;N;Ø;Kode", "点号;纵坐标;横坐标;备注", "點號;縱坐標X(m);橫坐標Y(m);", "Nr;N;E;Ø", "Nr;N;Øst;Ø (cm)"]
)
def test_headers_with_the_northing_first(tmp_path, header):
    (tmp_path / "a.csv").write_text(f"{header}\n7;{NORTH};{EAST};30", encoding="utf-8")
    told = []
    assert read_list(tmp_path / "a.csv", "source", "", "", "", "", told.append).source.tolist() == [[EAST, NORTH]]
    assert not any(note.warning for note in told)


def test_hemispheres_in_the_headings_of_pairs():
    table = "x,y,Latitude (N),Longitude (W)\n0,0,45,70.5\n1,1,46,{}"
    assert parse_control_points(table.format("1.5 E")).target.tolist() == [[-70.5, 45], [1.5, 46]]
    with pytest.raises(HelmertError, match=r"line 3: 'Longitude \(W\)' names a hemisphere, but"):
        parse_control_points(table.format("-70.6"))
    assert parse_control_points("lat_s,lon_s,lat_t,lon_t\n1,2,3,4").source.tolist() == [[2, 1]]


def test_a_no_break_space_in_an_id_parts_no_pair(tmp_path):
    for name, space in (("a.csv", " "), ("b.csv", "\u00a0")):
        (tmp_path / name).write_text(f"id,e,n\nA,0,0\nB,0,9\nBM{space}1,7,0", encoding="utf-8")
    assert read_point_lists(tmp_path / "a.csv", tmp_path / "b.csv").ids == ("A", "B", "BM 1")
