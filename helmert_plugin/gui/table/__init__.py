"""The table of control points.

May import `state` and `common`.
"""
