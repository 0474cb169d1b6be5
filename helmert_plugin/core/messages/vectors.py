"""Messages on vector layers."""

from .wording import Wording, tr

WORDINGS = {
    "geometry_damaged": Wording("phrase", tr("the geometry is damaged. Repair or delete it.")),
    "geometry_lacks_z": Wording(
        "phrase", tr("the model {model} is 3D, but the geometry has no Z. Add heights, or fit a 2D model.")
    ),
    "vertex_not_finite": Wording("phrase", tr("a coordinate is not a finite number. Correct or delete the vertex.")),
    "outside_hull": Wording(
        "caution",
        tr("Well outside the control points' hull: {features}."),
        more=tr("The transformation is extrapolated there and nothing checks it."),
        remedy=tr("Add control points around them."),
    ),
    "made_invalid": Wording(
        "caution",
        tr("Valid before the transformation and invalid after it: {polygons}."),
        remedy=tr("Repair them, or add vertices along their long edges and transform again."),
    ),
    "map_folded": Wording(
        "caution",
        tr("The transformation folds the map over itself at {features}."),
        remedy=tr("Look for a wrong control point nearby, or choose a simpler model."),
    ),
    "layer_unreadable": Wording("refusal", tr("Layer {layer} cannot be read."), remedy=tr("Repair its data source.")),
    "layer_partly_unreadable": Wording(
        "refusal", tr("Part of {name} cannot be read: {cause}."), remedy=tr("Repair or restore the file.")
    ),
    "layer_incomplete": Wording(
        "refusal", tr("Only {read} of the {count} features of {name} arrived."), remedy=tr("Check the connection.")
    ),
    "no_polygons": Wording("info", tr("{layer} has no polygons, so no areas were added.")),
    "layer_without_geometry": Wording(
        "refusal",
        tr("{name} has no geometry."),
        remedy=tr("If it is a table of coordinates, make points from it first."),
    ),
    "layer_lacks_z": Wording(
        "refusal",
        tr("The model {model} is 3D, but {name} has no Z."),
        remedy=tr('Give the layer heights (with "Set Z value" or "Drape"), or fit a 2D model.'),
    ),
    "reproject_first": Wording(
        "phrase", tr("If the layer's CRS is right, the result is wrong: reproject the layer first.")
    ),
    "result_without_crs": Wording(
        "info", tr("The transformation has no {side!t} CRS, so the transformed {layer} has none.")
    ),
    "a_custom_crs": Wording("phrase", tr("a custom CRS")),
    "bad_wkb": Wording("refusal", tr("Geometry {index} is not valid little-endian well-known binary.")),
    "features_refused": Wording(
        "refusal", tr("Cannot transform features {ids}: {problem}"), one=tr("Cannot transform feature {ids}: {problem}")
    ),
    "no_position": Wording(
        "phrase",
        tr(
            "the transformation gives no position for a vertex. It may be far from the control points, in a fold, "
            "or in another CRS. Leave the feature out, or choose a simpler model."
        ),
    ),
    "no_inverse_position": Wording(
        "phrase",
        tr(
            "the inverse transformation gives no position for a vertex. It may be far from the control points, in "
            "a fold, or in another CRS. Leave the feature out, or choose a simpler model."
        ),
    ),
    "features": Wording("phrase", tr("{count} features (ids {examples})"), one=tr("1 feature (id {examples})")),
    "polygons": Wording("phrase", tr("{count} polygons (ids {examples})"), one=tr("1 polygon (id {examples})")),
    "some_more": Wording("phrase", tr("{count} more")),
    "layer_elsewhere": Wording(
        "caution",
        tr("The whole layer lies far from the control points: {times:,.1f} times as far as they are spread."),
        remedy=tr("Are source and target swapped, is the layer transformed already, or is this the wrong fit?"),
    ),
    "other_layers_left": Wording(
        "caution",
        tr("Of {file}, only the layer {layer} is taken, and not {others}."),
        remedy=tr("Give each as {file}|layername=NAME."),
    ),
    "features_not_held": Wording(
        "caution",
        tr("The control points do not hold {features}."),
        more=tr("Expect errors of {excess}; the worst is at id {worst}."),
        remedy=tr("{advice}"),
    ),
    "inverse_off": Wording("phrase", tr("That is the CRS it leads to: should {INVERSE} be off?")),
    "inverse_on": Wording("phrase", tr("That is the CRS it leads to: should {INVERSE} be on?")),
    "layer_in_other_crs": Wording(
        "caution",
        tr("{layer} is in {actual}, but the transformation starts from {expected}."),
        more=tr("The coordinates were taken as stored, not reprojected."),
        remedy=tr("{advice}"),
    ),
    "layer_in_other_crs_inverse": Wording(
        "caution",
        tr("{layer} is in {actual}, but the inverse transformation starts from {expected}."),
        more=tr("The coordinates were taken as stored, not reprojected."),
        remedy=tr("{advice}"),
    ),
    "heights_in_other_unit": Wording(
        "caution",
        tr("{layer} is in {actual}, but the transformation takes heights in another unit, that of {expected}."),
        more=tr("The heights were taken as stored."),
        remedy=tr("If the layer's CRS is right, the result is wrong: convert its heights first."),
    ),
    "heights_mislabelled": Wording(
        "caution",
        tr("The heights of the transformed {layer} are in the unit of {heights}, which the output's CRS does not say."),
        remedy=tr("Assign it a vertical CRS before another program reads them."),
    ),
    "rules_not_copied": Wording(
        "caution",
        tr("The output lacks the rules of {layer}: {rules:;}."),
        remedy=tr("Set them again there if you need them."),
    ),
    "not_null_rule": Wording("phrase", tr("not null on {fields}")),
    "unique_rule": Wording("phrase", tr("unique on {fields}")),
    "default_rule": Wording("phrase", tr("the defaults of {fields}")),
    "domain_rule": Wording("phrase", tr("the field domains of {fields}")),
    "other_rules": Wording("phrase", tr("checks or foreign keys")),
    "text_garbled": Wording(
        "caution",
        tr("{layer} is read as {encoding}, but seems to be UTF-8: the output has garbled letters, as in {text}."),
        remedy=tr(
            "Choose UTF-8 in the layer's properties, or as in parcels.shp|option:ENCODING=UTF-8, and transform it "
            "again."
        ),
    ),
    "text_lost": Wording(
        "caution",
        tr("{layer} seems to be read in the wrong encoding: the output has lost letters, as in {text}."),
        remedy=tr(
            "Choose the encoding in the layer's properties, or name a Shapefile's as in "
            "parcels.shp|option:ENCODING=CP1250, and transform it again."
        ),
    ),
}
