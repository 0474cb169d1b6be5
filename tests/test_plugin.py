"""The plugin's shell, and a QGIS that has no scipy."""

import re
import subprocess
import sys
from pathlib import Path

import pytest

from helmert_plugin.dependencies import MINIMUM_VERSIONS, installation_advice, unmet_dependencies_message
from helmert_plugin.metadata import resource_path, version

ROOT = Path(__file__).parent.parent
LOAD = """
import sys
from qgis.core import QgsApplication, QgsProcessingContext, QgsProcessingFeedback
app = QgsApplication([], False)
app.initQgis()
before = set(sys.modules)
import helmert_plugin
plugin = helmert_plugin.classFactory(None)
plugin.initProcessing()
print("heavy:", sorted({name.partition(".")[0] for name in set(sys.modules) - before} & {"numpy", "scipy", "osgeo"}))

sys.modules["scipy"] = None  # Python's own way to make a package impossible to import
feedback = QgsProcessingFeedback()
print("ran:", app.processingRegistry().algorithmById("helmert:fit").run({}, QgsProcessingContext(), feedback)[1])
print(feedback.textLog())
plugin.unload()
print("unloaded:", app.processingRegistry().providerById("helmert"))
app.exitQgis()
"""


@pytest.fixture(scope="module")
def loaded(qgis_app):
    return subprocess.run([sys.executable, "-c", LOAD], cwd=ROOT, capture_output=True, text=True, check=True).stdout


def test_loading_the_plugin_imports_nothing_heavy(loaded):
    assert "heavy: []" in loaded


def test_without_scipy_an_algorithm_fails_and_says_how_to_install_it(loaded):
    assert "ran: False\nHelmert needs scipy" in loaded
    assert "Then restart QGIS." in loaded


def test_unloading_removes_the_provider(loaded):
    assert "unloaded: None" in loaded


@pytest.mark.parametrize(
    ("system", "command"),
    [
        ("Windows", "OSGeo4W Shell"),
        ("Darwin", "QGIS.app"),
        ("Flatpak", "flatpak run --command=pip3 org.qgis.qgis install --user scipy"),
        ("conda", "conda install -c conda-forge scipy"),
        ("Linux", "sudo apt install python3-scipy"),
    ],
)
def test_each_platform_gets_its_own_advice(system, command):
    assert command in installation_advice(["scipy"], system)


@pytest.mark.parametrize(
    ("module", "found", "refusal"),
    [
        ("numpy", "1.19.5", "Helmert needs numpy 1.20 or newer, and this QGIS has 1.19.5."),
        ("numpy", "1.3.0", "Helmert needs numpy 1.20 or newer, and this QGIS has 1.3.0."),
        ("scipy", "1.4.1", "Helmert needs scipy 1.5 or newer, and this QGIS has 1.4.1."),
        ("osgeo", "3.2.2", "Helmert needs GDAL 3.3 or newer, and this QGIS has 3.2.2."),
        ("numpy", "2.0.0rc1", ""),
        ("scipy", "1.5.0", ""),
        ("osgeo", "3.10.0dev-a1b2", ""),
    ],
)
def test_only_a_library_below_the_minimum_is_refused(monkeypatch, module, found, refusal):
    monkeypatch.setattr(f"{module}.__version__", found)
    first_line, _, advice = unmet_dependencies_message().partition("\n")
    assert first_line == refusal
    assert ("Install a current QGIS" in advice) == bool(refusal)


def test_a_library_that_does_not_load_is_named_with_its_own_words(monkeypatch, tmp_path):
    (tmp_path / "scipy.py").write_text("raise ValueError('numpy.dtype size changed')")
    monkeypatch.delitem(sys.modules, "scipy", raising=False)
    monkeypatch.syspath_prepend(tmp_path)
    assert "scipy, which this QGIS cannot load: numpy.dtype size changed" in unmet_dependencies_message()


@pytest.mark.parametrize(("name", "minimum"), MINIMUM_VERSIONS.items())
def test_the_minimum_versions_are_the_tested_ones(name, minimum):
    assert f"{name.lower()}={minimum}." in (ROOT / ".ci" / "conda-oldest.txt").read_text()


def test_the_metadata_names_a_version_and_an_icon_that_exists():
    assert re.fullmatch(r"\d+\.\d+\.\d+", version())
    icon = re.search(r"^icon=resources/(.*)$", (ROOT / "metadata.txt").read_text(), re.MULTILINE)[1]
    assert resource_path(icon).is_file()
