"""The manual against the product."""

import re
from pathlib import Path

import numpy as np
import pytest

from helmert_plugin import core

ROOT = Path(__file__).resolve().parent.parent
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]
PYTHON_PAGE = (ROOT / "docs" / "python.md").read_text(encoding="utf-8")


def anchors(page):
    headings = re.findall(r"^#+ (.*)", page.read_text(encoding="utf-8"), re.MULTILINE)
    return {re.sub(r"[^\w -]", "", heading).replace(" ", "-").lower() for heading in headings}


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_somewhere(page):
    for name, anchor in re.findall(r"\]\((?!https?:)([^)#]*)#?([^)]*)\)", page.read_text(encoding="utf-8")):
        target = page.parent / name if name else page
        assert target.exists(), name
        assert not anchor or anchor in anchors(target), f"{name}#{anchor}"


def test_python_example_runs(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    names = {}
    exec(re.search(r"```python\n(.*?)```", PYTHON_PAGE, re.DOTALL)[1], names)
    assert names["result"].parameters["a"] == pytest.approx(0.99900748078, abs=2e-11)  # Fotiou and Kaltsikis, Table 2


def test_every_public_python_name_exists():
    source = np.random.default_rng(0).uniform(0, 100, (30, 2))
    target = source + np.random.default_rng(1).normal(0, 0.01, (30, 2))
    result = core.adjust(source, target, target_sigma=0.01)
    grouped = core.adjust(source, target, groups="ab" * 15, variance_components="groups")
    quality = result.quality
    owners = [result, result.transformation, result.notes[0], result.verdict, result.transformed_points(), quality]
    owners += [quality.global_test, quality.parameter_tests["scale"], grouped.variance_components[0]]
    tables = PYTHON_PAGE[PYTHON_PAGE.index("### Adjustment") : PYTHON_PAGE.index("### from_parameters")]
    assert set(re.findall(r"`([a-z_0-9]+)[`(]", tables)) <= {name for owner in owners for name in dir(owner)}
    assert all(name in PYTHON_PAGE and getattr(core, name) for name in core.__all__)
