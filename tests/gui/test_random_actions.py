"""Random sequences of the dialog's actions: none raises, Undo restores, and save and reopen gives the same document."""

import os
import sys
import traceback

import numpy as np
from hypothesis import Phase, settings
from hypothesis import strategies as st
from hypothesis.stateful import RuleBasedStateMachine, invariant, precondition, rule, run_state_machine_as_test
from qgis.core import Qgis, QgsApplication, QgsCoordinateReferenceSystem, QgsRasterLayer, QgsVectorLayer
from qgis.PyQt.QtTest import QTest
from qgis.PyQt.QtWidgets import QDialog, QPushButton

from helmert_plugin.gui.state.stored_text import decode, encode
from tests.gui.village import surveyed
from tests.series import write_scan
from tests.vectors import write_layer

# For a longer search: that many sequences, and new ones at each run.
SEQUENCES = int(os.environ.get("HELMERT_SEQUENCES", "0"))
SIDES = st.sampled_from(["source", "target"])
ANY = st.integers(0, 999)  # picks one of whatever there is at the time
TEXTS = st.sampled_from(["", "0", "1", "-2.5", "0.02", "512000.5", "1e308", "1e-320", "nan", "1,234", "P1", "<b>'\""])
SOURCE = np.random.default_rng(3).uniform(0, 300, (14, 2)).round(3)
TARGET = (surveyed(SOURCE) + np.random.default_rng(4).normal(0, 0.02, SOURCE.shape)).round(3)


def one_of(things, number):
    things = list(things)
    return things[number % len(things)]


def table(header, *columns):
    rows = np.column_stack(columns).tolist()
    return "\n".join([header, *(",".join([f"P{number}", *map(str, row)]) for number, row in enumerate(rows))])


def write_files(folder):
    for name, places, crs in (("old", SOURCE, None), ("new", TARGET, "EPSG:25832")):
        write_layer(folder / f"{name}.gpkg", [f"POINT ({x} {y})" for x, y in places], crs=crs)
        (folder / f"{name}.csv").write_text(table("id,east,north", places))
    write_scan(folder / "scan.tif")
    pairs = "id,source_x,source_y,target_x,target_y"
    (folder / "pairs.csv").write_text(table(pairs, SOURCE, TARGET))
    (folder / "weights.csv").write_text(table(f"{pairs},target_weight", SOURCE, TARGET, np.arange(1, 15)))
    (folder / "blunder.csv").write_text(table(pairs, SOURCE, TARGET + 10 * (np.arange(14) == 5)[:, None]))


def has_points(machine):
    return bool(machine.user.points)


class Actions(RuleBasedStateMachine):
    def __init__(self, user, folder, raised):
        super().__init__()
        self.user, self.dialog, self.session = user, user.dialog, user.dialog.session
        self.project, self.folder, self.raised = self.session.project, folder, raised
        self.project.clear()
        self.dialog.setUpdatesEnabled(False)  # painting every step would take most of the time
        raised.clear()
        old, new = (QgsVectorLayer(str(folder / f"{name}.gpkg"), name) for name in ("old", "new"))
        self.project.addMapLayers([old, new, QgsRasterLayer(str(folder / "scan.tif"), "scan")])
        user.choose_layers(old, new)
        user.drop("source", folder / "pairs.csv")
        self.remember()

    def remember(self):
        self.before, self.steps = self.session.document, len(self.session.undo_steps)

    @rule(number=ANY, miss=st.sampled_from([(0, 0), (25, -20)]))
    def pick(self, number, miss):
        self.user.pick(one_of(SOURCE, number), one_of(TARGET, number), miss)

    @precondition(has_points)
    @rule(side=SIDES, number=ANY)
    def drag(self, side, number):
        place = one_of(SOURCE if side == "source" else TARGET, number)
        self.user.drag(side, place, place + 30)

    @rule()
    def add_a_row(self):
        self.dialog.maps.picking.finish_by_typing()

    @precondition(has_points)
    @rule(row=ANY, column=ANY, cells=st.lists(st.lists(TEXTS, min_size=1, max_size=2), min_size=1, max_size=2))
    def type_or_paste_into_cells(self, row, column, cells):
        model = self.dialog.table.points
        editable = [number for number, each in enumerate(model.columns) if not each.is_result]
        model.fill("paste", row % len(self.user.points), one_of(editable, column), cells)

    @precondition(has_points)
    @rule(
        rows=st.lists(ANY, min_size=1, max_size=3) | st.just(range(999)), action=st.sampled_from(["delete", "toggle"])
    )
    def delete_or_switch(self, rows, action):
        self.session.select(row % len(self.user.points) for row in rows)
        getattr(self.dialog.toolbar, action).trigger()

    @rule(field=ANY, choice=ANY, text=TEXTS)
    def change_a_setting(self, field, choice, text):
        self.dialog.settings.further.setCollapsed(False)
        fields = {name: each for name, each in self.dialog.settings.fields.items() if each.isVisible()}
        name, field = one_of(((name, each) for name, each in fields.items() if name != "fit_crs"), field)
        if hasattr(field, "choices"):
            self.user.set(**{name: one_of(field.choices, choice)})
        elif hasattr(field, "isChecked"):
            field.click()
        elif hasattr(field, "setFilePath"):
            field.setFilePath(str(self.folder / "pairs.csv") if text else "")
        else:
            self.user.set(**{name: [text] * 2 if hasattr(field, "parts") else text})

    @rule(name=st.sampled_from(["model", "estimator", "stochastic_model"]), choice=ANY)
    def change_the_method(self, name, choice):
        self.user.set(**{name: one_of(self.dialog.settings.fields[name].choices, choice)})

    @rule(side=SIDES, number=ANY)
    def choose_a_layer(self, side, number):
        box = self.dialog.maps.panes[side].layer_box
        self.user.select_in(box, number % box.count())

    @rule(side=SIDES, crs=st.sampled_from(["", "EPSG:25833", "EPSG:4326", None]))
    def relabel_or_remove_a_layer(self, side, crs):
        if (layer := self.session.layer(side)) is not None:
            self.project.removeMapLayer(layer) if crs is None else layer.setCrs(QgsCoordinateReferenceSystem(crs))

    @precondition(lambda self: self.session.document.others)
    @rule(number=ANY)
    def take_another_sources_points(self, number):
        self.session.take_points(one_of(self.session.document.others, number))

    @rule(side=SIDES, names=st.sampled_from(["pairs", "weights", "blunder", "new", "old new"]))
    def open_files(self, side, names):
        self.user.drop(side, *(self.folder / f"{name}.csv" for name in names.split()))
        for question in self.dialog.findChildren(QDialog):
            if question.isVisible():
                question.accept()

    @rule(name=st.sampled_from(["pairs", "weights"]))
    def paste_a_table(self, name):
        self.dialog.exchange.paste((self.folder / f"{name}.csv").read_text().replace("P", "Q"))

    @rule(name=st.sampled_from(["find_points", "ties", "undo", "redo"]))
    def use_the_toolbar(self, name):
        getattr(self.dialog.toolbar, name).trigger()
        if name in ("undo", "redo"):
            self.remember()

    @rule(number=ANY)
    def press_a_button_that_is_on_show(self, number):
        offers = self.dialog.notices.findChildren(QPushButton)
        buttons = [*offers, *self.dialog.result_panel.remedy_buttons, self.dialog.outliers_button]
        one_of((button for button in buttons if button.isVisible()), number).click()
        QTest.qWait(1)

    @precondition(lambda self: self.dialog.fitter.is_current)
    @rule()
    def apply(self):
        self.user.apply(lambda question: question.temporary.click())

    @rule()
    def save_and_reopen(self):
        document = self.session.document
        assert self.project.write(str(self.folder / "work.qgs"))
        self.project.clear()
        assert self.project.read(str(self.folder / "work.qgs"))
        # With no points, the CRSs are those of the layers.
        assert self.session.document == document.having(**{} if document.points else self.session.layers_crs())
        self.remember()

    @invariant()
    def nothing_raised_and_undo_restores_and_all_is_stored(self):
        self.user.settle()
        for question in self.dialog.findChildren(QDialog):
            question.reject()
        after, steps = self.session.document, len(self.session.undo_steps) - self.steps
        for action, expected in ((self.dialog.toolbar.undo, self.before), (self.dialog.toolbar.redo, after)):
            for _ in range(steps):
                action.trigger()
            assert self.session.document == expected
        self.user.settle()
        assert decode(encode(after)) == after
        assert self.raised == []
        self.remember()

    def teardown(self):
        if sys.exc_info() == (None, None, None):
            self.dialog.setUpdatesEnabled(True)
            self.dialog.repaint()
            self.save_and_reopen()
            assert self.raised == []


def test_random_actions(user, tmp_path, monkeypatch):
    raised = []

    def on_log(text, tag, level):
        """An exception in a task ends up here."""
        if tag == "Helmert" and level == Qgis.MessageLevel.Critical:
            raised.append(text)

    monkeypatch.setattr(sys, "excepthook", lambda *error: raised.append("".join(traceback.format_exception(*error))))
    write_files(tmp_path)
    QgsApplication.messageLog().messageReceived.connect(on_log)
    try:
        run_state_machine_as_test(
            lambda: Actions(user, tmp_path, raised),
            settings=settings(
                max_examples=SEQUENCES or 5, derandomize=not SEQUENCES, stateful_step_count=20, phases=[Phase.generate]
            ),
        )
    finally:
        QgsApplication.messageLog().messageReceived.disconnect(on_log)
