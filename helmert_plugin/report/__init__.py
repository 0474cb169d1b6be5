"""An adjustment as a report that a surveyor can sign: one HTML file with its figures inside."""

from .contents import compose, render_report

__all__ = ["compose", "render_report"]
