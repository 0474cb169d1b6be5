"""A transformation for other programs: PROJ, world files and derived CRSs.

May import the top of `formats`.
"""
