"""The outline of the map on a scan, outside which lies the collar: `outline` is the way in.

May import `arrays`.
"""
