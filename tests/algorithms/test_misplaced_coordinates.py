"""Coordinates that fit well, and are not what their CRS says."""

import re

import numpy as np
import pytest
from qgis.core import QgsProcessingException

from tests.control_samples import FOLDER, P1, P1_IN_DEGREES, P1_IN_UTM, fitted
from tests.crs import converted, reference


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
