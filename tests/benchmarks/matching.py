"""Finding control points: how often, how rightly and how fast, on real parcels."""

import os
from contextlib import suppress
from functools import cache
from pathlib import Path

import numpy as np
from osgeo import gdal
from scipy.spatial import cKDTree

from helmert_plugin.core import HelmertError, adjust, match
from helmert_plugin.core.matching.features import features_of
from helmert_plugin.core.matching.hints import Hints
from helmert_plugin.core.matching.scan import scan_features
from helmert_plugin.core.matching.search import match_features
from helmert_plugin.core.points.outlines import Outlines
from helmert_plugin.layers.raster.grey import read_grey
from tests import old_layers as old
from tests.published import DATA_FOLDER

UNSEEN = 1000  # the first seed; the method's constants were chosen on those below 100
TOWNS = (("terres-de-bord", "parcels"), ("epinay", "parcels"))
OTHERS = (("commune-25354", "parcels"), ("terres-de-bord", "buildings"), ("two-surveys-95430", "cadastre"))
PLAN = Path(os.environ.get("HELMERT_PLAN", DATA_FOLDER / "cadaref"))  # the folder testdata of brawer/cadaref


@cache
def layer(name):
    rings = old.real_rings(*name)
    return rings, features_of(Outlines.of(rings, ""))


def found(source, target):
    """The match and its stacking, or None."""
    try:
        pairs = match_features(source, target, Hints())
    except HelmertError:
        return None
    return pairs, adjust(pairs.source, pairs.target, estimator="stacking", outliers="snooping", mirror=pairs.mirror)


def of(rings):
    return features_of(Outlines.of(rings, ""))


def errors(result, points, truth):
    return np.linalg.norm(result.transformation.continuous().apply(points) - truth, axis=1)


def two_surveys(bench, seeds):
    rings, target = layer(("two-surveys-95430", "cadastre"))[0], layer(("two-surveys-95430", "bdtopo"))[1]
    vertices, medians, offsets = np.vstack(rings)[::10], [], []
    for seed in seeds:
        rng = np.random.default_rng(seed)
        frame = old.OldFrame(rings, rng, 0.0, mirror=seed % 2)
        if outcome := found(of(frame.rings(rings, rng)), target):
            images = outcome[1].transformation.continuous().apply(frame(vertices))
            medians.append(np.median(np.linalg.norm(outcome[1].quality.leave_one_out, axis=1)))
            offsets.append(np.median(np.linalg.norm(images - vertices, axis=1)))
    bench.record("Two real surveys", 100 * len(medians) / len(seeds), f"% of {len(seeds)} placed", least=100)
    bench.record("    median error at pairs left out", np.median(medians), "m", 1, f"at worst {max(medians):.2f} m")
    bench.record("    median distance from the source's own georeference", np.median(offsets), "m")


def parcels(bench, seeds):
    right, medians, ratios = [], [], []
    for seed in seeds:
        rng, (rings, target) = np.random.default_rng(seed), layer(TOWNS[seed % 2])
        part = old.changed(old.part_of(rings, 0.1, rng), 0.25, rng)
        frame, truth = old.OldFrame(part, rng, mirror=seed % 3 == 0), np.vstack(part)
        source = frame.rings(part, rng, 0.15)
        if outcome := found(of(source), target):
            pairs, result = outcome
            right += list(
                np.linalg.norm(truth[cKDTree(np.vstack(source)).query(pairs.source)[1]] - pairs.target, axis=1) < 0.03
            )
            medians.append(np.median(errors(result, frame(truth), truth)))
            ratios.append(
                np.sqrt(np.mean(errors(result, np.vstack(source), truth) ** 2)) / result.quality.expected_error
            )
    bench.record("A tenth of a town, changed", 100 * len(medians) / len(seeds), f"% of {len(seeds)} placed", least=95)
    bench.record("    placed wrongly", sum(median > 2 for median in medians), "", 0)
    bench.record("    right pairs", 100 * np.mean(right), f"% of {len(right)}", least=99)
    bench.record("    median error against the truth", np.median(medians), "m", 0.15, f"at worst {max(medians):.3f} m")
    bench.record("    at the old vertices", np.median(ratios), "true over stated", 1.5, least=0.6)


def scans(bench, seeds):
    from qgis.PyQt.QtGui import QGuiApplication

    bench.application = QGuiApplication.instance() or QGuiApplication(["bench", "-platform", "offscreen"])
    misses = []
    for seed in seeds:
        rng, (rings, target) = np.random.default_rng(seed), layer(TOWNS[seed % 2])
        part = old.changed(old.part_of(rings, 0.1, rng), 0.25, rng)
        frame, truth = old.OldFrame(part, rng), np.vstack(part)
        to_scan = old.draw_scan(bench.scratch / "scan.jpg", frame.rings(part, rng, 0.15), rng)
        outcome = found(scanned(bench.scratch / "scan.jpg"), target)
        off = errors(outcome[1], to_scan(frame(truth)), truth) / outcome[1].parameters["scale"] if outcome else np.inf
        misses.append(np.sqrt(np.mean(np.square(off))))
    detail = ", ".join(f"{miss:.2f}" for miss in misses)
    bench.record("The same as a 10-megapixel scan, RMS", np.median(misses), "pixels", 2, detail)
    if (PLAN / "HG3099.tif").exists():
        survey = np.genfromtxt(PLAN / "points.csv", delimiter=",", skip_header=1, usecols=(1, 2))
        pairs = match_features(scanned(PLAN / "HG3099.tif"), of(survey), Hints())
        bench.record("A real plan against its survey points", len(pairs.source), "marks", least=50)
        bench.record("    RMS of a similarity", adjust(pairs.source, pairs.target).rms, "m", 0.15)


def scanned(path):
    dataset = gdal.Open(str(path))
    return scan_features(read_grey(dataset, 0, 0, dataset.RasterXSize, dataset.RasterYSize))


def unrelated(bench, seeds):
    accepted, names = 0, (*TOWNS, *OTHERS)
    for seed in seeds:
        rng = np.random.default_rng(seed)
        first = names[rng.integers(len(names))]
        second = [name for name in names if name[0] != first[0]][rng.integers(3)]
        source, target = (
            old.part_of(layer(name)[0], share, rng) for name, share in ((first, rng.uniform(0.03, 0.1)), (second, 0.3))
        )
        with suppress(HelmertError):
            accepted += bool(match(source, target))
    bench.record("Unrelated pairs of layers", accepted, f"of {len(seeds)} accepted", 0)


def speed(bench):
    count, rng = 500 if bench.quick else 5000, np.random.default_rng(UNSEEN)
    large = old.invented_rings(10 * count)
    rings = old.part_of(large, 0.1, rng)
    source = old.write_rings(bench.scratch / "old.gpkg", old.OldFrame(rings, rng).rings(rings, rng, 0.15))
    small, large = (
        old.write_rings(bench.scratch / name, each) for name, each in (("new.gpkg", rings), ("large.gpkg", large))
    )
    outputs = [bench.scratch / "out.gpkg", bench.scratch / "fit.json"]
    ours = [
        bench.qgis_process("fitauto", SOURCE=source, TARGET=target, TRANSFORMATION=outputs[1])
        for target in (small, large)
    ]
    peer = bench.qgis_process("native:joinbynearest", INPUT=small, INPUT_2=small, OUTPUT=outputs[0])
    first, second, theirs = bench.in_turns([*ours, peer], outputs)
    bench.record_ratio(f"{count} against {count} parcels", first, theirs, peer="native:joinbynearest", target=10)
    bench.record_ratio("Ten times the target", second, first, peer="the time", target=12)


def run(bench, first=UNSEEN):
    def seeds(count):
        return range(first, first + (max(2, count // 10) if bench.quick else count))

    speed(bench)
    if not old.PARCELS.is_dir():
        print("  Real parcels: skipped; set HELMERT_DATA to their folder")
        return
    two_surveys(bench, seeds(8))
    parcels(bench, seeds(40))
    scans(bench, seeds(6))
    unrelated(bench, seeds(200))
