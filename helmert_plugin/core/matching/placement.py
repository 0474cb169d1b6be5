"""Where the source lies by its landmarks: the best placement, if chance cannot explain it and no rival comes near."""

from __future__ import annotations

import math
from dataclasses import replace
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from ..arrays import Flags, Plane
from ..errors import refusal
from ..messages.finding import Finding
from ..points.outlines import as_rows
from ..progress import Progress, portion
from .candidates import candidates
from .features import Features, Places
from .growth import LocalFit, Placement, grown
from .hints import Hints, Undecided, one_rival

# The kinds of landmark that are tried against each other, the most telling first.
_KINDS = (
    ("cells", "cells"),
    ("blocks", "blocks"),
    ("points", "points"),
    ("junctions", "junctions"),
    ("points", "corners"),
    ("corners", "points"),
)
_FEWEST = 8
_MOST_GROWN, _MOST_LOOKED_AT = 40, 600
# Real layers are not random: rows of like houses agree by the dozen. So a small part must be far more striking.
_CHANCE_OF_MOST, _CHANCE_OF_A_PART = -4.0, -25.0  # logarithms to the base 10
_NEAREST_RIVAL = 0.5  # of the evidence
_HINT_SCALE, _HINT_TURN = 1.25, math.radians(15)


class Placed(NamedTuple):
    best: Placement
    chance: float  # the logarithm to the base 10 of how many placements this good chance would give
    rival: float  # the next best one's evidence, as a share
    kind: str  # of the source's landmarks
    share: float  # of the smaller layer's landmarks, that are paired


def _ambiguous(placements: list[Placement]) -> Undecided:
    best = placements[0].evidence
    places = [one_rival(each.fit.target.mean(), each.fit.factor, each.evidence / best) for each in placements[:4]]
    finding = Finding("placement_ambiguous", count=len(placements), places=places)
    return Undecided(finding, [as_rows(each.fit.target) for each in placements])


def place(source: Features, target: Features, hints: Hints, progress: Progress) -> Placed:
    pairs = [
        (kind, source.landmarks[kind], target.landmarks[other])
        for kind, other in _KINDS
        if min(len(source.landmarks.get(kind, ())), len(target.landmarks.get(other, ()))) >= _FEWEST
    ]
    pairs = list({(len(old), len(new), old.at[0], new.at[0]): (kind, old, new) for kind, old, new in pairs}.values())
    if not pairs:
        raise refusal("too_few_features", fewest=_FEWEST)
    tried = 0
    for number, (kind, old, new) in enumerate(pairs):
        placements, count = _search(old, new, hints, portion(progress, number / len(pairs), (number + 1) / len(pairs)))
        tried += count
        if not placements:
            continue
        best, *others = placements
        chance = math.log10(tried) - best.evidence / math.log(10)
        share = len(best.fit.target) / min(len(old), len(new))
        if chance < (_CHANCE_OF_MOST if share >= 0.5 else _CHANCE_OF_A_PART):
            rivals = [other for other in others if other.evidence > _NEAREST_RIVAL * best.evidence]
            if rivals:
                raise _ambiguous([best, *rivals])
            return Placed(best, chance, others[0].evidence / best.evidence if others else 0.0, kind, share)
    raise refusal("not_placed")


def _search(source: Places, target: Places, hints: Hints, progress: Progress) -> tuple[list[Placement], int]:
    """The different placements with any evidence, the best first; and how many guesses were made."""
    views = {False: source, True: source.mirrored()}
    guesses: list[tuple[Any, ...]] = []  # score, source row, target row, factor, mirror
    tried = 0
    for mirror, view in views.items():
        progress(0.3 * mirror)
        anchors = hints.source.conjugate() if mirror else hints.source
        allows = partial(_allowed, replace(hints, source=anchors), float(np.median(target.spacing)))
        parts = [(np.arange(len(view)), np.arange(len(target)))]
        if len(anchors):  # look closely around the first hint too, where a regular pattern would drown the right guess
            parts.append((view.nearest(anchors[0], 16)[1], target.nearest(hints.target[0], 30)[1]))
        if hints.give_scale:
            guesses += [(math.inf, *guess, mirror) for guess in _from_hints(view, target, anchors, hints.target)]
            tried += _FEWEST
        for rows, partners in parts:
            whole = len(rows) == len(view) and len(partners) == len(target)
            rows, partners = np.sort(rows), np.sort(partners)
            found = candidates(view if whole else view.take(rows), target if whole else target.take(partners), allows)
            columns = (found.scores, rows[found.source_rows], partners[found.target_rows], found.factors)
            guesses += [(*guess, mirror) for guess in zip(*(column[:_MOST_LOOKED_AT].tolist() for column in columns))]
            tried += found.tried
    placements: list[Placement] = []
    count = 0
    for _, row, partner, factor, mirror in sorted(guesses, key=lambda guess: -guess[0]):
        guess = LocalFit(Places(views[mirror].at[[row]]), target.at[[partner]], factor, 0)
        if any(each.mirror == mirror and _is_same(each.fit, guess, target.spacing[partner]) for each in placements):
            continue
        progress(0.6 + 0.4 * count / _MOST_GROWN)
        placement = grown(views[mirror], target, (row, partner, factor), mirror)
        if placement.evidence > 0:
            placements.append(placement)
        if (count := count + 1) == _MOST_GROWN:
            break
    different: list[Placement] = []
    for placement in sorted(placements, key=lambda each: -each.evidence):
        spacing = float(np.median(target.spacing))
        if not any(
            each.mirror == placement.mirror and _is_same(each.fit, placement.fit, spacing) for each in different
        ):
            different.append(placement)
    return different, tried


def _from_hints(source: Places, target: Places, old: Plane, new: Plane) -> list[tuple[int, int, complex]]:
    """The hints' own similarity, from the landmarks that it pairs best. It needs no figures, so no like density."""
    rough = LocalFit.of(old, new)
    distances, partners = (values[:, 0] for values in target.nearest(rough.images(source.at), 1))
    return [(row, partners[row], rough.factor) for row in np.argsort(distances)[: _FEWEST // 2] if rough.factor]


def _is_same(known: LocalFit, other: LocalFit, spacing: float) -> bool:
    """Whether `known` puts the pairs of `other` about where that does."""
    if abs(other.factor / known.factor - 1) > 0.2:
        return False
    return bool(np.median(np.abs(known.images(other.source.at[:50]) - other.target[:50])) < 0.3 * spacing)


def _allowed(hints: Hints, spacing: float, sources: Plane, targets: Plane, factors: Plane) -> Flags:
    allowed = (np.abs(factors) >= 0.97 * hints.scale_min) & (np.abs(factors) <= 1.03 * hints.scale_max) & (factors != 0)
    if not len(hints.source):
        return allowed
    # A guess knows its factor to a few per cent, so it is the vaguer the farther the hint is.
    arms = factors * (hints.source[0] - sources)
    allowed &= np.abs(targets + arms - hints.target[0]) <= hints.slack + 0.4 * spacing + 0.01 * np.abs(arms)
    if hints.give_scale:
        rough = LocalFit.of(hints.source, hints.target)
        ratios = factors / (rough.factor or 1.0)
        allowed &= (np.abs(np.log(np.abs(ratios) + 1e-300)) < math.log(_HINT_SCALE)) & (
            np.abs(np.angle(ratios)) < _HINT_TURN
        )
    return allowed
