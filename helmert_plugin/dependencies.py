"""What to tell a user whose QGIS came without numpy or scipy, or with libraries that are too old."""

from __future__ import annotations

import os
import platform
import re
import sys
from importlib import import_module
from importlib.util import find_spec

# The versions in the official QGIS 3 for macOS, which `make test-oldest` runs on.
MINIMUM_VERSIONS = {"numpy": "1.20", "scipy": "1.5", "GDAL": "3.3"}
_MODULES = {"numpy": "numpy", "scipy": "scipy", "GDAL": "osgeo"}
_INSTALLABLE = ("numpy", "scipy")  # GDAL comes only with QGIS
_NEWER_QGIS = (
    "Install a current QGIS, which brings newer libraries. On Linux, that may take a newer release of the system, "
    "or QGIS from Flatpak or conda.\nDo not upgrade numpy or GDAL alone: QGIS was built for the ones that it has."
)


def unmet_dependencies_message() -> str:
    """What is missing, broken or too old, and how to mend it on this platform; or "" if all is well."""
    if missing := [name for name in _INSTALLABLE if find_spec(name) is None]:
        return installation_advice(missing, _platform())
    too_old = []
    for name, minimum in MINIMUM_VERSIONS.items():
        try:
            found = library_version(name)
        except (ImportError, ValueError) as error:  # a ValueError if it was built for another numpy
            return (
                f"Helmert needs {name}, which this QGIS cannot load: {error}\n"
                "If pip has put another numpy or scipy over those of QGIS, remove it. Otherwise install QGIS again."
            )
        if _release(found) < _release(minimum):
            too_old.append(f"Helmert needs {name} {minimum} or newer, and this QGIS has {found}.")
    return "\n".join([*too_old, _NEWER_QGIS]) if too_old else ""


def library_version(name: str) -> str:
    """Of the copy that Python loads, which need not be the one that a package manager lists."""
    return import_module(_MODULES[name]).__version__


def _release(version: str) -> list[int]:
    return [int(number) for number in re.findall(r"\d+", version)[:2]]


def advice_on(package: str) -> str:
    return installation_advice([package], _platform())


def installation_advice(packages: list[str], system: str) -> str:
    """`system` is "Flatpak", "conda", or a name from `platform.system()`."""
    names = " ".join(packages)
    prefixed = " ".join(f"python3-{name}" for name in packages)
    steps = {
        "Windows": (
            f"Open the OSGeo4W Shell from the QGIS folder of the Start menu and run: python -m pip install {names}\n"
            f"If QGIS came from the OSGeo4W installer, you can select {prefixed} there instead."
        ),
        "Darwin": (
            "Open a terminal and run the Python that is inside the QGIS application, for example: "
            f"/Applications/QGIS.app/Contents/MacOS/bin/python3 -m pip install --user {names}\n"
            "Newer builds have it at Contents/MacOS/python."
        ),
        "Flatpak": f"Open a terminal and run: flatpak run --command=pip3 org.qgis.qgis install --user {names}",
        "conda": f"Activate the environment that holds QGIS and run: conda install -c conda-forge {names}",
    }.get(
        system,
        f"Install it with the system's package manager. On Debian or Ubuntu: sudo apt install {prefixed}\n"
        f"On Fedora: sudo dnf install {prefixed}",
    )
    return f"Helmert needs {' and '.join(packages)}, which this QGIS does not have.\n{steps}\nThen restart QGIS."


def _platform() -> str:
    if "FLATPAK_ID" in os.environ:
        return "Flatpak"
    if os.path.isdir(os.path.join(sys.prefix, "conda-meta")):
        return "conda"
    return platform.system()
