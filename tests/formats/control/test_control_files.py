import zipfile

import numpy as np
import pytest

from helmert_plugin.core.errors import HelmertError
from helmert_plugin.formats.control import files
from helmert_plugin.formats.control.files import parse_control_points, read_control_points
from helmert_plugin.formats.tables import workbooks
from helmert_plugin.formats.tables.cells import AmbiguousFile
from tests.crs import reference
from tests.workbook_files import write_ods, write_xlsx

IDS = ("007", "Mühle", "67.150", "67.15")
SOURCE = [[1234.567, 2200.25], [-1500.125, 2900.75], [1800.5, 2100.375], [1100.75, 2500.625]]
TARGET = [[501234.125, 6702200.5], [498500.375, 6702900.25], [501800.875, 6702100.75], [501100.25, 6702500.125]]
HEADER = ["id", "source_x", "source_y", "target_x", "target_y"]
ROWS = [[name, *source, *target] for name, source, target in zip(IDS, SOURCE, TARGET)]


def table(separator=",", number=str, header=HEADER, end="\n"):
    rows = [[row[0], *map(number, row[1:])] for row in ROWS]
    return "".join(separator.join(row) + end for row in ([header] if header else []) + rows)


def comma(value):
    return str(value).replace(".", ",")


def grouped(thousands, mark):
    return lambda value: f"{value:,}".translate({ord(","): thousands, ord("."): mark})


@pytest.fixture
def read(tmp_path):
    def read(content, name="points.csv", **options):
        path = tmp_path / name
        path.write_bytes(content if isinstance(content, bytes) else content.encode())
        read.log = []
        return read_control_points(path, log=read.log.append, **options)

    return read


def assert_is_the_sample(points):
    assert points.ids == IDS
    assert points.source.tolist() == SOURCE
    assert points.target.tolist() == TARGET


SAVED_FORMS = {
    "clean": table(),
    **{name: table().encode(name) for name in ("utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32", "cp1252")},
    "decomposed accents": table().replace("ü", "u\u0308"),
    "windows line ends": table(end="\r\n") + "\x1a",
    "old mac line ends": table(end="\r"),
    "semicolons": table(";"),
    "tabs": table("\t"),
    "spaces": table("   "),
    "aligned with tabs": table("\t").replace("007", "007\t").replace("id", "id\t"),
    "bars": table(" | "),
    "space after commas": table(", "),
    "semicolons, decimal commas": table(";", comma),
    "tabs, decimal commas": table("\t", comma),
    "spaces, decimal commas": table(" ", comma),
    "quoted decimal commas": table(",", lambda value: f'"{comma(value)}"'),
    "thousands points": table(";", grouped(".", ",")),
    "thousands commas": table("\t", grouped(",", ".")),
    "thousands spaces": table(";", grouped("\u00a0", ",")),
    "thousands apostrophes": table(";", grouped("'", ".")),
    "exponents": table(number="{:.10E}".format),
    "typographic minus": table().replace("-", "\u2212"),
    "stated separator": "sep=;\n" + table(";"),
    "title": 'Survey of 12, 14 and 16 May; "final" values\n\n' + table(),
    "title that names axes": "Easting and northing\n" + table(" "),
    "cyrillic title": "Каталог\n".encode("cp1251") + table().encode("cp1252"),
    "comments and blanks": '# a "note\n' + table(end="\n\n  \n// checked\n,,,,\n"),
    "comments at line ends": table(" ", end=" # seen\n"),
    "header in a comment": "# " + table(" "),
    "no header": table(header=None),
    "no header, title that names axes": "Easting, northing\n# x and y, in metres\n" + table(header=None),
    "no header, title": "Site 4\n" + table(" ", header=None),
    "units": table().replace("\n", "\n,m,m,[m],(m)\n", 1),
    "two-row header": ",Source,,Target,\n" + table(header=["id", "x", "y", "x", "y"]),
    "spaced headings between spaces": table(" ", header=["Point ID", "Source X", "Source Y", "Map X [m]", "Map Y [m]"]),
    "totals": table() + "Total,1,2,3,4\nEnd of list\n",
    "trailing separators": table(end=",\n"),
    "remark over two lines": table(end=',"a,\nb"\n'),
}


@pytest.mark.parametrize("form", SAVED_FORMS)
def test_a_table_reads_the_same_however_it_was_saved(read, form):
    assert_is_the_sample(read(SAVED_FORMS[form]))


@pytest.mark.parametrize(
    "header",
    [
        "ID,SOURCEX,SOURCEY,TARGETX,TARGETY",
        "Name,Source X,Source Y,Target X,Target Y",
        "pt,from_x,from_y,to_x,to_y",
        "Link,X Source,Y Source,X Map,Y Map",
        "id,pixelX,pixelY,mapX,mapY",
        "id,x,y,Easting (m),Northing (m)",
        "id,x,y,mapX,mapY",
        "id,x,y,X,Y",
        "id,x(m),y(m),X(m),Y(m)",
        "id,x1,y1,x2,y2",
        "id,x,y,x',y'",
        "id,sx,sy,tx,ty",
        "id,xsrc,ysrc,xdst,ydst",
        "#,old E,old N,new E,new N",
        "Pt,Site X,Site Y,Easting,Northing",
        "Piste,local_x,local_y,E,N",
        "Nr,Rechts alt,Hoch alt,Rechts neu,Hoch neu",
    ],
)
def test_usual_headings_are_understood_in_any_column_order(read, header):
    text = table(header=header.split(","))
    assert_is_the_sample(read(text))
    shuffled = ["{0},{4},{2},{3},{1}".format(*line.split(",")) for line in text.splitlines()]
    assert_is_the_sample(read("\n".join(shuffled)))


@pytest.mark.parametrize(
    "header",
    ["id,x,y,x,y", "id,x_ykj,y_ykj,x_etrs,y_etrs", "id,E,N,lon,lat", "id,E,N,mapX,mapY", "id,map_x,map_y,ref_x,ref_y"],
)
def test_frames_that_cannot_be_told_apart_are_refused_with_both_readings(read, header):
    text = table(header=header.split(","))
    with pytest.raises(AmbiguousFile, match=r"line 1: .*which coordinates are the source.*COLUMNS") as caught:
        read(text)
    assert caught.value.option == "columns"
    forwards, backwards = caught.value.choices
    assert_is_the_sample(read(text, columns=forwards))
    assert read(text, columns=backwards).source.tolist() == TARGET


def test_columns_can_be_named_by_heading(read):
    text = table(header=["id", "A", "B", "C (m)", "D"])
    with pytest.raises(AmbiguousFile, match="two pairs of coordinates"):
        read(text)
    assert_is_the_sample(read(text, columns="source_x=a, source_y=B, Target X = C (m), target_y=D"))


@pytest.mark.parametrize(
    ("columns", "message"),
    [
        ("id,source_x,source_y,target_x,nothing", "unknown name 'nothing'"),
        ("id,source_x,source_y,target_x", "lacks target_y"),
        ("source_x,source_x,source_y,target_x,target_y", "source_x twice"),
        ("-,-,source_x,source_y,target_x,target_y", "5 columns are too few"),
        ("source_x=a,source_y=b,target_x=c,target_y=d", "no column is headed 'a'"),
        ("source_x=id,source_y=id,target_x=target_x,target_y=target_y", "one column to two coordinates"),
    ],
)
def test_wrong_columns_are_refused(read, columns, message):
    with pytest.raises(HelmertError, match=message):
        read(table(), columns=columns)


def test_every_optional_column_is_read_and_rows_with_no_target_become_new_points():
    points = parse_control_points(
        "id,source_x,source_y,source_z,target_x,target_y,target_z,source_sigma,source_sigma_z,"
        "target_sd_n,target_sd_e,target_corr,use,check,group\n"
        "a,1,2,3,4,5,6,0.1,0.3,0.02,0.01,0.5,yes,,GNSS\n"
        "n,7,8,9,,,,0.4\n"
        "b,2,3,4,5,6,7,0.2,,,0.03,,FALSE,x,tape\n"
    )
    assert (points.ids, points.groups) == (("a", "b"), ("GNSS", "tape"))
    assert points.target.tolist() == [[4, 5, 6], [5, 6, 7]]
    assert points.source_sigma.tolist() == [[0.1, 0.1, 0.3], [0.2, 0.2, 0.2]]
    np.testing.assert_array_equal(points.target_sigma, [[0.01, 0.02], [0.03, np.nan]])
    np.testing.assert_array_equal(points.target_correlation, [0.5, np.nan])
    assert (points.enabled.tolist(), points.check.tolist()) == ([True, False], [False, True])
    assert (points.new.ids, points.new.source.tolist(), points.new.sigma.tolist()) == (("n",), [[7, 8, 9]], [[0.4]])
    assert not points.sigmas_are_weights


@pytest.mark.parametrize("header", ["x,y,z,X,Y,Z", "x,y,z,E,N,H", "x1,y1,z1,x2,y2,z2", "x,y,h,lon,lat,alt"])
def test_heights_go_to_their_own_frame(header):
    points = parse_control_points(f"{header}\n1,2,3,4,5,6")
    assert (points.source.tolist(), points.target.tolist()) == ([[1, 2, 3]], [[4, 5, 6]])


def test_a_precision_that_names_no_frame_goes_by_its_place_and_is_logged(read):
    points = read("x,y,weight,X,Y,weight\n1,2,4,3,4,9")
    assert (points.source_sigma.tolist(), points.target_sigma.tolist()) == ([[4]], [[9]])
    assert points.sigmas_are_weights
    assert "target_weight from 'weight'" in read.log[0]


def test_precisions_chosen_by_heading_replace_those_that_were_found(read):
    text = "x,y,X,Y,sx,sy,sigma_gps,source_sigma,target_sigma\n1,2,3,4,5,6,7,8,9"
    points = read(text, precisions={"source_sigma_x": "SX", "source_sigma_y": "sy"})
    assert (points.source_sigma.tolist(), points.target_sigma.tolist()) == ([[5, 6]], [[9]])
    with pytest.raises(HelmertError, match="no column is headed 'acc'"):
        read(text, precisions={"target_weight": "acc"})


def test_northing_and_latitude_land_on_y_wherever_they_stand():
    points = parse_control_points("source northing,source easting,target lat,target lon\n6700000,500000,60.4,27.1")
    assert (points.source.tolist(), points.target.tolist()) == ([[500000, 6700000]], [[27.1, 60.4]])


def test_image_rows_count_downwards():
    assert parse_control_points("pixel,line,x,y\n10,20,3,4").source.tolist() == [[10, -20]]


@pytest.mark.parametrize(
    "text",
    [
        "x,y,lat,lon\n1,2,33°52'12\"S,0°07'30\"W",
        'x,y,lat,lon\n1,2,"33°52\'12""S","0°07\'30""W"',
        "x;y;lat;lon\n1;2;-33 52 12,0;-0 07 30,0",
        "x,y,lat,lon\n1,2,S 33 52 12,W 0 7 30",
        "x y lat lon\n1 2 33° 52' 12\" S 0° 7' 30\" W",
        "x y lat lon\n1 2 33 52 12.0 S  0 07 30 W",
        "x y lon lat\n1 2 -0:07:30 33d52m12sS",
        "x\ty\tlon\tlat\n1\t2\t0.125 W\t33º52.2\u2032S",
        "1,2,33°52'12\"S,0°07'30\"W",
    ],
)
def test_degrees_minutes_and_seconds_follow_their_hemispheres(text):
    assert parse_control_points(text).target[0] == pytest.approx([-0.125, -33.87], abs=1e-13)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("x,y,X,Y\n1,2,3,4\n\n# note\n1,2,abc,4", "line 5: target_x is 'abc'"),
        ("1,1O.5,2,3,4\n2,1,2,3,4\n3,1,2,3,4", "line 1: source_x is '1O.5'"),
        ("x y X Y\n1 2 3 4\n1O 2O 3O 4O", "line 3: source_x is '1O'"),
        ("x\ty\tX\tY\tsigma\n1\t2\t3\t4\n1\t\t3\t4\t5", "line 3: source_y is blank"),
        ("x,y,X,Y\n1,2,3,", "line 2: target_y is blank"),
        ("x,y,X,Y\n,,3,4", "line 2: source_x is blank"),
        ("x,y,X,Y\n1,2,3,nan", "line 2: target_y is 'nan'"),
        ("x,y,X,Y\n1,2,3,1e999", "line 2: .*too large"),
        ("x,y,X,Y\n1,2,3,4\n1,5,2,3,4", "line 3: 5 values where 4"),
        ("id x y X Y sigma\na 1 2 3 4 0.1\nb 1 3 4 0.1", "line 3: 5 values where 6"),
        ('x,y,X,Y,note\n1,2,3,4,"open\n5,6,7,8,b\n', "line 2: a quotation mark"),
        ("id,x,y,X,Y\na,1,2,3,4\na,5,6,7,8", "line 3: duplicate id 'a', first used on line 2"),
        ("id,x,y,X,Y\na,1,2,3,4\n,5,6,7,8", "line 3: the id is blank"),
        ("x,y,X,Y,use\n1,2,3,4,maybe", "line 2: use is 'maybe'"),
        ("x,y,X,Y,use\n1,2,3,4,1\n1,2,3,4,", "line 3: use is blank"),
        ("x;y;X;Y\n1.5;2;3;4\n1,5;2;3;4", "line 3: '1,5' has another decimal mark than '1.5' on line 2"),
        ("x,y,lat,lon\n1,2,10°61'N,5°E", "line 2: target_y"),
        ("x,y,lat,lon\n1,2,-10°30'S,5°E", "line 2: target_y"),
        ("x,y,lat,lon\n1,2,10°30'E,5°N", "line 2: .*each other's column"),
        ("x,y,X,Y\n1,2,5°E,9°N\n1,2,9°N,5°E", "line 3: .*each other's column"),
        ("x;y;X;Y\n1;2;10 20 30;4", "line 2: target_x"),
        ("x,y,X,Y,sigma (mm)\n1,2,3,4,5", "is in mm"),
        ("x,y,X,Y,sigma,sd\n1,2,3,4,5,6", "both 'sigma' and 'sd'"),
        ("x,y,X,Y,sigma_gps\n1,2,3,4,5", "unclear whether 'sigma_gps'"),
        ("x,y,X,Y,sigma_x\n1,2,3,4,5", "needs both target_sigma_x and target_sigma_y"),
        ("x,y,X,Y,source_sigma,target_weight\n1,2,3,4,5,6", "both sigmas and weights"),
        ("id,x,y,z\n1,2,3,4", "two pairs of coordinates"),
        ("#CRS: nonsense\nmapX,mapY,sourceX,sourceY\n1,2,3,4", "line 1: this CRS cannot be read"),
        ("x,y,X,Y\n", "holds no control points"),
        ("Dear Sir\n", "holds no control points"),
        (" \n", "is empty"),
    ],
)
def test_mistakes_are_refused_with_their_line(read, text, message):
    with pytest.raises(HelmertError, match=message):
        read(text)


@pytest.mark.parametrize(
    ("text", "as_decimals", "as_thousands"),
    [
        ("x;y;X;Y\n1.234;950;2.500;3.750", "point", "comma"),
        ("x\ty\tX\tY\n1,234\t1,950\t2,500\t3,750", "comma", "point"),
    ],
)
def test_a_mark_that_may_separate_thousands_needs_the_decimal_option(read, text, as_decimals, as_thousands):
    with pytest.raises(AmbiguousFile, match=r"line 2: '1.234' is ambiguous.*DECIMAL"):
        read(text)
    assert read(text, decimal=as_decimals).source[0, 0] == 1.234
    assert read(text, decimal=as_thousands).source[0, 0] == 1234


def test_points_in_one_frame_and_commas_in_the_other_are_not_read_as_thousands(read):
    with pytest.raises(AmbiguousFile, match=r"'123\.456' is ambiguous"):
        read("x;y;X;Y\n123.456;234.567;500000,12;6700000,34")


@pytest.mark.parametrize(
    "text", ["1,234;2,345;3,456;4,567", "1,234 200,345 300,456 400,567", "1.234\t2.345\t3.456\t4.567"]
)
def test_three_decimals_throughout_are_read_as_decimals_and_logged(read, text):
    assert read(text).source[0, 0] == 1.234
    assert "DECIMAL" in read.log[-1]


def test_a_western_code_page_is_logged_and_any_other_must_be_named(read):
    read(table().encode("cp1252"))
    assert "Windows-1252" in read.log[-1]
    for name, encoding in (("Репер", "cp1251"), ("Łódź", "cp1250"), ("基準点", "cp932")):
        content = table().replace("Mühle", name).encode(encoding)
        with pytest.raises(AmbiguousFile, match=r"line 3: .*ENCODING"):
            read(content)
        assert read(content, encoding=encoding).ids[1] == name
    for encoding in ("utf-8", "utf-16", "hex", "no such"):
        with pytest.raises(HelmertError, match="ENCODING"):
            read(content, encoding=encoding)


@pytest.mark.parametrize(
    ("name", "text", "enabled"),
    [
        (
            "a.points",
            "mapX,mapY,sourceX,sourceY,enable,dX,dY,residual\n5.5,6,1.5,-2,1,0,0,0\n7,8,3,-4,0,nan,0,0",
            [1, 0],
        ),
        ("a.points", "#CRS: \nmapX,mapY,pixelX,pixelY,enable\n5.5,6,1.5,-2,1\n7,8,3,-4,0\n", [1, 0]),
        ("a.points", "mapX\tmapY\tpixelX\tpixelY\n5.5\t6\t1.5\t-2\n7\t8\t3\t-4\n", None),
        ("headless.POINTS", "5.5,6,1.5,-2,1,0,0,0\n7,8,3,-4,0,0,0,0\n", [1, 0]),
        ("POINTS", "1.5 -2 5.5 6 1\n3 -4 7 8 0\n", [1, 0]),
        ("grass.txt", "#\timage\ttarget\tstatus\n# east north east north (1=ok)\n 1.5 -2 5.5 6 1\n 3 -4 7 8 0", [1, 0]),
        ("links.txt", "1.5\t-2\t5.5\t6\n3\t-4\t7\t8\n", None),
        ("links.txt", "1 1.5 -2\t5.5 6\n2 3 -4\t7 8\n", None),
    ],
)
def test_georeferencer_grass_and_arcmap_files(read, name, text, enabled):
    points = read(text, name)
    assert points.ids == ("1", "2")
    assert (points.source.tolist(), points.target.tolist()) == ([[1.5, -2], [3, -4]], [[5.5, 6], [7, 8]])
    assert (points.enabled if enabled is None else points.enabled.tolist()) == enabled


def test_grass_points_with_heights(read):
    points = read("1 2 3 4 5 6 1\n2 3 4 5 6 7 0\n", "POINTS")
    assert (points.target.tolist(), points.enabled.tolist()) == ([[4, 5, 6], [5, 6, 7]], [True, False])


def test_ids_with_decimals_need_no_header_if_the_other_columns_match_in_shape():
    assert parse_control_points("67.150 0 0 10 20\n67.15 5 0 10 30\n67.2 0 3 4 20").ids == ("67.150", "67.15", "67.2")


def test_seven_bare_columns_are_3d_only_if_both_halves_have_the_same_shape():
    points = parse_control_points("a 0 0 0 10 20 30\nb 5 0 0 10 30 30\nc 0 3 1 4 20 32")
    assert points.target.tolist() == [[10, 20, 30], [10, 30, 30], [4, 20, 32]]
    with pytest.raises(AmbiguousFile, match="no header"):
        parse_control_points("a 0 0 10 20 0.1 0.1\nb 5 0 10 30 0.1 0.2\nc 0 3 4 20 0.2 0.1")


@pytest.mark.parametrize(
    "text",
    [
        "11 5.5 6.5 7.5\n12 8.5 9.5 1.5\n13 2.5 3.5 4.5",  # id x y z
        "1.5 2.5 3.5 4.5 0.05\n5.5 6.5 7.5 8.5 0.02",  # a sigma last, or an id first
        "1 0 0 0 0\n2 10 0 1 0\n3 10 10 1 1",  # a flag last, or an id first
        "a 1 2 3 4 0.1\nb 5 6 7 8 0.1",
    ],
)
def test_bare_columns_with_several_readings_are_refused(text):
    with pytest.raises(AmbiguousFile, match=r"no header.*COLUMNS"):
        parse_control_points(text)


def test_a_real_georeferencer_file(shared_data):
    path = shared_data / "lake-erie" / "erie.points"
    points, expected = read_control_points(path), np.loadtxt(path, delimiter=",", skiprows=2)
    assert len(points) == 43
    np.testing.assert_array_equal(np.column_stack([points.target, points.source, points.enabled]), expected[:, :5])
    assert points.target_crs.startswith('GEOGCRS["WGS 84"')


@pytest.mark.parametrize("code", [3067, 2393, 4326, 27700, 2263, 31467, 7405])
@pytest.mark.parametrize("header", ["mapX,mapY,sourceX,sourceY,enable\n", ""])
def test_the_axes_named_in_a_crs_line_are_no_header(read, code, header):
    wkt = reference(code).ExportToWkt(["FORMAT=WKT2_2018"])
    points = read(f"#CRS: {wkt}\n{header}5,6,1,-2,1\n", "a.points")
    assert (points.source.tolist(), points.target.tolist(), points.target_crs) == ([[1, -2]], [[5, 6]], wkt)


def test_a_crs_code_becomes_wkt():
    points = parse_control_points("#CRS: EPSG:3067\nmapX,mapY,sourceX,sourceY\n1,2,3,4")
    assert points.target_crs.startswith("PROJCRS[")
    assert points.target_crs.endswith('ID["EPSG",3067]]')


@pytest.mark.parametrize(("name", "write"), [("a.xlsx", write_xlsx), ("é b.ODS", write_ods)])
def test_workbooks_keep_ids_as_typed_and_count_rows_as_the_spreadsheet_does(tmp_path, name, write):
    path = tmp_path / name
    rows = [["Survey"], [], HEADER, *ROWS[:2], ["67.150", *map(comma, ROWS[2][1:])], [67.15, *ROWS[3][1:]]]
    write(path, {"Notes": [["Read me"]], "Points": rows})
    assert_is_the_sample(read_control_points(path))
    write(path, {"Points": [*rows, [], ["e", 1, 2, 3, "?"]]})
    with pytest.raises(HelmertError, match="sheet Points, row 9: target_y"):
        read_control_points(path)


def test_several_sheets_of_points_need_the_sheet_option(tmp_path):
    path = tmp_path / "a.xlsx"
    write_xlsx(path, {"Old": [[1, 2, 3, 4]], "New": [HEADER, *ROWS]})
    for sheet in ("", "Other"):
        with pytest.raises(AmbiguousFile, match="Set SHEET to one of 'Old' and 'New'"):
            read_control_points(path, sheet=sheet)
    assert_is_the_sample(read_control_points(path, sheet="new"))


def test_a_sheet_that_breaks_off_is_refused_and_not_read_in_part(tmp_path):
    whole, broken = tmp_path / "a.xlsx", tmp_path / "b.xlsx"
    write_xlsx(whole, {"Points": [HEADER, *ROWS]})
    with zipfile.ZipFile(whole) as source, zipfile.ZipFile(broken, "w") as copy:
        for name in source.namelist():
            copy.writestr(name, source.read(name)[: -200 if "worksheets/" in name else None])
    with pytest.raises(HelmertError, match=r"Cannot read b\.xlsx"):
        read_control_points(broken)


def test_a_raster_gives_column_and_minus_row(tmp_path):
    from osgeo import gdal

    path = tmp_path / "scan.tif"
    crs = reference(4326)
    gdal.GetDriverByName("GTiff").Create(str(path), 8, 8).FlushCache()
    with pytest.raises(HelmertError, match="no embedded control points"):
        read_control_points(path)
    raster = gdal.Open(str(path), gdal.GA_Update)
    raster.SetGCPs([gdal.GCP(27.5, 60.25, 0, 1.5, 2.5), gdal.GCP(28, 61, 0, 7, 0)], crs)
    del raster
    points = read_control_points(path)
    assert (points.source.tolist(), points.target.tolist()) == ([[1.5, -2.5], [7, 0]], [[27.5, 60.25], [28, 61]])
    assert "WGS 84" in points.target_crs


def test_a_georeferenced_raster_gives_map_coordinates_and_longitude_comes_first(read):
    points = read(
        '<VRTDataset rasterXSize="8" rasterYSize="8"><GeoTransform>100,2,0,500,0,-2</GeoTransform>'
        '<GCPList Projection="EPSG:4326" dataAxisToSRSAxisMapping="1,2">'
        '<GCP Id="tower" Pixel="1" Line="3" X="60" Y="27" Z="12"/></GCPList>'
        '<VRTRasterBand dataType="Byte" band="1"/></VRTDataset>',
        "map.vrt",
    )
    assert (points.ids, points.source.tolist(), points.target.tolist()) == (("tower",), [[102, 494]], [[27, 60, 12]])


def test_what_is_no_table_is_refused(read, tmp_path):
    for content, name, message in (
        (b"\xd0\xcf\x11\xe0" + bytes(100), "old.xls", "Save it as"),
        (b"PK\x03\x04 and no more", "cut.xlsx", "damaged"),
        (bytes(range(8)) * 9, "noise.csv", "Cannot read noise.csv as a table or a raster"),
    ):
        with pytest.raises(HelmertError, match=message):
            read(content, name)
    with pytest.raises(HelmertError, match="is not a file"):
        read_control_points(tmp_path)
    with pytest.raises(HelmertError, match="Cannot read"):
        read_control_points(tmp_path / "absent.csv")


def test_files_over_the_limits_are_refused(read, tmp_path, monkeypatch):
    path = tmp_path / "large.csv"
    with path.open("wb") as stream:
        stream.write(table().encode() * 10)
        stream.truncate(101_000_000)
    with pytest.raises(HelmertError, match="101 MB, over the limit of 100 MB"):
        read_control_points(path)
    with pytest.raises(HelmertError, match="line 1: longer than"):
        read("1," * 600_000)
    monkeypatch.setattr(files, "MAX_CELLS", 20)
    with pytest.raises(HelmertError, match="limit of 20 cells"):
        read(table())
    monkeypatch.setattr(workbooks, "MAX_UNPACKED_BYTES", 100)
    write_xlsx(tmp_path / "a.xlsx", {"Points": ROWS})
    with pytest.raises(HelmertError, match="unpacks to more than"):
        read_control_points(tmp_path / "a.xlsx")


@pytest.mark.parametrize("header", [HEADER, None])
@pytest.mark.parametrize("separator", [",", ";", " "])
def test_ids_that_all_start_with_a_hash_are_no_comments(read, header, separator):
    rows = [header] * bool(header) + [[f"#{number}", *map(str, row[1:])] for number, row in enumerate(ROWS)]
    points = read("# a note\n" + "\n".join(map(separator.join, rows)))
    assert (points.ids, points.source.tolist()) == (("#0", "#1", "#2", "#3"), SOURCE)


def test_a_point_behind_a_hash_is_skipped_with_advice_and_a_majority_of_them_is_refused(read):
    assert read(table().replace("007", "#007")).ids == IDS[1:]
    assert any("quote that id" in line for line in read.log)
    with pytest.raises(HelmertError, match=r"line 2: '#007' may be an id, or the start of a comment"):
        read(table().replace("007", "#007").replace("\n67.", "\n#67."))


def test_sx_and_sy_of_a_named_frame_are_sigmas(read):
    points = read("source_x,source_y,source_sx,source_sy,target_x,target_y,target_sx,target_sy\n1,2,3,4,5,6,7,8")
    assert (points.source.tolist(), points.source_sigma.tolist()) == ([[1, 2]], [[3, 4]])
    assert (points.target.tolist(), points.target_sigma.tolist()) == ([[5, 6]], [[7, 8]])
