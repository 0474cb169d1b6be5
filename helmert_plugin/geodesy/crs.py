"""What exports and reports need to know about a CRS that is given as WKT."""

from __future__ import annotations

import json
import re
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from typing import Any

from ..core.errors import refusal

METRES_PER_DEGREE = 111_195.0  # northwards, and good enough to draw with


@contextmanager
def without_exceptions() -> Iterator[None]:
    """From 3.7 on, GDAL warns whoever has not chosen how it reports errors. This chooses for one thread and block."""
    from osgeo import gdal, ogr, osr

    with ExitStack() as stack:
        if hasattr(gdal, "ExceptionMgr"):
            for module in (gdal, ogr, osr):
                stack.enter_context(module.ExceptionMgr(useExceptions=False))
        yield


@contextmanager
def quietly() -> Iterator[None]:
    """GDAL neither raises nor prints: a failure shows in what it returns."""
    from osgeo import gdal

    gdal.PushErrorHandler("CPLQuietErrorHandler")
    try:
        with without_exceptions(), suppress(RuntimeError):  # before 3.7, its exceptions cannot be switched off
            yield
    finally:
        gdal.PopErrorHandler()


def empty_reference() -> Any:
    from osgeo import osr

    with without_exceptions():
        return osr.SpatialReference()


def spatial_reference(wkt: str) -> Any:
    """GDAL's object for the CRS, taking east before north as QGIS does."""
    from osgeo import osr

    reference = empty_reference()
    try:
        failed = reference.ImportFromWkt(wkt)
    except RuntimeError:
        failed = True
    if failed:
        raise refusal("unreadable_crs", wkt=wkt[:60])
    reference.SetAxisMappingStrategy(osr.OAMS_TRADITIONAL_GIS_ORDER)
    return reference


def crs_name(wkt: str) -> str:
    """Such as "ETRS89 / TM35FIN(E,N) (EPSG:3067)"."""
    reference = spatial_reference(wkt)
    authority, code = reference.GetAuthorityName(None), reference.GetAuthorityCode(None)
    return f"{reference.GetName()} ({authority}:{code})" if code else reference.GetName()


def is_north_first(wkt: str) -> bool:
    """Whether GDAL swaps stored coordinates before it hands them to a pipeline."""
    return bool(wkt) and spatial_reference(wkt).GetDataAxisToSRSAxisMapping()[0] == 2


def is_geographic(wkt: str) -> bool:
    return bool(wkt and spatial_reference(wkt).IsGeographic())


def plan_unit(reference: Any) -> float:
    """The size in metres of the unit of x and y. Asked plainly, GDAL 3.3 gives that of a compound CRS's heights."""
    is_grid_with_heights = reference.IsCompound() and reference.IsProjected()
    return reference.GetTargetLinearUnits("PROJCS") if is_grid_with_heights else reference.GetLinearUnits()


def height_unit(reference: Any) -> float | None:
    """The size in metres of the unit of the third axis, negative for a depth. None where the CRS has no third axis."""
    crs = json.loads(reference.ExportToPROJJSON())
    parts = [part.get("source_crs", part) for part in crs.get("components", [crs])]
    axes = [axis for part in parts for axis in part.get("coordinate_system", {}).get("axis", [])]
    vertical = [axis for axis in axes if axis["direction"] in ("up", "down")]
    if not vertical:
        return None
    unit = vertical[0]["unit"]
    metres = 1.0 if isinstance(unit, str) else float(unit["conversion_factor"])
    return metres if vertical[0]["direction"] == "up" else -metres


def wkt_of(definition: str) -> str:
    """Of an authority's code or a PROJ string that the plugin itself has made."""
    reference = empty_reference()
    reference.SetFromUserInput(definition)
    return reference.ExportToWkt(["FORMAT=WKT2_2018"])


def known_wkt(definition: str) -> str:
    """Of a code, a PROJ string or WKT from a user's file. Empty if GDAL does not know it."""
    is_wkt = re.match(r"\w+ ?\[", definition) is not None
    # Given anything else, GDAL would take it for the name of a file or a web address, and open that.
    if not (is_wkt or re.fullmatch(r"(EPSG|ESRI):\d+(\+\d+)?|\+proj=.*", definition, re.IGNORECASE)):
        return ""
    try:
        reference = empty_reference()
    except ImportError:
        return definition if is_wkt else ""
    with quietly():
        failed = reference.ImportFromWkt(definition) if is_wkt else reference.SetFromUserInput(definition)
        if not failed:
            return definition if is_wkt else reference.ExportToWkt(["FORMAT=WKT2_2018"])
    return ""


def length_unit(wkt: str) -> tuple[str, float]:
    """The short name of the unit in which a fit's lengths are, and its size in metres. ("", 1) with no CRS."""
    if not wkt:
        return "", 1.0
    reference = spatial_reference(wkt)
    metres = 1.0 if reference.IsGeographic() else plan_unit(reference)
    name = "metre" if metres == 1 else reference.GetLinearUnitsName()
    return {"metre": "m", "foot": "ft", "US survey foot": "ftUS"}.get(name, name), metres
