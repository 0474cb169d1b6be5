import re

import numpy as np
import pytest

from helmert_plugin.report.elements import ACCENT, INK
from tests.fits import fit_of, site
from tests.report.reading import Page


def shapes(page, **style):
    """The corners of each straight-sided shape that has this style, in pixels with y upwards."""
    paths = [item["d"] for tag, item in page.elements if tag == "path" and style.items() <= item.items()]
    outlines = [shape for path in paths for shape in path.split("M")[1:] if "L" in shape]
    return [np.array(re.findall(r"-?[\d.]+", shape), float).reshape(-1, 2) * (1, -1) for shape in outlines]


def pixels_per_unit(page, index, label):
    bar = shapes(page, stroke=INK)[index]
    return np.ptp(bar[:, 0]) / float(re.search(rf"{label}: ([\d.]+)", page.text)[1])


def test_positions_and_arrows_measured_with_the_scale_bars_are_true():
    source, target = site(8)
    adjustment = fit_of(source, target)
    page = Page(adjustment)
    starts = np.array([shaft[0] for shaft in shapes(page, stroke=ACCENT)])
    tips = np.array([head[0] for head in shapes(page, fill=ACCENT) if len(head) == 3])
    np.testing.assert_allclose((starts - starts[0]) / pixels_per_unit(page, 0, "Map"), target - target[0], atol=2)
    misclosures = target - adjustment.transformation.apply(source)
    np.testing.assert_allclose((tips - starts) / pixels_per_unit(page, 1, "Arrows"), misclosures, atol=3e-4)


def test_ellipse_has_the_size_and_direction_of_the_source_error():
    source = site(100)[0]
    precision = {"source_sigma": np.full((100, 1), 0.1), "source_correlation": np.full(100, 0.8)}
    page = Page(fit_of(source, source + 5, model="translation", precision="a_priori", points=precision))
    ellipse = next(item for tag, item in page.elements if tag == "ellipse")
    axes = np.array([ellipse["ry"], ellipse["rx"]], float) / pixels_per_unit(page, 1, "Arrows")
    assert axes == pytest.approx(2.448 * 0.1 * np.sqrt([1.8, 0.2]), rel=0.03)
    assert ellipse["transform"].endswith("rotate(45)")  # north-east


def test_wild_points_neither_shrink_the_map_nor_vanish_without_a_word():
    source, target = site()
    source[0] += 1e6
    target[1] += 1e6
    page = Page(fit_of(source, target, points={"enabled": np.arange(30) > 1}))
    assert pixels_per_unit(page, 0, "Map") > 0.25
    assert "too far away to be shown: 1." in page.text
    assert "dashed arrow is cut short" in page.text
