"""The distortion grid and the map of the expected error, in the target view."""

from __future__ import annotations

from qgis.core import QgsProject, QgsVectorLayer
from qgis.PyQt.QtCore import QObject, pyqtSignal

from ...core.messages.translation import tr
from ...layers.results.result_layer import ResultLayer
from ...layers.results.sheets import distortion_grid, error_cells
from ..common import numbers
from ..common.map_layers import note_verdict
from ..common.tasks import Runner
from ..state.fitter import Fitter

GRID, ERRORS = "grid", "errors"
_KINDS = {GRID: (tr("Distortion grid"), distortion_grid), ERRORS: (tr("Expected error"), error_cells)}


class Sheets(QObject):
    changed = pyqtSignal()

    def __init__(self, fitter: Fitter, parent: QObject) -> None:
        super().__init__(parent)
        self._fitter = fitter
        self._wanted: list[str] = []
        self.layers: list[QgsVectorLayer] = []  # in no project
        self.remark = ""
        self.runner = Runner(self)
        fitter.changed.connect(self._refresh)

    def show(self, kind: str, shown: bool) -> None:
        self._wanted = [each for each in _KINDS if (shown if each == kind else each in self._wanted)]
        self._refresh()

    def add_to(self, project: QgsProject) -> None:
        """Those on show; or both, if none is."""
        if (fit := self._fitter.current()) is not None:
            for name, make in (_KINDS[kind] for kind in reversed(self._wanted or list(_KINDS))):
                note_verdict(project.addMapLayer(make(fit.adjustment).in_memory(name)), fit.verdict)

    def _refresh(self) -> None:
        self.runner.abandon()
        fit, kinds = self._fitter.shown, [_KINDS[kind] for kind in self._wanted]
        if fit is None or not kinds:
            self._show([])
        elif self._fitter.is_current:
            adjustment = fit.adjustment
            self.runner.start(tr("Mapping"), lambda _: [(name, make(adjustment)) for name, make in kinds], self._show)

    def _show(self, results: list[tuple[str, ResultLayer]]) -> None:
        if not results and not self.layers:
            return
        previous, self.layers = self.layers, [result.in_memory(name) for name, result in results]
        factors = [next(iter(result.columns["factor"][1])) for _, result in results if "factor" in result.columns]
        self.remark = "".join(tr("Grid bends × {0}").format(numbers.exact(factor)) for factor in factors)
        self.changed.emit()
        del previous  # only now that the canvas has let go of them
