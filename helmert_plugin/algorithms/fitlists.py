"""helmert:fitlists"""

from __future__ import annotations

from typing import TYPE_CHECKING

from qgis.core import QgsProcessingFeedback, QgsProcessingParameterFile, QgsProcessingParameterString

from ..core.messages.translation import tr
from ..core.progress import Progress
from ..formats.control.filters import list_filter
from . import fit_inputs
from .base import log_notes
from .fit_base import FitAlgorithm
from .fit_settings import text_file_options
from .values import Values

if TYPE_CHECKING:
    from ..core.points.given import ControlPoints


class FitLists(FitAlgorithm):
    def name(self) -> str:
        return "fitlists"

    def displayName(self) -> str:
        return tr("Fit from two lists of points")

    def control_help(self) -> str:
        return tr(
            "Fits a transformation to two lists of id, x, y and perhaps z, paired by id: text or a workbook, with or "
            "without a header, LandXML, or the stored coordinates of Leica GSI, Sokkia SDR, Trimble Area and M5, "
            "Carlson RW5, Nikon RAW or LTOP.\n"
            "Lists with no id in common are paired by row or by their shape. "
            "The log says which columns were read. Unpaired source points are transformed as new points."
        )

    def add_control_parameters(self) -> None:
        for name, label in (("SOURCE_FILE", tr("Source list")), ("TARGET_FILE", tr("Target list"))):
            self.add(QgsProcessingParameterFile(name, label, fileFilter=list_filter()), tr("One point on each line."))
        fit_inputs.add_crs_parameters(self, advanced=False)
        fit_inputs.add_conversion_parameters(self)
        for name, label in (("SOURCE_COLUMNS", tr("Source columns")), ("TARGET_COLUMNS", tr("Target columns"))):
            self.add(
                QgsProcessingParameterString(name, label, optional=True),
                tr("Where the header does not say: PENZD, PNEZD, or in order, as in id,-,x,y,z. x is the easting."),
            )

    def read_points(self, values: Values, feedback: QgsProcessingFeedback, progress: Progress) -> ControlPoints:
        from ..formats.control.lists import read_point_lists

        points = read_point_lists(
            values.file("SOURCE_FILE"),
            values.file("TARGET_FILE"),
            source_columns=values.text("SOURCE_COLUMNS"),
            target_columns=values.text("TARGET_COLUMNS"),
            source_crs=values.crs("SOURCE_CRS"),
            target_crs=values.crs("TARGET_CRS"),
            log=lambda note: log_notes([note], feedback),
            **text_file_options(values),
        )
        return fit_inputs.converted(fit_inputs.with_given_crs(points, values, feedback), values)
