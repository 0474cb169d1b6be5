import re

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from helmert_plugin.core.choices import MINIMUM_POINTS, MODELS, dimension_of
from helmert_plugin.core.points.given import NewPoints
from helmert_plugin.metadata import version
from tests.fits import fit_of, site
from tests.proj_tools import cct
from tests.report.reading import Page

STACKING = {"estimator": "stacking", "covariance_function": "gaussian", "signal_sigma": 0.2, "correlation_length": 400}


def column(rows, *names):
    return np.array([[float(row[name]) for name in names] for row in rows])


def assert_no_stray_values(page):
    assert not re.search(r"\b(nan|inf|None)\b|-0\.0+\b(?!\d)", page.text)
    assert not re.search(r"nan|inf", " ".join(attributes.get("d", "") for _, attributes in page.elements))


def test_report_is_self_contained_and_opens_with_the_verdict():
    names = {"source_name": "old grid", "target_name": "survey"}
    adjustment = fit_of(*site(), target_crs="EPSG:3067", points=names)
    page = Page(adjustment)
    assert not {tag for tag, _ in page.elements} & {"script", "link", "img", "iframe", "a"}
    assert not re.search(r"https?:|url\(|@import", page.html)
    order = [version(), adjustment.verdict.headline, "Map", "(EPSG:3067)", "Parameters", "Point test", "Checked by"]
    places = [page.text.index(text) for text in order]
    assert places == sorted(places)
    assert page.row("Data") == ["old grid", "survey"]


def test_printed_statistics_follow_their_printed_formulas():
    source, target = site(12, noise=1.0)
    page = Page(fit_of(source, target, model="affine", estimator="GMM"))
    design = np.column_stack([source, np.ones(12)])
    hat = design @ np.linalg.pinv(design)
    misclosures = (target - target[0]) - hat @ (target - target[0])
    left_out = misclosures / (1 - hat.diagonal()[:, None])
    omega = np.sum(misclosures**2)
    shares = np.sum(left_out * misclosures, axis=1)
    expected = {
        "RMS misclosure": np.sqrt(omega / 12),
        "RMS misclosure in Y": np.sqrt(np.mean(misclosures[:, 1] ** 2)),
        "Largest misclosure": np.linalg.norm(misclosures, axis=1).max(),
        "Leave-one-out RMS error": np.sqrt(np.sum(left_out**2) / 12),
        "Redundancy": 18,
        "Weighted sum of squares": omega,
        "Sigma of unit weight": np.sqrt(omega / 18),
    }
    assert {label: page.number(label) for label in expected} == pytest.approx(expected, abs=6e-4)
    np.testing.assert_allclose(column(page.table("wX"), "wX", "wY"), misclosures, atol=6e-4)
    reliability = np.column_stack(
        [2 * (1 - hat.diagonal()), np.linalg.norm(left_out, axis=1), shares / 2 / ((omega - shares) / 16)]
    )
    np.testing.assert_allclose(column(page.table("MDB"), "r", "|e|", "T"), reliability, atol=6e-3)


def test_rotation_is_in_degrees_and_gon_and_scale_in_ppm():
    rows = {(row["Parameter"], row["Unit"]): row for row in Page(fit_of(*site(noise=0))).table("Parameter")}
    found = [
        float(rows[key]["Value"]) for key in [("rotation", "degrees"), ("rotation", "gon"), ("scale", "ppm from 1")]
    ]
    assert found == pytest.approx([130, 130 / 0.9, 200], abs=1e-5)


@pytest.mark.parametrize("convention", ["position vector", "coordinate frame"])
def test_printed_3d_parameters_reproduce_the_points_in_proj(convention):
    source, target = site(10, 3, noise=0)
    page = Page(fit_of(source, target, model="similarity3d"))
    angles = " ".join(f"+r{axis}={page.number(f'r{axis}, {convention}')}" for axis in "xyz")
    common = f"{angles} +s={(page.number('scale') - 1) * 1e6} +exact +convention={convention.replace(' ', '_')}"
    origin, centroid = (
        " ".join(f"+{axis}={page.number(f't{axis}, about the {pivot}')}" for axis in "xyz")
        for pivot in ("origin", "centroid")
    )
    pivot = " ".join(f"+p{axis}={page.number(f'centroid c, {axis}')}" for axis in "xyz")
    np.testing.assert_allclose(cct(f"+proj=helmert {origin} {common}", source), target, rtol=0, atol=2e-4)
    np.testing.assert_allclose(cct(f"+proj=molobadekas {centroid} {pivot} {common}", source), target, rtol=0, atol=3e-4)


@pytest.mark.parametrize("model", ["similarity", "affine", "projective", "polynomial2", "polynomial3"])
@pytest.mark.parametrize("noise", [0.01, 10.0])
def test_printed_digits_reproduce_the_points_and_are_no_more_than_that_takes(model, noise):
    source, target = site(40, noise=noise)
    adjustment = fit_of(source, target, model=model)
    page, (x, y) = Page(adjustment), source.T
    printed = {row["Parameter"]: row["Value"] for row in page.table("Parameter")}

    def images(p):
        if model == "similarity":
            return np.column_stack([p["tx"] + p["a"] * x - p["b"] * y, p["ty"] + p["b"] * x + p["a"] * y])
        if model.startswith("polynomial"):
            terms = {name: value * x ** name[2:].count("x") * y ** name[2:].count("y") for name, value in p.items()}
            return np.column_stack([sum(v for name, v in terms.items() if name[0] == axis) for axis in "xy"])
        rows = [p[f"m{i}1"] * x + p[f"m{i}2"] * y + p[f"t{axis}"] for i, axis in ((1, "x"), (2, "y"))]
        return np.column_stack(rows) / (p.get("m31", 0) * x + p.get("m32", 0) * y + 1)[:, None]

    exact = adjustment.transformation.apply(source)
    missed = np.abs(images({name: float(text) for name, text in printed.items()}) - exact).max()
    assert noise / 1e5 < missed < noise / 10
    pipeline = re.search(r"point table: (.*?)</p>", page.html)[1]
    np.testing.assert_allclose(cct(pipeline, source), exact, rtol=0, atol=noise / 20)


def test_removed_check_and_disabled_points_are_marked_and_blunders_listed():
    source, target = site()
    target[4] += (3, -4)
    flags = {"check": np.arange(30) == 1, "enabled": np.arange(30) != 2}
    page = Page(fit_of(source, target, outliers="snooping", points=flags))
    assert [row["Status"] for row in page.table("wX")][:5] == ["used", "check", "off", "used", "REMOVED"]
    [blunder] = page.table("Blunder X")
    assert blunder["Point"] == "P5"
    assert column([blunder], "Blunder X", "Blunder Y")[0] == pytest.approx([3, -4], abs=0.05)
    assert "RMS error at check points" in page.text
    assert Page(fit_of(source, target)).table("wX")[4]["Status"] == "SUSPECT"


@pytest.mark.parametrize(("sigma", "words"), [(0.01, "Passed"), (0.001, "worse than"), (0.1, "too pessimistic")])
def test_global_test_says_which_way_it_fails(sigma, words):
    assert words in Page(fit_of(*site(), target_sigma=sigma)).row("Global test")[0]


def test_variance_components_are_listed_by_group():
    source, target = site(200)
    target[100:] += np.random.default_rng(0).normal(0, 0.05, (100, 2))
    groups = {"groups": ("GNSS",) * 100 + ("tape",) * 100}
    page = Page(fit_of(source, target, target_sigma=0.01, variance_components="groups", points=groups))
    assert [float(page.row(name)[2]) for name in ("GNSS", "tape")] == pytest.approx([1, 5.1], rel=0.15)


def test_stacking_shows_the_anchor_offset_and_the_covariance_function():
    source, target = site(distortion=0.3, noise=0.05)
    adjustment = fit_of(source, target, source_sigma=0.05, target_sigma=0, **STACKING)
    page = Page(adjustment)
    offset = np.linalg.norm(adjustment.transformation.continuous().apply(source) - target, axis=1).max()
    assert page.number("Largest anchor offset") == pytest.approx(offset, abs=6e-4)
    figures = [attributes["aria-label"] for tag, attributes in page.elements if tag == "svg"]
    assert figures[2:] == ["Histogram of the leave-one-out errors", "The covariance function against the data"]


@pytest.mark.parametrize("model", MODELS)
@pytest.mark.parametrize("estimator", ["MMM", "stacking"])
@pytest.mark.parametrize("spare", [0, 1, 12])
def test_every_model_is_reported_down_to_no_redundancy(model, estimator, spare):
    source, target = site(MINIMUM_POINTS[model] + spare, dimension_of(model))
    if model.startswith("translation"):
        target = source + 5
    page = Page(fit_of(source, target, model=model, estimator=estimator))
    assert len(page.table("wX")) == len(source)
    assert ("Nothing checks this fit" in page.text) == (page.number("Redundancy") == 0)
    assert_no_stray_values(page)


@settings(max_examples=12)
@given(st.integers(-6, 6))
def test_errors_keep_two_digits_in_any_unit(exponent):
    source, target = site()
    page = Page(fit_of(source, target * 10.0**exponent, estimator="GMM"))
    assert page.number("RMS misclosure") == pytest.approx(0.01 * np.sqrt(2) * 10.0**exponent, rel=0.3)
    assert_no_stray_values(page)


@pytest.mark.parametrize("model", ["similarity", "similarity3d"])
def test_geographic_target_has_degrees_for_coordinates_and_metres_for_errors(model):
    source = site(20, 3)[0]
    target = (source + np.random.default_rng(0).normal(0, 0.1, (20, 3))) / (55_800, 111_412, 1) + (25, 60, 0)
    page = Page(fit_of(source, target, model=model, target_crs="EPSG:4326"))
    np.testing.assert_allclose(column(page.table("wE"), "Target X", "Target Y"), target[:, :2], rtol=0, atol=1e-8)
    assert page.row("RMS misclosure in N")[0].endswith(" m")
    assert 0.05 < page.number("RMS misclosure in N") < 0.3


@settings(max_examples=15)
@given(st.text(st.characters(exclude_categories=["Cs", "Cc"]), max_size=8))
def test_ids_and_names_stay_text(text):
    name = f"</td><script>{{0}}&amp;\"'{text}"
    source, target = site(8)
    target[0] += 5
    new = NewPoints((name + "new",), source[:1] + 9)
    ids = (name, "007", "67.150", *"abcde")
    page = Page(fit_of(source, target, points={"ids": ids, "source_name": name, "new": new}))
    assert "script" not in {tag for tag, _ in page.elements}
    assert tuple(row["Point"] for row in page.table("wX")) == ids
    assert page.row("Data")[0] == name


def test_with_5000_points_all_are_listed_after_the_signatures():
    page = Page(fit_of(*site(5000), source_sigma=0.007, target_sigma=0.007))
    assert len(page.table("wX")) == len(page.table("MDB")) == 5000
    assert page.text.index("Checked by") < page.text.index("Appendix") < 8000
    assert 20 < sum(tag == "ellipse" for tag, _ in page.elements) < 400
