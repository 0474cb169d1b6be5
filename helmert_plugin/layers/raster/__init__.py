"""Transforming rasters. `transform` is the way in.

May import `output`.
"""
