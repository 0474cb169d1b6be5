"""The plugin's version and the files that ship with it."""

from __future__ import annotations

from configparser import ConfigParser
from functools import cache
from pathlib import Path

_PACKAGE = Path(__file__).resolve().parent
# An installed plugin holds metadata.txt and resources/; a checkout has them beside the package.
_HOME = _PACKAGE if (_PACKAGE / "metadata.txt").is_file() else _PACKAGE.parent


@cache
def version() -> str:
    metadata = ConfigParser(interpolation=None)
    metadata.read_string((_HOME / "metadata.txt").read_text(encoding="utf-8"))
    return metadata["general"]["version"]


def resource_path(name: str) -> Path:
    """The file `name` under resources/, such as "icons/helmert.svg"."""
    return _HOME / "resources" / name
