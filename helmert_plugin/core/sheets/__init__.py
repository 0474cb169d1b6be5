"""The block adjustment: many sheets, each with a transformation of its own, joined by tie points.

`procedure.adjust_sheets` is the way in. May import the transformation, the tests of `quality`, and what those may.
"""
