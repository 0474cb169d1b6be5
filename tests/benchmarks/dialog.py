"""How quickly the dialog answers, in a process of its own: medians, from the user's action to the finished paint."""

import json
import os
import statistics
import subprocess
import sys
import time


def run(bench):
    done = subprocess.run(
        [sys.executable, "-m", __name__], env=bench.environment, capture_output=True, text=True, check=True
    )
    for title, milliseconds, target in json.loads(done.stdout):
        bench.record(title, milliseconds, "ms", target)


def _dialog_with(count, distortion=0.0):
    import numpy as np
    from qgis.core import QgsProject

    from helmert_plugin.gui.dialog import HelmertDialog
    from helmert_plugin.gui.state.document import Point
    from tests.gui.user import User
    from tests.gui.village import point_layer, surveyed

    rng, project = np.random.default_rng(1), QgsProject.instance()
    project.clear()
    source = rng.uniform(0, 1000, (count, 2))
    target = surveyed(source + distortion * np.sin(source[:, ::-1] / 170)) + rng.normal(0, 0.02, source.shape)
    user = User(HelmertDialog(project))
    user.dialog.show()
    user.choose_layers(point_layer(project, "old", source), point_layer(project, "new", target, "EPSG:25832"))
    pairs = enumerate(zip(source.tolist(), target.tolist()))
    points = tuple(Point(str(row)).placed("source", old).placed("target", new) for row, (old, new) in pairs)
    user.dialog.session.edit("load", user.dialog.session.document.having(points=points))
    user.settle()
    return user


def _median(user, step, repeats=15, shown=None):
    from qgis.PyQt.QtTest import QTest

    from tests.gui.user import wait_until

    times = []
    for number in range(repeats):
        rested = time.perf_counter() + 0.25  # a quick user: the preview of the last edit may still be under way
        wait_until(lambda rested=rested: time.perf_counter() > rested)
        start = time.perf_counter()
        step(number)
        wait_until(shown) if shown else user.settle()
        QTest.qWait(0)  # the paints
        times.append(1000 * (time.perf_counter() - start))
        user.settle()
    return statistics.median(times)


def _figures():
    from qgis.PyQt import sip
    from qgis.PyQt.QtCore import Qt

    def edit(number):
        table.points.setData(user.index(number, "target_x"), str(user.points[number].target_x + 0.01))

    def scroll(number):
        table.verticalScrollBar().setValue(600 * (number + 1))

    def sort(number):
        table.sortByColumn(user.index(0, "misclosure").column(), Qt.SortOrder(number % 2))

    user = _dialog_with(200, distortion=0.2)
    table = user.dialog.table
    yield "An edit among 200 points, until the new fit is painted", _median(user, edit), 100
    user.set(estimator="stacking")
    yield "The same with self-tuned stacking", _median(user, edit), 200
    overlay = user.dialog.maps.panes["target"].overlay
    stale = _median(user, edit, 5, lambda: overlay.stale)
    yield "The same, until the edit is painted and the old fit faded", stale, 100
    user.dialog.shut_down()
    sip.delete(user.dialog)

    user = _dialog_with(10_000)
    table = user.dialog.table
    yield "Scrolling a page of 10,000 points", _median(user, scroll), 50
    yield "Selecting one of them", _median(user, table.selectRow), 100
    yield "An edit among them, until the new fit is painted", _median(user, edit, 5), None
    yield "Sorting them", _median(user, sort, 5), 200
    table.selectAll()
    yield "Scrolling with all of them selected", _median(user, scroll), 50


if __name__ == "__main__":
    from qgis.core import QgsApplication

    application = QgsApplication([], True)
    application.initQgis()
    print(json.dumps(list(_figures())), flush=True)
    os._exit(0)
