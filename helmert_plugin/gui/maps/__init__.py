"""The two maps, what is painted over them, and picking.

May import `state` and `common`.
"""
