"""What a block states against what is true: errors, false alarms and misses, on simulated series and a real atlas."""

import numpy as np

from helmert_plugin.core import HelmertError
from tests.hard_blocks import ATLAS, atlas, scanned, tried, with_blunder

UNSEEN = 2000  # the first seed; the method's constants were chosen on lower ones
UNDERSTATED = 1.5  # true over stated
STACKING = ("affine", "stacking")


def outcomes_of(cases, *arguments, **options):
    """Without those that leave a sheet free to hinge."""
    found = []
    for case in cases:
        try:
            found.append(tried(case, *arguments, **options))
        except HelmertError as error:
            if error.finding.kind != "sheets_hinge":
                raise
    return found


def not_good(outcomes):
    return 100 * np.mean([each.block.verdict.level != "good" for each in outcomes])


def stated_against_true(bench, title, outcomes, least=0.6, most=UNDERSTATED):
    stated, true = (np.median([getattr(each, name).mean() for each in outcomes]) for name in ("stated", "true"))
    ratios = [each.true_over_stated for each in outcomes]
    detail = (
        f"{len(outcomes)} blocks; stated {stated:.3g}, true {true:.3g}; from {min(ratios):.2f} to {max(ratios):.2f}"
    )
    bench.record(title, np.median(ratios), "true over stated", most, detail, least)


def clean(bench, title, cases, *arguments, **options):
    outcomes = outcomes_of(cases, *arguments, **options)
    stated_against_true(bench, title, outcomes)
    bench.record("    not good", not_good(outcomes), "%", 10)
    return outcomes


def unheld(bench, title, cases, *arguments):
    """A miss is a block whose worst sheet is called good, and is much worse than it states."""
    outcomes = outcomes_of(cases, *arguments)
    stated_against_true(bench, title, outcomes, None, None)
    missed = [(each.good & (each.true > UNDERSTATED * each.stated))[each.true.argmax()] for each in outcomes]
    bench.record(
        "    worst sheet good and understated", 100 * np.mean(missed), "%", 10, f"noticed {not_good(outcomes):.0f}%"
    )


def misses(bench, title, cases, name, metres, *arguments, in_target=False):
    outcomes = outcomes_of([with_blunder(case, name, metres, in_target) for case in cases], *arguments)
    found = [name in each.block.suspects and each.block.verdict.level != "good" for each in outcomes]
    bench.record(title, 100 * (1 - np.mean(found)), f"% of {len(outcomes)} missed", 10)


def simulated(bench):
    def draws(count, *arguments, **options):
        return [scanned(UNSEEN + seed, *arguments, **options) for seed in range(3 if bench.quick else count)]

    clean(bench, "Block of 9 sheets, noise alone", draws(40))
    clean(bench, "Block with four control points", draws(40, layout="corners"))
    clean(bench, "Block of 16 warped sheets", draws(20, 4, warp=0.4), "affine")
    clean(bench, "The same, stacking and snooping", draws(20, 4, warp=0.4), *STACKING, outliers="snooping")
    clean(bench, "Block of a distorted survey", draws(20, 4, "everywhere", survey=0.8), "affine")
    clean(bench, "Block with exact ties, control of 2 cm", draws(20, noise=0, control_noise=0.02))
    clean(bench, "The same, control of 30 cm", draws(20, noise=0, control_noise=0.3))
    twins = draws(20, 7, "everywhere", warp=1, wavelength=2.5, twin=True)
    outcomes = clean(bench, "Block of 49 warped sheets, two points 5 pixels apart, stacking", twins, *STACKING)
    worst = max(each.worst[0] / each.stated[0] for each in outcomes)
    detail = f"at most {max(each.worst[0] for each in outcomes):.2f} m"
    bench.record("    largest error on their sheet", worst, "x stated", 5, detail)
    unheld(bench, "Block of shrunk paper, control along one road", draws(20, layout="road", shrink=0.002))
    unheld(
        bench, "Block of bent scans, control on one side", draws(20, 4, "one side", bend=0.1, overlap=True), "affine"
    )
    misses(bench, "Block: a tie 2 m wrong", draws(20), "1/1.5", 2)
    misses(bench, "Block: a tie 3 m wrong, warped sheets", draws(20, warp=0.4), "1/1.5", 3, *STACKING)
    misses(bench, "Block: a target 2 m wrong", draws(20), "0/1", 2, "affine", in_target=True)
    misses(bench, "Block: a target 5 m wrong, warped sheets", draws(20, warp=0.4), "0/1", 5, in_target=True)
    misses(bench, "Block: one of four targets 3 m wrong", draws(20, layout="corners"), "0/0", 3, in_target=True)


def four_corners(bench):
    """The limit that the page on map series states."""
    seeds = range(2 * UNSEEN, 2 * UNSEEN + (3 if bench.quick else 40))
    for size, warp in ((2, 0), (3, 0), (4, 0), (3, 0.15), (3, 0.4)):
        cases, title = [scanned(seed, size, "corners", warp=warp) for seed in seeds], f"Four targets, {size**2} sheets"
        bench.record(f"{title}, warp {warp} m: not good", not_good(outcomes_of(cases)), "%", 10)
        wrong = outcomes_of([with_blunder(case, "0/0", 1.5, in_target=True) for case in cases])
        bench.record("    with one 1.5 m wrong", not_good(wrong), "%", None)


def real(bench):
    seeds = range(UNSEEN, UNSEEN + (2 if bench.quick else 12))
    everywhere = [atlas(seed) for seed in seeds]
    clean(bench, "Atlas of Paris, a tenth of the targets", everywhere, "affine")
    clean(bench, "The same, stacking", everywhere, *STACKING)
    unheld(bench, "The same, similarity", everywhere)
    unheld(bench, "The same, control on one side", [atlas(seed, "one side") for seed in seeds])


def rows(bench):
    simulated(bench)
    four_corners(bench)
    if ATLAS.exists():
        real(bench)
    else:
        print("  The real atlas: skipped; set HELMERT_DATA to its folder")
