"""Homogenisation: all vertices of some layers adjusted together, so that their shapes survive a rubber sheet.

`homogenise` is the way in. May import the transformation and what that may.
"""
