"""For helmert:georeference with a target: finds, keeps and fits the points of sheets that have none."""

from __future__ import annotations

import hashlib
from collections.abc import Sequence
from contextlib import closing
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any

from qgis.core import QgsProcessingFeedback

from ..core.adjustment import Adjustment
from ..core.choices import dimension_of
from ..core.errors import HelmertError, refusal
from ..core.messages.finding import Finding
from ..core.progress import Progress, portion
from ..core.settings import Settings
from ..formats.atomic import cannot_write
from ..formats.control.files import read_control_points
from ..geodesy.with_crs import fit
from ..layers.control.finding import is_mirrored, weighted
from ..layers.control.kept_points import KeptPoints
from ..layers.control.series_finding import SeriesSearch
from ..layers.control.sides import Scan, Side, read_scan, target_side
from ..layers.raster.options import RasterOptions
from ..layers.raster.pages import chosen_page
from ..layers.raster.recipe import state_of
from . import fit_inputs
from .base import log_notes
from .layer_or_raster import read_layer_or_raster
from .values import Values

_FOR_FOUND_POINTS: dict[str, Any] = {"estimator": "stacking", "outliers": "snooping"}  # as in helmert:fitauto


class SeriesPoints:
    def __init__(
        self, values: Values, feedback: QgsProcessingFeedback, settings: Settings, options: RasterOptions, folder: Path
    ) -> None:
        if values.text("TRANSFORMATIONS"):
            raise refusal("target_with_transformations")
        if dimension_of(settings.model) == 3:
            raise refusal("auto_is_2d")
        self._values, self._feedback, self._options, self._folder = values, feedback, options, folder / "points"
        left_out = {name: value for name, value in _FOR_FOUND_POINTS.items() if not values.parameters.get(name.upper())}
        self._settings = replace(settings, **left_out)
        self.target = read_layer_or_raster(values, "TARGET")
        self._refusals: dict[Path, HelmertError] = {}
        self._outdated: set[Path] = set()

    def find(self, rasters: Sequence[Path], progress: Progress) -> None:
        """For those whose kept points are missing, or are from another scan or target."""
        if not rasters:
            return
        if (self._settings.estimator, self._settings.outliers) == (Settings.estimator, Settings.outliers):
            log_notes([Finding("found_points_want_stacking")], self._feedback)
        side = target_side(self.target, None, portion(progress, 0, 0.05))
        of_target = _checksum_of(side)
        stamps = {raster: self._searched(raster, of_target) for raster in rasters}
        unknown = [raster for raster in rasters if not self._kept(raster).is_from(stamps[raster])]
        self._outdated = {raster for raster in unknown if self._kept(raster).is_edited()}
        wanted = [raster for raster in unknown if raster not in self._outdated]
        scans = [partial(self._scan, raster) for raster in wanted]
        with closing(SeriesSearch(self.target, side).each(scans, portion(progress, 0.05, 1))) as outcomes:
            for raster, found in zip(wanted, outcomes):
                if isinstance(found, HelmertError):
                    self._refusals[raster] = found
                    continue
                self._make_folder()
                self._kept(raster).write(found.points, stamps[raster])
                self._feedback.pushInfo(f"{raster.name}: {found.notes[0]}")

    def fitted(self, raster: Path, notes: list[Finding], progress: Progress) -> Adjustment:
        """Always from the kept table, so that a later run gives the same."""
        if raster in self._refusals:
            raise self._refusals[raster]
        table, settings = self._kept(raster).table, self._settings
        points = read_control_points(table, log=notes.append)
        mirror, name = is_mirrored(points), f"{table.parent.name}/{table.name}"
        told = [Finding("found_and_kept", name=name)]
        if mirror and not settings.mirror:
            told.append(Finding("found_mirrored"))
        if raster in self._outdated:
            told.append(Finding("kept_points_outdated", name=name))
        sigmas_given = settings.source_sigma is not None or settings.target_sigma is not None
        points = weighted(replace(points, notes=(*points.notes, *told)), settings.estimator, sigmas_given)
        points = fit_inputs.with_given_crs(points, self._values, self._feedback)
        return fit(points, replace(settings, mirror=mirror), progress)

    def _kept(self, raster: Path) -> KeptPoints:
        return KeptPoints(self._folder / f"{raster.stem}.csv")

    def _make_folder(self) -> None:
        try:
            self._folder.mkdir(exist_ok=True)
        except OSError as error:
            raise cannot_write(self._folder, error) from error

    def _searched(self, raster: Path, of_target: str) -> str:
        options = self._options
        reading = (state_of(raster), options.page, options.dpi, options.ignore_georeference)
        return hashlib.sha256(repr((reading, of_target)).encode()).hexdigest()

    def _scan(self, raster: Path) -> Scan:
        scan = read_scan(chosen_page(str(raster), self._options.page, self._options.dpi)[0])
        return scan._replace(grid=scan.grid.in_pixels()) if self._options.ignore_georeference else scan


def _checksum_of(target: Side) -> str:
    lines, corners = target.features.lines, target.features.corners
    return hashlib.sha256(lines.at.tobytes() + corners.at.tobytes() + target.crs.encode()).hexdigest()
