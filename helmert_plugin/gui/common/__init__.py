"""Text, numbers, notices, tasks and layers as every part of the dialog needs them.

Imports no other part of `gui`.
"""
