"""Pairs of points from their positions.

May import `points` and `models`.
"""
