"""helmert:selftest passes on a sound system, and each of its checks fails on a faulty one."""

import math
import re

import numpy as np
import pytest
import scipy
from osgeo import gdal
from qgis.core import Qgis, QgsProcessingException, QgsProcessingFeedback

from helmert_plugin.algorithms import selftest_run
from helmert_plugin.algorithms.selftest_bench import Check, Figure
from helmert_plugin.algorithms.selftest_sample import sample_checks
from helmert_plugin.algorithms.values import Values
from helmert_plugin.layers.raster.mapping import PixelMapping
from tests.published import CASES

COUNT = len(list(CASES.iterdir())) + 4


@pytest.fixture
def failing(run_algorithm, tmp_path, monkeypatch):
    """The report's lines on the checks, from a run that must fail. Any given checks replace the real ones."""

    def run(*checks):
        if checks:
            monkeypatch.setattr(selftest_run, "published_checks", list)
            monkeypatch.setattr(selftest_run, "sample_checks", lambda: checks)
        with pytest.raises(QgsProcessingException, match="The self-test failed"):
            run_algorithm("selftest", REPORT=tmp_path / "report.txt")
        return re.findall("^(?:passed|FAILED).*", (tmp_path / "report.txt").read_text("utf-8"), re.MULTILINE)

    return run


def test_it_passes_and_states_the_versions(qgis_process, tmp_path):
    done = qgis_process("selftest", REPORT=tmp_path / "report.txt")
    report = (tmp_path / "report.txt").read_text("utf-8")
    assert report.count("\npassed: ") == done.log.count("passed: ") == COUNT
    for stated in (Qgis.version(), f"numpy {np.__version__}", f"scipy {scipy.__version__}", f"GDAL {gdal.__version__}"):
        assert stated in report


def test_every_check_fails_by_its_figures_if_the_fits_use_a_poorer_method(failing, monkeypatch):
    sound = Values.text

    def faulty(values, name):
        model = "translation" if values.algorithm.name() == "fitblock" else "rigid"
        return {"MODEL": model, "ESTIMATOR": "MMM"}.get(name) or sound(values, name)

    monkeypatch.setattr(Values, "text", faulty)
    lines = failing()
    assert len(lines) == COUNT
    assert [line for line in lines if not re.fullmatch(r"FAILED: .*, limit [\d.e-]+", line)] == []


def test_a_raster_that_is_a_quarter_of_a_pixel_off_fails(failing, monkeypatch):
    sound = PixelMapping.lattice

    def faulty(mapping, *window):
        found = sound(mapping, *window)
        return found and (found[0] + (0.25, 0), found[1])

    monkeypatch.setattr(PixelMapping, "lattice", faulty)
    (line,) = failing(sample_checks()[1])
    assert float(re.search(r"raster\. RMS.*: (.*), limit", line)[1]) == pytest.approx(0.25 * 0.625, abs=0.03)


def test_a_check_that_cannot_measure_fails_and_the_rest_still_run(failing):
    lines = failing(
        Check("NaN", lambda _: [Figure("a", 0, 1), Figure("b", math.nan, 1)]),
        Check("No figure", lambda _: []),
        Check("Crash", lambda _: 1 / 0),
        Check("Refusal", lambda bench: bench.run("fitfile", CONTROL_FILE=bench.folder / "absent.csv")),
        Check("Sound", lambda _: [Figure("a", -0.5, 1)]),
    )
    assert [line.partition(":")[0] for line in lines] == ["FAILED"] * 4 + ["passed"]
    assert "ZeroDivisionError" in lines[2]
    assert "absent.csv" in lines[3]


def test_a_cancelled_run_gives_no_verdict(run_algorithm, tmp_path):
    feedback = QgsProcessingFeedback()
    feedback.progressChanged.connect(feedback.cancel)
    with pytest.raises(QgsProcessingException, match="Cancelled"):
        run_algorithm("selftest", REPORT=tmp_path / "report.txt", feedback=feedback)
    assert "FAILED" not in feedback.textLog()
    assert list(tmp_path.iterdir()) == []
