"""Long straight lines, such as a sheet's frame and grid. Any two can be laid on each other, so they prove little."""

from __future__ import annotations

import numpy as np

from .linework import Linework

# Lengths are in radii of the sheet.
_PIECE = 1 / 200
_WIDTH = 1 / 150  # of the band within which pieces are one line
_LONGEST_TELLING = 0.5
_ANGLES = 360  # in a half turn
_SCATTER = 10  # of those angles, to either side: a short piece knows its direction no better


def with_faint_rulings(sheet: Linework) -> Linework:
    """In short pieces. Those of a long straight line are shortened further, and so count for less."""
    pieces = sheet.pooled(_PIECE)
    own = np.round(np.angle(pieces.directions) * (_ANGLES / np.pi)).astype(np.intp)
    angles = (own[:, None] + np.arange(-_SCATTER, _SCATTER + 1)) % _ANGLES
    turns = np.exp(-1j * np.pi * np.arange(_ANGLES) / _ANGLES)
    bands = np.floor((pieces.at[:, None] * turns[angles]).imag.clip(-2, 2) / _WIDTH).astype(np.intp)
    lines = (bands - bands.min()) * _ANGLES + angles
    # Among dense lines a pooled piece is several, which must not make its band look long.
    lengths = np.broadcast_to(np.minimum(pieces.lengths, 1.5 * _PIECE)[:, None], lines.shape)
    runs = np.bincount(lines.ravel(), lengths.ravel())[lines].max(axis=1)
    return Linework(pieces.at, pieces.spans * np.minimum(1.0, _LONGEST_TELLING / runs) ** 2)
