"""helmert:export: a saved transformation in a form that other programs read."""

from __future__ import annotations

import os
from pathlib import Path
from typing import TYPE_CHECKING, Any, Callable

from qgis.core import (
    QgsProcessingFeedback,
    QgsProcessingOutputFile,
    QgsProcessingOutputNumber,
    QgsProcessingOutputString,
    QgsProcessingParameterFile,
    QgsProcessingParameterFileDestination,
    QgsProcessingParameterRasterLayer,
)

from ..core.errors import HelmertError
from ..core.messages.finding import Finding
from ..core.messages.translation import tr
from ..layers.raster.options import RasterOptions
from .base import HelmertAlgorithm, choice, log_notes, progress_of, signed_number
from .values import Values

if TYPE_CHECKING:
    from ..core import Transformation
    from ..core.arrays import Floats

_FORMAT_OF = {".gsb": "ntv2", ".tif": "geotiff", ".tiff": "geotiff", ".wld": "worldfile", ".wkt": "wkt"}


class Export(HelmertAlgorithm):
    def name(self) -> str:
        return "export"

    def displayName(self) -> str:
        return tr("Export transformation")

    def shortHelpString(self) -> str:
        return tr(
            "Writes a saved transformation for other programs.\n"
            "<b>proj</b>: a PROJ pipeline for cct, ogr2ogr -ct, gdalwarp -ct and PostGIS. Stacking gets a "
            "triangulation beside it, within 1 mm of Helmert's own result; the log states the error.\n"
            "<b>worldfile</b>: georeferences a raster without touching it. Give the file the raster's name and the "
            "extension .wld.\n"
            "<b>wkt</b>: a CRS for the source frame. Paste it into Settings > Custom Projections and assign it to "
            "the source layer, and QGIS shows that layer in place on the fly.\n"
            "These two need a 2D affine result: translation, rigid, similarity or affine, without stacking.\n"
            "<b>ntv2</b> and <b>geotiff</b>: a datum grid between the geographic frames of the two CRSs.\n"
            "PROJ or GDAL reads each file back, and the log states its largest error, forwards and backwards."
        )

    def initAlgorithm(self, config: dict[str, Any] | None = None) -> None:
        self.add(QgsProcessingParameterFile("TRANSFORMATION", tr("Saved transformation"), extension="json"))
        self.add(choice("FORMAT", tr("Format"), ("proj", "worldfile", "wkt", "ntv2", "geotiff"), "proj"))
        self.add(
            choice("AXIS_ORDER", tr("Axis order of the pipeline"), ("east_north", "crs"), "east_north"),
            tr("east_north for cct and PostGIS. crs, each CRS's official order, for ogr2ogr -ct and gdalwarp -ct."),
        )
        self.add(
            signed_number("TOLERANCE", tr("Largest error allowed")),
            tr("In the target's units, or metres if they are degrees. 1 mm when not set."),
            advanced=True,
        )
        self.add(
            QgsProcessingParameterRasterLayer("RASTER", tr("Raster that the world file is for"), optional=True),
            tr("Needed only if it is already georeferenced, so that the control points are in its map coordinates."),
            advanced=True,
        )
        formats = tr(
            "Text files (*.txt);;PROJ pipelines (*.proj);;World files (*.wld);;WKT (*.wkt);;NTv2 grids (*.gsb);;"
            "GeoTIFF grids (*.tif);;All files (*.*)"
        )
        self.add(QgsProcessingParameterFileDestination("OUTPUT", tr("Export"), formats))
        self.addOutput(QgsProcessingOutputString("PROJ", tr("PROJ pipeline")))
        self.addOutput(QgsProcessingOutputFile("TRIANGULATION", tr("Triangulation")))
        self.addOutput(QgsProcessingOutputNumber("MAX_ERROR", tr("Largest error found")))

    def execute(self, values: Values, feedback: QgsProcessingFeedback) -> dict[str, Any]:
        from ..formats.export.derived_crs import export_crs
        from ..formats.export.grid_files import export_grid
        from ..formats.export.proj_files import export_proj
        from ..formats.export.world_file import export_world_file

        transformation = values.transformation(feedback)
        kind = values.text("FORMAT")
        path = values.file_output("OUTPUT")
        if (usual := _FORMAT_OF.get(Path(path).suffix.lower(), kind)) != kind:
            feedback.pushWarning(Finding("ending_of_other_format", name=Path(path).name, written=kind, usual=usual))
        with values.outputs(feedback) as outputs:
            staged, official = outputs.file(path), values.text("AXIS_ORDER") == "crs"
            final, tolerance, progress = Path(os.path.realpath(path)), values.number("TOLERANCE"), progress_of(feedback)
            if kind in ("ntv2", "geotiff"):
                export = export_grid(transformation, kind, staged, final, tolerance, official, progress)
            elif kind == "worldfile":
                to_source = self._pixels_to_source(transformation, final, values, feedback)
                export = export_world_file(transformation, staged, tolerance, to_source)
            elif kind == "wkt":
                export = export_crs(transformation, staged, tolerance)
            else:
                export = export_proj(transformation, staged, final, tolerance, official, progress)
        log_notes(export.notes, feedback)
        if transformation.estimator == "stacking":
            feedback.pushInfo(
                tr(
                    "The export follows stacking's continuous field. Helmert itself puts a vertex that lies on a "
                    "control point at that point's adjusted position; the fit's report states the largest difference."
                )
            )
        return {
            "OUTPUT": path,
            "PROJ": export.pipeline,
            "TRIANGULATION": export.triangulation,
            "MAX_ERROR": export.error,
        }

    def _pixels_to_source(
        self, transformation: Transformation, path: Path, values: Values, feedback: QgsProcessingFeedback
    ) -> Callable[[Floats], Floats]:
        """For a world file."""
        from ..formats.export.world_file import plane_matrix, rival_notes, rows_to_source, scan_to_source
        from ..layers.raster.grid import read_grid
        from ..layers.raster.placement import source_grid

        plane_matrix(transformation, Finding("a_world_file"))  # refuse before any advice
        if values.raw("RASTER") is None:
            rows_downwards = transformation.mirror and (transformation.control_source >= 0).all()
            log_notes(rival_notes(path, None), feedback)
            advice = tr(
                "The world file takes source coordinates as (column, minus row) of a scan. If they are the map "
                "coordinates of a georeferenced raster, name that raster in RASTER."
            )
            (feedback.pushWarning if transformation.source_crs else feedback.pushInfo)(advice)
            return rows_to_source if rows_downwards else scan_to_source
        raster = self.parameterAsRasterLayer(values.parameters, "RASTER", values.context)
        if raster is None:
            raise HelmertError(tr("RASTER cannot be opened. Check its path."))
        grid = read_grid(raster.source())
        if grid.georeferenced:
            feedback.pushWarning(
                tr("The raster has a georeference already. One stored inside it, as in a GeoTIFF, beats a world file.")
            )
        log_notes(rival_notes(path, Path(os.path.realpath(raster.source()))), feedback)
        grid, _ = source_grid(grid, transformation, RasterOptions(allow_outside=True))
        return grid.to_source
