"""Stacking among neighbours, made to take over early, against the dense solution and the truth."""

import json
from base64 import b64decode
from pathlib import Path

import numpy as np
import pytest

from helmert_plugin.core import HelmertError, adjust
from helmert_plugin.core.fields.nearest import Nearest
from helmert_plugin.core.precision import limits
from helmert_plugin.core.precision.covariance_function import Component, CovarianceFunction, correlation
from helmert_plugin.formats.saved import load_transformation, save_transformation
from tests.real_distortion import root_mean_square


def truth(points):
    return points + 0.5 * np.sin(points[:, ::-1] / 900) + 0.1 * np.cos(points / 250) + (500_000, 5_000_000)


RNG = np.random.default_rng(0)
SOURCE = np.vstack([RNG.uniform(0, 5000, (800, 2)), RNG.normal(2000, 60, (400, 2))])  # farmland and a town
TARGET, PLACES = RNG.normal(truth(SOURCE), 0.01), RNG.uniform(200, 4800, (1500, 2))


def local(target=TARGET, **settings):
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(limits, "MAX_DENSE_COORDINATES", 2000)
        return adjust(SOURCE, target, estimator="stacking", new_points=PLACES, **settings)


@pytest.fixture(scope="module")
def fit():
    return local()


def test_it_is_as_accurate_as_the_dense_solution_and_says_how_accurate(fit):
    dense = adjust(SOURCE, TARGET, estimator="stacking")
    errors = fit.transformation.apply(PLACES) - truth(PLACES)
    assert fit.solution.local and not dense.solution.local
    assert root_mean_square(errors) < 1.15 * root_mean_square(dense.transformation.apply(PLACES) - truth(PLACES))
    seen = np.random.default_rng(1).normal(errors, 0.01)
    assert root_mean_square(seen) == pytest.approx(fit.quality.expected_error, rel=0.25)
    points = fit.transformed_points()
    inside = (
        np.einsum("ni,nij,nj->n", seen, np.linalg.inv(points.covariance[len(SOURCE) :]), seen) < points.factor_95**2
    )
    assert 0.9 < inside.mean() < 0.98


def test_the_field_is_continuous_invertible_and_the_same_in_any_batch(fit):
    line, transformation = np.linspace((-3000, -2900), (8000, 8100), 40_000), fit.transformation
    images = transformation.apply(line)
    assert np.abs(np.diff(images - line, axis=0)).max() < 0.002
    np.testing.assert_allclose(transformation.apply_inverse(images[::50]), line[::50], rtol=0, atol=1e-5)
    assert (np.array([transformation.apply(point) for point in line[::2000]]) == images[::2000]).all()


def test_kriging_among_neighbours_equals_the_bordered_system():
    function, noise = CovarianceFunction((Component("matern32", 0.4, 900.0),)), np.linspace(1e-4, 1e-2, 20)
    points, values, place = SOURCE[:20], (TARGET - truth(SOURCE))[:20], PLACES[:1]
    system = np.pad(function.between(points, points) + np.diag(noise), (0, 1), constant_values=1.0)
    system[-1, -1], towards = 0, np.append(function.between(place, points), 1)
    weights = np.linalg.solve(system, towards)
    signal, variance = Nearest(function, points).at(place, values, noise)
    np.testing.assert_allclose([*signal[0], *variance], [*weights[:-1] @ values, 0.16 - weights @ towards], rtol=1e-7)


def test_the_sea_between_two_coasts_has_no_cliff():
    """There patches of either coast meet. A cliff would tear a boundary, and no grid could follow it."""
    coasts = np.abs(SOURCE[:, 0] - SOURCE[:, 1] - 1500) > 1000
    source, sea = SOURCE[coasts], np.linspace((500, -1000), (6500, 5000), 20_000)
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(limits, "MAX_DENSE_COORDINATES", 1000)
        transformation = adjust(source, TARGET[coasts], estimator="stacking").transformation
    for line in (sea, sea[:, ::-1] * (-1, 1) + (5500, 0)):
        slopes = np.diff(transformation.apply(line) - line, axis=0) / np.linalg.norm(line[1] - line[0])
        assert np.abs(slopes).max() < 2 * (0.5 / 900 + 0.1 / 250)  # twice the steepest that the truth can be


def test_the_map_of_errors_shows_a_rough_district_and_is_saved(tmp_path):
    rough = np.linalg.norm(SOURCE - (4000, 1000), axis=1) < 500
    result = local(np.random.default_rng(2).normal(TARGET, 0.1 * rough[:, None]))
    save_transformation(result, tmp_path / "fit.json")
    there, elsewhere = load_transformation(tmp_path / "fit.json").errors_at(np.array([[4000, 1000], [1000, 4000]]))
    assert there > 3 * elsewhere
    assert elsewhere == pytest.approx(0.01 * 2**0.5, rel=0.8)


def test_a_blunder_is_named_and_removed_under_sigmas_for_each_point():
    target = TARGET.copy()
    target[[7, 1000]] += 0.6
    result = local(target, outliers="snooping", target_sigma=np.full(len(target), 0.01))
    assert {7, 1000} <= set(np.flatnonzero(~result.used)) and result.used.sum() > len(target) - 5
    assert np.linalg.norm(result.quality.leave_one_out[7]) == pytest.approx(0.6 * 2**0.5, abs=0.1)


def test_it_is_saved_whole_as_version_2(fit, tmp_path):
    path = tmp_path / "fit.json"
    save_transformation(fit, path)
    assert (load_transformation(path).apply(PLACES) == fit.transformation.apply(PLACES)).all()
    document = json.loads(path.read_text())
    assert document["format_version"] == 2
    document["definition"]["field"]["patches"]["counts"] = "AAAAAA=="
    path.write_text(json.dumps(document))
    with pytest.raises(HelmertError, match="patches"):
        load_transformation(path)


def test_the_frozen_sample_gives_what_the_format_says():
    path = Path(__file__).parents[2] / "samples" / "transformation-v2" / "patches.json"
    definition = json.loads(path.read_text())["definition"]
    field, mapping, place = definition["field"], definition["mapping"], np.array([420.0, 610.0])
    counts, members = (np.frombuffer(b64decode(field["patches"][key]), "<u4") for key in ("counts", "members"))
    cells = np.frombuffer(b64decode(field["patches"]["cells"]), "<f8").reshape(-1, 3)
    weights, means = (np.frombuffer(b64decode(field["patches"][key]), "<c16") for key in ("weights", "means"))
    offset = (place - mapping["origin"]) @ (1, 1j)
    distances = np.abs(np.array(field["points"]) @ (1, 1j) - offset)
    assert (field["stretch"], field["direction"]) == (1, 0)
    covariances = sum(
        each["sigma"] ** 2 * correlation(each["family"], distances, each["length"]) for each in field["components"]
    )
    values = means + np.add.reduceat(covariances[members] * weights, np.cumsum(counts, dtype=int) - counts)
    along = (cells[:, :2] - (offset.real, offset.imag)) / (1.5 * cells[:, 2:])
    shares = ((1 - along**2).clip(0) ** 3).prod(axis=1)
    assert np.count_nonzero(shares) > 1
    moved = offset + np.average(values, weights=shares)
    image = (
        mapping["scale"] * np.dot(mapping["rotation"], (moved.real, moved.imag))
        + mapping["shift"]
        + mapping["destination"]
    )
    np.testing.assert_allclose(load_transformation(path).apply(place), image, rtol=0, atol=1e-6)
