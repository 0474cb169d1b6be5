"""Control points from rows and rasters, and back to files. `files` is the way in.

May import `tables`.
"""
