"""Finds what runs under PyQt5 and fails under PyQt6, without running it: `python -m tests.qt6_check FOLDER...`.

Names are looked up in the installed Qt and QGIS, so every enumeration is known without a list of our own.
"""

import ast
import enum
import functools
import importlib
import sys
from pathlib import Path

QT_MODULES = ("qgis.PyQt.QtCore", "qgis.PyQt.QtGui", "qgis.PyQt.QtWidgets", "qgis.core", "qgis.gui")
REMOVED = {
    "exec_": "exec",
    "print_": "print",
    "QDesktopWidget": "QScreen",
    "QRegExp": "QRegularExpression",
    "QRegExpValidator": "QRegularExpressionValidator",
    "QTextCodec": "Python's codecs",
    "MidButton": "MiddleButton",
    "qApp": "QApplication.instance()",
}


def is_plain_enum_member(value):
    """True for the C-style enumerations, whose members PyQt5 also offers on the enclosing class."""
    return isinstance(value, int) and type(value) not in (int, bool) and not isinstance(value, enum.Enum)


@functools.cache
def enum_scopes():
    """The names of the enumerations that have a member, by that member's name."""
    scopes = {}
    for module in map(importlib.import_module, QT_MODULES):
        for owner in (getattr(module, name) for name in dir(module) if name.startswith("Q")):
            for name in dir(owner) if isinstance(owner, type) else ():
                if name[0].isupper() and is_plain_enum_member(value := getattr(owner, name)):
                    scopes.setdefault(name, set()).add(type(value).__name__)
    return scopes


def imports(tree):
    """(node, local name, dotted name) of every imported name."""
    for node in ast.walk(tree):
        if isinstance(node, ast.Import):
            for alias in node.names:
                yield node, alias.asname or alias.name, alias.name
        elif isinstance(node, ast.ImportFrom):
            for alias in node.names:
                yield node, alias.asname or alias.name, f"{'.' * node.level}{node.module}.{alias.name}"


def aliases(tree):
    """Names that stand for an enumeration, as after `roles = Qt.ItemDataRole`."""
    for node in ast.walk(tree):
        if isinstance(node, ast.Assign):
            value = node.value.body if isinstance(node.value, ast.IfExp) else node.value
            if isinstance(value, ast.Attribute) and value.attr[0].isupper():
                yield from map(ast.unparse, node.targets)


def resolve(dotted):
    """The object in `qgis` with that name, or None if this version lacks it."""
    parts = dotted.split(".")
    found = importlib.import_module(parts[0])
    for depth, part in enumerate(parts[1:], start=2):
        if hasattr(found, "__path__") and not hasattr(found, part):
            importlib.import_module(".".join(parts[:depth]))
        found = getattr(found, part, None)
    return found


def missing_scope(node, imported):
    """The enumeration's name that an attribute such as `Qt.AlignLeft` leaves out, if any."""
    owner = ast.unparse(node.value)
    head, dot, tail = owner.partition(".")
    dotted = imported.get(head, "") + dot + tail
    if dotted.startswith("qgis.") and owner.replace(".", "").isidentifier():
        holder = resolve(dotted)
        # QGIS keeps QVariant.Int and its kin alive under Qt 6.
        if holder is not None and not dotted.endswith(".QVariant"):
            value = getattr(holder, node.attr, None)
            unscoped = is_plain_enum_member(value) and type(value) is not holder
            return type(value).__name__ if unscoped else None
    elif not owner.rpartition(".")[2][0].isupper() and not node.attr.isupper() and head not in imported:
        # Reached through an instance, as in `self.Accepted`, whose class is unknown here.
        return " or ".join(sorted(enum_scopes().get(node.attr, ()))) or None
    return None


def problems(source):
    """(line, message) pairs for one file."""
    tree = ast.parse(source)
    imported = dict.fromkeys(aliases(tree), "")
    for node, local, dotted in imports(tree):
        imported[local] = dotted
        first, last = dotted.split(".")[0], dotted.split(".")[-1]
        if first in ("PyQt5", "PyQt6", "sip"):
            yield node.lineno, f"import {dotted} through qgis.PyQt"
        elif last in REMOVED:
            yield node.lineno, f"{last} is gone: use {REMOVED[last]}"
    # A member of an enumeration is never called, but GDAL's methods have the same names.
    called = {node.func for node in ast.walk(tree) if isinstance(node, ast.Call)}
    for node in ast.walk(tree):
        if isinstance(node, ast.Attribute):
            if node.attr in REMOVED:
                yield node.lineno, f"{node.attr} is gone: use {REMOVED[node.attr]}"
            elif node.attr[0].isupper() and node not in called and (scope := missing_scope(node, imported)):
                yield node.lineno, f"{ast.unparse(node)} needs its scope, {scope}"


def main(folders):
    files = [path for folder in folders for path in sorted(Path(folder).rglob("*.py"))]
    found = [f"{path}:{line}: {message}" for path in files for line, message in problems(path.read_text("utf-8"))]
    print("\n".join([*found, f"Qt 6: {len(found)} problems in {len(files)} files"]))
    return 1 if found or not files else 0


if __name__ == "__main__":
    sys.exit(main(sys.argv[1:]))
