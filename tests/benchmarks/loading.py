"""What the plugin adds to the start of QGIS."""

import statistics
import subprocess
import sys

# Timed from inside, because the few milliseconds would drown in the scatter of a whole start.
_LOAD = """
import os, sys, time
import qgis.core, qgis.gui, qgis.utils
application = qgis.core.QgsApplication([], False)
application.initQgis()
sys.path.insert(0, os.environ["QGIS_PLUGINPATH"])
before, start = set(sys.modules), time.perf_counter()
import helmert_plugin
plugin = helmert_plugin.classFactory(None)
plugin.initProcessing()
seconds = time.perf_counter() - start
heavy = [name for name in set(sys.modules) - before if name.split(".")[0] in ("scipy", "numpy", "osgeo")]
print(seconds, len(heavy), len(application.processingRegistry().providerById("helmert").algorithms()), flush=True)
os._exit(0)
"""


def run(bench):
    command = [sys.executable, "-c", _LOAD]
    runs = [
        subprocess.run(command, env=bench.environment, capture_output=True, text=True, check=True).stdout.split()
        for _ in range(bench.repeats)
    ]
    milliseconds = statistics.median(1000 * float(seconds) for seconds, _, _ in runs)
    bench.record("Loading the plugin", milliseconds, "ms", detail=f"imports and {runs[0][2]} algorithms")
    bench.record("Modules of scipy, numpy and GDAL that it imports", int(runs[0][1]), target=0)
