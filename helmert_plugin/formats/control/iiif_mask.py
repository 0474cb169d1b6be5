"""The mask of a IIIF Georeference Annotation: an SVG of one polygon or rectangle, in pixels with rows downwards."""

from __future__ import annotations

import re
from pathlib import Path
from typing import Any

import numpy as np

from ...core.arrays import Floats
from ...core.errors import refusal
from ..tables.sheets import reading, text_lines
from .iiif import annotations_in

_ELEMENT = re.compile(r"<(\w+)([^<>]*)>")
_ATTRIBUTE = re.compile(r"""\s([\w:-]+)\s*=\s*["']([^"']*)["']""")
_FORBIDDEN = {"viewBox", "transform", "rx", "ry"}  # by section 3.3.2 of the extension
_SAME_SHAPE = 0.005


def annotation_files_of(raster: Path) -> list[Path]:
    beside = (Path(f"{name}{suffix}") for name in (raster, raster.with_suffix("")) for suffix in (".json", ".jsonld"))
    return list(filter(Path.is_file, beside))


def read_mask(file: Path, width: int, height: int) -> Floats | None:
    """(n, 2) on a copy of the image that has this size. None if the file is no annotation, or has no mask."""
    with reading(file):
        annotations = annotations_in(file.name, "\n".join(text_lines(file, "")))
    if len(annotations) > 1:
        raise refusal("several_masks", count=len(annotations))
    target = annotations[0].get("target") if annotations else None
    selector = target.get("selector") if isinstance(target, dict) else None
    if not (isinstance(target, dict) and isinstance(selector, dict) and selector.get("type") == "SvgSelector"):
        return None
    try:
        ring, size = _ring_and_size(selector["value"], target.get("source"))
    except (KeyError, TypeError, ValueError, OverflowError):
        raise refusal("mask_unreadable") from None
    if size is not None:
        scales = (width, height) / size
        if np.ptp(scales) > _SAME_SHAPE * scales.max():
            raise refusal("mask_of_other_image", width=size[0], height=size[1])
        ring = ring * scales
    return ring


def _ring_and_size(svg: str, image: Any) -> tuple[Floats, Floats | None]:
    (_, outer), (shape, inner) = ((name, dict(_ATTRIBUTE.findall(text))) for name, text in _ELEMENT.findall(svg))
    if shape not in ("polygon", "rect") or _FORBIDDEN & {*outer, *inner}:
        raise ValueError
    if shape == "polygon":
        ring = np.array(inner["points"].replace(",", " ").split(), dtype=float).reshape(-1, 2)
    else:
        corner = np.array([inner.get("x", 0), inner.get("y", 0)], dtype=float)
        ring = corner + np.array([[0, 0], [1, 0], [1, 1], [0, 1]]) * [float(inner["width"]), float(inner["height"])]
    sized = next((each for each in (outer, image) if isinstance(each, dict) and {"width", "height"} <= set(each)), None)
    size = None if sized is None else np.array([float(sized["width"]), float(sized["height"])])
    if len(ring) < 3 or not np.isfinite(ring).all() or not (size is None or ((size > 0) & (size < np.inf)).all()):
        raise ValueError
    return ring, size
