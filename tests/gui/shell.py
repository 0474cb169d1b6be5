"""A copied command, run as a user would: pasted into a shell."""

import json
import subprocess

import pytest


def run_command(command, qgis_process, folder, expected_parameters):
    shell = ["sh", "-c", command]
    done = subprocess.run(shell, cwd=folder, env=qgis_process.environment, capture_output=True, text=True)
    assert done.returncode == 0, command + done.stdout + done.stderr
    found = json.loads((folder / "transformation.json").read_text())["parameters"]
    # Not ==: Python, the desktop and qgis_process may each bind numpy to another BLAS, which rounds differently.
    assert found == pytest.approx(expected_parameters, rel=1e-13, abs=0)
