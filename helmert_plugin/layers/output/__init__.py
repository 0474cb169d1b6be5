"""The outputs of a run, which appear together or not at all. `outputs` is the way in.

May import the top of `layers`.
"""
