"""The run of helmert:selftest."""

from __future__ import annotations

import os
import platform
import shutil
import tempfile
from collections.abc import Iterator
from datetime import datetime
from functools import partial
from importlib import metadata
from pathlib import Path
from typing import Any

from osgeo import osr
from qgis.core import Qgis, QgsProcessingException, QgsProcessingFeedback, QgsStyle
from qgis.PyQt.QtCore import Qt, qVersion

from ..core.errors import HelmertError, refusal
from ..core.messages.translation import tr
from ..dependencies import MINIMUM_VERSIONS, library_version
from ..layers.large_stack import on_new_thread
from ..metadata import version
from .base import progress_of
from .selftest_bench import Bench, Check
from .selftest_published import published_checks
from .selftest_sample import sample_checks
from .values import Values


def run_selftest(values: Values, feedback: QgsProcessingFeedback) -> dict[str, Any]:
    checks = [*published_checks(), *sample_checks()]
    progress, path = progress_of(feedback), values.file_output("REPORT")
    # qgis_process 3.40 loads its symbols on first use, and crashes as it quits if that was on a worker thread.
    QgsStyle.defaultStyle()
    unseen = QgsProcessingFeedback()
    feedback.canceled.connect(unseen.cancel, Qt.ConnectionType.DirectConnection)
    with values.outputs(feedback) as outputs:
        report = outputs.file(path) if path else None
        lines, failed = list(_versions()), []
        feedback.pushInfo("\n".join(lines))
        for number, check in enumerate(checks):
            # On a thread like Processing's own, also under qgis_process, which has none.
            passed, account = on_new_thread(partial(_outcome, check, unseen))
            progress((number + 1) / len(checks))
            outcome = tr("passed") if passed else tr("FAILED")  # pylupdate5 does not look into f-strings
            lines.append(f"{outcome}: {check.title}. {account}")
            (feedback.pushInfo if passed else feedback.pushWarning)(lines[-1])
            if not passed:
                failed.append(check.title)
        lines.append(tr("{0} of {1} checks passed.").format(len(checks) - len(failed), len(checks)))
        feedback.pushInfo(lines[-1])
        if report is not None:
            report.write_text("\n".join([*lines, ""]), encoding="utf-8")
    if failed:
        raise refusal("selftest_failed", checks=failed)
    return {"REPORT": path} if path else {}


def _outcome(check: Check, feedback: QgsProcessingFeedback) -> tuple[bool, str]:
    """Whether it passed, and with what figures."""
    folder = tempfile.mkdtemp(prefix="helmert-selftest-")
    try:
        figures = list(check.measure(Bench(Path(folder), feedback)))
        tightest = max(figures, key=lambda figure: abs(figure.difference) / figure.limit)
    except (HelmertError, QgsProcessingException) as error:
        return False, str(error)
    except Exception as error:  # whatever is wrong on this machine, the other checks still run
        return False, f"{type(error).__name__}: {error}"
    finally:
        shutil.rmtree(folder, ignore_errors=True)  # on Windows, PROJ keeps a grid open
    missed = [figure for figure in figures if not figure.holds]
    shown = "; ".join(
        tr("{0}: {1:.2g}, limit {2:.2g}").format(name, abs(difference), limit)
        for name, difference, limit in missed or [tightest]
    )
    if missed or len(figures) == 1:
        return not missed, shown
    return True, tr("Of {0} differences, the nearest to its limit is {1}").format(len(figures), shown)


def _versions() -> Iterator[str]:
    yield tr("Self-test of Helmert {0}, {1}").format(version(), datetime.now().astimezone().isoformat(" ", "minutes"))
    yield f"{platform.platform()}, {os.cpu_count()} CPUs"
    yield f"QGIS {Qgis.version()}, Qt {qVersion()}, Python {platform.python_version()}"
    libraries = {name: library_version(name) for name in MINIMUM_VERSIONS}
    libraries["PROJ"] = f"{osr.GetPROJVersionMajor()}.{osr.GetPROJVersionMinor()}.{osr.GetPROJVersionMicro()}"
    try:
        libraries["ezdxf"] = metadata.version("ezdxf")
    except metadata.PackageNotFoundError:
        libraries["ezdxf"] = tr("not installed")
    yield ", ".join(f"{name} {found}" for name, found in libraries.items())
