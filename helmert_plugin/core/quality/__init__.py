"""Judging a fit: tests, outliers, the expected error, and the verdict.

May import `stacking` and what that may, and `fitted`.
"""
