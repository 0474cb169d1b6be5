"""A user at the dialog: every step is a real mouse or key event. The desktop run uses it too, so no pytest here."""

import time

from qgis.core import QgsPointXY
from qgis.PyQt.QtCore import QCoreApplication, QEvent, QMimeData, QPoint, QPointF, Qt, QUrl
from qgis.PyQt.QtGui import QDragEnterEvent, QDropEvent, QMouseEvent
from qgis.PyQt.QtTest import QTest
from qgis.PyQt.QtWidgets import QApplication, QDialog

LEFT, NO_BUTTON, NO_KEY = Qt.MouseButton.LeftButton, Qt.MouseButton.NoButton, Qt.KeyboardModifier.NoModifier
CONTROL = Qt.KeyboardModifier.ControlModifier


def wait_until(condition, seconds=120):
    """The limit only keeps a broken run from hanging."""
    end = time.monotonic() + seconds
    QCoreApplication.processEvents()
    while not condition():
        if time.monotonic() > end:
            raise TimeoutError("the dialog never got there")
        time.sleep(0.001)  # unlike qWait, it lets the tasks have Python's lock
        QCoreApplication.processEvents()
    QCoreApplication.sendPostedEvents(None, QEvent.Type.DeferredDelete)


class User:
    def __init__(self, dialog):
        self.dialog = dialog
        self.clicks = 0

    @property
    def points(self):
        return self.dialog.session.document.points

    @property
    def adjustment(self):
        self.settle()
        assert self.dialog.fitter.current(), self.dialog.result_panel.details.text()
        return self.dialog.fitter.current().adjustment

    def settle(self):
        wait_until(lambda: not any(runner.busy for runner in self.dialog.runners))

    def canvas(self, side):
        return self.dialog.maps.panes[side].canvas

    def pixel(self, side, place):
        """Where a place is on the canvas, panning to it if it is out of sight."""
        canvas, point = self.canvas(side), QgsPointXY(*place[:2])
        if not canvas.extent().contains(point):
            canvas.setCenter(point)
        at = canvas.getCoordinateTransform().transform(point)
        return QPoint(round(at.x()), round(at.y()))

    def click(self, side, place, miss=(0, 0), keys=NO_KEY, button=LEFT):
        pixel = self.pixel(side, place) + QPoint(*miss)
        self.move(side, pixel)
        self.clicks += 1
        QTest.mouseClick(self.canvas(side).viewport(), button, keys, pixel)

    def move(self, side, pixel, buttons=NO_BUTTON):
        viewport = self.canvas(side).viewport()
        on_screen = QPointF(viewport.mapToGlobal(pixel))
        QApplication.sendEvent(
            viewport, QMouseEvent(QEvent.Type.MouseMove, QPointF(pixel), on_screen, NO_BUTTON, buttons, NO_KEY)
        )

    def drag(self, side, start, end, on_the_way=lambda: None):
        first, last = self.pixel(side, start), self.pixel(side, end)
        QTest.mousePress(self.canvas(side).viewport(), LEFT, NO_KEY, first)
        self.move(side, (first + last) / 2, LEFT)
        on_the_way()
        self.move(side, last, LEFT)
        QTest.mouseRelease(self.canvas(side).viewport(), LEFT, NO_KEY, last)

    def pick(self, source, target, miss=(2, -1)):
        self.click("source", source, miss)
        self.click("target", target, miss)
        self.settle()

    def press(self, button):
        if not hasattr(button, "rect") and self.dialog.toolbar.widgetForAction(button) is None:
            self.clicks += 2  # the menu, and its entry
            button.trigger()
            self.settle()
            return
        if not hasattr(button, "rect"):
            button = self.dialog.toolbar.widgetForAction(button)
        self.clicks += 1
        QTest.mouseClick(button, LEFT, NO_KEY, QPoint(8, button.height() // 2))
        self.settle()

    def select_in(self, box, row):
        box.showPopup()
        box.view().setCurrentIndex(box.model().index(row, 0))
        QTest.keyClick(box.view(), Qt.Key.Key_Return)
        self.dialog.activateWindow()  # there is no window manager to hand the focus back
        self.settle()

    def choose_layers(self, source, target):
        for side, layer in (("source", source), ("target", target)):
            box = self.dialog.maps.panes[side].layer_box
            self.select_in(box, [box.layer(row) for row in range(box.count())].index(layer))

    def carry_points_to(self, source, target):
        self.choose_layers(source, target)
        self.dialog.session.take_points(self.dialog.session.document.others[-1])
        self.settle()

    def set(self, **options):
        for name, value in options.items():
            field = self.dialog.settings.fields[name]
            if not field.isVisible():
                self.dialog.settings.further.setCollapsed(False)
            assert field.isVisible(), name
            if hasattr(field, "choices"):
                self.select_in(field, field.findData(value))
            elif isinstance(value, bool):
                self.press(field)
            elif hasattr(field, "parts"):
                for part, text in zip(field.parts, value):
                    self.type_into(part, text)
            elif hasattr(field, "setFilePath"):
                field.setFilePath(str(value))
            else:
                self.type_into(field, value)
        self.settle()

    def type_into(self, editor, text):
        editor.selectAll()
        QTest.keyClick(editor, Qt.Key.Key_Backspace)
        QTest.keyClicks(editor, str(text))
        QTest.keyClick(editor, Qt.Key.Key_Return)
        self.settle()

    def index(self, row, key):
        model = self.dialog.table.points
        return model.index(row, [column.key for column in model.columns].index(key))

    def cell(self, row, key, role=Qt.ItemDataRole.DisplayRole):
        return self.index(row, key).data(role)

    def click_cell(self, row, key, keys=NO_KEY):
        table, index = self.dialog.table, self.index(row, key)
        table.scrollTo(index)
        box = table.visualRect(index)
        QTest.mouseClick(table.viewport(), LEFT, keys, QPoint(box.left() + 10, box.center().y()))
        self.settle()

    def open_editor(self, row, key):
        self.click_cell(row, key)
        QTest.keyClick(self.dialog.table, Qt.Key.Key_F2)
        return self.dialog.table.indexWidget(self.index(row, key))

    def edit_cell(self, row, key, text):
        self.type_into(self.open_editor(row, key), text)

    def question(self):
        return next(child for child in self.dialog.findChildren(QDialog) if child.isVisible())

    def apply(self, answer=lambda question: None):
        self.press(self.dialog.apply_button)
        question = self.question()
        answer(question)
        in_place = question.in_place.isChecked()
        self.press(question.apply_button)
        if in_place:
            self.press(question.move_button)

    def drop(self, side, *paths):
        files, pane = QMimeData(), self.dialog.maps.panes[side]
        files.setUrls([QUrl.fromLocalFile(str(path)) for path in paths])
        place = pane.mapTo(self.dialog, pane.rect().center())
        for kind, at in ((QDragEnterEvent, place), (QDropEvent, QPointF(place))):
            QApplication.sendEvent(self.dialog, kind(at, Qt.DropAction.CopyAction, files, LEFT, NO_KEY))
        self.clicks += 1
        QTest.qWait(1)
        self.settle()
