"""Imports point one way: gui, algorithms -> layers -> report, formats -> core."""

import ast
from importlib.util import resolve_name
from pathlib import Path

import pytest

PACKAGE = Path(__file__).parent.parent / "helmert_plugin"
BELOW_LAYERS = {"report", "formats", "core", "metadata", "numpy", "scipy", "osgeo"}
ALLOWED = {
    "core": {"numpy", "scipy"},
    "formats": BELOW_LAYERS - {"report"},
    "report": BELOW_LAYERS,
    "layers": BELOW_LAYERS | {"qgis"},
    "algorithms": BELOW_LAYERS | {"qgis", "layers", "dependencies"},
    # The dialog writes qgis_process commands, so it needs the algorithms' parameters.
    "gui": BELOW_LAYERS | {"qgis", "layers", "algorithms"},
}
WATCHED = {*ALLOWED, *ALLOWED["algorithms"], "plugin", "processing", "PyQt5", "PyQt6"}


def imported_parts(source, package):
    """The parts of the plugin and the libraries that `source` imports, lazily or not."""
    for node in ast.walk(ast.parse(source)):
        if isinstance(node, ast.Import):
            names = [alias.name for alias in node.names]
        elif isinstance(node, ast.ImportFrom):
            module = resolve_name("." * node.level + (node.module or ""), package)
            names = [f"{module}.{alias.name}" for alias in node.names]
        else:
            continue
        yield from (name.removeprefix(f"{PACKAGE.name}.").partition(".")[0] for name in names)


def test_every_form_of_import_is_seen():
    source = "import qgis.core\nfrom .. import gui\ndef f():\n    from ..layers.x import y\n    from . import z"
    assert set(imported_parts(source, "helmert_plugin.core")) == {"qgis", "gui", "layers", "core"}


@pytest.mark.parametrize("part", ALLOWED)
def test_imports_point_one_way(part):
    wrong = [
        f"{path.relative_to(PACKAGE)} imports {name}"
        for path in (PACKAGE / part).rglob("*.py")
        for name in imported_parts(path.read_text("utf-8"), ".".join(path.parent.relative_to(PACKAGE.parent).parts))
        if name in WATCHED - ALLOWED[part] - {part}
    ]
    assert wrong == []
