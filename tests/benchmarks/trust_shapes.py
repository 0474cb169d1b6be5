"""What a homogenisation states against what is true: its error, its seams, its false alarms and its misses."""

import numpy as np
from osgeo import ogr

from helmert_plugin.core import adjust, homogenise
from helmert_plugin.core.shapes.conditions import AREA
from helmert_plugin.layers.vector.seam import slivers_of
from helmert_plugin.layers.vector.wkb import Geometries, joined
from tests import old_layers as old
from tests.districts import District, is_valid, polygon, shared_vertices, town

UNSEEN = 2000  # the first seed. The method's constants were chosen on lower ones
DENSE = ("epinay", "venice", "lausanne", "bage")
REGISTERED = ("epinay", "commune-25354")
RURAL = ("commune-25354", "terres-de-bord")


def districts(bench, names, draws, **options):
    """1,526 parcels each, or the whole town if it has fewer."""
    names, draws, count = (names[:2], 1, 400) if bench.quick else (names, draws, 1526)
    seeds = iter(range(UNSEEN, UNSEEN + len(names) * draws))
    return [District(*town(name), next(seeds), count, **options) for name in names for _ in range(draws)]


def share(bench, title, flags, most, words="", detail=""):
    bench.record(title, 100 * np.mean(flags), f"% of {len(flags)} {words}".rstrip(), most, detail)


def cost(bench, title, ratios, most, peer="stacking's"):
    bench.record(title, np.mean(ratios), f"x {peer}", most, f"from {min(ratios):.3f} to {max(ratios):.3f}")


def warned(result):
    """The kinds of its own warnings, without those that it repeats."""
    return {finding.kind for finding in result.verdict.findings if finding.warning} - {"given_caution", "given_bad"}


def says(result, kind):
    return any(finding.kind == kind for finding in result.verdict.findings)


def shapes(bench, dense, rural):
    cases = dense + rural
    results = [homogenise(case.transformation, case.drawn) for case in cases]
    stated, true = [each.expected_error for each in results], list(map(District.error, cases, results))
    detail = f"{len(cases)} districts; stated {np.median(stated):.3g}, true {np.median(true):.3g}"
    bench.record("Homogenised parcels", np.median(np.divide(true, stated)), "true over stated", 1.5, detail)
    cost(bench, "    error on dense city parcels", list(map(District.cost, dense, results)), 1.05)
    share(bench, "    shapes that gave way", np.concatenate([~each.held for each in results]), 1)
    repeated = sum(bool(case.transformation.doubts) for case in cases)
    detail = f"{repeated} more only repeat their fit's verdict" if repeated else ""
    share(bench, "    not good by a finding of its own", [bool(warned(each)) for each in results], 10, detail=detail)


def made_exact(bench, title, cases):
    results = [homogenise(case.transformation, case.drawn, tolerance=0.1, make_exact=True) for case in cases]
    cost(bench, title, list(map(District.cost, cases, results)), None)
    ratios = [case.error(result) / result.expected_error for case, result in zip(cases, results)]
    bench.record("    at worst", max(ratios), "true over stated", 1.5)
    bench.record("    largest shift", max(result.shifts.max() for result in results), "m", 0.3)
    share(bench, "    shapes that gave way", np.concatenate([~each.held for each in results]), None)
    bench.record("    polygons made invalid", sum(map(District.made_invalid, cases, results)), "", 0)


def geometries(rings):
    return Geometries(*joined([old.polygon_wkb(ring) for ring in rings]))


def seams(bench, title, cases, frame):
    """The western half is homogenised, and the eastern one is fixed. Some towns' true halves overlap."""
    wrong_frames, open_vertices, dragged, alarms, missed, slivers = [], [], [], [], [], 0.0
    for case in cases:
        drawn, true, drawn_neighbours, true_neighbours = case.halves()
        fixed = true_neighbours if frame == "target" else drawn_neighbours
        result = homogenise(case.transformation, drawn, fixed=fixed)
        vertices, places = shared_vertices(drawn, true, true_neighbours)
        goals = places if frame == "target" else case.transformation.apply(vertices)
        wrong_frames.append(result.seam.frame != frame)
        open_vertices += list((result.apply(vertices) != goals).any(axis=1))
        ours = [("parcels", geometries(drawn), range(len(drawn)))]
        measured = slivers_of(ours, geometries(fixed), result, result.seam)
        if overlap(true, true_neighbours) > 1:
            missed.append(not measured.features)
        else:
            dragged += off_the_seam(case, result, true_neighbours)
            alarms.append(bool(warned(result) or measured.features))
            slivers += measured.gap_area + measured.overlap_area
    share(bench, title, wrong_frames, 0, "taken in the wrong frame")
    share(bench, "    shared vertices left open", open_vertices, 1)
    share(bench, "    sound seams: held, but truly over 5 cm from the fixed layer", dragged, 1)
    share(bench, "    sound seams: not good", alarms, 10, detail=f"gaps and overlaps cover {slivers:.2f} m2 in all")
    if missed:
        share(bench, "    seams that truly overlap", missed, 10, "missed")


def overlap(rings, neighbours):
    """The area that they share, without polygons that lie in the hole of another."""
    ours, theirs = ([polygon(ring) for ring in side if is_valid(ring)] for side in (rings, neighbours))
    boxes, total = np.array([each.GetEnvelope() for each in theirs]), 0.0
    for own in ours:
        left, right, bottom, top = own.GetEnvelope()
        near = (boxes[:, 0] < right) & (boxes[:, 1] > left) & (boxes[:, 2] < top) & (boxes[:, 3] > bottom)
        overlapping = [theirs[row] for row in np.flatnonzero(near) if own.Overlaps(theirs[row])]
        total += sum(own.Area() + other.Area() - own.Union(other).Area() for other in overlapping)
    return total


def off_the_seam(case, result, true_neighbours):
    lines = ogr.Geometry(ogr.wkbMultiLineString)
    for ring in true_neighbours:
        lines.AddGeometry(polygon(ring).Boundary())
    held = case.true_places(result.source[result.seam.rows])
    return [lines.Distance(ogr.CreateGeometryFromWkt(f"POINT ({x} {y})")) > 0.05 for x, y in held.tolist()]


def areas(bench, cases):
    plain = [case.error(homogenise(case.transformation, case.drawn)) for case in cases]

    def tried(title, make, **options):
        results = [homogenise(case.transformation, case.drawn, areas=make(case), **options) for case in cases]
        cost(bench, title, np.divide(list(map(District.error, cases, results)), plain), 1.1, "that with no areas")
        return results

    def noisy(case):
        return case.true_areas() * case.rng.normal(1, 0.01, len(case.true))

    def one_wrong(case):
        return noisy(case) * np.append(1.3, np.ones(len(case.true) - 1))

    tried("Real registered areas", lambda case: case.registered)
    tried("    with a sigma that is too small", lambda case: case.registered, area_sigma=2)
    biased = tried("All areas 1% too large", lambda case: 1.01 * case.true_areas())
    # It has no target, since it includes twice the error of the fit's own scale.
    bench.record("    error of the stated factor, at worst", max(abs(r.agreements[0].factor - 1.01) for r in biased))
    share(bench, "    called good", ["common_factor_large" not in warned(each) for each in biased], 10, "missed")
    share(bench, "    not good", [bool(warned(each)) for each in tried("Areas with 1% of noise", noisy)], 10)
    missed = [
        each.held[each.kinds == AREA][0] or "gave_way" not in warned(each)
        for each in tried("One area 30% wrong", one_wrong)
    ]
    share(bench, "    not named", missed, 10, "missed")


def blunders(bench, cases):
    levels = []
    for case in cases:
        source, target = (points.copy() for points in case.control)
        target[0] += (6, 8)
        levels.append(homogenise(adjust(source, target).assessed_transformation, case.drawn).verdict.level)
    share(bench, "A fit with a 10 m blunder, homogenised", [level != "bad" for level in levels], 0, "not called bad")


def rows(bench):
    if not old.PARCELS.is_dir():
        print("  Homogenisation of real parcels: skipped; set HELMERT_DATA to their folder")
        return
    dense, rural = (districts(bench, names, 3, points=150) for names in (DENSE, RURAL))
    shapes(bench, dense, rural)
    made_exact(bench, "Shapes made exact within 0.1 m", dense)
    made_exact(bench, "The same, digitised with 3 cm of noise", districts(bench, DENSE, 1, points=150, digitising=0.03))
    noisy = districts(bench, REGISTERED, 5, noise=0.3)
    seams(bench, "A finished neighbour as the fixed layer", dense + rural, "target")
    seams(bench, "The same, with 0.3 m of noise at the control points", noisy, "target")
    seams(bench, "An old neighbour, under a shift of 1.5 m", districts(bench, DENSE + RURAL, 1, shift=1.5), "source")
    areas(bench, noisy)
    blunders(bench, rural)
