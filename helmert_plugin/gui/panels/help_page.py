"""The steps and the keys, on one page that needs no connection."""

from __future__ import annotations

import html

from qgis.PyQt.QtCore import Qt
from qgis.PyQt.QtWidgets import QDialog, QTextBrowser, QVBoxLayout, QWidget

from ...core.messages.translation import tr


def show_help(parent: QWidget) -> None:
    steps = (
        tr("Open or drop what is to be moved on the left, and what it must match on the right."),
        tr("Click a point on the left, then its partner on the right. Spread six or more over the sheet."),
        tr("Read the verdict. A point's id in it is a link, and a button under it takes the advice."),
        tr("If neighbouring arrows point the same way, choose the estimator Stacking."),
        tr("Press Apply. Points and settings stay with the project, for each source."),
    )
    keys = {
        tr("Shift+click"): tr("In the target: the point is somewhere on this line"),
        tr("Arrow keys"): tr("Nudge the last pick or the selected point; with Shift, ten times as far"),
        "F3": tr("Go to the next point, the worst first"),
        "Esc": tr("Cancel half a pair, a drag or the selection"),
        "Ctrl+O, Ctrl+S": tr("Open files; save the points"),
        "Ctrl+Z, Ctrl+V": tr("Undo; paste points"),
        tr("Drag"): tr("Move a point, or pan the map"),
        tr("Right-click"): tr("Switch a point off, or delete it"),
    }
    items = "".join(f"<li>{html.escape(step)}</li>" for step in steps)
    rows = "".join(
        f"<tr><td><b>{html.escape(key)}</b></td><td>{html.escape(does)}</td></tr>" for key, does in keys.items()
    )
    page = QDialog(parent, windowTitle=tr("Helmert Help"))
    page.setAttribute(Qt.WidgetAttribute.WA_DeleteOnClose)
    QVBoxLayout(page).addWidget(QTextBrowser(html=f"<ol>{items}</ol><table cellpadding='4'>{rows}</table>"))
    page.resize(620, 420)
    page.show()
