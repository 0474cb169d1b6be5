"""The run of helmert:georeference."""

from __future__ import annotations

import os
from collections import Counter
from collections.abc import Iterable
from contextlib import suppress
from dataclasses import replace
from pathlib import Path
from typing import Any

from qgis.core import QgsMapLayer, QgsProcessingContext, QgsProcessingFeedback, QgsProcessingUtils

from ..core.errors import HelmertError, refusal
from ..core.messages.finding import Finding
from ..core.progress import Progress, no_progress, portion
from ..core.settings import check_settings
from ..core.transformation import Transformation
from ..formats.control.files import control_file_of, read_control_points
from ..formats.control.filters import RASTER_SUFFIXES, is_raster_path
from ..formats.saved import load_transformation
from ..geodesy.with_crs import fit
from ..layers.output.outputs import Outputs, source_layer
from ..layers.raster.collar import collar_footprint
from ..layers.raster.footprints import Footprints, outline_of
from ..layers.raster.grid import open_raster
from ..layers.raster.mosaic import mosaic_text
from ..layers.raster.recipe import is_made_by, recipe_of
from ..layers.raster.transform import transform_raster
from ..layers.results.series import Sheet, summary_of
from . import fit_inputs, fit_settings
from .base import log_notes, progress_of
from .raster_options import read_raster_options
from .series_points import SeriesPoints
from .values import Values
from .vector_input import read_input

_SEARCH_SHARE = 0.7  # of the time


def georeference(values: Values, feedback: QgsProcessingFeedback) -> dict[str, Any]:
    rasters, progress, algorithm = _rasters(values), progress_of(feedback), values.algorithm
    results: dict[str, Any] = {"OUTPUT": values.file_output("OUTPUT")}
    mosaic, problem = values.file_output("MOSAIC"), None
    if mosaic and not mosaic.lower().endswith(".vrt"):
        raise refusal("not_a_vrt")
    with Outputs(values.context, feedback, [*rasters, *_other_inputs(values)]) as outputs:
        folder = outputs.folder(results["OUTPUT"])
        summary = outputs.sink(algorithm.parameterDefinition("SUMMARY"), values.parameters)
        sheets = [Sheet(raster, folder / f"{raster.stem}.tif") for raster in rasters]
        run = _Run(values, feedback, rasters, folder)
        if values.raw("TARGET") is not None:
            run.find_points(sheets, portion(progress, 0, _SEARCH_SHARE))
            progress = portion(progress, _SEARCH_SHARE, 1)
        for number, sheet in enumerate(sheets):
            try:
                run.georeference(sheet, portion(progress, number / len(sheets), (number + 1) / len(sheets)))
                feedback.pushInfo(f"{sheet.raster.name}: {sheet.status}. {sheet.message}")
            except HelmertError as error:
                sheet.message = " ".join([str(error), *run.left_over(sheet)])
                feedback.reportError(f"{sheet.raster.name}: {sheet.message}")
        if summary is not None:
            results["SUMMARY"] = summary_of(sheets, summary.label).write(summary)
        done = [sheet for sheet in sheets if sheet.status != "failed"]
        if mosaic and done:
            try:
                doubts, home = _mosaic_doubts(done), outputs.folder(Path(os.path.realpath(mosaic)).parent)
                outputs.file(mosaic).write_bytes(mosaic_text([sheet.output for sheet in done], home, doubts))
                log_notes(doubts, feedback)
                results["MOSAIC"] = mosaic
            except HelmertError as error:
                problem = error
    if mosaic and "MOSAIC" not in results and os.path.isfile(mosaic):
        log_notes([Finding("older_raster_stays", name=Path(mosaic).name)], feedback)
    if failed := [sheet.raster.name for sheet in sheets if sheet.status == "failed"]:
        if problem is not None:
            feedback.reportError(str(problem))
        raise refusal(
            "some_sheets_failed" if done else "all_sheets_failed", count=len(failed), total=len(sheets), names=failed
        )
    if problem is not None:
        raise problem
    if mosaic and (project := values.context.project()) is not None:
        hint = QgsProcessingUtils.LayerHint.Raster
        values.context.addLayerToLoadOnCompletion(
            mosaic, QgsProcessingContext.LayerDetails(Path(mosaic).stem, project, "MOSAIC", hint)
        )
    return results


def _other_inputs(values: Values) -> list[QgsMapLayer | str]:
    algorithm, parameters, context = values.algorithm, values.parameters, values.context
    found = [source_layer(algorithm, parameters, "FOOTPRINTS", context)]
    if is_raster_path(target := values.raw("TARGET")):
        found.append(target)
    elif target is not None:
        layer = source_layer(algorithm, parameters, "TARGET", context)
        found.append(algorithm.parameterAsLayer(parameters, "TARGET", context) if layer is None else layer)
    return [each for each in found if each is not None]


class _Run:
    def __init__(self, values: Values, feedback: QgsProcessingFeedback, rasters: list[Path], folder: Path) -> None:
        self._values, self._feedback, self._options = values, feedback, read_raster_options(values)
        self._settings = fit_settings.read_settings(values, feedback, no_progress)
        check_settings(self._settings)
        if values.flag("CUT_COLLAR") and self._options.lossless:
            raise refusal("lossless_with_footprint")
        self._stems = Counter(each.stem.casefold() for each in rasters)
        self._inputs, self._finder = set(map(os.path.realpath, rasters)), None
        if values.raw("TARGET") is not None:
            self._finder = SeriesPoints(values, feedback, self._settings, self._options, folder)
            if isinstance(target := self._finder.target, str):
                self._inputs.add(os.path.realpath(target))
        index = read_input(values.algorithm, values.parameters, values.context, "FOOTPRINTS")
        self._footprints = None if index is None else Footprints(index)

    def find_points(self, sheets: list[Sheet], progress: Progress) -> None:
        rasters = []
        for sheet in sheets:
            with suppress(HelmertError):  # it is told when the sheet's turn comes
                self._check(sheet)
                if _control_file(sheet.raster) is None:
                    rasters.append(sheet.raster)
        if self._finder is not None:
            self._finder.find(rasters, progress)

    def _check(self, sheet: Sheet) -> None:
        if self._stems[sheet.raster.stem.casefold()] > 1:
            raise refusal("same_stem", name=sheet.output.name)
        if os.path.realpath(sheet.output) in self._inputs:
            raise refusal("input_is_output", place=sheet.output)
        open_raster(sheet.raster)

    def georeference(self, sheet: Sheet, progress: Progress) -> None:
        progress(0)
        self._check(sheet)
        notes: list[Finding] = []
        transformation = (
            self._saved(sheet) if self._values.text("TRANSFORMATIONS") else self._fitted(sheet, notes, progress)
        )
        sheet.expected_error = transformation.error_map.expected if transformation.error_map else sheet.expected_error
        sheet.points = len(transformation.control_source)
        sheet.crs = transformation.target_crs
        if transformation.dimension == 2:
            with suppress(HelmertError):  # a bad sheet is shown too, but its verdict is the cause to tell
                sheet.outline = outline_of(sheet.raster, transformation, self._options)
        self._take_verdict(sheet, transformation)
        footprint = self._footprint(sheet, transformation, notes)
        sheet.outline = footprint or sheet.outline
        options = replace(self._options, footprint=footprint)
        recipe = recipe_of(sheet.raster, transformation, options)
        if self._values.flag("SKIP_EXISTING") and is_made_by(sheet.output, recipe):
            sheet.status = "skipped"
            return
        notes += transform_raster(sheet.raster, sheet.output, transformation, options, progress, recipe).notes
        warnings = [note for note in notes if note.warning or note.kind == "raster_without_crs"]
        warnings = [note for note in warnings if note not in transformation.doubts]
        self._warn(sheet, warnings)
        sheet.status, sheet.message = "written", " ".join([sheet.message, *warnings]).strip()

    def _footprint(self, sheet: Sheet, transformation: Transformation, notes: list[Finding]) -> str:
        if self._footprints:
            return self._footprints.of(sheet.raster, transformation, notes)
        if self._values.flag("CUT_COLLAR"):
            return collar_footprint(sheet.raster, transformation, self._options, notes)
        return ""

    def left_over(self, sheet: Sheet) -> list[Finding]:
        """An earlier run's GeoTIFF of a sheet that has now failed would pass for this run's."""
        is_left = os.path.isfile(sheet.output) and os.path.realpath(sheet.output) not in self._inputs
        return [Finding("older_raster_stays", name=sheet.output.name)] if is_left else []

    def _take_verdict(self, sheet: Sheet, transformation: Transformation) -> None:
        if transformation.verdict is not None:
            sheet.verdict, sheet.message = transformation.verdict.level, transformation.verdict.headline
        elif transformation.estimator:
            sheet.message = Finding("given_unjudged").text
        if sheet.verdict == "bad" and not self._values.flag("WRITE_BAD"):
            raise refusal("verdict_is_bad", headline=sheet.message)
        self._warn(sheet, transformation.doubts)

    def _warn(self, sheet: Sheet, notes: Iterable[Finding]) -> None:
        log_notes([Finding("warning", text=f"{sheet.raster.name}: {note}") for note in notes], self._feedback)

    def _saved(self, sheet: Sheet) -> Transformation:
        folder, raster = Path(self._values.file("TRANSFORMATIONS")), sheet.raster
        path = next(filter(Path.is_file, (folder / f"{name}.json" for name in (raster.stem, raster.name))), None)
        if path is None:
            raise refusal("no_saved_transformation", folder=folder, name=f"{raster.stem}.json")
        return load_transformation(path)

    def _fitted(self, sheet: Sheet, notes: list[Finding], progress: Progress) -> Transformation:
        path, fitting = _control_file(sheet.raster), portion(progress, 0, 0)
        if path is not None:
            points = read_control_points(path, log=notes.append, **fit_settings.text_file_options(self._values))
            adjustment = fit(fit_inputs.with_given_crs(points, self._values, self._feedback), self._settings, fitting)
        elif self._finder is not None:
            adjustment = self._finder.fitted(sheet.raster, notes, fitting)
        else:
            raise refusal("no_control_file")
        sheet.expected_error = adjustment.quality.expected_error
        return adjustment.assessed_transformation


def _control_file(raster: Path) -> Path | None:
    table = next(filter(Path.is_file, (raster.with_suffix(".csv"), Path(f"{raster}.csv"))), None)
    return control_file_of(raster) or table


def _mosaic_doubts(sheets: list[Sheet]) -> list[Finding]:
    """A mosaic is no better than its worst sheet."""
    return [
        Finding(kind, sheets=names)
        for level, kind in (("bad", "mosaic_bad"), ("caution", "mosaic_caution"))
        if (names := [sheet.raster.stem for sheet in sheets if sheet.verdict == level])
    ]


def _rasters(values: Values) -> list[Path]:
    given, project, found = values.parameters["RASTERS"], values.context.project(), []
    # A folder of scans often holds a report too, so its PDFs count only where a page or a DPI is asked for.
    suffixes = (*RASTER_SUFFIXES, ".pdf") if values.text("PAGE") or values.text("DPI") else RASTER_SUFFIXES
    for value in given if isinstance(given, list) else [given]:
        layer = value if isinstance(value, QgsMapLayer) else project and project.mapLayer(str(value))
        path = Path(layer.source() if isinstance(layer, QgsMapLayer) else str(value))
        if path.is_dir():
            found += sorted(
                file for file in path.iterdir() if file.suffix.lower() in suffixes and not file.name.startswith(".")
            )
        else:
            found.append(path)
    if not found:
        raise refusal("no_rasters")
    return list(dict.fromkeys(found))
