"""Shared fixtures. QGIS is imported only inside them, so that the core's tests run without it."""

import json
import os
import shutil
import subprocess
import sys
from dataclasses import dataclass
from importlib import import_module
from importlib.machinery import ModuleSpec
from importlib.util import module_from_spec
from pathlib import Path

import pytest
from hypothesis import HealthCheck, settings

ROOT = Path(__file__).resolve().parent.parent
TRACEBACK = "Traceback (most recent call last)"

os.environ.setdefault("QT_QPA_PLATFORM", "offscreen")
# Test processes run side by side, and BLAS threads that wait for a core spin.
os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")

settings.register_profile(
    "seeded",
    derandomize=True,
    database=None,
    deadline=None,
    max_examples=40,
    suppress_health_check=[HealthCheck.too_slow, HealthCheck.function_scoped_fixture],
)
settings.load_profile("seeded")

# Qt objects must outlive the fixtures: Python would otherwise destroy the application before its layers.
_alive = []


class SkipOnImportOfQgis:
    """An import hook. It skips whichever file, fixture or test asks for QGIS."""

    def find_spec(self, name, path=None, target=None):
        if name.startswith("qgis."):
            pytest.skip("needs QGIS", allow_module_level=True)


def pytest_addoption(parser):
    parser.addoption("--without-qgis", action="store_true", help="skip all that needs QGIS")


def pytest_configure(config):
    if config.getoption("--without-qgis"):
        # A raster is written under Qt's file lock, and qgis.PyQt is only QGIS's name for PyQt5.
        for name in ("qgis", "qgis.PyQt"):
            sys.modules[name] = module_from_spec(ModuleSpec(name, None, is_package=True))
        sys.modules["qgis.PyQt.QtCore"] = import_module("PyQt5.QtCore")
        sys.meta_path.insert(0, SkipOnImportOfQgis())


@pytest.fixture(scope="session")
def shared_data():
    """The folder of real control points that are not ours to ship. HELMERT_DATA names it."""
    from tests.published import DATA_FOLDER

    if not DATA_FOLDER.is_dir():
        pytest.skip("third-party control points are absent; set HELMERT_DATA to their folder")
    return DATA_FOLDER


@pytest.fixture(scope="session")
def qgis_app(tmp_path_factory):
    """A real QgsApplication, with widgets, a scratch profile and QGIS's own algorithms."""
    os.environ["QGIS_CUSTOM_CONFIG_PATH"] = str(tmp_path_factory.mktemp("profile"))
    from qgis.analysis import QgsNativeAlgorithms
    from qgis.core import QgsApplication

    app = QgsApplication([], True)
    app.initQgis()
    sys.path.append(str(Path(app.pkgDataPath()) / "python" / "plugins"))
    native = QgsNativeAlgorithms()
    app.processingRegistry().addProvider(native)
    _alive.extend([app, native])
    yield app
    app.exitQgis()


@pytest.fixture(scope="session")
def provider(qgis_app):
    """The provider `helmert`, registered."""
    from helmert_plugin.algorithms.provider import HelmertProvider

    helmert = HelmertProvider()
    qgis_app.processingRegistry().addProvider(helmert)
    _alive.append(helmert)
    return helmert


class Outcome(dict):
    """An algorithm's results, with its `log` (all of it), its `warnings` and its `context`."""

    def layer(self, name):
        from qgis.core import QgsProcessingUtils

        return QgsProcessingUtils.mapLayerFromString(self[name], self.context)


@pytest.fixture
def run_algorithm(qgis_app, provider):
    """run_algorithm("fit", SOURCE=...) or ("helmert:fit", {...}), in process. A refusal is a QgsProcessingException."""
    from qgis.core import QgsProcessingContext, QgsProcessingException, QgsProcessingFeedback, QgsProject

    class Feedback(QgsProcessingFeedback):
        def __init__(self):
            super().__init__()
            self.warnings = []

        def pushWarning(self, text):
            self.warnings.append(text)
            super().pushWarning(text)

    def run(name, parameters=None, *, feedback=None, context=None, **more):
        values = {**(parameters or {}), **more}
        values = {key: str(value) if isinstance(value, Path) else value for key, value in values.items()}
        algorithm = qgis_app.processingRegistry().createAlgorithmById(name if ":" in name else f"helmert:{name}")
        feedback = feedback or Feedback()
        if context is None:
            context = QgsProcessingContext()
            context.setProject(QgsProject.instance())
        valid, message = algorithm.checkParameterValues(values, context)
        if not valid:
            raise QgsProcessingException(message)
        try:
            results, succeeded = algorithm.run(values, context, feedback, {}, False)
        except QgsProcessingException as error:
            assert TRACEBACK not in str(error), error  # QGIS wraps a crash too, and its text may hold any word
            raise
        if not succeeded:
            raise QgsProcessingException(feedback.textLog())
        outcome = Outcome(results)
        outcome.log, outcome.warnings, outcome.context = feedback.textLog(), getattr(feedback, "warnings", []), context
        return outcome

    return run


@dataclass
class Process:
    returncode: int
    results: dict
    log: str  # all that it printed


@dataclass
class QgisProcess:
    """qgis_process("fit", SOURCE=...) runs the real program. `check=False` lets it fail."""

    program: str
    environment: dict

    def command(self, name, parameters):
        algorithm = name if ":" in name or name.endswith(".model3") else f"helmert:{name}"
        pairs = [
            f"{key}={str(item).lower() if isinstance(item, bool) else item}"
            for key, value in parameters.items()
            for item in (value if isinstance(value, list) else [value])
        ]
        return [self.program, "--json", "run", algorithm, "--", *pairs]

    def __call__(self, name, parameters=None, *, check=True, cwd=None, **more):
        command = self.command(str(name), {**(parameters or {}), **more})
        done = subprocess.run(command, env=self.environment, cwd=cwd, capture_output=True, text=True, check=False)
        log = done.stdout + done.stderr
        assert TRACEBACK not in log, log
        if check:
            assert done.returncode == 0, log
        results = json.loads(done.stdout[done.stdout.index("{") :])["results"] if done.returncode == 0 else {}
        return Process(done.returncode, results, log)


@pytest.fixture(scope="session")
def qgis_process(qgis_app, tmp_path_factory):
    """The real qgis_process, with a copy of the plugin installed and enabled in a scratch profile.

    It starts `qgis_app` too: a result that is opened before that leaves QGIS without most providers for good.
    """
    home = tmp_path_factory.mktemp("qgis_process")
    plugin = home / "plugins" / "helmert_plugin"
    shutil.copytree(ROOT / "helmert_plugin", plugin)
    shutil.copytree(ROOT / "resources", plugin / "resources")
    shutil.copy(ROOT / "metadata.txt", plugin)
    from helmert_plugin.gui.apply.command import qgis_process_program

    program = qgis_process_program()
    environment = {
        **os.environ,
        "PATH": os.pathsep.join([os.path.dirname(shutil.which(program)), os.environ["PATH"]]),
        "QT_QPA_PLATFORM": "offscreen",
        "QGIS_PLUGINPATH": str(plugin.parent),
        "QGIS_CUSTOM_CONFIG_PATH": str(home / "profile"),
    }
    subprocess.run([program, "plugins", "enable", "helmert_plugin"], env=environment, capture_output=True, check=True)
    return QgisProcess(program, environment)
