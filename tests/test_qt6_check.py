import pytest

from tests.qt6_check import main, problems

pytest.importorskip("qgis.core")

IMPORTS = """
import qgis.core as core
from osgeo import gdal
from qgis.core import Qgis, QgsProcessingParameterDefinition as Definition
from qgis.PyQt import QtWidgets
from qgis.PyQt.QtCore import Qt, QVariant
"""


@pytest.mark.parametrize(
    ("line", "advice"),
    [
        ("Qt.AlignLeft", "AlignmentFlag"),
        ("QtWidgets.QMessageBox.Yes", "StandardButton"),
        ("core.QgsTask.CanCancel", "Flag"),
        ("self.buttons.Cancel", "StandardButton"),
        ("dialog.exec_()", "use exec"),
        ("from PyQt5.QtCore import QTimer", "qgis.PyQt"),
        ("import PyQt5.QtGui", "qgis.PyQt"),
        ("from qgis.PyQt.QtCore import QRegExp", "QRegularExpression"),
    ],
)
def test_code_that_fails_under_qt6_is_found(line, advice):
    ((number, message),) = problems(IMPORTS + line)
    assert number == 7
    assert advice in message


@pytest.mark.parametrize(
    "line",
    [
        "Qt.AlignmentFlag.AlignLeft",
        "QtWidgets.QMessageBox.StandardButton.Yes",
        "Qgis.MessageLevel.Warning",
        "Definition.Flag.FlagAdvanced",
        "QVariant.Double",
        "roles = Qt.ItemDataRole; roles.DisplayRole",
        "gdal.Open",
        "polygon.Area()",
        "self.INPUT",
        "dialog.exec()",
    ],
)
def test_portable_code_passes(line):
    assert not list(problems(IMPORTS + line))


def test_a_finding_fails_the_run(tmp_path):
    (tmp_path / "old.py").write_text("app.exec_()")
    assert main([tmp_path]) == 1
