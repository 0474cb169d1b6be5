"""A datum grid as an NTv2 file."""

from __future__ import annotations

import struct
from datetime import date
from pathlib import Path

import numpy as np

from .grids import Grid, Shifts
from .remarks import label

_RECORDS_A_HEADER = 11
_UNKNOWN_ACCURACY = -1.0


def write_ntv2(path: Path, root: Grid, shifts: Shifts) -> None:
    """The pieces have no parent: NTv2 wants a child's edges on its parent's lines, and the finest lie between them."""
    pieces, source, target = list(root.mosaic()), shifts.source.reference, shifts.target.reference
    overview = _records(
        NUM_OREC=_RECORDS_A_HEADER,
        NUM_SREC=_RECORDS_A_HEADER,
        NUM_FILE=len(pieces),
        GS_TYPE="SECONDS",
        VERSION=label(shifts.transformation) or "NTv2.0",  # free text
        SYSTEM_F=source.GetName(),
        SYSTEM_T=target.GetName(),
        MAJOR_F=source.GetSemiMajor(),
        MINOR_F=source.GetSemiMinor(),
        MAJOR_T=target.GetSemiMajor(),
        MINOR_T=target.GetSemiMinor(),
    )
    with path.open("wb") as file:
        file.write(overview)
        for number, piece in enumerate(pieces):
            file.write(_header(piece, str(number)) + _nodes(piece, shifts))
        file.write(_records(END=0))


def _header(grid: Grid, name: str) -> bytes:
    """Longitudes count westwards."""
    (west, south), (east, north) = grid.corner.tolist(), (grid.corner + grid.span).tolist()
    today = f"{date.today():%Y%m%d}"
    return _records(
        SUB_NAME=name,
        PARENT="NONE",
        CREATED=today,
        UPDATED=today,
        S_LAT=south,
        N_LAT=north,
        E_LONG=-east,
        W_LONG=-west,
        LAT_INC=grid.step,
        LONG_INC=grid.step,
        GS_COUNT=grid.shifts.size // 2,
    )


def _nodes(grid: Grid, shifts: Shifts) -> bytes:
    """Each row runs from the east, and shifts count westwards."""
    sigmas = shifts.sigmas(grid.nodes())
    accuracy = np.full(grid.shifts.shape[:2], _UNKNOWN_ACCURACY) if sigmas is None else sigmas
    nodes = np.dstack([grid.shifts[..., 1], -grid.shifts[..., 0], accuracy, accuracy])
    return nodes[:, ::-1].astype("<f4").tobytes()


def _records(**values: str | float) -> bytes:
    records = []
    for key, value in values.items():
        if isinstance(value, str):
            content = value.encode("ascii", "replace")[:8].ljust(8)
        else:
            content = struct.pack("<i4x" if isinstance(value, int) else "<d", value)
        records.append(key.encode().ljust(8) + content)
    return b"".join(records)
