"""CAD drawings, through the optional package ezdxf. `transform` is the way in, and alone loads without it.

May import the top of `formats`.
"""
