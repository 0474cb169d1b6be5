"""Real old maps, placed with no hint: whole, in quarters, against other places, and as a folder of scans."""

import json
import statistics
import subprocess
import time
from functools import cache

import numpy as np

from helmert_plugin.core import HelmertError
from helmert_plugin.core.matching.features import features_of
from helmert_plugin.core.matching.hints import Hints
from helmert_plugin.core.matching.search import match_features
from helmert_plugin.core.points.outlines import Outlines
from helmert_plugin.formats.saved import load_transformation
from tests import old_maps as real
from tests.benchmarks.harness import ROOT, Bench
from tests.old_layers import draw_scan

BY_LANDMARKS_ALONE = "54f3c0d"  # version 1.1.0
WRONG = 0.02  # of the sheet's size: a pair that is this far from the check points' similarity is misplaced

target_features = cache(real.target_features)


def whole(bench):
    earlier, ratios = earlier_release(bench), []
    for case in real.CASES[: 2 if bench.quick else None]:
        saved = bench.scratch / "fit.json"
        command = bench.qgis_process("fitauto", SOURCE=case.source, TARGET=case.target, TRANSFORMATION=saved)
        measure = bench.measure(command, [saved])
        source, target = case.check_points()
        errors = np.linalg.norm(load_transformation(saved).continuous().apply(source) - target, axis=1)
        document = json.loads(saved.read_text())
        pixel = abs(case.similarity()[1]) * (case.source.suffix != ".gpkg")
        true, stated = np.sqrt(np.mean(errors**2)), document["error_map"]["expected"]
        detail = (
            f"median {np.median(errors):.3g} m; stated {stated:.3g} m; "
            f"{len(document['points'])} pairs; {document['verdict']['level']}; {measure}"
        )
        bench.record(case.name, true, "m", max(1.2 * case.known_error, pixel), detail)
        bench.record("    true over stated", true / stated, "", 2, least=0.5)
        bench.record("    peak memory", measure.megabytes, "MB", 2048)
        if earlier is not None and case.target.suffix == ".gpkg":
            ratios.append(measure.cpu / earlier.measure(command, [saved], may_fail=True).cpu)
    if ratios:
        bench.record("Median CPU time", statistics.median(ratios), "x version 1.1.0", 3, f"at most {max(ratios):.1f}")


def earlier_release(bench):
    """A bench that runs it; None in a checkout with no history."""
    archive = subprocess.run(["git", "archive", BY_LANDMARKS_ALONE], cwd=ROOT, capture_output=True)
    if archive.returncode:
        return None
    (folder := bench.scratch / "earlier").mkdir()
    subprocess.run(["tar", "-x"], cwd=folder, input=archive.stdout, check=True)
    return Bench(folder, bench.quick, bench.repeats, root=folder)


def matched(source, case):
    try:
        return match_features(source, target_features(case.target), Hints())
    except HelmertError:
        return None


def in_quarters(bench, at_sides=False):
    outcomes = {}
    for case in real.CASES[: 1 if bench.quick else None]:
        truth, size = case.similarity(), np.ptp(case.check_points()[1], axis=0).max()
        for number, (features, origin) in enumerate(real.quarters(case.source, at_sides), 1):
            pairs = matched(features, case)
            off = pairs and np.median(np.abs(truth(pairs.source @ [1, 1j] + origin) - pairs.target @ [1, 1j]))
            outcomes[f"{case.name} {number}"] = "refused" if pairs is None else "wrong" if off > WRONG * size else ""
    failed = ", ".join(f"{name} {outcome}" for name, outcome in outcomes.items() if outcome)
    placed = 100 * np.mean([not outcome for outcome in outcomes.values()])
    title = "Quarters at the sheets' " + ("sides" if at_sides else "corners")
    bench.record(title, placed, f"% of {len(outcomes)} placed", detail=failed, least=80)
    bench.record("    placed wrongly", list(outcomes.values()).count("wrong"), "", 0)


def elsewhere(bench):
    targets = {case.target: case for case in real.CASES}.values()
    accepted, tried = [], 0
    for case in real.CASES[: 1 if bench.quick else None]:
        source = real.source_features(case.source)
        others = [other for other in targets if other.place != case.place]
        accepted += [f"{case.name} on {other.target_name}" for other in others if matched(source, other)]
        tried += len(others)
    bench.record("Each source on the other places", len(accepted), f"of {tried} accepted", 0, ", ".join(accepted))


def on_a_larger_target(bench):
    """A sheet that only its lines can place. Copies of another commune surround its own, on ten times the area."""
    case = next(case for case in real.CASES if case.name == "saint-cyr-D2")
    own, other = real.shapes_of(case.target), real.shapes_of(real.CASES[0].target)
    low, size = np.vstack(own).min(axis=0), np.ptp(np.vstack(own), axis=0)
    other_low, other_size = np.vstack(other).min(axis=0), np.ptp(np.vstack(other), axis=0)
    places = [place for place in (*np.ndindex(3, 3), (3, 1)) if place != (1, 1)]
    around = [
        (shape - other_low) * (size / other_size).min() + low + size * (np.array(place) - 1)
        for place in places
        for shape in other
    ]
    source, seconds = real.source_features(case.source), []
    for shapes in (own, own + around):
        start = time.process_time()
        found = match_features(source, features_of(Outlines.of(shapes, "")), Hints())
        seconds.append(time.process_time() - start)
    off = np.median(np.abs(case.similarity()(found.source @ [1, 1j]) - found.target @ [1, 1j]))
    detail = f"{seconds[1]:.0f} s; the pairs lie {off:.1f} m from the check points' similarity"
    bench.record("By lines, on ten times the area", seconds[1] / seconds[0], "x the time", 12, detail)


def as_a_folder(bench):
    """The sheets of one commune and a stray one, drawn as scans with a frame, in one run and each alone."""
    from qgis.PyQt.QtGui import QGuiApplication

    bench.application = QGuiApplication.instance() or QGuiApplication(["bench", "-platform", "offscreen"])
    (scans := bench.scratch / "folder").mkdir()
    maps, saved, rng = bench.scratch / "placed", bench.scratch / "fit.json", np.random.default_rng(0)
    sheets = [case for case in real.CASES if case.target_name == "saint-cyr.gpkg"]
    to_scan = {
        case: draw_scan(scans / f"{name}.jpg", real.shapes_of(case.source), rng, 3000, 3000)
        for case, name in [*((case, case.name) for case in sheets), (real.CASES[1], "stray")]
    }
    command = bench.qgis_process("georeference", RASTERS=scans, TARGET=sheets[0].target, OUTPUT=maps)
    together = bench.measure(command, may_fail=True)
    bench.record("A folder: sheets placed", len(list(maps.glob("saint-cyr*.tif"))), "of 4", None, str(together), 4)
    bench.record("    stray sheets placed", len(list(maps.glob("stray*"))), "of 1", 0)
    for case in sheets:
        kept = {"CONTROL_FILE": maps / "points" / f"{case.name}.csv", "ESTIMATOR": "stacking", "OUTLIERS": "snooping"}
        alone = {"SOURCE": scans / f"{case.name}.jpg", "TARGET": case.target}
        (source, target), errors = case.check_points(), []
        for algorithm, parameters in (("fitfile", kept), ("fitauto", alone)):
            bench.measure(bench.qgis_process(algorithm, TRANSFORMATION=saved, **parameters), [saved])
            images = load_transformation(saved).continuous().apply(to_scan[case](source))
            errors.append(np.sqrt(np.mean(np.sum((images - target) ** 2, axis=1))))
        bench.record(f"    {case.name}", errors[0] / errors[1], "x its error alone", 1.05, f"{errors[0]:.2f} m")


def run(bench):
    if not real.FOLDER.is_dir():
        print("  Skipped; set HELMERT_DATA to the folder of the real data")
        return
    whole(bench)
    in_quarters(bench)
    in_quarters(bench, at_sides=True)  # these played no part in choosing the method
    elsewhere(bench)
    on_a_larger_target(bench)
    as_a_folder(bench)
