"""An affine transformation as a WKT2 CRS for the source frame, derived from the target's CRS."""

from __future__ import annotations

import json
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
from osgeo import osr

from ...core.arrays import Floats
from ...core.errors import refusal
from ...core.messages.finding import Finding
from ...core.transformation import Transformation
from ...geodesy.crs import empty_reference, plan_unit, spatial_reference
from ...geodesy.frames import run_operation
from .checking import Export, Reader, allowed_error, area_of_formula, check, stated
from .remarks import remark
from .world_file import plane_matrix

_EAST_NORTH = {
    "subtype": "Cartesian",
    "axis": [
        {"name": "Easting", "abbreviation": "E", "direction": "east", "unit": "metre"},
        {"name": "Northing", "abbreviation": "N", "direction": "north", "unit": "metre"},
    ],
}
_PARAMETER_CODES = {"A0": 8623, "A1": 8624, "A2": 8625, "B0": 8639, "B1": 8640, "B2": 8641}


def export_crs(transformation: Transformation, staged: Path, tolerance: float | None) -> Export:
    """Writes the CRS to give a source layer so that it is shown in its right place, with its coordinates untouched."""
    matrix = plane_matrix(transformation, Finding("a_derived_crs"))
    target = spatial_reference(transformation.target_crs) if transformation.target_crs else None
    if target is None or not target.IsProjected():
        raise refusal("derived_needs_projected")
    metres = plan_unit(target)
    metric = target.Clone()
    metric.SetLinearUnitsAndUpdateParameters("metre", 1.0)
    from_base = np.linalg.inv(np.diag([metres, metres, 1.0]) @ matrix)
    derived = empty_reference()
    naming = {"name": staged.stem} | ({"remarks": remark(transformation)} if transformation.doubts else {})
    derived.SetFromUserInput(json.dumps(_derive(json.loads(metric.ExportToPROJJSON()), from_base, naming)))
    wkt = derived.ExportToWkt(["FORMAT=WKT2_2019"])  # on one line, or QGIS does not take it after "WKT:"
    staged.write_bytes(f"{wkt}\n".encode())
    # Projections with unusual axes must not go wrong silently.
    found = check(transformation, _reader(staged, target), area_of_formula(transformation))
    allowed = allowed_error(transformation, tolerance)
    if found.error > max(allowed, allowed_error(transformation, None)):
        raise refusal("derived_not_reproduced", target=target.GetName())
    return stated(found, transformation, allowed)


def _derive(crs: dict[str, Any], from_base: Floats, naming: dict[str, str]) -> dict[str, Any]:
    """`crs`, `naming` and the result are PROJJSON."""
    if crs["type"] == "CompoundCRS":
        return _derive(crs["components"][0], from_base, naming)
    if crs["type"] == "BoundCRS":
        return {**crs, "source_crs": _derive(crs["source_crs"], from_base, naming)}
    if crs["type"] != "ProjectedCRS":
        raise refusal("already_derived")
    # WKT does not hold a base CRS's axes. Under the target's own name and code, QGIS and GDAL restore them in
    # different ways, so the base is the same projection under another name, east before north and in metres.
    base = {key: crs[key] for key in ("type", "base_crs", "conversion")}
    values = from_base[:2, [2, 0, 1]].ravel().tolist()
    return {
        "type": "DerivedProjectedCRS",
        **naming,
        "base_crs": {**base, "name": f"{crs['name']} as base", "coordinate_system": _EAST_NORTH},
        "conversion": {
            "name": "Written by Helmert",
            "method": {"name": "Affine parametric transformation", "id": {"authority": "EPSG", "code": 9624}},
            "parameters": [
                {
                    "name": key,
                    "value": value,
                    "unit": "metre" if key.endswith("0") else "unity",
                    "id": {"authority": "EPSG", "code": code},
                }
                for (key, code), value in zip(_PARAMETER_CODES.items(), values)
            ],
        },
        "coordinate_system": _EAST_NORTH,
    }


def _reader(path: Path, target: Any) -> Reader:
    derived = spatial_reference(path.read_text("utf-8"))
    try:
        operations = [osr.CreateCoordinateTransformation(*ends) for ends in ((derived, target), (target, derived))]
    except RuntimeError:  # where GDAL's exceptions are on
        operations = [None]
    if any(operation is None for operation in operations):
        raise refusal("derived_not_reproduced", target=target.GetName())
    return Reader(*(partial(run_operation, operation) for operation in operations))
