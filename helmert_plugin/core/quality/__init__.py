"""Judging a fit: tests, outliers, the expected error, the verdict, and the comparison of models.

May import `stacking` and what that may, and `core.fit`.
"""
