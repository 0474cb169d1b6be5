"""What leaves the dialog: layers, the report, exports and the command.

May import `state` and `common`.
"""
