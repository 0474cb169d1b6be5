"""Stacking on all the control points of a country, beside a triangulation and the dense solution."""

import time
from unittest.mock import patch

import numpy as np
from scipy.interpolate import LinearNDInterpolator
from scipy.spatial import cKDTree

from helmert_plugin.core import adjust
from helmert_plugin.core.precision import limits
from helmert_plugin.core.quality.gaps import places_between
from tests.benchmarks import cadastre
from tests.published import DATA_FOLDER
from tests.real_distortion import national_points

UNSEEN = 1000


def split(points):
    out = np.random.default_rng(UNSEEN).random(len(points)) < 0.1
    return out, points[~out, :2], points[~out, 2:], points[out, :2], points[out, 2:]


def capped(errors):
    return np.minimum(np.linalg.norm(errors, axis=1), 5)


def timed_fit(source, target, places):
    start = time.perf_counter()
    fit = adjust(source, target, estimator="stacking", new_points=places)
    return fit, fit.transformation.apply(places), time.perf_counter() - start


def stated_errors(bench, fit, source, places, errors):
    """The expected error is a mean over the area, so each point left out counts by the land that is nearest to it."""
    land = np.bincount(cKDTree(places).query(places_between(source, 200_000)[0])[1], minlength=len(places))
    true, stated = np.sqrt(np.average(errors**2, weights=land)), fit.quality.expected_error
    bench.record("    true over stated error", true / stated, detail=f"{true:.2f} m against {stated:.2f} m")
    mapped = fit.assessed_transformation.errors_at(places)
    bench.record("    within twice the map of errors", 100 * np.mean(errors <= 2 * mapped), "%", least=90)


def whole(bench, name, most):
    out, source, target, places, truth = split(national_points(DATA_FOLDER, name))
    start = time.perf_counter()
    linear = LinearNDInterpolator(source - source[0], target)(places - source[0])
    peer = time.perf_counter() - start
    fit, found, seconds = timed_fit(source, target, places)
    errors, inside, points = found - truth, np.isfinite(linear[:, 0]), fit.transformed_points()
    detail = f"mean {capped(errors).mean():.3f} m"
    bench.record(
        name,
        capped(errors)[inside].mean() / capped(linear - truth)[inside].mean(),
        "x a triangulation's error",
        most,
        detail,
    )
    squares = np.einsum("ni,nij,nj->n", errors, np.linalg.inv(points.covariance[len(source) :]), errors)
    bench.record("    in the 95% ellipses", 100 * np.mean(squares <= points.factor_95**2), "%", 98, least=90)
    stated_errors(bench, fit, source, places, np.linalg.norm(errors, axis=1))
    bench.record(
        "    fit and prediction",
        seconds / peer,
        "x LinearNDInterpolator",
        30 if name == "usa-east" else None,
        f"{seconds:.1f} s",
    )
    if name == "usa-east":
        rejected = np.loadtxt(DATA_FOLDER / name / "points.csv.gz", delimiter=",", skiprows=1, usecols=5)[~out] > 0
        for title, named in (("suspect", fit.quality.suspect), ("given less weight", fit.quality.weights < 1)):
            bench.record(
                f"    of {rejected.sum()} that the agency rejected, {title}",
                (named & rejected).sum(),
                detail=f"of {named.sum()} in all",
            )


def against_dense(bench, name):
    points, ratios = national_points(DATA_FOLDER, name), []
    for seed in range(UNSEEN, UNSEEN + (1 if bench.quick else 3)):
        generator = np.random.default_rng(seed)
        window = cKDTree(points[:, :2]).query(points[generator.integers(len(points)), :2], 7000)[1]
        fitted, left_out = np.split(points[generator.permutation(window)], [5000])
        job, truth = (fitted[:, :2], fitted[:, 2:], left_out[:, :2]), left_out[:, 2:]
        dense = capped(timed_fit(*job)[1] - truth).mean()
        with patch.object(limits, "MAX_DENSE_COORDINATES", 8000):
            ratios.append(capped(timed_fit(*job)[1] - truth).mean() / dense)
    bench.record(f"5,000 points of {name}", max(ratios), "x the dense solution's error", 1.02, str(np.round(ratios, 3)))


def growth(bench):
    times = []
    for count in (8000, 16_000) if bench.quick else (25_000, 250_000):
        source, target = cadastre.control_points(count)
        times.append(timed_fit(source, target, source[::10] + 1)[2])
    bench.record(f"{count:,} points", times[1] / times[0], "x the time of the smaller fit", 12, f"{times[1]:.1f} s")


def run(bench):
    for name, most in (("norway", 1.0), ("usa-east", 0.9)) if DATA_FOLDER.is_dir() else ():
        whole(bench, name, most)
        against_dense(bench, name)
    growth(bench)
