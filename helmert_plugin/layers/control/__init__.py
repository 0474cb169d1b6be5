"""Control points from point layers and links, or found between any two layers.

May import `output`, `vector` and `raster`.
"""
