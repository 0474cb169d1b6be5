"""Messages on CAD drawings."""

from .wording import Wording, tr

WORDINGS = {
    "ezdxf_missing": Wording("refusal", tr("Drawings need one more package. {advice}")),
    "drawing_in_degrees": Wording(
        "refusal",
        tr("A drawing is in lengths, and a frame of this transformation is geographic."),
        remedy=tr("Fit to a projected CRS."),
    ),
    "not_a_dxf": Wording("refusal", tr("The output is a drawing, so its name must end in .dxf. {path} does not.")),
    "drawing_unreadable": Wording(
        "refusal", tr("Cannot read the drawing {path}: {cause}."), remedy=tr("Save it again as DXF; DWG is not read.")
    ),
    "entities_inexact": Wording(
        "caution",
        tr("These entities cannot bend, and took only the local turn and scale: {entities:;}."),
        more=tr("Their edges are up to {largest:.3g} from where the transformation puts them."),
    ),
    "arcs_inexact": Wording(
        "caution",
        tr("The arcs of {ids:30} stay arcs through three moved points, and cannot bend further."),
        more=tr("Between those points they are up to {largest:.3g} from where the transformation puts them."),
    ),
    "entities_not_moved": Wording(
        "caution",
        tr("These entities could not be moved, and are still in the old frame: {entities:;}."),
        remedy=tr("Explode or move them in your CAD program."),
    ),
    "entities_without_place": Wording(
        "refusal",
        tr("The transformation gives no position for the entities {ids}."),
        remedy=tr("Check that the drawing is in its source frame, or fit a simpler model."),
    ),
    "entities_not_held": Wording(
        "caution",
        tr("The control points do not hold the entities {ids:5}."),
        more=tr("Expect errors of {excess}."),
        remedy=tr("{advice}"),
    ),
    "dimensions_keep_text": Wording(
        "caution", tr("The scale changes, and dimensions keep their old text until a CAD program redraws them.")
    ),
    "viewports_stay": Wording(
        "caution",
        tr("The viewports of {sheets} still look at the old place."),
        remedy=tr("Pan them in your CAD program."),
    ),
    "location_removed": Wording(
        "caution",
        tr("The drawing's geographic location (GEODATA) described the old coordinates, and was removed."),
        remedy=tr("Assign the new coordinate system in your CAD program."),
    ),
    "drawing_not_compared": Wording(
        "info", tr("QGIS cannot read the input drawing, so the output was not compared with it.")
    ),
    "drawing_not_read_back": Wording(
        "caution",
        tr("QGIS reads the input drawing, but not the output."),
        remedy=tr("Check the output in your CAD program."),
    ),
    "drawing_count_differs": Wording(
        "caution",
        tr("QGIS reads {before} features in the input drawing, but {after} in the output."),
        remedy=tr("Save the input again from a CAD program, and repeat this step."),
    ),
    "entities_missing": Wording(
        "caution",
        tr("As QGIS reads the output, it lacks {ids:30}."),
        remedy=tr("Save the input again from a CAD program, and repeat this step."),
    ),
    "entities_change_layer": Wording(
        "caution",
        tr("As QGIS reads the output, the layer has changed for {ids:30}."),
        remedy=tr("Check that in your CAD program."),
    ),
    "entities_change_text": Wording(
        "caution",
        tr("As QGIS reads the output, the text has changed for {ids:30}."),
        remedy=tr("Check that in your CAD program."),
    ),
    "entities_misplaced": Wording(
        "caution",
        tr("As QGIS reads the output, it is up to {largest:.3g} from the transformed input at {ids:30}."),
        remedy=tr("Check that in your CAD program."),
    ),
    "drawing_without_shapes": Wording(
        "caution",
        tr("The DXF copy of {layer} is transformed without keeping shapes."),
        remedy=tr("For the kept shapes, use the GeoPackage."),
    ),
    "drawing_as_features": Wording(
        "caution",
        tr("{layer} goes through GDAL, which turns text into points and arcs into lines."),
        remedy=tr("To keep them, install ezdxf and transform the whole drawing."),
    ),
}
