"""What to tell a user whose QGIS came without numpy or scipy."""

from __future__ import annotations

import os
import platform
import sys
from importlib.util import find_spec

_REQUIRED = ("numpy", "scipy")


def missing_dependencies_message() -> str:
    """How to install what is missing on this platform, or "" if nothing is. Imports none of it."""
    missing = [name for name in _REQUIRED if find_spec(name) is None]
    return installation_advice(missing, _platform()) if missing else ""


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
