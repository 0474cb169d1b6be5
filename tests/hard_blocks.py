"""Map series that test what a block states, each with the truth at check places on every sheet."""

import csv
from typing import NamedTuple

import numpy as np

from helmert_plugin.core import adjust_block
from tests.published import DATA_FOLDER
from tests.series import ORIGIN

ATLAS = DATA_FOLDER / "atlas" / "jacoubet.csv"
SIDE, PIXEL = 500.0, 0.125  # of a sheet and of a pixel, on the ground
_CHECKS = 40  # on a sheet
# Whether a node is a control point, from its place in sheets and the block's size.
LAYOUTS = {
    "rim": lambda x, y, size: (x in (0, size) or y in (0, size)) and not (x % 1 or y % 1),
    "corners": lambda x, y, size: x in (0, size) and y in (0, size),
    "everywhere": lambda x, y, size: not (x % 1 or y % 1),
    "road": lambda x, y, size: y == 0,
    "one side": lambda x, y, size: y <= 1 and not (x % 1 or y % 1),
}


class Case(NamedTuple):
    sheets: np.ndarray
    ids: np.ndarray
    source: np.ndarray
    target: np.ndarray  # NaN at ties
    checks: dict  # by sheet: places as they would be picked, and where they belong


class Outcome(NamedTuple):
    block: object
    stated: np.ndarray  # for each sheet with checks
    true: np.ndarray
    good: np.ndarray
    worst: np.ndarray  # the largest error at a check place

    @property
    def true_over_stated(self):
        return np.sqrt(np.sum(self.true**2) / np.sum(self.stated**2))


def waves(rng, size, wavelength):
    """A smooth random displacement of complex places, with this RMS length."""
    numbers = 2 * np.pi / wavelength * rng.uniform(0.5, 1.5, 8) * np.exp(2j * np.pi * rng.random(8))
    phases, heights = 2 * np.pi * rng.random(8), size / 8**0.5 * (rng.normal(size=8) + 1j * rng.normal(size=8))
    return lambda places: np.sin((places[:, None] * numbers).real + phases) @ heights


def scanned(
    seed,
    size=3,
    layout="rim",
    noise=0.1,
    warp=0.0,
    wavelength=1.5,
    shrink=0.0,
    survey=0.0,
    control_noise=0.0,
    per_edge=4,
    twin=False,
    overlap=False,
    bend=0.0,
):
    """In metres. Each sheet has its own `warp`; all share `shrink` in y, a `bend`, and the `survey`'s errors.

    `twin` puts a second, correct control point 5 pixels beside the first sheet's outer corner. With `overlap`, the
    sheets share three lines of ties, and not just their edge.
    """
    rng, rows, checks = np.random.default_rng(seed), [], {}
    of_survey, steps = waves(rng, survey, 3 * SIDE), np.arange(per_edge + 1) / per_edge
    edge = [(x, y) for x in steps for y in steps if x in (0, 1) or y in (0, 1)]
    if overlap:
        edge = [(x / per_edge, y / per_edge) for x in range(-1, per_edge + 2) for y in range(-1, per_edge + 2)]
    targets = {}
    for column, row in np.ndindex(size, size):
        name, nodes = f"s{column}_{row}", [(column + x, row + y) for x, y in edge]
        held = [LAYOUTS[layout](x, y, size) for x, y in nodes]
        if twin and not column + row:
            nodes, held = [*nodes, (4 * PIXEL / SIDE, 3 * PIXEL / SIDE)], [*held, True]
        ground = SIDE * np.append(np.array(nodes) @ (1, 1j), (rng.random((_CHECKS, 2)) + (column, row)) @ (1, 1j))
        drawn = ground - SIDE * complex(column + 0.5, row + 0.5)
        drawn = drawn + waves(rng, warp, wavelength * SIDE)(drawn) + of_survey(ground) - 1j * shrink * drawn.imag
        drawn = drawn + bend * (2 * drawn.imag / SIDE) ** 2
        pixels = drawn * np.exp(1j * rng.normal(0, 0.01)) / PIXEL + 2200 * (1 - 1j)
        source = rng.normal(np.column_stack([pixels.real, pixels.imag]), noise / PIXEL)
        truth = ORIGIN + np.column_stack([ground.real, ground.imag])
        for (x, y), is_control, old, new in zip(nodes, held, source, truth):
            target = targets.setdefault((x, y), rng.normal(new, control_noise)) if is_control else (np.nan, np.nan)
            rows.append((name, f"{x:g}/{y:g}", old, target))
        checks[name] = source[len(nodes) :], rng.normal(truth[len(nodes) :], control_noise)
    return Case(*map(np.array, zip(*rows)), checks)


def atlas(seed, layout="everywhere", share=0.1):
    """The real sheets that have their full grid. Crossings with no target, and on one sheet only, are the checks.

    "everywhere" keeps a share of all targets; "one side" three times that share, within 1,250 m of one of the edges.
    """
    with ATLAS.open(encoding="utf-8") as file:
        rows = np.array([row for row in list(csv.reader(file))[1:] if row[0] not in ("01", "08", "46", "47")])
    sheets, ids, source, truth = rows[:, 0], rows[:, 1], rows[:, 2:4].astype(float), rows[:, 4:].astype(float)
    rng, (_, point, counts) = np.random.default_rng(seed), np.unique(ids, return_inverse=True, return_counts=True)
    if layout == "one side":
        along = truth @ [(1, 0), (0, 1), (-1, 0), (0, -1)][seed % 4]
        share = 3 * share * (along <= along.min() + 1250)
    kept = rng.random(len(counts))[point] < share
    checked = ~kept & (counts[point] == 1)
    checks = {
        name: (source[own], truth[own]) for name in np.unique(sheets) if (own := checked & (sheets == name)).any()
    }
    return Case(sheets, ids, source, np.where(kept[:, None], truth, np.nan), checks)


def with_blunder(case, name, metres, in_target=False):
    """The point's target, or its place on the first of its sheets, is off."""
    source, target, rows = case.source.copy(), case.target.copy(), np.flatnonzero(case.ids == name)
    if in_target:
        target[rows] += metres * np.array([0.6, 0.8])
    else:
        source[rows[0]] += metres / PIXEL * np.array([0.6, 0.8])
    return case._replace(source=source, target=target)


def tried(case, *arguments, **options):
    block = adjust_block(*case[:4], *arguments, **options)
    errors = [
        np.linalg.norm(block.transformations[name].continuous().apply(source) - truth, axis=1)
        for name, (source, truth) in case.checks.items()
    ]
    return Outcome(
        block,
        np.array([block.expected_errors[name] for name in case.checks]),
        np.array([np.sqrt(np.mean(each**2)) for each in errors]),
        np.array([block.verdicts[name].level == "good" for name in case.checks]),
        np.array([each.max() for each in errors]),
    )
