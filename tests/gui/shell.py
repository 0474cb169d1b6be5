"""A copied command, run as a user would: pasted into a shell."""

import json
import subprocess


def run_command(command, qgis_process, folder):
    """The parameters that it finds."""
    shell = ["sh", "-c", command]
    done = subprocess.run(shell, cwd=folder, env=qgis_process.environment, capture_output=True, text=True)
    assert done.returncode == 0, command + done.stdout + done.stderr
    return json.loads((folder / "transformation.json").read_text())["parameters"]
