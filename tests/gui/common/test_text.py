import ast
import html
import json
import re
import shutil
import subprocess
import sys
from pathlib import Path
from xml.etree import ElementTree

import pytest
from qgis.core import QgsSettings
from qgis.PyQt.QtCore import QLocale, Qt, QTranslator
from qgis.PyQt.QtGui import QTextDocumentFragment
from qgis.PyQt.QtWidgets import QAbstractButton, QLabel

from helmert_plugin import plugin
from helmert_plugin.core.messages.translation import tr
from helmert_plugin.gui.common import guidance

SOURCES = sorted(Path(plugin.__file__).parent.rglob("*.py"))


class Brackets(QTranslator):
    def translate(self, context, source, *_):
        return f"[{source}]" if context == "@default" else None

    def isEmpty(self):
        return False


def test_every_label_and_button_goes_through_the_translator(qgis_app, open_dialog):
    plugin.HelmertPlugin(None)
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
    texts = (call.args[0] for call in calls if getattr(call.func, "id", "") == "tr")
    return {ast.literal_eval(text) for text in texts if ast.unparse(text) != "part"}  # a part of a catalogue's entry


@pytest.fixture(scope="module")
def pseudo_translation(tmp_path_factory):
    """A folder with helmert_pt.qm, made as the manual says. It puts every text in brackets."""
    if not (shutil.which("pylupdate5") and shutil.which("lrelease")):
        pytest.skip("needs pylupdate5 and lrelease")
    catalogue = tmp_path_factory.mktemp("i18n") / "helmert_pt.ts"
    subprocess.run(["pylupdate5", *SOURCES, "-ts", catalogue], check=True)
    tree = ElementTree.parse(catalogue)
    for message in tree.iter("message"):
        message.find("translation").clear()
        message.find("translation").text = f"[{message.findtext('source')}]"
    tree.write(catalogue, encoding="utf-8")
    subprocess.run(["lrelease", catalogue], check=True)
    return catalogue.parent


def test_a_translation_made_as_the_manual_says_reaches_every_string(qgis_app, pseudo_translation, monkeypatch):
    monkeypatch.setattr(plugin, "resource_path", lambda _: pseudo_translation)
    settings = QgsSettings()
    settings.setValue("locale/overrideFlag", True)
    settings.setValue("locale/userLocale", "pt_BR")
    loaded = plugin.HelmertPlugin(None)
    try:
        assert [each for each in strings_given_to_tr() if tr(each) != f"[{each}]"] == []
    finally:
        loaded.unload()
        settings.remove("locale")
    assert tr("Apply…") == "Apply…"


_IN_PORTUGUESE = """
import json, sys
from pathlib import Path
from qgis.core import QgsApplication
from helmert_plugin import plugin
app = QgsApplication([], False)
plugin.resource_path, QgsApplication.locale = lambda _: Path(sys.argv[1]), lambda: "pt"
loaded = plugin.HelmertPlugin(None)
from helmert_plugin.core import HelmertError, adjust
from helmert_plugin.report import render_report
from tests.hard_cases import scattered
source, target, *_ = scattered(0, 30, True)
target[4] += 9
fits = [adjust(source, target, estimator=name, target_sigma=0.02) for name in ("MMM", "stacking")]
texts = [text for fit in fits for text in (fit.verdict.headline, *fit.verdict.details, render_report(fit))]
try:
    adjust(source * (1, -1), target)
except HelmertError as error:
    print(json.dumps([*texts, str(error)]))
"""


def test_the_verdict_the_report_and_errors_are_translated(pseudo_translation):
    done = subprocess.run([sys.executable, "-c", _IN_PORTUGUESE, pseudo_translation], stdout=subprocess.PIPE)
    text = " ".join(json.loads(done.stdout))
    assert "[Coordinate transformation report]" in text
    text = html.unescape(re.sub(r"<style>.*?</style>|<[^>]*>", " ", text, flags=re.DOTALL))
    while (outside := re.sub(r"\[[^][]*\]", " ", text)) != text:
        text = outside
    assert set(re.findall("[A-Za-z]{3,}", text)) == {"MMM", "stacking", "MDB"}


def test_the_verdict_writes_numbers_as_the_locale_does(user, fitted):
    QLocale.setDefault(QLocale("de_DE"))
    try:
        user.edit_cell(4, "target_y", str(fitted.target[4, 1] + 1.5).replace(".", ","))
    finally:
        QLocale.setDefault(QLocale.c())
    assert re.search(r"off by about 1,\d", user.dialog.result_panel.details.text())


def test_an_id_that_looks_like_html_stays_text(user, fitted):
    user.edit_cell(4, "id", "<h1>5</h1>")
    user.edit_cell(4, "target_y", fitted.target[4, 1] + 1)
    panel = user.dialog.result_panel
    assert "<h1>5</h1>" in panel.headline.text()
    assert "<h1>5</h1>" in QTextDocumentFragment.fromHtml(QLabel.text(panel.headline)).toPlainText()
    assert panel.notes.textFormat() == Qt.TextFormat.PlainText
    assert QTextDocumentFragment.fromHtml(user.cell(4, "id", Qt.ItemDataRole.ToolTipRole)).toPlainText() == "<h1>5</h1>"
