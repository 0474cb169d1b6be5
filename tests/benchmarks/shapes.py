"""Homogenisation on real parcels: what it keeps, what it costs in accuracy, and its time."""

import math
from collections import defaultdict
from functools import cache
from itertools import islice

import numpy as np
from osgeo import ogr

from helmert_plugin.core import adjust, homogenise
from helmert_plugin.core.shapes.conditions import CONDITION_KINDS
from helmert_plugin.formats.saved import save_transformation
from tests import old_layers as old

UNSEEN = 1000
TOWNS = {"terres-de-bord": ("parcels", "buildings"), "epinay": ("parcels",), "commune-25354": ("parcels", "buildings")}


@cache
def town(name):
    return [ring for layer in TOWNS[name] for ring in old.real_rings(name, layer)]


def case(rings, seed, points=150):
    """The drawing as it is, its true place under 0.4 m of distortion, and stacking with 4 cm of noise."""
    rng = np.random.default_rng(seed)
    truth, vertices = old.OldFrame(rings, rng, 0.4, scale=1), np.unique(np.vstack(rings), axis=0)
    control = vertices[rng.choice(len(vertices), points, replace=False)]
    return truth, adjust(control, rng.normal(truth(control), 0.04), estimator="stacking"), rng


def error(result, places, truth):
    return np.sqrt(np.mean(np.sum((places - truth(result.source)) ** 2, axis=1)))


def area(ring):
    return ogr.CreateGeometryFromWkb(old.polygon_wkb(ring)).Area()


def quality(bench, seeds):
    changes, ratios, spoilt = defaultdict(list), defaultdict(list), 0
    for seed in seeds:
        rings = town(list(TOWNS)[seed % 3])
        truth, fit, _rng = case(rings, seed)
        transformation = fit.assessed_transformation
        ends = [(ring[0], ring[len(ring) // 2]) for ring in rings]
        given = {
            "Error against the truth": {},
            "    with true distances": {
                "distances": [(*pair, math.dist(*truth(np.array(pair)))) for pair in ends],
                "distance_sigma": 0.005,
            },
            "    with true areas": {"areas": [area(truth(ring)) for ring in rings], "area_sigma": 0.1},
        }
        for title, observations in given.items():
            result = homogenise(transformation, rings, **observations)
            stacked = error(result, transformation.apply(result.source), truth)
            ratios[title].append(error(result, result.adjusted, truth) / stacked)
            if not observations:
                for number, kind in enumerate(CONDITION_KINDS[:3]):
                    changes[kind] += list(np.abs(result.misfits[:, 1:] - result.misfits[:, :1])[result.kinds == number])
                spoilt += sum(is_valid(ring) and not is_valid(result.apply(ring)) for ring in rings)
    for (kind, values), limit, least in zip(changes.items(), (0.1, 1, 1), (100, 99, 99)):
        stacked, kept = 100 * np.mean(np.array(values) <= limit / 1000, axis=0)
        bench.record(
            f"{kind}: within {limit} mm",
            kept,
            f"% of {len(values)}",
            detail=f"stacking alone {stacked:.0f}%; {kept:.3f}",
            least=least,
        )
    for (title, values), most in zip(ratios.items(), (1.05, 1, 1)):
        bench.record(title, np.mean(values), "x stacking's", most, f"from {min(values):.3f} to {max(values):.3f}")
    bench.record("Polygons made invalid", spoilt, "", 0)


def is_valid(ring):
    return ogr.CreateGeometryFromWkb(old.polygon_wkb(ring)).IsValid()


def tiled(rings, count):
    """Copies of a town side by side."""
    step, across = np.ptp(np.vstack(rings), axis=0) + 20, math.ceil((count / len(rings)) ** 0.5)
    return list(
        islice(
            (ring + step * (column, row) for row in range(across) for column in range(across) for ring in rings), count
        )
    )


def speed(bench, rings):
    measures = []
    for count in (1000, 10_000) if bench.quick else (10_000, 100_000):
        parcels = tiled(rings, count)
        layer = old.write_rings(bench.scratch / f"parcels{count}.gpkg", parcels)
        save_transformation(case(parcels, UNSEEN, 500)[1], bench.scratch / "fit.json")
        output = bench.scratch / "out.gpkg"
        commands = [
            bench.qgis_process(name, TRANSFORMATION=bench.scratch / "fit.json", LAYERS=layer, OUTPUT=output)
            for name in ("homogenise", "transformlayers")
        ]
        measures.append(bench.in_turns(commands, [output]))
    ours, theirs = measures[1]
    bench.record_ratio(f"{count} parcels", ours, theirs, peer="transformlayers", target=10)
    bench.record("    peak memory", ours.megabytes, "MB", 4000)
    bench.record_ratio("Ten times the parcels", ours, measures[0][0], peer="the time", target=15)


def run(bench):
    if not old.PARCELS.is_dir():
        print("  Real parcels: skipped; set HELMERT_DATA to their folder")
        speed(bench, old.invented_rings(2000))
        return
    quality(bench, range(UNSEEN, UNSEEN + (3 if bench.quick else 6)))
    speed(bench, town("epinay"))
