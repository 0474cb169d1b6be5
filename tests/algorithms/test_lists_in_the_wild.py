"""Lists and control files as other programs and other countries write them, each against where P1 belongs."""

import numpy as np
import pytest
from osgeo import gdal
from qgis.core import QgsProcessingException

from tests.control_samples import FOLDER, P1, P1_IN_DEGREES, P1_IN_UTM, fitted
from tests.crs import reference

P1_IN_BRITAIN = (430000, 290000)
MARK_ON_THE_GROUND = (500400, 4499900)


def rewritten(tmp_path, name, old, new):
    text = (FOLDER / name).read_text()
    assert old in text
    (tmp_path / name).write_text(text.replace(old, new, 1), encoding="utf-8")
    return tmp_path / name


def miss_of_the_mark(run_algorithm, tmp_path, points, raster):
    """How far the raster's one mark lies from its place once it is transformed."""
    saved = fitted(run_algorithm, points, TARGET_CRS="EPSG:32633")[1]["TRANSFORMATION"]
    run_algorithm("transformraster", INPUT=FOLDER / raster, TRANSFORMATION=saved, OUTPUT=tmp_path / "out.tif")
    dataset = gdal.Open(str(tmp_path / "out.tif"))
    pixels = dataset.GetRasterBand(1).ReadAsArray()
    row, column = np.argwhere(pixels != np.median(pixels)).mean(axis=0) + 0.5
    return np.subtract(gdal.ApplyGeoTransform(dataset.GetGeoTransform(), column, row), MARK_ON_THE_GROUND)


@pytest.mark.parametrize(
    ("files", "parameters", "expected", "told"),
    [
        ("header-site.csv header-grid.csv", {"TARGET_CRS": "EPSG:27700"}, P1_IN_BRITAIN, "x from 'Easting'"),
        ("norte-site.csv norte-grid.csv", {}, P1_IN_BRITAIN, "y from 'Norte'"),
        ("ogr.sh", {}, P1_IN_UTM, "points of ogr2ogr"),
        ("suffix.csv", {}, P1_IN_UTM, "northing first"),
        ("site.csv other-ids.csv", {}, P1_IN_UTM, "P1 = GPS1, P2 = GPS2"),
        ("no-ids-a.txt no-ids-b.txt", {}, P1_IN_UTM, "paired by row"),
        ("duplicate-id.gsi grid.csv", {}, P1_IN_UTM, "Paired 6 points by id"),
        *((f"points.{ending} grid.csv", {}, P1_IN_UTM, "Paired 6") for ending in ("xml", "are", "m5", "rw5", "sdr")),
    ],
)
def test_p1_lands_where_it_belongs(run_algorithm, files, parameters, expected, told):
    result, outcome = fitted(run_algorithm, *files.split(), **parameters)
    assert result.apply(P1) == pytest.approx(expected, abs=0.02)
    assert result.verdict.level == "good"
    assert told in outcome.log


def test_the_crs_chooses_between_a_headers_grid_and_its_degrees(run_algorithm):
    result, _ = fitted(run_algorithm, "header-site.csv", "header-grid.csv", TARGET_CRS="EPSG:4326")
    assert result.apply(P1) == pytest.approx((-1.559434, 52.507075), abs=1e-6)


@pytest.mark.parametrize("crs", ["", "EPSG:27700"])
def test_a_header_that_is_not_understood_reaches_the_verdict(run_algorithm, tmp_path, crs):
    grid = rewritten(tmp_path, "norte-grid.csv", "Norte;Este", "Gogledd;Dwyrain")
    result, outcome = fitted(run_algorithm, "grid.csv", grid, TARGET_CRS=crs, MIRROR=True)
    assert result.verdict.level == "caution"
    assert "'Gogledd', 'Dwyrain' and 'Cota' are not understood" in outcome.warnings[-1]


def test_a_carlson_localisation(run_algorithm):
    assert fitted(run_algorithm, "site.loc")[0].apply(P1) == pytest.approx(P1_IN_DEGREES, abs=2e-7)
    in_utm, _ = fitted(run_algorithm, "site.loc", RESULT_CRS="EPSG:32755")
    assert in_utm.apply(P1) == pytest.approx((739377.31, 6298573.19), abs=0.02)


def test_global_mapper_counts_rows_downwards(run_algorithm):
    assert fitted(run_algorithm, "scan.gcp")[0].apply((200, -50)) == pytest.approx(MARK_ON_THE_GROUND)


def test_arcgis_points_on_a_raster_with_a_world_file(run_algorithm, tmp_path):
    assert miss_of_the_mark(run_algorithm, tmp_path, "adjusted.tif", "adjusted.tif") == pytest.approx([0, 0], abs=0.1)


def test_arcmap_links_in_inches(run_algorithm, tmp_path):
    miss = miss_of_the_mark(run_algorithm, tmp_path, "links-inches.txt", "scan100dpi.tif")
    assert miss == pytest.approx([0, 0], abs=0.1)
    gdal.Translate(
        str(tmp_path / "no-dpi.bmp"), str(FOLDER / "scan100dpi.tif"), options="-co WORLDFILE=NO"
    ).FlushCache()
    (tmp_path / "no-dpi.bmp.aux.xml").unlink(missing_ok=True)
    with pytest.raises(QgsProcessingException, match="look like ArcMap's inches"):
        miss_of_the_mark(run_algorithm, tmp_path, "links-inches.txt", tmp_path / "no-dpi.bmp")


@pytest.mark.parametrize("line", ["EPSG:32633", "WGS84 UTM 33N", "+proj=utm +zone=33 +datum=WGS84"])
def test_a_crs_alone_on_the_first_line(run_algorithm, tmp_path, line):
    for files in (
        [rewritten(tmp_path, "suffix.csv", "P1", f"{line}\nP1")],
        ["site.csv", rewritten(tmp_path, "grid.csv", "id", f"{line},,,\nid")],
    ):
        result, outcome = fitted(run_algorithm, *files)
        assert reference(result.target_crs).GetUTMZone() == 33
        assert "skipped" not in outcome.log


def test_lists_without_ids_in_another_order_are_paired_by_shape(run_algorithm, tmp_path):
    np.savetxt(tmp_path / "shuffled.txt", np.loadtxt(FOLDER / "no-ids-b.txt")[[3, 0, 5, 1, 2, 4]], "%.3f")
    result, outcome = fitted(run_algorithm, "no-ids-a.txt", tmp_path / "shuffled.txt")
    assert result.apply(P1) == pytest.approx(P1_IN_UTM, abs=0.02)
    assert "1 = 2, 2 = 4" in outcome.log


def test_a_blank_sheet_is_refused_with_its_line(run_algorithm, tmp_path):
    (tmp_path / "a.csv").write_text("sheet,id,source_x,source_y,target_x,target_y\nA,1,0,0,5,5\n,2,1,1,6,6\n")
    with pytest.raises(QgsProcessingException, match="line 3: the sheet's name is blank"):
        run_algorithm("fitblock", CONTROL_FILE=tmp_path / "a.csv", OUTPUT=tmp_path / "out")


@pytest.mark.parametrize(("other", "warned"), [("a 1", True), ("A-2", False)])
def test_sheet_names_that_differ_only_in_case_and_punctuation(run_algorithm, tmp_path, other, warned):
    rows = [
        f"{sheet},{number}{x}{y},{x},{y},{x + 20 * number},{y}"
        for number, sheet in enumerate(["A-1", other])
        for x, y in ((0, 0), (9, 0), (0, 9), (9, 9))
    ]
    (tmp_path / "a.csv").write_text("\n".join(["sheet,id,source_x,source_y,target_x,target_y", *rows]))
    outcome = run_algorithm("fitblock", CONTROL_FILE=tmp_path / "a.csv", OUTPUT=tmp_path / "out")
    assert any("A-1 and a 1 differ only" in text for text in outcome.warnings) == warned


def test_a_height_that_a_localisation_withholds(run_algorithm, tmp_path):
    def with_flags(*names):
        flags = "".join(f'<value name="{name}" value="No"></value>' for name in names)
        return rewritten(tmp_path, "site.loc", '<record id="Point 2">', f'<record id="Point 2">{flags}')

    assert fitted(run_algorithm, with_flags("Use_Vertical"))[0].verdict.level == "good"
    with pytest.raises(QgsProcessingException, match=r"Use_Vertical=No at point Point 2\. Choose a 2D model"):
        fitted(run_algorithm, with_flags("Use_Vertical"), MODEL="similarity3d")
    result, _ = fitted(run_algorithm, with_flags("Use_Vertical", "Use_Horizontal"), MODEL="similarity3d")
    assert result.apply((*P1, 100))[2] == pytest.approx(125, abs=0.02)


def test_a_blank_height_is_called_that(run_algorithm, tmp_path):
    with pytest.raises(QgsProcessingException, match="needs Z, and the target has none at point P2"):
        fitted(run_algorithm, "site.csv", rewritten(tmp_path, "grid.csv", "351.200", ""), MODEL="similarity3d")
