"""An adjustment as a report that a surveyor can sign: one HTML file with its figures inside, or a PDF.

May import `formats`, `geodesy` and `core`. Only `pdf` needs Qt.
"""

from .contents import compose, render_report

__all__ = ["compose", "render_report"]
