"""Files to and from the objects of `core`. `saved` is the saved transformation.

May import `core` and `geodesy`, and GDAL on demand. No QGIS.
"""
