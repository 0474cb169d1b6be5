"""The dialog. `dialog` lays out the parts in the folders, and `controller` gives it its place in QGIS.

May import everything else.
"""
