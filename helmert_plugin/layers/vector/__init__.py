"""Transforming vector layers. `transform` is the way in.

May import `output`.
"""
