"""Files to and from core objects. No QGIS."""
