"""What the user has entered, its history, its fit, and its place in the project. No widgets.

May import `common`.
"""
