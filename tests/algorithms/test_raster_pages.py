"""PAGE and DPI. Each page of two-pages.pdf has one dark mark, and page2.points was picked at 150 DPI."""

import shutil
from pathlib import Path

import numpy as np
import pytest
from osgeo import gdal
from qgis.core import QgsProcessingException, QgsRasterLayer

from helmert_plugin.formats.saved import save_transformation
from tests.fits import fit_of
from tests.rasters import noise, placed, write_raster

FAULTS = Path(__file__).parents[1] / "samples" / "faults"
PDF = FAULTS / "two-pages.pdf"
MARKS = {1: (500_100, 4_499_700), 2: (500_400, 4_499_900)}


def mark_in(path):
    dataset = gdal.Open(str(path))
    red, *_, alpha = dataset.ReadAsArray()
    middle = np.argwhere((red < 128) & (alpha > 0)).mean(axis=0)[::-1] + 0.5
    return pytest.approx(placed(dataset.GetGeoTransform(), [middle])[0], abs=2.5)  # a pixel is 2 m


def job_at(folder, dpi=150):
    table = np.loadtxt(FAULTS / "page2.points", delimiter=",", skiprows=2)
    save_transformation(fit_of(table[:, 2:4] * dpi / 150, table[:, :2]).transformation, folder / "fit.json")
    return {"TRANSFORMATION": folder / "fit.json", "INPUT": PDF, "OUTPUT": folder / "out.tif"}


@pytest.mark.parametrize(
    ("dpi", "choice"),
    [
        (150, {"PAGE": 2}),
        (400, {"PAGE": 2, "DPI": 400}),
        (150, {"INPUT": f"PDF:2:{PDF}"}),
        (300, {"INPUT": f"{PDF}|option:DPI=300", "PAGE": 2}),
        (400, {"INPUT": f"PDF:1:{PDF}|option:DPI=300", "PAGE": 2, "DPI": 400}),
    ],
)
def test_the_chosen_page_lands_on_its_place(run_algorithm, tmp_path, dpi, choice):
    outcome = run_algorithm("transformraster", job_at(tmp_path, dpi), **choice)
    assert mark_in(outcome["OUTPUT"]) == MARKS[2]
    assert "Page 2 of 2" in outcome.log
    assert f"at {dpi} DPI, as {2 * dpi} x " in outcome.log
    assert outcome.warnings == []


def test_a_layer_keeps_its_page_and_dpi(run_algorithm, tmp_path):
    layer = QgsRasterLayer(f"PDF:2:{PDF}|option:DPI=300")
    assert layer.width() == 600
    assert mark_in(run_algorithm("transformraster", job_at(tmp_path, 300), INPUT=layer)["OUTPUT"]) == MARKS[2]


@pytest.mark.parametrize(("page", "warnings"), [(None, ["The file has 2 pages, and the first was taken"]), (1, [])])
def test_the_first_page_is_never_taken_with_no_word(run_algorithm, tmp_path, page, warnings):
    outcome = run_algorithm("transformraster", job_at(tmp_path), PAGE=page)
    assert mark_in(outcome["OUTPUT"]) == MARKS[1]
    assert [text.partition(".")[0] for text in outcome.warnings] == warnings


@pytest.mark.parametrize(
    ("choice", "message"),
    [
        ({"PAGE": 3}, "has 2 pages, so there is no page 3"),
        ({"INPUT": f"PDF:3:{PDF}"}, "has 2 pages, so there is no page 3"),
        ({"INPUT": FAULTS / "scan.png", "PAGE": 2}, "has only one page"),
        ({"PAGE": 0}, "PAGE is 0"),
        ({"PAGE": 1.5}, "PAGE is 1.5"),
        ({"DPI": 9000}, "DPI is 9000"),
    ],
)
def test_a_page_that_cannot_be_drawn_is_refused(run_algorithm, tmp_path, choice, message):
    with pytest.raises(QgsProcessingException, match=message):
        run_algorithm("transformraster", job_at(tmp_path), **choice)
    assert not (tmp_path / "out.tif").exists()


def test_a_tiff_has_pages_too_but_no_dpi(run_algorithm, tmp_path):
    book = write_raster(tmp_path / "book.tif", noise())
    write_raster(book, noise() // 2, options=["APPEND_SUBDATASET=YES", "TILED=YES"])
    job = {**job_at(tmp_path), "INPUT": book, "RESAMPLING": "nearest"}
    assert "2 pages" in run_algorithm("transformraster", job).warnings[0]
    outcome = run_algorithm("transformraster", job, PAGE=2, DPI=300)
    assert np.array_equal(gdal.Open(outcome["OUTPUT"]).ReadAsArray()[0], noise()[0] // 2)
    assert outcome.warnings == ["DPI is ignored, because the raster is no PDF."]
    with pytest.raises(QgsProcessingException, match="both an input and an output"):
        run_algorithm("transformraster", job, PAGE=2, OUTPUT=book)


def test_georeference_takes_a_page_of_each_pdf_in_a_folder(qgis_process, run_algorithm, tmp_path):
    plan = shutil.copy(PDF, tmp_path / "plan.pdf")
    shutil.copy(FAULTS / "page2.points", tmp_path / "plan.pdf.points")
    qgis_process("georeference", RASTERS=tmp_path, PAGE=2, DPI=150, OUTPUT=tmp_path / "maps")
    assert mark_in(tmp_path / "maps" / "plan.tif") == MARKS[2]
    warnings = run_algorithm("georeference", RASTERS=[str(plan)], OUTPUT=tmp_path / "maps").warnings
    assert any(text.startswith("plan.pdf: The file has 2 pages") for text in warnings)
