"""A guess, moved until the two patterns agree best, and scored (after Lucas and Kanade, 1981)."""

from __future__ import annotations

import numpy as np

from ..arrays import Floats
from .line_index import LineIndex
from .linework import Linework
from .pattern import pattern_of, strength_of
from .sweep import Guess

_STEPS = 2
_LONGEST_STEP = 1.5  # cells, at the rim. The patterns' slopes say nothing of what lies farther


class CloserLook:
    def __init__(self, sheet: Linework, size: int) -> None:
        """`sheet` lies within about the unit circle, in short pieces, and gets `size` cells across."""
        self._size, self._radius = size, size / 2.2
        pattern = pattern_of(sheet.moved(self._radius), size)
        y, x = (np.indices((size, size)) - (size - 1) / 2) / self._radius
        along_y, along_x = np.gradient(pattern, axis=(1, 2))
        # To first order, the target's pattern is g (pattern - slopes . u), where u = a z + b is the guess's error.
        terms = [pattern, -along_x, -along_y, -(along_x * x + along_y * y), -(along_y * x - along_x * y)]
        design = np.array(terms).reshape(len(terms), -1)
        self._solver = (np.linalg.pinv(design @ design.T) @ design).astype(np.float32)
        self._pattern = pattern
        self._strength = strength_of(pattern)

    def improved(self, guess: Guess, target: LineIndex) -> Guess:
        cell = abs(guess.factor) / self._radius
        lines = target.in_cells(guess.shift, 0.6 * self._size * cell, cell).moved(abs(guess.factor) / guess.factor)
        lines = lines.mirrored() if guess.mirror else lines
        factor, shift = 1 + 0j, 0j  # in cells, from the sheet to `lines`
        for _ in range(_STEPS):
            stretch, move = self._step(pattern_of(lines.moved(1 / factor, -shift / factor), self._size))
            factor, shift = factor * (1 + stretch / self._radius), shift + factor * move
        score = self._score(pattern_of(lines.moved(1 / factor, -shift / factor), self._size))
        if guess.mirror:
            factor, shift = factor.conjugate(), shift.conjugate()
        return Guess(score, guess.factor * factor, guess.shift + guess.factor * shift / self._radius, guess.mirror)

    def _step(self, seen: Floats) -> tuple[complex, complex]:
        gain, *parts = (self._solver @ seen.ravel()).tolist()
        move, stretch = complex(*parts[:2]), complex(*parts[2:])
        divisor = max(gain, (abs(move) + abs(stretch)) / _LONGEST_STEP, 1e-9)
        return stretch / divisor, move / divisor

    def _score(self, seen: Floats) -> float:
        """The sum of the products, over what it would scatter by between unrelated maps."""
        scatter = float(np.vdot(self._strength, (seen**2).sum(axis=0)))
        return float(np.vdot(self._pattern, seen)) / max(scatter, 1e-9) ** 0.5
