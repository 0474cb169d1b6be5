"""Runs inside the QGIS desktop for test_desktop.py: the main job by mouse, for parcels and for a scan."""

import json
import os
import sys
import traceback
from pathlib import Path

import qgis.utils
from qgis.core import QgsApplication, QgsFeatureRequest, QgsProject
from qgis.PyQt.QtCore import QTimer
from qgis.PyQt.QtWidgets import QAction, QApplication, QDialog

FOLDER = Path(os.environ["HELMERT_DESKTOP_RUN"])
PLAN = json.loads((FOLDER / "plan.json").read_text())
sys.path.append(PLAN["helpers"])  # not the checkout: the plugin must come from the zip

from user import User, wait_until  # noqa: E402


def open_dialog():
    window = qgis.utils.iface.mainWindow()
    window.findChild(QAction, "helmertOpenDialog").trigger()
    dialog = window.findChild(QDialog, "helmertDialog")
    dialog.activateWindow()
    wait_until(lambda: dialog.windowHandle().isExposed())
    return User(dialog)


def main_job(user, name, job):
    iface, dialog = qgis.utils.iface, user.dialog
    iface.newProject(False)
    source = (
        iface.addRasterLayer(job["source"], name)
        if name == "scan"
        else iface.addVectorLayer(job["source"], name, "ogr")
    )
    user.choose_layers(source, iface.addVectorLayer(PLAN["target"], "survey", "ogr"))
    for pair in job["pairs"]:
        user.canvas("source").zoomScale(user.canvas("source").scale() / 8)
        user.pick(*pair, miss=job["miss"])
        user.press(dialog.maps.panes["source"].zoom_button)
    outcomes = [user.cell(row, "test") for row in range(len(user.points))]
    before = dialog.result_panel.level
    user.click_cell(outcomes.index("Suspect"), "enabled")
    dialog.command_action.trigger()

    def into_folder(question):
        user.press(question.in_folder)
        question.folder.setFilePath(str(FOLDER / name))

    user.apply(into_folder)
    group = QgsProject.instance().layerTreeRoot().findGroups()[0]
    return {
        "command": QApplication.clipboard().text(),
        "outcomes": outcomes,
        "levels": [before, dialog.result_panel.level],
        "parameters": user.adjustment.parameters,
        "layers": [node.layer().source() for node in group.findLayers() if node.layer().isValid()],
    }


def whole_jobs(user):
    """From files on disk, with no zooming: two scans in a row, a cadastre, and two lists."""
    qgis.utils.iface.newProject(False)
    seen = {}
    for name, shift in PLAN["sheets"].items():
        user.clicks = 0
        user.drop("source", FOLDER / f"{name}.png")
        begun_with = len(user.points)
        if user.dialog.session.layer("target") is None:
            user.drop("target", PLAN["target"])
        for source, target in PLAN["six"]:
            user.pick((source[0] + shift[0], source[1] + shift[1]), target)
        user.apply()
        seen[name] = [begun_with, user.clicks, [point.id for point in user.points], user.dialog.result_panel.level]
    user.drop("source", PLAN["jobs"]["parcels"]["source"])
    for pair in PLAN["jobs"]["parcels"]["pairs"][:4]:
        user.pick(*pair, miss=(0, 0))
    user.apply()
    seen["cadastre"] = [len(user.points), user.dialog.notices.last]
    qgis.utils.iface.newProject(False)
    user.drop("source", FOLDER / "new.txt", FOLDER / "old.txt")
    user.press(user.question().pair_button)
    seen["lists"] = [len(user.points), user.adjustment.parameters["rotation"]]
    return seen


def in_place_and_undone(user):
    """The active layer is at first another one, and the arrows arrive after the edit."""
    iface = qgis.utils.iface
    layer = user.dialog.session.layer("source").materialize(QgsFeatureRequest())
    layer.setCrs(user.dialog.session.layer("source").crs())
    user.carry_points_to(QgsProject.instance().addMapLayer(layer), user.dialog.session.layer("target"))
    iface.setActiveLayer(user.dialog.session.layer("target"))
    shapes = [next(layer.getFeatures()).geometry().asWkt()]
    for step in (lambda: user.apply(lambda question: user.press(question.in_place)), undo):
        step()
        shapes.append(next(layer.getFeatures()).geometry().asWkt())
    layer.rollBack()
    return shapes


def undo():
    qgis.utils.iface.mainWindow().findChild(QAction, "mActionUndo").trigger()


def run():
    seen = {"errors": []}
    sys.excepthook = lambda *error: seen["errors"].append("".join(traceback.format_exception(*error)))
    try:
        window, canvas = qgis.utils.iface.mainWindow(), qgis.utils.iface.mapCanvas()
        items = len(canvas.scene().items())
        user = open_dialog()
        seen["plugin"] = sys.modules["helmert_plugin"].__file__
        seen["size"] = [user.dialog.width(), user.dialog.height()]
        seen["top"] = user.dialog.geometry().top()
        seen["modal"] = user.dialog.isModal()
        seen["whole"] = whole_jobs(user)
        seen["raster_menu"] = "&Helmert" in [action.text() for action in qgis.utils.iface.rasterMenu().actions()]
        for name, job in PLAN["jobs"].items():
            seen[name] = main_job(user, name, job)
            if name == "parcels":
                seen["in_place"] = in_place_and_undone(user)
        user.click("source", (800, -30))
        user.dialog.checks.compare_models()
        qgis.utils.unloadPlugin("helmert_plugin")
        wait_until(lambda: not QgsApplication.taskManager().countActiveTasks())
        qgis.utils.iface.newProject(False)
        seen["left_behind"] = len(canvas.scene().items()) - items + len(window.findChildren(QDialog, "helmertDialog"))
        qgis.utils.loadPlugin("helmert_plugin")
        qgis.utils.startPlugin("helmert_plugin")
        open_dialog()  # QGIS must also be able to quit while it is open
    except Exception:
        sys.excepthook(*sys.exc_info())
    (FOLDER / "seen.json").write_text(json.dumps(seen))
    if seen["errors"]:
        os._exit(1)
    QgsProject.instance().setDirty(False)
    qgis.utils.iface.actionExit().trigger()


QTimer.singleShot(0, run)
