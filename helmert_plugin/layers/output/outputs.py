"""The outputs of one run, which appear together or not at all.

with Outputs.of_algorithm(algorithm, parameters, context, feedback) as outputs:
    report = outputs.file(path)  # reserve first, so that a bad destination is refused before the work
    arrows = outputs.sink(algorithm.parameterDefinition("RESIDUALS"), parameters)  # None if not asked for
    report.write_text(...)
    results["RESIDUALS"] = arrows.write(Schema(fields, wkb_type, crs), features, style)
"""

from __future__ import annotations

import os
import re
from collections.abc import Iterable, Iterator, Sequence
from contextlib import ExitStack, suppress
from pathlib import Path
from typing import Any, ClassVar

from qgis.core import (
    QgsDataSourceUri,
    QgsMapLayer,
    QgsProcessingAlgorithm,
    QgsProcessingContext,
    QgsProcessingFeatureSourceDefinition,
    QgsProcessingFeedback,
    QgsProcessingLayerPostProcessorInterface,
    QgsProcessingOutputLayerDefinition,
    QgsProcessingParameterFeatureSink,
    QgsProcessingParameters,
    QgsProcessingUtils,
    QgsProject,
    QgsProperty,
    QgsVectorLayer,
)

from ...core.errors import Cancelled, refusal
from ...core.messages.finding import Finding
from ...formats.atomic import cannot_write
from ...formats.control.filters import is_raster_path
from . import geopackage
from .database_sink import DatabaseOutput, PostgresOutput
from .file_sink import FileOutput
from .memory_sink import MemoryOutput
from .places import FilePlace, Place, TablePlace, places_of
from .sinks import LayerOutput, Schema, Style, table_name
from .staging import StagedFile, moved_into_place, same_file

__all__ = ["LayerOutput", "Outputs", "Schema", "Style", "source_layer"]

_PROVIDER = re.compile(r"(postgres|postgis|spatialite|mssql|oracle|hana|ogr):(?://)?(.*)", re.DOTALL)


class Outputs:
    """Everything is written aside, and put in place when the `with` block ends without an error or a cancel."""

    def __init__(
        self,
        context: QgsProcessingContext,
        feedback: QgsProcessingFeedback,
        inputs: Iterable[QgsMapLayer | str | os.PathLike[str]] = (),
    ) -> None:
        self._context = context
        self._feedback = feedback
        self._inputs = [place for source in inputs for place in places_of(source)]
        self._reserved: list[Place] = []
        self._files: list[StagedFile] = []
        self._layers: list[LayerOutput] = []
        self._to_load: list[tuple[LayerOutput, str, QgsProject, str]] = []
        self._cleanup = ExitStack()

    @classmethod
    def of_algorithm(
        cls,
        algorithm: QgsProcessingAlgorithm,
        parameters: dict[str, Any],
        context: QgsProcessingContext,
        feedback: QgsProcessingFeedback,
    ) -> Outputs:
        """Outputs that keep clear of every layer and file among the algorithm's parameters."""
        return cls(context, feedback, _inputs_of(algorithm, parameters, context))

    def file(self, path: str | os.PathLike[str]) -> Path:
        """Reserve a file and return where to write it: under its own name, in a folder whose other files go with it."""
        final = Path(os.path.realpath(path))
        self._reserve(FilePlace(final))
        return self._stage(final).path

    def files_in(self, folder: str | os.PathLike[str], names: Sequence[str]) -> list[Path]:
        """As `file`, for many in one folder. They share one staging folder, and with it one lock."""
        made = self.folder(folder)
        for name in names:
            self._refuse_input(FilePlace(made / name))
        first = self.file(made / names[0])
        return [first.with_name(name) for name in names]

    def folder(self, path: str | os.PathLike[str]) -> Path:
        """Make a folder for outputs if it is missing. It goes again if it stays empty."""
        folder = Path(os.path.realpath(path))
        try:
            for missing in reversed([each for each in (folder, *folder.parents) if not each.exists()]):
                missing.mkdir(exist_ok=True)
                self._cleanup.callback(_remove_if_empty, missing)
        except OSError as error:
            raise cannot_write(folder, error) from error
        return folder

    def sink(self, definition: QgsProcessingParameterFeatureSink, parameters: dict[str, Any]) -> LayerOutput | None:
        """Reserve the layer that a feature sink parameter asks for, if it asks for one."""
        value = parameters.get(definition.name())
        details = value if isinstance(value, QgsProcessingOutputLayerDefinition) else None
        if details is not None:
            if details.useRemapping():
                raise refusal("no_appending")
            value = details.sink
        if isinstance(value, QgsProperty):
            value = value.valueAsString(self._context.expressionContext())[0]
        destination = str(value or definition.defaultValue() or "")
        if destination == "TEMPORARY_OUTPUT":
            destination = f"memory:{definition.description()}"
        if not destination:
            return None
        output = self.layer(destination, details.createOptions.get("fileEncoding", "") if details else "")
        if details is not None and details.destinationProject is not None:
            name = details.destinationName or definition.description()
            self.load_on_completion(output, name, details.destinationProject, definition.name())
        return output

    def layer(self, destination: str, encoding: str = "") -> LayerOutput:
        """Reserve a layer: a path, `path.gpkg|layername=name`, `memory:name`, or Processing's address of a table."""
        output: LayerOutput
        address = _PROVIDER.fullmatch(destination)
        if destination.startswith("memory:"):
            output = MemoryOutput(destination.removeprefix("memory:"), self._context)
        elif address is None:
            path, _, name = destination.partition("|layername=")
            output = self._file_layer(path, name, encoding)
        elif address[1] == "ogr":
            uri = QgsDataSourceUri(address[2])
            output = self._file_layer(uri.database() or address[2], uri.table(), encoding)
        else:
            uri = QgsDataSourceUri(address[2])
            self._reserve(TablePlace.of(uri))
            output = PostgresOutput(uri) if address[1].startswith("postg") else DatabaseOutput(address[1], uri)
        self._layers.append(output)
        self._cleanup.callback(output.discard)
        return output

    def load_on_completion(self, output: LayerOutput, name: str, project: QgsProject, parameter: str) -> None:
        self._to_load.append((output, name, project, parameter))

    def __enter__(self) -> Outputs:
        return self

    def __exit__(self, kind: object, error: BaseException | None, traceback: object) -> None:
        with self._cleanup:
            try:
                if error is None:
                    self._commit()
            except OSError as failure:
                error = failure
            if isinstance(error, OSError):
                raise cannot_write(self._final_name(error.filename), error) from error

    def _final_name(self, staged: str | None) -> object:
        return next((file.final for file in self._files if str(file.path) == staged), staged or Finding("the_outputs"))

    def _file_layer(self, path: str, name: str, encoding: str) -> FileOutput:
        final = Path(os.path.realpath(path if Path(path).suffix else f"{path}.gpkg"))
        if final.suffix.lower() != ".gpkg":
            if name and final.exists():
                raise refusal("only_geopackage_adds", final=final)
            self._reserve(FilePlace(final))
        else:
            self._refuse_input(FilePlace(final, name))
            self._reserve(FilePlace(final, name or table_name(final.stem)))
        return FileOutput(self._stage(final), name, encoding)

    def _reserve(self, *places: Place) -> None:
        """Several are known to differ, and are not compared with each other: a block has a thousand."""
        for place in places:
            self._refuse_input(place)
            if any(place.overlaps(other) for other in self._reserved):
                raise refusal("output_twice", place=place)
        self._reserved += places

    def _refuse_input(self, place: Place) -> None:
        if any(place.overlaps(other) for other in self._inputs):
            raise refusal("input_is_output", place=place)

    def _stage(self, final: Path) -> StagedFile:
        file = next((file for file in self._files if same_file(file.final, final)), None)
        if file is None:
            file = StagedFile(final)
            self._files.append(file)
            self._cleanup.callback(file.close)
        return file

    def _check_cancel(self) -> None:
        if self._feedback.isCanceled():
            raise Cancelled

    def _commit(self) -> None:
        written = [layer for layer in self._layers if layer.identifier]
        # From the step that is easiest to undo to the one that cannot be undone.
        with ExitStack() as undo, ExitStack() as transactions:
            moving = []
            for file in sorted(self._files, key=lambda file: file.final):  # one order for all runs: no deadlock
                styles = {
                    layer.layer_name: layer.qml
                    for layer in written
                    if isinstance(layer, FileOutput) and layer.file is file and layer.driver == "GPKG"
                }
                if styles:
                    undo.enter_context(file.turn(self._check_cancel))
                if styles and geopackage.must_be_kept(file.final, styles):
                    transactions.enter_context(geopackage.merging(file.path, file.final, styles, self._check_cancel))
                else:
                    moving.append(file)
            self._check_sidecars(moving)
            self._check_cancel()
            undo.enter_context(moved_into_place(moving))
            for layer in written:
                layer.publish()
        for layer in written:
            for warning in layer.warnings:
                self._feedback.pushWarning(warning)
        for layer, name, project, parameter in self._to_load:
            if layer.identifier:
                self._load(layer, name, project, parameter)

    def _load(self, layer: LayerOutput, name: str, project: QgsProject, parameter: str) -> None:
        for identifier, ending in layer.views().items():
            hint = QgsProcessingUtils.LayerHint.Vector
            details = QgsProcessingContext.LayerDetails(name + ending, project, parameter, hint)
            details.forceName = bool(ending)
            self._context.addLayerToLoadOnCompletion(identifier, details)
            if layer.style:
                self._context.layerToLoadOnCompletionDetails(identifier).setPostProcessor(_Styler(layer.style))

    def _check_sidecars(self, files: list[StagedFile]) -> None:
        """Their names are known only now."""
        for file in files:
            paths = [final for _, final in file.moves()] + file.outdated()
            self._reserve(*(FilePlace(path) for path in paths if path != file.final))


class _Styler(QgsProcessingLayerPostProcessorInterface):
    _waiting: ClassVar[list[_Styler]] = []  # QGIS keeps only the C++ half of a post-processor alive

    def __init__(self, style: Style) -> None:
        super().__init__()
        self._style = style
        self._waiting.append(self)

    def postProcessLayer(self, layer: QgsMapLayer, context: QgsProcessingContext, feedback: object) -> None:
        self._style(layer)
        layer.triggerRepaint()
        if self in self._waiting:
            self._waiting.remove(self)


def source_layer(
    algorithm: QgsProcessingAlgorithm, parameters: dict[str, Any], name: str, context: QgsProcessingContext
) -> QgsVectorLayer | None:
    """The layer behind a feature source parameter, also when only its selected features are asked for."""
    value = parameters.get(name)
    if isinstance(value, QgsProcessingFeatureSourceDefinition):
        value = value.source
    return algorithm.parameterAsVectorLayer({name: value}, name, context)


def _inputs_of(
    algorithm: QgsProcessingAlgorithm, parameters: dict[str, Any], context: QgsProcessingContext
) -> Iterator[QgsMapLayer | str]:
    for definition in algorithm.parameterDefinitions():
        if definition.isDestination() or parameters.get(definition.name()) is None:
            continue
        found = []
        if is_raster_path(parameters[definition.name()]):
            found = [parameters[definition.name()]]
        elif definition.type() in ("source", "vector") or isinstance(
            parameters[definition.name()], QgsProcessingFeatureSourceDefinition
        ):
            found = [source_layer(algorithm, parameters, definition.name(), context)]
        elif definition.type() in ("raster", "layer"):
            found = [QgsProcessingParameters.parameterAsLayer(definition, parameters, context)]
        elif definition.type() == "multilayer":
            found = QgsProcessingParameters.parameterAsLayerList(definition, parameters, context)
        elif definition.type() == "file":
            found = [QgsProcessingParameters.parameterAsFile(definition, parameters, context) or None]
        yield from (source for source in found if source is not None)


def _remove_if_empty(folder: Path) -> None:
    with suppress(OSError):
        folder.rmdir()
