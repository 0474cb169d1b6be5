"""Pairs of points from their positions, or with no start at all from the shapes of two layers: `search` is the way in.

May import everything else in `core`.
"""
