"""How lengths of a fit are drawn among stored coordinates."""

from __future__ import annotations

import numpy as np

from ..core.arrays import Floats
from ..core.points.observations import Frame


def stored_per_length(frame: Frame | None, places: Floats) -> float:
    """The stored units of a projected frame that one length of the fit spans near `places`; 1 in any other frame."""
    if frame is None or frame.geographic or not frame.definition:
        return 1.0
    ends = np.repeat(np.nanmedian(places, axis=0)[None], 2, axis=0)
    ends[1, 0] += 1.0
    return 1 / float(np.linalg.norm(np.diff(frame.to_fit(ends), axis=0)))
