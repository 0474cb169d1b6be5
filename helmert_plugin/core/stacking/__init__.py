"""Estimating the signal, predicting points from it, and the field that corrects a layer.

May import `solver` and what that may.
"""
