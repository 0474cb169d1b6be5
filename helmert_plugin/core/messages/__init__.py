"""All that the plugin finds and tells: `finding` is the record, and the other files are the catalogue of its wordings.

Imports nothing else of the plugin, and neither numpy nor Qt.
"""
