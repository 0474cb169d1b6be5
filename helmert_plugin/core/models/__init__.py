"""A file for each family of models; `choice` picks one by name, and `layout` says whether points can determine it.

May import `points`.
"""
