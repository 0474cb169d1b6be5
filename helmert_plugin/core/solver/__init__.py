"""The one iteration and its linear algebra, and variance components, which repeat it.

May import `points`, `models` and `precision`.
"""
