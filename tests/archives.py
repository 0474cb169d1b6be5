"""The zip and the wheel that `make package wheel` has built, installed as a user would install them."""

import subprocess
import sys
import zipfile
from pathlib import Path

import pytest

ROOT = Path(__file__).resolve().parent.parent


def built(suffix):
    found = list((ROOT / "dist").glob(f"helmert_plugin*{suffix}"))
    if len(found) != 1:
        pytest.fail(f"dist/ should hold one {suffix} file. Run `make test`, or `make package wheel` first.")
    return found[0]


def install_zip(plugins):
    with zipfile.ZipFile(built(".zip")) as archive:
        archive.extractall(plugins)
    return Path(plugins) / "helmert_plugin"


def install_wheel(plugins):
    install = [sys.executable, "-m", "pip", "install", "--quiet", "--no-index", "--no-deps", "--no-compile"]
    subprocess.run([*install, "--target", plugins, built(".whl")], check=True)
    return Path(plugins) / "helmert_plugin"
