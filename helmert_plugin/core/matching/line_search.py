"""Where the source's lines lie among the target's, at any turn, mirror and scale: coarse to fine."""

from __future__ import annotations

import math
from collections.abc import Iterable
from typing import NamedTuple

import numpy as np
from scipy import ndimage

from ..arrays import Plane
from ..messages.finding import Finding
from ..points.outlines import as_rows
from ..progress import Progress, portion
from .closer_look import CloserLook
from .growth import LocalFit
from .hints import Hints, Undecided, one_rival
from .line_index import LineIndex
from .linework import Linework
from .rulings import with_faint_rulings
from .sweep import SCALE_STEP, STRIDE_IN_RADII, Guess, Sweep

_WITHIN_RADIUS = 0.97  # of the lines' length. A stray feature far away must not shrink the rest to a dot
_LARGEST, _SMALLEST = 1.2, 1 / 50  # the sheet's radius, as a share of the target's width
_SQUARES = 6  # along a tile. Three by three of them are about as large as the sheet
_SPARSEST = 0.25  # a place with less than this share of the sheet's lines is not searched
_FIRST_TILES, _MOST_TILES = 50, 1200  # the search doubles its effort until it is sure
_LOOKS = ((64, 1200), (110, 80), (200, 24), (360, 12))  # cells across the sheet, and how many guesses get that look
_SAME_PLACEMENT = 0.15  # of the radius
# Between unrelated maps the best placement's rival has at least 0.7 of its score, and that score stays low.
_NEAREST_RIVAL, LEAST_SCORE = 0.6, 25.0
_HINT_MISS = 0.1  # of the radius
_AS_GOOD = 0.9  # what the hints rule out may fit as well as the best, as in a regular pattern, but no better
_SHOWN = 3


class Position(NamedTuple):
    """The source, mirrored first if need be, lies at `factor` z + `shift`."""

    factor: complex
    shift: complex
    mirror: bool
    chance: float  # the logarithm to the base 10 of how many placements this good chance would give
    rival: float  # the next best one's score, as a share
    score: float | None = None  # where the lines placed it


class _Tile(NamedTuple):
    centre: complex
    radius: float  # of the sheet, in the target
    density: float  # the most lines that the sheet could cover there, over its own


def extent_of(lines: Linework) -> tuple[complex, float]:
    """The middle, and the radius that holds nearly all."""
    pieces = lines.cut(lines.lengths.sum() / 5000)
    centre = complex(np.average(pieces.at, weights=pieces.lengths))
    distances = np.abs(pieces.at - centre)
    outwards = np.argsort(distances, kind="stable")
    lengths = np.cumsum(pieces.lengths[outwards])
    return centre, float(distances[outwards[np.searchsorted(lengths, _WITHIN_RADIUS * lengths[-1])]])


def place_lines(source: Linework, target: LineIndex, hints: Hints, progress: Progress) -> Position:
    search = _Search(source, target, hints)
    tiles, done = search.tiles(), 0
    search.consider(search.hinted_guesses())
    while done < len(tiles):
        batch = tiles[done : max(_FIRST_TILES, 2 * done)]
        search.sweep(batch, portion(progress, done / len(tiles), (done + len(batch)) / len(tiles)))
        done += len(batch)
        if search.is_sure():
            # A twin has the same scale, though it may lie in a tile that was to come later.
            radius = abs(search.allowed[0].factor)
            later = [tile for tile in tiles[done:] if abs(math.log(tile.radius / radius)) < math.log(SCALE_STEP) / 2]
            search.sweep(later, portion(progress, done / len(tiles), 1))
            if search.is_sure():
                return search.placement()
    raise search.refusal()


class _Search:
    def __init__(self, source: Linework, target: LineIndex, hints: Hints) -> None:
        self._centre, self._radius = extent_of(source)
        self._sheet = with_faint_rulings(source.moved(1 / self._radius, -self._centre / self._radius))
        self._target, self._hints = target, hints
        self._anchors = (hints.source - self._centre) / self._radius
        self._sweep = Sweep(self._sheet)
        self._looks = [(CloserLook(self._sheet, size), count) for size, count in _LOOKS]
        self.allowed: list[Guess] = []  # the different ones after the last look, the best first
        self._ruled_out: list[Guess] = []

    def tiles(self) -> list[_Tile]:
        """The likeliest first. Too small a scale shows in the target's few lines under the sheet."""
        hints, size = self._hints, self._target.size
        largest = min(_LARGEST * size, hints.scale_max * self._radius)
        smallest = hints.scale_min * self._radius or min(_SMALLEST * size, largest / 4)
        for guess in self.hinted_guesses()[:1]:
            largest, smallest = 4 * abs(guess.factor), abs(guess.factor) / 4
        count = math.ceil(math.log(largest / smallest, SCALE_STEP)) + 1 if largest > 0.97 * smallest else 0
        radii = np.geomspace(largest, smallest, count).tolist()
        if len(hints.target):  # the sheet covers the hint, so its middle lies in the tile around that
            return [_Tile(complex(hints.target[0]), radius, 1.0) for radius in radii]
        tiles = [tile for radius in radii for tile in self._tiles_at(radius)]
        dense = [tile for tile in tiles if tile.density >= _SPARSEST]
        return sorted(dense, key=lambda tile: -tile.density)[:_MOST_TILES]

    def _tiles_at(self, radius: float) -> list[_Tile]:
        side = STRIDE_IN_RADII * radius / _SQUARES
        covered = ndimage.uniform_filter(self._target.lengths_by_square(side), 3, mode="constant") * 9
        spare = -np.array(covered.shape) % _SQUARES
        covered = np.pad(covered, np.column_stack([spare // 2, spare - spare // 2]))
        most = covered.reshape(len(covered) // _SQUARES, _SQUARES, -1, _SQUARES).max(axis=(1, 3))
        first = self._target.low + side * complex(*(_SQUARES / 2 - spare[::-1] // 2))
        own = radius * self._sheet.lengths.sum()
        return [
            _Tile(first + _SQUARES * side * complex(column, row), radius, length / own)
            for (row, column), length in np.ndenumerate(most)
        ]

    def hinted_guesses(self) -> list[Guess]:
        if not self._hints.give_scale:
            return []
        fits = [LocalFit.of(anchors, self._hints.target) for anchors in (self._anchors, self._anchors.conjugate())]
        return [Guess(1.0, fit.factor, fit.shift, mirror) for fit, mirror in zip(fits, (False, True)) if fit.factor]

    def sweep(self, tiles: list[_Tile], progress: Progress) -> None:
        guesses = []
        for number, tile in enumerate(tiles):
            progress(0.8 * number / len(tiles))
            guesses += self._sweep.guesses(self._target, tile.centre, tile.radius)
        self.consider(guesses)

    def consider(self, guesses: list[Guess]) -> None:
        """Those that the hints rule out are followed up too, since they show what chance can do."""
        found = self._followed_up([guess for guess in guesses if self._allows(guess)])
        found += self._followed_up([guess for guess in guesses if not self._allows(guess)])
        different = _different([*found, *self.allowed, *self._ruled_out], 2 * _LOOKS[-1][1])
        self.allowed = [guess for guess in different if self._allows(guess)]
        self._ruled_out = [guess for guess in different if not self._allows(guess)]

    def _followed_up(self, guesses: list[Guess]) -> list[Guess]:
        for look, count in self._looks:
            guesses = [look.improved(guess, self._target) for guess in _different(guesses, count)]
        return guesses

    def _allows(self, guess: Guess) -> bool:
        hints, radius = self._hints, abs(guess.factor)
        if not 0.97 * hints.scale_min <= radius / self._radius <= 1.03 * hints.scale_max:
            return False
        misses = np.abs(_images(guess, self._anchors) - hints.target)
        return not len(misses) or bool(np.median(misses) <= hints.slack + _HINT_MISS * radius)

    def is_sure(self) -> bool:
        if not self.allowed or not self._is_believable(self.allowed[0]):
            return False
        best, *rivals = self.allowed
        return all(rival.score <= _NEAREST_RIVAL * best.score for rival in rivals)

    def _is_believable(self, guess: Guess) -> bool:
        return guess.score >= LEAST_SCORE and all(_AS_GOOD * other.score < guess.score for other in self._ruled_out)

    def placement(self) -> Position:
        best, *rivals = self.allowed
        centre = self._centre.conjugate() if best.mirror else self._centre
        factor = best.factor / self._radius
        # The scores of chance fall off about exponentially, and the others show how fast.
        others = sorted(guess.score for guess in (*rivals, *self._ruled_out))[-_LOOKS[-1][1] :] or [0.0]
        decay = max(float(np.mean(others)) - others[0], 1.0)
        chance = min(0.0, others[-1] - best.score) / decay / math.log(10)
        rival = rivals[0].score / best.score if rivals else 0.0
        return Position(factor, best.shift - factor * centre, best.mirror, chance, rival, best.score)

    def refusal(self) -> Undecided:
        shown = [guess for guess in self.allowed[:_SHOWN] if guess.score > 0]
        if len(self._hints.target) and not (shown and self._is_believable(shown[0])):
            return Undecided(Finding("not_at_the_hints"), [])
        if not shown:
            return Undecided(Finding("not_placed"), [])
        places = [one_rival(guess.shift, guess.factor, guess.score / shown[0].score) for guess in shown]
        cover = self._sheet.at[:: 1 + len(self._sheet) // 500]
        return Undecided(Finding("no_clear_best", places=places), [as_rows(_images(each, cover)) for each in shown])


def _images(guess: Guess, places: Plane) -> Plane:
    return guess.factor * (places.conjugate() if guess.mirror else places) + guess.shift


def _different(guesses: Iterable[Guess], most: int) -> list[Guess]:
    """The best of each placement, the best first."""
    ranked = sorted(guesses, key=lambda guess: -guess.score)
    _, factors, shifts, mirrors = np.array(ranked, dtype=complex).reshape(-1, 4).T
    open_rows = np.arange(len(ranked))
    kept: list[Guess] = []
    while len(open_rows) and len(kept) < most:
        best = ranked[open_rows[0]]
        kept.append(best)
        apart = np.abs(shifts[open_rows] - best.shift) + np.abs(factors[open_rows] - best.factor)
        open_rows = open_rows[(apart > _SAME_PLACEMENT * abs(best.factor)) | (mirrors[open_rows] != best.mirror)]
    return kept
