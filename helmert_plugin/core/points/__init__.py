"""Control points as given and as checked, and what neighbours among them have in common.

Imports only the top of `core`: arrays, messages and errors.
"""
