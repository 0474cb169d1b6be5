"""A virtual raster of many sheets."""

from __future__ import annotations

import uuid
from collections.abc import Sequence
from pathlib import Path

from osgeo import gdal

from ...core.errors import refusal
from ..gdal_calls import gdal_messages
from .bands import DOUBTS_ITEM


def mosaic_text(sheets: Sequence[Path], folder: Path, doubts: Sequence[str] = ()) -> bytes:
    """For a file in `folder`, made there so that its paths are relative to that. `doubts` go into its metadata."""
    scratch = folder / f".helmert-{uuid.uuid4().hex}.vrt"
    try:
        with gdal_messages() as messages:
            try:
                mosaic = gdal.BuildVRT(str(scratch), [str(sheet) for sheet in sheets], resolution="highest")
                if mosaic is not None and doubts:
                    mosaic.SetMetadataItem(DOUBTS_ITEM, " ".join(doubts))
                del mosaic  # which writes it
            except RuntimeError as error:
                messages.errors.append(str(error))
        # GDAL only warns when it leaves a sheet out, or gives it another's palette.
        if causes := [*messages.errors, *messages.warnings]:
            raise refusal("mosaic_failed", cause=causes[0])
        return scratch.read_bytes()
    finally:
        scratch.unlink(missing_ok=True)
