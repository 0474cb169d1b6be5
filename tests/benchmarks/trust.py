"""What a fit states against what is true: errors, ellipses, false alarms and misses, on hard cases and real data."""

import os
import pickle
import statistics
import subprocess
import sys
import time

import numpy as np
from scipy.spatial import Delaunay

from helmert_plugin.core import HelmertError, adjust
from tests import hard_cases as hard
from tests import real_distortion as real
from tests.benchmarks import trust_blocks, trust_exports, trust_shapes
from tests.benchmarks.harness import ROOT
from tests.published import DATA_FOLDER

STACKING = {"estimator": "stacking"}
SNOOPING = {**STACKING, "outliers": "snooping"}
CLEAN = {"bad": 8, "alarms": 10}  # the most, in per cent, of fault-free jobs
UNSEEN = 1000  # the first seed; the method's constants were chosen on those below 200
FIRST_RELEASE = "b0d19c7"
_WITH_FIRST_RELEASE = """
import pickle, sys, numpy
from helmert_plugin.core import adjust
splits = pickle.load(sys.stdin.buffer)
images = [adjust(s, t, estimator="stacking").transformation.apply(p) - q for s, t, p, q in splits]
pickle.dump([numpy.linalg.norm(errors, axis=1) for errors in images], sys.stdout.buffer)
"""


def stated_against_true(
    bench, title, cases, *arguments, ratio=(0.6, 1.5), inside=(90, 98), bad=None, alarms=None, **options
):
    """One row of the table. Each bound may be None."""
    outcomes = [hard.tried(case, *arguments, **options) for case in cases]
    results = [outcome.result for outcome in outcomes]
    stated = np.median([result.quality.expected_error for result in results])
    detail = (
        f"{len(cases)} fits; stated {stated:.3g}, true {np.median([outcome.rms for outcome in outcomes]):.3g}; "
        f"removed {np.mean([result.removed.mean() for result in results]):.1%} of the points"
    )
    (least, most), (fewest, all_but) = ratio or (None, None), inside or (None, None)
    bench.record(
        title, np.median([each.true_over_stated for each in outcomes]), "true over stated", most, detail, least
    )
    covered = 100 * np.concatenate([outcome.covered for outcome in outcomes]).mean()
    bench.record("    inside the 95% ellipses", covered, "%", all_but, least=fewest)
    bench.record("    called bad", 100 * np.mean([result.verdict.level == "bad" for result in results]), "%", bad)
    if alarms is not None:
        not_good = 100 * np.mean([result.verdict.level != "good" for result in results])
        bench.record("    not called good", not_good, "%", alarms)
    return [outcome.errors for outcome in outcomes]


def misses(bench, title, cases, noticed, *arguments, most=10, **options):
    def caught(case):
        try:
            return noticed(hard.tried(case, *arguments, **options).result)
        except HelmertError as refusal:
            return bool(refusal.points)

    found = [caught(case) for case in cases]
    bench.record(title, 100 * (1 - np.mean(found)), f"% of {len(cases)} missed", most)


def first_release(bench, splits):
    """Its errors at the points left out; None in a checkout with no history."""
    folder = bench.scratch / "first-release"
    if not folder.exists():
        archive = subprocess.run(["git", "archive", FIRST_RELEASE, "helmert_plugin"], cwd=ROOT, capture_output=True)
        if archive.returncode:
            return None
        folder.mkdir()
        subprocess.run(["tar", "-x"], cwd=folder, input=archive.stdout, check=True)
    command, environment = [sys.executable, "-c", _WITH_FIRST_RELEASE], {**os.environ, "PYTHONPATH": str(folder)}
    done = subprocess.run(
        command, cwd=folder, env=environment, input=pickle.dumps(splits), capture_output=True, check=True
    )
    return pickle.loads(done.stdout)


def against_first_release(bench, title, splits, most):
    ours, theirs = stated_against_true(bench, title, splits, **STACKING), first_release(bench, splits)
    if theirs is not None:
        bench.record("    mean error", real.mean_error_ratio(ours, theirs), "x version 1.0.0", most)


def simulated(bench):
    def draws(make, count, *arguments):
        return [make(UNSEEN + seed, *arguments) for seed in range(5 if bench.quick else count)]

    stated_against_true(bench, "8 clean points", draws(hard.scattered, 1000, 8), **CLEAN)
    stated_against_true(bench, "30 clean points", draws(hard.scattered, 400, 30), **CLEAN)
    stated_against_true(bench, "The same, stacking", draws(hard.scattered, 100, 30), **CLEAN, **STACKING)
    for name, unit in (("metres", 1), ("feet", 0.3048), ("pixels", 0.05)):
        cases = draws(hard.errors_in_source, 200, unit)
        stated_against_true(bench, f"Errors in a source in {name}", cases, inside=(92, 98), bad=8)
    stated_against_true(bench, "40 points, distorted, plain fit", draws(hard.scattered, 100, 40, True), bad=8)
    stated_against_true(bench, "The same, stacking", draws(hard.scattered, 100, 40, True), **CLEAN, **STACKING)
    stated_against_true(bench, "Eight buildings, stacking", draws(hard.buildings, 100), **CLEAN, **STACKING)
    stated_against_true(bench, "Two sheets, snooping", draws(hard.two_sheets, 40), bad=8, **SNOOPING)

    def both_named(result):
        return result.verdict.level == "bad" and result.quality.suspect[:2].all()

    misses(bench, "Two of eight points 10 m wrong", draws(hard.two_wrong, 200), both_named)
    misses(bench, "Two of eight ids swapped", draws(hard.two_wrong, 200, True), both_named)
    wrong_buildings = draws(hard.wrong_building, 60)
    misses(bench, "One building 1 to 2 m wrong", wrong_buildings, lambda fit: fit.quality.suspect[:4].all(), **STACKING)
    misses(bench, "A far point 0.5 m wrong", draws(hard.yard, 200), lambda result: "point 7" in hard.said(result))
    misses(
        bench, "Parcels beside a road", draws(hard.road, 200), lambda result: "not hold" in hard.said(result), "affine"
    )


def national(bench):
    def seeds(count):
        return range(UNSEEN, UNSEEN + (2 if bench.quick else count))

    usa, norway = (real.national_points(DATA_FOLDER, name) for name in ("usa-east", "norway"))
    against_first_release(bench, "US stations", real.windows(usa, seeds(60)), 0.85)
    stated_against_true(bench, "The same, snooping", real.windows(usa, seeds(60)), ratio=None, **SNOOPING)
    against_first_release(bench, "Norway", real.windows(norway, seeds(20)), 1.02)
    against_first_release(bench, "Finland", real.finland_folds(DATA_FOLDER), 1.02)
    finland = np.hstack([np.vstack(part) for part in list(zip(*real.finland_folds(DATA_FOLDER)))[2:]])
    patches = real.windows(finland, seeds(100), 60)
    stated_against_true(bench, "30 Finnish points, plain fit", patches, inside=None, bad=8)
    stated_against_true(bench, "The same, snooping", patches, ratio=None, inside=None, **SNOOPING)
    stated_against_true(bench, "The same, inside the hull", list(map(inside_hull, patches)), inside=None, **SNOOPING)
    source, target = real.windows(usa, seeds(1), 1742)[0][:2]
    rounds = [
        [seconds(source, target, method) for method in ("report", "snooping", "robust")] for _ in range(bench.repeats)
    ]
    fit, *searches = map(statistics.median, zip(*rounds))
    for method, search in zip(("Snooping", "The robust search"), searches):
        bench.record(f"{method} on {len(source)} US stations", search / fit, "x one fit", 3, f"{search:.1f} s")


def inside_hull(split):
    source, target, places, truth = split
    inside = Delaunay(source).find_simplex(places) >= 0
    return source, target, places[inside], truth[inside]


def seconds(source, target, outliers):
    start = time.perf_counter()
    adjust(source, target, outliers=outliers, **STACKING)
    return time.perf_counter() - start


def scans(bench):
    maps = real.scanned_maps(DATA_FOLDER)[: 3 if bench.quick else None]
    thirds = [real.every_third_left_out(points, start) for points in maps for start in range(3)]
    ours = stated_against_true(bench, "Scanned maps, every third point left out", thirds, **STACKING)
    ratio = real.mean_error_ratio(ours, [real.spline_errors(*split) for split in thirds])
    bench.record("    mean error", ratio, "x the spline", 0.85)
    rims = [real.outside_left_out(points) for points in maps]
    ratio = real.mean_error_ratio(
        [hard.tried(split, **STACKING).errors for split in rims], [real.spline_errors(*split) for split in rims]
    )
    bench.record("    mean error outside the hull", ratio, "x the spline", 1)
    for model in ("similarity", "affine", "projective", "polynomial2", "polynomial3"):
        pairs = [(points[:, :2], points[:, 2:], model) for points in maps]
        worst = max(adjust(*pair, "stacking").rms / adjust(*pair).rms for pair in pairs)
        bench.record(f"    RMS misclosure under stacking, {model}, at worst", worst, "x the plain fit's", 1.25)


def run(bench):
    simulated(bench)
    counts = ((100, 1),) if bench.quick else ((30, 8), (150, 3), (600, 1))
    grids = [
        split for name in real.GRIDS for count, draws in counts for split in real.datum_grid(name, count, draws, 500)
    ]
    against_first_release(bench, "National grids", grids, 1.02)
    if (DATA_FOLDER / "usa-east").is_dir():
        national(bench)
        scans(bench)
    else:
        print("  Real control points: skipped; set HELMERT_DATA to their folder")
    for later_step in (trust_blocks, trust_shapes, trust_exports):
        later_step.rows(bench)
