"""QGIS layers and GDAL rasters, read and written. The top holds what hides differences between their versions.

May import `report`, `formats`, `geodesy` and `core`.
"""
