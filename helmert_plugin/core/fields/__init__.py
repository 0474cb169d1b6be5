"""A field of corrections: summed over all points, or blended from patches; and kriging among neighbours.

May import `points`, `models` and `precision`.
"""
