"""Processing and the dialog's tasks on threads with the stack that they have on macOS."""

import os
import signal
import subprocess
import sys

import numpy as np
import pytest
from qgis.core import (
    QgsProcessingContext,
    QgsProcessingException,
    QgsProcessingFeedback,
    QgsProcessingMultiStepFeedback,
)
from qgis.PyQt.QtCore import Qt, QThread

from helmert_plugin.layers.large_stack import on_new_thread
from tests.conftest import ROOT
from tests.point_layers import by_id
from tests.series import series

MACOS_STACK = 512 << 10
# In a process of its own, because a stack that overflows kills it.
SCRIPT = f"""
import resource, sys
from qgis.core import QgsApplication, QgsProcessingContext, QgsProcessingFeedback
from helmert_plugin.algorithms.fitblock import FitBlock
from helmert_plugin.algorithms.values import Values
from helmert_plugin.gui.common.tasks import _Task
from helmert_plugin.layers.large_stack import on_new_thread

resource.setrlimit(resource.RLIMIT_CORE, (0, 0))
app = QgsApplication([], False)
app.initQgis()
algorithm = FitBlock().create()
job = dict(CONTROL_FILE=sys.argv[1], ESTIMATOR="stacking", OUTPUT=sys.argv[2])

def bare(progress=None):
    return algorithm.execute(Values(algorithm, job, QgsProcessingContext()), QgsProcessingFeedback())

def in_processing():
    return algorithm.run(job, QgsProcessingContext(), QgsProcessingFeedback())[1]

def in_the_dialog():
    task = _Task("", bare, print)
    return task.run() and task.succeeded

print([bool(on_new_thread(globals()[way], stack_bytes={MACOS_STACK})) for way in sys.argv[3:]])
app.exitQgis()
"""


def test_a_block_is_adjusted_from_a_stack_that_is_too_small_for_it(tmp_path):
    def adjusted(*ways):
        command = [sys.executable, "-c", SCRIPT, series(4, 4).write(tmp_path / "points.csv"), tmp_path / "block", *ways]
        threaded = {**os.environ, "OPENBLAS_NUM_THREADS": "2"}
        return subprocess.run(command, cwd=ROOT, env=threaded, capture_output=True, text=True, check=False)

    done = adjusted("in_processing", "in_the_dialog")
    assert (done.returncode, done.stdout) == (0, "[True, True]\n"), done.stderr
    if adjusted("bare").returncode != -signal.SIGSEGV:
        pytest.skip("this system's BLAS fits into the small stack, so nothing is proved")


@pytest.fixture
def job(qgis_app):
    source = np.random.default_rng(0).uniform(0, 100, (8, 2))
    return {**by_id(source, source + 5), "RESIDUALS": "TEMPORARY_OUTPUT"}


def test_a_worker_thread_gets_its_layers_and_the_progress_of_a_model(run_algorithm, job):
    def as_a_step_of_a_model():
        whole, context, shown = QgsProcessingFeedback(), QgsProcessingContext(), []
        whole.progressChanged.connect(shown.append, Qt.ConnectionType.DirectConnection)
        step = QgsProcessingMultiStepFeedback(2, whole)
        arrows = run_algorithm("fit", job, feedback=step, context=context).layer("RESIDUALS")
        assert arrows.featureCount() == 8
        assert arrows.parent() is not None
        assert arrows.thread() is context.thread() is step.thread() is QThread.currentThread()
        return shown

    assert 0 < max(on_new_thread(as_a_step_of_a_model)) <= 50


def test_a_refusal_reaches_a_worker_thread_as_it_is(run_algorithm, job):
    with pytest.raises(QgsProcessingException, match="polynomial3") as refused:
        on_new_thread(lambda: run_algorithm("fit", job, MODEL="polynomial3"))
    assert "Traceback" not in str(refused.value)
