"""Every turn and mirror of a sheet's pattern, correlated with one tile of the target at one scale."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
from scipy import fft, ndimage

from ..arrays import Floats, Plane
from .line_index import LineIndex
from .linework import Linework
from .pattern import pattern_of, strength_of

CELLS = 48  # across the sheet. The work grows with the fourth power of this
TILE = 128  # cells
STRIDE = TILE - CELLS  # the sheet lies wholly in a tile at this many places along each axis
STRIDE_IN_RADII = STRIDE / (CELLS / 2 - 1)
_TURNS = 60  # half a step moves the sheet's rim by about a cell
SCALE_STEP = 1.09  # which it does here too
_PEAKS = 4  # of one tile
_LEAST_SCATTER = 0.05  # about what one line leaves under the sheet. Empty places must not win by dividing by nothing


class Guess(NamedTuple):
    """The sheet, as it is in `Sheet.lines` and mirrored if need be, lies at `factor` z + `shift` in the target."""

    score: float
    factor: complex
    shift: complex
    mirror: bool


class Sweep:
    def __init__(self, sheet: Linework) -> None:
        """`sheet` lies within about the unit circle, in short pieces."""
        in_cells = sheet.moved(CELLS / 2 - 1)
        self.turns: Plane = np.tile(np.exp(2j * np.pi * np.arange(_TURNS) / _TURNS), 2)
        patterns = np.array([pattern_of(in_cells.moved(turn), CELLS) for turn in self.turns[: _TURNS // 2]])
        patterns = np.concatenate([patterns, patterns[..., ::-1, ::-1]])
        # The mirror image of the sheet turned backwards is the mirrored sheet turned forwards.
        mirrored = patterns[-np.arange(_TURNS), :, ::-1] * np.array([1, -1, 1], np.float32)[:, None, None]
        patterns = np.concatenate([patterns, mirrored])
        patterns /= np.sqrt((patterns**2).sum(axis=(1, 2, 3), keepdims=True))
        self._spectra = fft.rfft2(patterns, (TILE, TILE)).conjugate()
        strengths = _pooled(strength_of(patterns), np.add) / 4
        self._strength_spectra = fft.rfft2(strengths, (TILE // 2, TILE // 2)).conjugate()

    def guesses(self, target: LineIndex, centre: complex, radius: float) -> list[Guess]:
        """The best ones in the tile around `centre`, where the sheet has this radius in the target.

        The score is that of a closer look. Its scatter changes slowly, so it is taken for squares of four cells.
        """
        cell = radius / (CELLS / 2 - 1)
        pattern = pattern_of(target.in_cells(centre, TILE / 2 * cell, cell), TILE)
        spectrum = fft.rfft2(pattern)
        together = self._spectra[:, 0] * spectrum[0]
        for part in range(1, len(spectrum)):
            together += self._spectra[:, part] * spectrum[part]
        products = _correlated(together)
        variances = _correlated(self._strength_spectra * fft.rfft2(_pooled((pattern**2).sum(axis=0), np.add)))
        by_view = _pooled(products, np.maximum) / np.sqrt(np.maximum(variances, _LEAST_SCATTER**2))
        scores = by_view.max(axis=0)
        rows, columns = np.nonzero((scores == ndimage.maximum_filter(scores, 3)) & (scores > 0))
        best = np.argsort(-scores[rows, columns], kind="stable")[:_PEAKS]
        found = []
        for row, column in zip(rows[best], columns[best]):
            view = int(by_view[:, row, column].argmax())
            up, across = divmod(int(products[view, 2 * row : 2 * row + 2, 2 * column : 2 * column + 2].argmax()), 2)
            shift = centre + cell * complex(2 * column + across - STRIDE / 2, 2 * row + up - STRIDE / 2)
            found.append(Guess(float(scores[row, column]), radius * self.turns[view], shift, view >= _TURNS))
        return found


def _correlated(spectra: Plane) -> Floats:
    """Of a tile at any resolution, at the places where nothing wraps around."""
    size = spectra.shape[-2]
    valid = size * STRIDE // TILE
    rows = fft.ifft(spectra, axis=-2, overwrite_x=True)[..., :valid, :]
    return fft.irfft(rows, size)[..., :valid]


def _pooled(images: Floats, combine: np.ufunc) -> Floats:
    """One value for each square of four cells."""
    rows = combine(images[..., ::2, :], images[..., 1::2, :])
    return combine(rows[..., ::2], rows[..., 1::2])
