"""File-dialog filters for control points. Light enough to import when QGIS starts."""

RASTER_SUFFIXES = (".tif", ".tiff", ".vrt", ".jp2", ".jpg", ".jpeg", ".png", ".img")

_TABLES = "*.csv *.txt *.tsv *.xlsx *.ods"
_RASTERS = " ".join(f"*{suffix}" for suffix in RASTER_SUFFIXES)

READ_FILTER = f"Control points (*.points {_TABLES} POINTS);;Rasters with control points ({_RASTERS});;All files (*)"
WRITE_FILTER = "Helmert table (*.csv);;QGIS Georeferencer (*.points)"
