"""Text and workbooks as rows of cells, the numbers in them, and covariance matrices.

May import the top of `formats`.
"""
