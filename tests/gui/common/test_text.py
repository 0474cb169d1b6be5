import ast
import shutil
import subprocess
from pathlib import Path
from xml.etree import ElementTree

import pytest
from qgis.core import QgsSettings
from qgis.PyQt.QtCore import Qt, QTranslator
from qgis.PyQt.QtGui import QTextDocumentFragment
from qgis.PyQt.QtWidgets import QAbstractButton, QLabel

from helmert_plugin import plugin
from helmert_plugin.algorithms import base
from helmert_plugin.gui.common import guidance, text

SOURCES = sorted(Path(plugin.__file__).parent.rglob("*.py"))


class Brackets(QTranslator):
    def translate(self, context, source, *_):
        return f"[{source}]" if context == "@default" else None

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
    assert {each for each in texts if len(each.strip()) > 1 and not each.startswith("[")} <= translated_on_import


def strings_given_to_tr():
    trees = (ast.parse(path.read_text(encoding="utf-8")) for path in SOURCES)
    calls = (node for tree in trees for node in ast.walk(tree) if isinstance(node, ast.Call))
    return {ast.literal_eval(call.args[0]) for call in calls if getattr(call.func, "id", "") == "tr"}


@pytest.mark.skipif(
    not (shutil.which("pylupdate5") and shutil.which("lrelease")), reason="needs pylupdate5 and lrelease"
)
def test_a_translation_made_as_the_manual_says_reaches_every_string(qgis_app, tmp_path, monkeypatch):
    catalogue = tmp_path / "helmert_pt.ts"
    subprocess.run(["pylupdate5", *SOURCES, "-ts", catalogue], check=True)
    tree = ElementTree.parse(catalogue)
    for message in tree.iter("message"):
        message.find("translation").clear()
        message.find("translation").text = f"[{message.findtext('source')}]"
    tree.write(catalogue, encoding="utf-8")
    subprocess.run(["lrelease", catalogue], check=True)
    monkeypatch.setattr(plugin, "resource_path", lambda _: tmp_path)
    settings = QgsSettings()
    settings.setValue("locale/overrideFlag", True)
    settings.setValue("locale/userLocale", "pt_BR")
    loaded = plugin.HelmertPlugin(None)
    try:
        assert [each for each in strings_given_to_tr() if not text.tr(each) == base.tr(each) == f"[{each}]"] == []
        assert qgis_app.translate("Helmert", "Transform by Control Points…").startswith("[")
    finally:
        loaded.unload()
        settings.remove("locale")
    assert text.tr("Apply…") == "Apply…"


def test_an_id_that_looks_like_html_stays_text(user, fitted):
    user.edit_cell(4, "id", "<h1>5</h1>")
    user.edit_cell(4, "target_y", fitted.target[4, 1] + 1)
    panel = user.dialog.result_panel
    assert "<h1>5</h1>" in panel.headline.text()
    assert {label.textFormat() for label in (panel.headline, panel.details, panel.notes)} == {Qt.TextFormat.PlainText}
    assert QTextDocumentFragment.fromHtml(user.cell(4, "id", Qt.ItemDataRole.ToolTipRole)).toPlainText() == "<h1>5</h1>"
