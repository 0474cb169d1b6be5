"""The sample cadastre, opened and ready to fit."""

from __future__ import annotations

import shutil
from pathlib import Path

from qgis.core import (
    QgsApplication,
    QgsBilinearRasterResampler,
    QgsFillSymbol,
    QgsMarkerSymbol,
    QgsPalLayerSettings,
    QgsSingleSymbolRenderer,
    QgsSymbol,
    QgsVectorLayer,
    QgsVectorLayerSimpleLabeling,
)

from ...core.errors import HelmertError
from ...core.messages.translation import tr
from ...layers.control.pairing import PointLayer, pair_by_id
from ...metadata import resource_path, version
from ..common.map_layers import open_raster_layer, open_vector_layer
from ..state.document import SOURCE, TARGET
from ..state.session import Session
from .pairing_dialog import Pairer, detached


def open_sample(session: Session) -> Pairer:
    """Add its layers to the project and choose them. Returns the work of pairing its points."""
    folder = _own_copy()
    fill = {"color": "#f4efe3", "outline_color": "#a39b88", "outline_width": "0.15"}
    parcels = _vector(folder / "old_parcels.shp", QgsFillSymbol.createSimple(fill))
    old, new = (
        _vector(folder / name, QgsMarkerSymbol.createSimple({"color": "#404040", "outline_style": "no", "size": "1.6"}))
        for name in ("old_points.shp", "new_points.gpkg")
    )
    labels = QgsPalLayerSettings()
    labels.fieldName = "id"
    labels.scaleVisibility, labels.minimumScale = True, 3000  # from further out they would bury the arrows
    new.setLabeling(QgsVectorLayerSimpleLabeling(labels))
    new.setLabelsEnabled(True)
    scan = open_raster_layer(str(folder / "old_map.png"), "old_map")
    scan.resampleFilter().setZoomedOutResampler(QgsBilinearRasterResampler())
    scan.resampleFilter().setMaxOversampling(5)
    group = session.project.layerTreeRoot().insertGroup(0, tr("Helmert sample"))
    for layer in (new, old, parcels, scan):
        session.project.addMapLayer(layer, False)
        group.addLayer(layer).setExpanded(False)
    session.choose_layer(SOURCE, parcels)
    session.choose_layer(TARGET, new)
    source, target = (PointLayer(detached(layer), "id") for layer in (old, new))
    return lambda log, progress: pair_by_id(source, target, log=log, progress=progress)


def _own_copy() -> Path:
    """In the profile: QGIS writes beside files that it opens, and a project may outlive the plugin's folder."""
    folder = Path(QgsApplication.qgisSettingsDirPath()) / "helmert" / f"sample-{version()}"
    try:
        folder.mkdir(parents=True, exist_ok=True)
        for original in resource_path("sample").iterdir():
            if not (folder / original.name).exists():
                shutil.copyfile(original, folder / "copying").replace(folder / original.name)
    except OSError as error:
        raise HelmertError(tr("Cannot copy the sample to {0}: {1}.").format(folder, error.strerror)) from error
    return folder


def _vector(path: Path, symbol: QgsSymbol) -> QgsVectorLayer:
    layer = open_vector_layer(str(path), path.stem)
    layer.setReadOnly(True)  # so that the sample is the same next time
    layer.setRenderer(QgsSingleSymbolRenderer(symbol))
    return layer
