"""helmert:fitfile"""

from __future__ import annotations

from dataclasses import replace
from typing import TYPE_CHECKING

from qgis.core import QgsProcessingFeedback, QgsProcessingParameterFile, QgsProcessingParameterString

from ..core.errors import refusal
from ..core.messages.finding import Finding
from ..core.messages.translation import tr
from ..core.progress import Progress
from ..formats.control.filters import read_filter
from ..layers.compat import crs_from_wkt
from . import fit_inputs
from .base import log_notes
from .fit_base import FitAlgorithm
from .fit_settings import text_file_options
from .values import Values

if TYPE_CHECKING:
    from ..core.points.given import ControlPoints


class FitFile(FitAlgorithm):
    def name(self) -> str:
        return "fitfile"

    def displayName(self) -> str:
        return tr("Fit from a control point file")

    def control_help(self) -> str:
        return tr(
            "Fits a transformation to the control points in a file: a Georeferencer .points file, GRASS POINTS, "
            "ArcMap links, an IIIF annotation, OziExplorer .map, MapInfo .tab, ENVI .pts, Global Mapper .gcp, "
            "Carlson .loc, OpenDroneMap's list, the -gcp arguments of gdal_translate or ogr2ogr, "
            "a raster with embedded points, or a table (CSV, TXT, XLSX, ODS).\n"
            "A table may have ids, Z, sigmas, and use and check flags. The log says which columns were read."
        )

    def add_control_parameters(self) -> None:
        def text(name: str, label: str, help_text: str) -> None:
            self.add(QgsProcessingParameterString(name, label, optional=True), help_text, advanced=True)

        self.add(
            QgsProcessingParameterFile("CONTROL_FILE", tr("Control point file"), fileFilter=read_filter()),
            tr("Each row holds a source point and its target."),
        )
        fit_inputs.add_crs_parameters(self, advanced=False)
        fit_inputs.add_conversion_parameters(self)
        text(
            "COLUMNS",
            tr("What the columns hold"),
            tr(
                "Where the header does not say. In order, as in id,source_x,source_y,-,target_x,target_y; or by "
                "heading, as in source_x=Old E, source_y=Old N, target_x=E, target_y=N."
            ),
        )
        text("SHEET", tr("Sheet"), tr("The sheet of a workbook, or the map or image of a file, that has several."))
        sigmas = tr("Where the header does not say. One heading, or one for each axis, joined by semicolons.")
        text("SOURCE_SIGMA_FIELDS", tr("Source sigma fields"), sigmas)
        text("TARGET_SIGMA_FIELDS", tr("Target sigma fields"), sigmas)
        fit_inputs.add_weights_parameter(self)

    def read_points(self, values: Values, feedback: QgsProcessingFeedback, progress: Progress) -> ControlPoints:
        from ..formats.control.axis_doubts import axis_doubts
        from ..formats.control.files import read_control_points
        from ..geodesy.area import looks_like_degrees

        logged: list[Finding] = []

        def log(text: Finding) -> None:
            logged.append(text)
            if not (text.kind in ("crs_dropped", "crs_doubted") and values.text("TARGET_CRS")):
                log_notes([text], feedback)

        points = read_control_points(
            values.file("CONTROL_FILE"),
            columns=values.text("COLUMNS"),
            sheet=values.text("SHEET"),
            precisions=_precision_headings(values),
            log=log,
            **text_file_options(values),
        )
        points = fit_inputs.with_given_crs(points, values, feedback)
        for frame, crs in (("source", points.source_crs), ("target", points.target_crs)):
            if (
                any(text.kind == "in_degrees" and text.figures["frame"] == frame for text in logged)
                and not crs_from_wkt(crs).isGeographic()
                and not looks_like_degrees(getattr(points, frame))  # which the verdict tells
            ):
                feedback.pushWarning(Finding("degrees_as_lengths", frame=frame, parameter=f"{frame}_crs"))
        return fit_inputs.converted(replace(points, notes=(*points.notes, *axis_doubts(points, logged))), values)


def _precision_headings(values: Values) -> dict[str, str]:
    """By the names that COLUMNS has for them."""
    kind = "weight" if values.flag("FIELDS_ARE_WEIGHTS") else "sigma"
    roles = {}
    for frame in ("source", "target"):
        headings = values.fields(f"{frame.upper()}_SIGMA_FIELDS")
        if len(headings) > 3:
            raise refusal("too_many_sigma_fields", parameter=f"{frame}_sigma_fields")
        axes = ("",) if len(headings) == 1 else ("_x", "_y", "_z")
        roles.update({f"{frame}_{kind}{axis}": heading.strip() for axis, heading in zip(axes, headings)})
    if kind == "weight" and not roles:
        raise refusal("weights_without_fields")
    return roles
