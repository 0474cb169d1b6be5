"""Imports point one way, and have no circles. Lazy imports and those for type checking count too."""

import ast
from graphlib import TopologicalSorter
from importlib.util import resolve_name
from pathlib import Path

import pytest

PACKAGE = Path(__file__).parent.parent / "helmert_plugin"
# From the bottom up: each may import only those before it. A module belongs to the longest name that starts it.
FLOORS = [
    *(f"core.{name}" for name in ("messages", "errors", "progress", "choices", "arrays", "blocks", "error_map")),
    *(
        f"core.{name}"
        for name in ("points", "settings", "models", "method", "precision", "fields", "solver", "stacking")
    ),
    *(f"core.{name}" for name in ("transformation", "fitted", "quality", "adjustment", "procedure")),
    *(f"core.{name}" for name in ("comparison", "from_arrays", "typed_parameters", "matching", "shapes", "sheets")),
    *("core.collar", "core", "metadata", "dependencies", "geodesy"),
    *("formats", "formats.tables", "formats.control", "formats.export", "formats.drawings", "report"),
    *("layers", "layers.output", "layers.vector", "layers.raster", "layers.control", "layers.results", "algorithms"),
    *("gui.common", "gui.state", "gui.maps", "gui.table", "gui.panels", "gui.apply", "gui", "plugin", ""),
]
# The lowest floor that may import a library.
LIBRARIES = {"numpy": "core.arrays", "scipy": "core.arrays", "osgeo": "geodesy", "qgis": "layers", "processing": "gui"}
NEEDS_QT = {"report.pdf"}


def module_name(path):
    return ".".join(path.relative_to(PACKAGE).with_suffix("").parts).removesuffix("__init__").rstrip(".")


MODULES = {module_name(path): path for path in PACKAGE.rglob("*.py")}


def imports(source, package):
    """The plugin's modules, and the libraries, that `source` imports."""
    for node in ast.walk(ast.parse(source)):
        if isinstance(node, ast.Import):
            yield from (alias.name.partition(".")[0] for alias in node.names)
        elif isinstance(node, ast.ImportFrom):
            module = resolve_name("." * node.level + (node.module or ""), package)
            for alias in node.names:
                top, _, name = f"{module}.{alias.name}".partition(".")
                yield top if top != PACKAGE.name else name if name in MODULES else name.rpartition(".")[0]


IMPORTS = {
    name: set(imports(path.read_text("utf-8"), ".".join(path.parent.relative_to(PACKAGE.parent).parts)))
    for name, path in MODULES.items()
}


def floor(module):
    return FLOORS.index(max((name for name in FLOORS if f"{module}.".startswith(f"{name}.") or not name), key=len))


def test_every_form_of_import_is_seen():
    source = (
        "import qgis.core\nfrom .. import gui\ndef f():\n    from ..layers.compat import y\n    from . import blocks"
    )
    assert set(imports(source, "helmert_plugin.core")) == {"qgis", "gui", "layers.compat", "core.blocks"}


def test_imports_point_one_way():
    upwards = [
        (module, name)
        for module, names in IMPORTS.items()
        for name in names
        if name in MODULES and floor(name) > floor(module)
    ]
    assert upwards == []


def test_libraries_stay_on_their_floors():
    wrong = [
        (module, name)
        for module, names in IMPORTS.items()
        for name in names
        if name.startswith("PyQt") or (name in LIBRARIES and floor(module) < FLOORS.index(LIBRARIES[name]))
    ]
    assert set(wrong) == {(module, "qgis") for module in NEEDS_QT}


def test_there_are_no_circles():
    assert set(TopologicalSorter(IMPORTS).static_order()) >= set(MODULES)


@pytest.mark.parametrize("folder", sorted(name for name, path in MODULES.items() if name and path.stem == "__init__"))
def test_each_folder_has_a_floor_and_says_what_it_may_import(folder):
    assert folder in FLOORS
    assert "import" in ast.get_docstring(ast.parse(MODULES[folder].read_text("utf-8"))).lower()
