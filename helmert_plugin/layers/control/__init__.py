"""Control points from point layers and links.

May import `output`, for the places that layers live in.
"""
