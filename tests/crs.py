"""GDAL's own CRSs and conversions, as the independent side of a comparison."""

import numpy as np
from osgeo import osr

from helmert_plugin.geodesy.crs import empty_reference


def reference(name):
    """From an EPSG code or any definition; east before north."""
    crs = empty_reference()
    crs.SetFromUserInput(f"EPSG:{name}" if isinstance(name, int) else name)
    crs.SetAxisMappingStrategy(osr.OAMS_TRADITIONAL_GIS_ORDER)
    return crs


def converted(points, start, end):
    return np.array(osr.CoordinateTransformation(reference(start), reference(end)).TransformPoints(points.tolist()))
