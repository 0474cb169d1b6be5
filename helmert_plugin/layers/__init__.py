"""QGIS and GDAL: control points from layers, transformed vectors and rasters, arrows and styles."""
