"""helmert:fitblock"""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

from qgis.core import (
    QgsProcessing,
    QgsProcessingFeedback,
    QgsProcessingOutputNumber,
    QgsProcessingParameterBoolean,
    QgsProcessingParameterFeatureSink,
    QgsProcessingParameterFile,
    QgsProcessingParameterFileDestination,
    QgsProcessingParameterFolderDestination,
    QgsProcessingParameterString,
)

from ..core.errors import refusal
from ..core.messages.finding import Finding
from ..core.messages.translation import tr
from ..core.progress import portion
from . import fit_inputs, fit_settings
from .base import HelmertAlgorithm, log_notes, log_verdict, number, progress_of
from .values import Values

if TYPE_CHECKING:
    from ..core.points.given import ControlPoints


class FitBlock(HelmertAlgorithm):
    def name(self) -> str:
        return "fitblock"

    def displayName(self) -> str:
        return tr("Fit many sheets as one block")

    def tags(self) -> list[str]:
        return tr("map series,atlas,tie points,block adjustment,seams,sheets").split(",")

    def shortHelpString(self) -> str:
        return tr(
            "Gives each sheet a transformation of its own, and adjusts all of them together so that they meet. A row "
            "with a target is a control point. A row without, whose id is on several sheets, is a tie point.\n"
            "A sheet needs no control point if its neighbours hold it. Under stacking, tie points meet exactly. "
            'Give the folder of results to "Georeference many rasters".'
        )

    def initAlgorithm(self, config: dict[str, Any] | None = None) -> None:
        self.add(
            QgsProcessingParameterFile("CONTROL_FILE", tr("Control table"), optional=True),
            tr("With the columns sheet, id, source_x, source_y, target_x and target_y."),
        )
        self.add(
            QgsProcessingParameterFile(
                "CONTROL_FOLDER",
                tr("Or a folder of control files"),
                QgsProcessingParameterFile.Behavior.Folder,
                optional=True,
            ),
            tr("One for each sheet, under the sheet's name."),
        )
        fit_inputs.add_crs_parameters(self, advanced=False)
        fit_settings.add_model_parameters(self)
        fit_settings.add_sigma_parameters(self)
        self.add(
            number("TIE_SIGMA", tr("Standard deviation of tie points")),
            tr("In the sheets' units, if it is not that of the source points."),
        )
        fit_settings.add_outlier_parameter(self)
        self.add(
            QgsProcessingParameterBoolean("SET_ASIDE", tr("Set aside sheets that would stop the block"), False),
            tr("Those that are loose, stray or refused are named and get no file, and the rest goes on."),
        )
        fit_settings.add_testing_parameters(self)
        self.add(
            QgsProcessingParameterString("COLUMNS", tr("What the columns hold"), optional=True),
            tr("Where the header does not say, as for one control file."),
            advanced=True,
        )
        fit_settings.add_reading_parameters(self)
        self.add(
            QgsProcessingParameterFolderDestination("OUTPUT", tr("Transformations")),
            tr("A saved transformation for each sheet."),
        )
        types = QgsProcessing.SourceType
        for name, label, kind, help_text in (
            ("RESIDUALS", tr("Residuals"), types.TypeVectorLine, tr("An arrow for each point on each sheet.")),
            ("POINTS", tr("Adjusted points"), types.TypeVectorPoint, tr("With sigmas and error ellipses.")),
        ):
            self.add(QgsProcessingParameterFeatureSink(name, label, kind, None, True, name == "RESIDUALS"), help_text)
        self.add(
            QgsProcessingParameterFileDestination("REPORT", tr("Report"), tr("HTML files (*.html)"), None, True),
            tr("The block, its sheets and their seams."),
        )
        self.addOutput(QgsProcessingOutputNumber("SIGMA0", tr("Standard deviation of unit weight")))
        self.addOutput(QgsProcessingOutputNumber("RMS", tr("Root mean square misclosure")))
        self.addOutput(QgsProcessingOutputNumber("EXPECTED_ERROR", tr("Expected error on a sheet")))

    def execute(self, values: Values, feedback: QgsProcessingFeedback) -> dict[str, Any]:
        from ..formats.control.series import check_sheet_names
        from ..formats.saved import other_transformations, sheet_text
        from ..geodesy.with_crs import fit_block
        from ..layers.results.block import block_points, block_residuals
        from ..report.block import render_block_report

        set_aside = values.flag("SET_ASIDE")
        unread: dict[str, str] = {}
        progress, sheets = progress_of(feedback), _read(values, feedback, unread if set_aside else None)
        check_sheet_names(sheets)
        results: dict[str, Any] = {"OUTPUT": values.file_output("OUTPUT")}
        with values.outputs(feedback) as outputs:
            outputs.folder(results["OUTPUT"])
            makers = {"RESIDUALS": block_residuals, "POINTS": block_points}
            sinks = {name: outputs.sink(self.parameterDefinition(name), values.parameters) for name in makers}
            if report := values.file_output("REPORT"):
                results["REPORT"], staged = report, outputs.file(report)
            settings = fit_settings.read_settings(values, feedback, portion(progress, 0, 0))
            block = fit_block(
                sheets, settings, values.number("TIE_SIGMA"), portion(progress, 0, 0.6), set_aside, unread
            )
            placed = block.rows.names
            files = outputs.files_in(results["OUTPUT"], [f"{name}.json" for name in placed])
            log_notes(block.notes, feedback)
            log_verdict(block.verdict, feedback)
            for index, (name, file) in enumerate(zip(placed, files)):
                progress(0.6 + 0.3 * index / len(placed))
                file.write_bytes(sheet_text(block, name).encode())
            for name, sink in sinks.items():
                if sink is not None:
                    results[name] = makers[name](block).write(sink, portion(progress, 0.9, 1))
            if report:
                staged.write_bytes(render_block_report(block).encode())
        log_notes(other_transformations(results["OUTPUT"], placed), feedback)
        return {**results, "SIGMA0": block.sigma0, "RMS": block.rms, "EXPECTED_ERROR": block.expected_error}


def _read(values: Values, feedback: QgsProcessingFeedback, unread: dict[str, str] | None) -> dict[str, ControlPoints]:
    from ..formats.control.series import read_series_folder, read_series_table

    file, folder = values.file("CONTROL_FILE"), values.file("CONTROL_FOLDER")
    if bool(file) == bool(folder):
        raise refusal("block_needs_input")
    notes: list[Finding] = []
    read = read_series_table if file else read_series_folder
    options = fit_settings.text_file_options(values)
    sheets = read(file or folder, values.text("COLUMNS"), log=notes.append, unread=unread, **options)
    log_notes(dict.fromkeys(notes), feedback)
    return {name: fit_inputs.with_given_crs(points, values, feedback) for name, points in sheets.items()}
