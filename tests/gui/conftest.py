import sys

import pytest


@pytest.fixture
def project(qgis_app):
    from qgis.core import QgsProject, QgsSettings

    yield QgsProject.instance()
    QgsProject.instance().clear()
    QgsSettings().remove("Helmert")


@pytest.fixture
def open_dialog(project, monkeypatch):
    """open_dialog() shows a new dialog and gives its user. An exception in any slot fails the test."""
    from qgis.PyQt import sip
    from qgis.PyQt.QtCore import QLocale
    from qgis.PyQt.QtTest import QTest

    from helmert_plugin.gui.dialog import HelmertDialog
    from tests.gui.user import User

    dialogs, raised = [], []
    monkeypatch.setattr(sys, "excepthook", lambda _kind, error, _trace: raised.append(error))

    def show():
        dialogs.append(HelmertDialog(project))
        dialogs[-1].show()
        dialogs[-1].activateWindow()
        QTest.qWaitForWindowActive(dialogs[-1])
        return User(dialogs[-1])

    QLocale.setDefault(QLocale("en_GB"))
    yield show
    for dialog in dialogs:
        if not sip.isdeleted(dialog):
            dialog.shut_down()
            sip.delete(dialog)
    QLocale.setDefault(QLocale.system())
    if raised:
        raise raised[0]


@pytest.fixture
def user(open_dialog):
    return open_dialog()


@pytest.fixture
def village(project, user):
    """Parcels in a local grid and their surveyed corners, chosen in the dialog, with no pair picked yet."""
    from tests.gui.village import Village

    village = Village(project)
    user.choose_layers(village.parcels, village.marks)
    return village


@pytest.fixture
def fitted(user, village):
    """The same, with all nine pairs."""
    for source, target in zip(village.source, village.target):
        user.dialog.session.add_pair((*source.tolist(), None), (*target.tolist(), None))
    user.dialog.session.select(())
    user.settle()
    return village
