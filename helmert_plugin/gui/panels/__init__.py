"""The settings, the result, the toolbar, and the small dialogs that those open.

May import `maps`, `table` and what they may.
"""
