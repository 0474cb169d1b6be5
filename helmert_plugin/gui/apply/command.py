"""The qgis_process command that repeats a fit."""

from __future__ import annotations

import hashlib
import os
import re
import shlex
import shutil
from pathlib import Path
from typing import Any

from qgis.core import QgsApplication, QgsDataSourceUri, QgsMapLayer, QgsProcessingUtils, QgsVectorLayer

from ...algorithms.fit_settings import parameter_values
from ...core.adjustment import Adjustment
from ...core.errors import HelmertError
from ...core.messages.translation import tr
from ...formats.atomic import write_text
from ...formats.control.own_table import table_text
from ...layers.compat import crs_from_wkt
from ..common.map_layers import file_stem
from ..common.rasters import is_raster_file
from ..state.fitter import Fit

_WINDOWS_PLAIN = re.compile(r"[\w.:/\\-]+", re.ASCII)
# Nothing quotes these both for cmd.exe and for the batch file behind qgis_process.
_WINDOWS_UNQUOTABLE = re.compile(r'["%!\r\n]')


def store_points(adjustment: Adjustment) -> Path:
    """Keep the fitted points in the profile, named by their content, so that older commands still hold."""
    text = table_text(adjustment.points)
    folder = Path(QgsApplication.qgisSettingsDirPath()) / "helmert"
    try:
        folder.mkdir(parents=True, exist_ok=True)
    except OSError as error:
        raise HelmertError(tr("Cannot make the folder {0}: {1}.").format(folder, error.strerror)) from error
    path = folder / f"points-{hashlib.sha256(text.encode()).hexdigest()[:16]}.csv"
    write_text(path, text, "utf-8-sig")
    return path


def address_of(layer: QgsMapLayer | None) -> str:
    """How another process opens the layer as it is here, or "" if it cannot, or only with a password."""
    if layer is not None and is_raster_file(layer):
        return layer.source()
    if not isinstance(layer, QgsVectorLayer) or layer.providerType() == "memory" or layer.isModified():
        return ""
    if QgsDataSourceUri.removePassword(layer.source()) != layer.source():
        return ""
    if layer.providerType() == "ogr":
        return layer.source()
    return QgsProcessingUtils.encodeProviderKeyAndUri(layer.providerType(), layer.source())


def commands(fit: Fit, points_file: Path, layer: QgsMapLayer | None) -> list[list[str]]:
    """The arguments of each run. Outputs go to the folder in which it is started."""
    values = {"CONTROL_FILE": points_file, **parameter_values(fit.adjustment.settings)}
    values.update({name.upper(): value for name, value in fit.request.document.options.matrix_reading().items()})
    if "FIT_CRS" in values:
        values["FIT_CRS"] = _shortest(values["FIT_CRS"])
    values.update(TRANSFORMATION="transformation.json", RESIDUALS="arrows.gpkg", REPORT="report.html")
    address = address_of(layer)
    if layer is None or not address:
        return [_run("fitfile", values)]
    stem = f"{file_stem(layer.name())}_transformed"
    if isinstance(layer, QgsVectorLayer):
        return [_run("fitfile", {**values, "INPUT": address, "OUTPUT": f"{stem}.gpkg"})]
    raster = {"TRANSFORMATION": values["TRANSFORMATION"], "INPUT": address, "OUTPUT": f"{stem}.tif"}
    return [_run("fitfile", values), _run("transformraster", raster)]


def command_line(runs: list[list[str]], windows: bool = os.name == "nt") -> str:
    """For a POSIX shell, or for cmd.exe, which the OSGeo4W Shell is."""
    quote = _quote_for_cmd if windows else shlex.quote
    return " && ".join(" ".join(map(quote, run)) for run in runs)


def _run(algorithm: str, values: dict[str, Any]) -> list[str]:
    pairs = (f"{name}={str(value).lower() if isinstance(value, bool) else value}" for name, value in values.items())
    return [qgis_process_program(), "run", f"helmert:{algorithm}", "--", *pairs]


def qgis_process_program() -> str:
    # Debian 12's qgis_process is a broken wrapper of the first; the next two are OSGeo4W's.
    names = ("qgis_process.bin", "qgis_process-qgis", "qgis_process-qgis-ltr", "qgis_process")
    here = QgsApplication.applicationDirPath()
    on_path = next((name for name in names if shutil.which(name)), None)
    return on_path or shutil.which("qgis_process", path=os.pathsep.join([here, f"{here}/bin"])) or "qgis_process"


def _shortest(wkt: str) -> str:
    """An authority's code where that says the same. A user's own codes mean nothing in another profile."""
    code = crs_from_wkt(wkt).authid()
    return code if code and not code.startswith("USER") else wkt


def _quote_for_cmd(argument: str) -> str:
    if _WINDOWS_UNQUOTABLE.search(argument):
        text = tr('{0} holds " % ! or a line break, which Windows cannot pass on safely. Rename it.')
        raise HelmertError(text.format(argument.partition("=")[0]))
    if _WINDOWS_PLAIN.fullmatch(argument):
        return argument
    return '"' + re.sub(r"(\\+)$", r"\1\1", argument) + '"'  # a backslash would escape the closing quote
