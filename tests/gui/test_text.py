import ast
from pathlib import Path

from qgis.PyQt.QtCore import Qt, QTranslator
from qgis.PyQt.QtGui import QTextDocumentFragment
from qgis.PyQt.QtWidgets import QAbstractButton, QLabel

from helmert_plugin.gui import guidance

GUI = Path(__file__).parents[2] / "helmert_plugin" / "gui"


class Brackets(QTranslator):
    def translate(self, context, text, *_):
        return f"[{text}]" if context == "@default" else None

    def isEmpty(self):
        return False


def test_every_label_and_button_goes_through_the_translator(qgis_app, open_dialog):
    translator = Brackets()
    qgis_app.installTranslator(translator)
    try:
        dialog = open_dialog().dialog
        texts = {
            widget.text()
            for kind in (QLabel, QAbstractButton)
            for widget in dialog.findChildren(kind)
            if widget.isVisible()
        }
    finally:
        qgis_app.removeTranslator(translator)
    translated_on_import = {
        advice
        for choices in (guidance.MODELS, guidance.ESTIMATORS, guidance.STOCHASTIC_MODELS)
        for _, advice in choices.values()
    }
    assert "[Find Outliers]" in texts
    assert {text for text in texts if len(text.strip()) > 1 and not text.startswith("[")} <= translated_on_import


def test_every_string_to_translate_is_a_literal_that_pylupdate_can_find():
    def calls(tree):
        return [node for node in ast.walk(tree) if isinstance(node, ast.Call) and getattr(node.func, "id", "") == "tr"]

    for path in GUI.glob("*.py"):
        tree = ast.parse(path.read_text(encoding="utf-8"))
        assert all(isinstance(call.args[0], ast.Constant) for call in calls(tree)), path
        assert not any(calls(node) for node in ast.walk(tree) if isinstance(node, ast.JoinedStr)), path


def test_an_id_that_looks_like_html_stays_text(user, fitted):
    user.edit_cell(4, "id", "<h1>5</h1>")
    user.edit_cell(4, "target_y", fitted.target[4, 1] + 1)
    panel = user.dialog.result_panel
    assert "<h1>5</h1>" in panel.headline.text()
    assert {label.textFormat() for label in (panel.headline, panel.details, panel.notes)} == {Qt.TextFormat.PlainText}
    assert QTextDocumentFragment.fromHtml(user.cell(4, "id", Qt.ItemDataRole.ToolTipRole)).toPlainText() == "<h1>5</h1>"
