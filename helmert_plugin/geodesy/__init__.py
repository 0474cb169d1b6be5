"""CRSs and their units, the frame in which a fit is made, and fitting with both.

May import `core`, and GDAL on demand. No QGIS.
"""
