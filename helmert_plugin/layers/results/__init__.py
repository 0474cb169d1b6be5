"""A fit as layers: arrows and error ellipses, with their styles.

May import `output`.
"""
