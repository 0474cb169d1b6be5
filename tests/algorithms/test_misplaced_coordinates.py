"""Coordinates that fit well, and are not what their CRS says."""

import re

import numpy as np
import pytest
from qgis.core import QgsProcessingException

from tests.control_samples import FOLDER, P1, P1_IN_DEGREES, P1_IN_UTM, X_NORTH_PAIRS, fitted
from tests.crs import converted, reference
from tests.fits import fit_of, site

SITE, GRID = (np.loadtxt(FOLDER / name, delimiter=",", skiprows=1, usecols=(1, 2)) for name in ("site.csv", "grid.csv"))


def test_northing_first_is_bad_and_the_advice_mends_it(run_algorithm):
    swapped, outcome = fitted(run_algorithm, "north-first-pairs.csv", TARGET_CRS="EPSG:32633")
    assert swapped.verdict.level == "bad"
    assert "with x and y swapped" in outcome.warnings[-1]
    columns = "id,source_y,source_x,target_y,target_x"
    mended, _ = fitted(run_algorithm, "north-first-pairs.csv", TARGET_CRS="EPSG:32633", COLUMNS=columns)
    assert mended.apply(P1) == pytest.approx(P1_IN_UTM, abs=0.02)
    assert mended.verdict.level == "good"


def test_krovak_with_positive_signs(run_algorithm):
    result, outcome = fitted(
        run_algorithm, "site.csv", "krovak-positive.txt", TARGET_COLUMNS="PENZD", TARGET_CRS="EPSG:5514"
    )
    assert result.verdict.level == "bad"
    assert re.search(r"outside the area of S-JTSK.* with both signs changed", outcome.warnings[-1])


def test_packed_angles_are_noticed_and_can_be_chosen(run_algorithm):
    files = (run_algorithm, "site.csv", "packed-dms.csv")
    as_decimals, outcome = fitted(*files, TARGET_CRS="EPSG:4326")
    assert as_decimals.verdict.level == "bad"
    assert re.search(r"(?s)DD\.MMSSsss.*set PACKED_ANGLES to target", outcome.warnings[-1])
    assert fitted(*files, TARGET_CRS="EPSG:4326", RESULT_CRS="EPSG:32755")[0].verdict.level == "bad"
    unpacked, _ = fitted(*files, TARGET_CRS="EPSG:4326", PACKED_ANGLES="target")
    assert unpacked.apply(P1) == pytest.approx(P1_IN_DEGREES, abs=2e-7)
    assert unpacked.verdict.level == "good"
    with pytest.raises(QgsProcessingException, match=r"P6 is not DD\.MMSSsss"):
        fitted(run_algorithm, "lonlat-pairs.csv", TARGET_CRS="EPSG:4326", PACKED_ANGLES="both")


def test_targets_in_degrees_give_a_result_in_utm(run_algorithm):
    labelled, outcome = fitted(run_algorithm, "lonlat-pairs.csv", TARGET_CRS="EPSG:32755")
    assert labelled.verdict.level == "bad"
    assert "RESULT_CRS" in outcome.warnings[-1]
    result, _ = fitted(run_algorithm, "lonlat-pairs.csv", TARGET_CRS="EPSG:4326", RESULT_CRS="EPSG:32755")
    assert result.apply(P1) == pytest.approx((739377.31, 6298573.19), abs=0.02)
    assert result.verdict.level == "good"
    assert reference(result.target_crs).IsSame(reference(32755))


def test_a_result_on_another_datum_is_never_good(run_algorithm):
    result, outcome = fitted(run_algorithm, "lonlat-pairs.csv", TARGET_CRS="EPSG:4326", RESULT_CRS="EPSG:20255")
    assert result.apply(P1) == pytest.approx(converted(np.array([P1_IN_DEGREES]), 4326, 20255)[0, :2], abs=0.02)
    assert result.verdict.level == "caution"
    assert "another datum" in outcome.warnings[-1]


@pytest.mark.parametrize(
    ("name", "crss", "message"),
    [
        ("lonlat-pairs.csv", {"RESULT_CRS": "EPSG:32755"}, "no CRS"),
        ("lonlat-pairs.csv", {"TARGET_CRS": "EPSG:4326", "RESULT_CRS": "EPSG:4978"}, "projected or geographic"),
        ("north-first-pairs.csv", {"TARGET_CRS": "EPSG:32633", "RESULT_CRS": "EPSG:4326"}, "x and y swapped"),
    ],
)
def test_what_cannot_be_reprojected_is_refused(run_algorithm, name, crss, message):
    with pytest.raises(QgsProcessingException, match=message):
        fitted(run_algorithm, name, **crss)


def test_the_advice_finds_the_cone_of_a_conic_map(run_algorithm):
    _, outcome = fitted(run_algorithm, FOLDER / "conic.csv", TARGET_CRS="EPSG:4326")
    cone = re.search(r"Set FIT_CRS to (PROJ:\+proj=lcc .*?)\. The", outcome.warnings[-1])[1]
    assert outcome["RMS"] > 10_000
    assert fitted(run_algorithm, "conic.csv", TARGET_CRS="EPSG:4326", FIT_CRS=cone)[1]["RMS"] < 100


def listed(path, header, points):
    rows = (f"P{number},{first:.9f},{second:.9f}" for number, (first, second) in enumerate(points, 1))
    path.write_text("\n".join([header, *rows]), encoding="utf-8")
    return path


@pytest.mark.parametrize("header", ["id,X,Y", ""])
@pytest.mark.parametrize(("crs", "origin"), [("EPSG:2180", (567000, 484000)), ("EPSG:6677", (-8000, -35000))])
def test_a_list_whose_x_may_be_north_gets_a_caution_and_the_advice_settles_it(
    run_algorithm, tmp_path, crs, origin, header
):
    files = (
        listed(tmp_path / "old.csv", header, SITE[:, ::-1]),
        listed(tmp_path / "new.csv", header, (GRID - P1_IN_UTM + origin)[:, ::-1]),
    )
    doubted, outcome = fitted(run_algorithm, *files, TARGET_CRS=crs)
    assert doubted.verdict.level == "caution"
    assert re.search(r"new.csv: ('X'|column 2) is taken as the easting", doubted.verdict.headline)
    swapped, as_read = re.search(r"TARGET_COLUMNS to (\S+)\. (\S+) confirms", outcome.warnings[-1]).groups()
    mended, _ = fitted(run_algorithm, *files, TARGET_CRS=crs, SOURCE_COLUMNS=swapped, TARGET_COLUMNS=swapped)
    assert mended.apply(P1) == pytest.approx(origin, abs=0.02)
    confirmed, _ = fitted(run_algorithm, *files, TARGET_CRS=crs, TARGET_COLUMNS=as_read)
    assert (mended.verdict.level, confirmed.verdict.level) == ("good", "good")


@pytest.mark.parametrize(("header", "crs"), [("id,X,Y", "EPSG:27700"), ("id,E,N", "EPSG:2180")])
def test_no_doubt_where_the_crs_or_the_header_says_east(run_algorithm, tmp_path, header, crs):
    grid = listed(tmp_path / "new.csv", header, GRID - P1_IN_UTM + (467000, 384000))
    assert fitted(run_algorithm, "site.csv", grid, TARGET_CRS=crs)[0].verdict.level == "good"


def test_a_table_whose_x_may_be_north(run_algorithm, tmp_path):
    table = tmp_path / "a.csv"
    table.write_text(X_NORTH_PAIRS)
    doubted, outcome = fitted(run_algorithm, table, TARGET_CRS="EPSG:2180")
    assert doubted.verdict.level == "caution"
    columns = re.search(r"set COLUMNS to (\S+)\.", outcome.warnings[-1])[1]
    mended, _ = fitted(run_algorithm, table, TARGET_CRS="EPSG:2180", COLUMNS=columns)
    assert mended.apply((80, 100)) == pytest.approx((567080, 484100), abs=0.02)
    assert mended.verdict.level == "good"
    table.write_text(X_NORTH_PAIRS.replace("X1,Y1,X2,Y2", "source_x,source_y,target_x,target_y"))
    assert fitted(run_algorithm, table, TARGET_CRS="EPSG:2180")[0].verdict.level == "good"


@pytest.mark.parametrize(
    ("order", "signs", "mend"), [((1, 0), (1, 1), "x and y swapped"), ((0, 1), (-1, 1), "the sign of x changed")]
)
def test_the_mend_is_sought_before_reprojecting(run_algorithm, tmp_path, order, signs, mend):
    degrees = listed(tmp_path / "a.csv", "id,x,y", converted(GRID, 32633, 4326)[:, order] * signs)
    with pytest.raises(QgsProcessingException, match=f"would lie in it with {mend}") as refused:
        fitted(run_algorithm, "site.csv", degrees, TARGET_CRS="EPSG:4326", RESULT_CRS="EPSG:32633")
    assert "No swap" not in str(refused.value)


@pytest.mark.parametrize(
    ("header", "signs"),
    [
        ("id,Longitude (W),Latitude (S)", (-1, -1)),
        ("id,Longitude (W),Latitude (S)", (1, 1)),
        ("id,Lon °W,Lat °S", (-1, -1)),
        ("id,Longitud oeste,Latitud sur", (-1, -1)),
        ("id,Longitude (E),Latitude (N)", (1, 1)),
    ],
)
def test_a_hemisphere_in_the_heading_gives_the_sign(run_algorithm, tmp_path, header, signs):
    degrees = listed(tmp_path / "a.csv", header, converted(GRID, 32719, 4326)[:, :2] * signs)
    result, _ = fitted(run_algorithm, "site.csv", degrees, TARGET_CRS="EPSG:4326", RESULT_CRS="EPSG:32719")
    assert result.apply(P1) == pytest.approx(P1_IN_UTM, abs=0.02)
    assert result.verdict.level == "good"


@pytest.mark.parametrize(("blunder", "kind"), [(0, "outside_area"), (5, "blunders")])
def test_the_wrong_place_is_the_headline_unless_something_is_worse(blunder, kind):
    source, target = site(distortion=0.3 * (not blunder), origin=(32_500_000, 5_400_000))
    target[0] += blunder
    kinds = [finding.kind for finding in fit_of(source, target, target_crs="EPSG:25832").verdict.findings]
    assert kinds[0] == kind and "outside_area" in kinds and len(kinds) > 1


def test_swapped_axes_are_the_headline_before_a_blunder():
    source, target = site(origin=(400_000, 5_400_000))
    target[0] += 5
    verdict = fit_of(source[:, ::-1], target[:, ::-1], target_crs="EPSG:25832").verdict
    assert [finding.kind for finding in verdict.findings][:2] == ["outside_area_swapped", "blunders"]
