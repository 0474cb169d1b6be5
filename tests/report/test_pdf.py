import re
import subprocess
from concurrent.futures import ThreadPoolExecutor

import pytest

from helmert_plugin.core.errors import Cancelled, HelmertError
from helmert_plugin.report.elements import ACCENT
from helmert_plugin.report.pdf import save_report_pdf
from tests.fits import fit_of, site

pytestmark = pytest.mark.usefixtures("qgis_app")


def read_pdf(path, option):
    return subprocess.run(["pdftotext", option, path, "-"], capture_output=True, text=True, check=True).stdout


def test_pdf_from_a_background_thread_has_every_point_and_repeated_headers(tmp_path):
    source, target = site(150)
    ids = ("<b>&amp;", *(f"P{row}" for row in range(1, 150)))
    with ThreadPoolExecutor() as pool:
        pool.submit(save_report_pdf, fit_of(source, target, points={"ids": ids}), tmp_path / "å b.pdf").result()
    text = read_pdf(tmp_path / "å b.pdf", "-layout")
    for name, (x, y) in zip(ids, source):
        assert re.search(rf"{name}\s+{x:.3f}\s+{y:.3f}\s", text)
    pages = text.split("\f")[:-1]
    assert f"Page {len(pages)} of {len(pages)}" in pages[-1]
    assert pages[-1].split()[:2] == ["Point", "vx"]


@pytest.mark.parametrize("count", [8, 300])
@pytest.mark.parametrize("blunder", [0, 5])
def test_map_is_on_the_first_page(tmp_path, count, blunder):
    source, target = site(count, distortion=0.3)
    target[0] += blunder
    save_report_pdf(fit_of(source, target, target_sigma=0.01), tmp_path / "report.pdf")
    assert "Each arrow is a misclosure" in read_pdf(tmp_path / "report.pdf", "-layout").split("\f")[0]


def test_figures_are_painted(tmp_path):
    save_report_pdf(fit_of(*site(30)), tmp_path / "report.pdf")
    pages = read_pdf(tmp_path / "report.pdf", "-layout").split("\f")
    number = str(next(index for index, page in enumerate(pages, 1) if "in classes of" in page))
    command = ["pdftoppm", "-r", "30", "-f", number, "-l", number, tmp_path / "report.pdf"]
    pixels = subprocess.run(command, capture_output=True, check=True).stdout
    assert pixels.count(bytes.fromhex(ACCENT[1:])) > 1000  # the histogram's bars


def test_long_names_and_wide_tables_stay_inside_the_margins_of_a4(tmp_path):
    names = {"ids": ("long" * 60, *"abcdefg"), "source_name": "survey " * 60}
    source, target = site(8, 3)
    save_report_pdf(fit_of(source + 6e6, target + 6e6, model="similarity3d", points=names), tmp_path / "wide.pdf")
    boxes = read_pdf(tmp_path / "wide.pdf", "-bbox")
    assert re.search(r'<page width="595\.\d+" height="842\.', boxes)
    assert max(map(float, re.findall(r'xMax="([\d.]+)"', boxes))) < 555
    assert max(map(float, re.findall(r'yMax="([\d.]+)"', boxes))) < 825


def test_a_cancel_or_a_bad_folder_leaves_nothing(tmp_path):
    def cancel(fraction):
        if fraction > 0.5:
            raise Cancelled

    adjustment = fit_of(*site(5))
    with pytest.raises(Cancelled):
        save_report_pdf(adjustment, tmp_path / "report.pdf", cancel)
    with pytest.raises(HelmertError, match="Cannot write"):
        save_report_pdf(adjustment, tmp_path / "missing" / "report.pdf")
    assert not list(tmp_path.iterdir())
