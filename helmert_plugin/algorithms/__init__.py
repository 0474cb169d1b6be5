"""The Processing provider: a file for each algorithm, and `fit_*` for what the fits share.

May import `layers` and what that may. QGIS loads it at its start, so numpy, scipy and GDAL are imported on use.
"""
