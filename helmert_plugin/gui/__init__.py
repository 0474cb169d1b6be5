"""The dialog and its map tools."""
