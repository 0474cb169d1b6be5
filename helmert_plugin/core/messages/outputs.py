"""Messages on writing outputs."""

from .wording import Wording, tr

WORDINGS = {
    "in_table": Wording("phrase", tr("table {table}")),
    "unknown_vector_format": Wording(
        "refusal", tr("No vector format that Helmert writes has the extension of {final}."), remedy=tr("Use .gpkg.")
    ),
    "misleading_ending": Wording(
        "refusal",
        tr("{name} would hold {written}, which is not what its name says."),
        remedy=tr("Give it a name that ends in .{ending}."),
    ),
    "report_is_no_pdf": Wording(
        "refusal",
        tr("{name} would hold {written}, which is not what its name says."),
        remedy=tr("Give it a name that ends in .{ending}. For a PDF, print that page from a browser."),
    ),
    "loses_z_or_m": Wording("phrase", tr("feature {feature} would lose Z or M values that others do not have")),
    "encoding_lacks_text": Wording(
        "refusal",
        tr("The encoding {encoding} cannot hold the text {text} of feature {feature}."),
        remedy=tr("Choose UTF-8 for the output."),
    ),
    "not_read_back": Wording("phrase", tr("the file cannot be read back")),
    "features_missing": Wording("phrase", tr("only {stored} of {count} arrived")),
    "format_loses": Wording("caution", tr("{label}: this format {loss}."), more=tr("A GeoPackage keeps that.")),
    "loses_attributes": Wording("phrase", tr("keeps only geometry and a drawing's layer names; text becomes points")),
    "loses_curves": Wording("phrase", tr("stores curves as straight segments")),
    "loses_time_zones": Wording("phrase", tr("keeps the clock time of {fields}, but drops the time zone")),
    "loses_m": Wording("phrase", tr("drops M values")),
    "loses_crs": Wording("phrase", tr("cannot record the layer's CRS, and will be read as longitude and latitude")),
    "loses_geometry": Wording("phrase", tr("drops the geometry")),
    "loses_digits": Wording("phrase", tr("rounds or reprojects coordinates: the first vertex moved by {shift:.2g}")),
    "layers_not_read_back": Wording("phrase", tr("the new layers cannot be read back")),
    "geopackage_locked": Wording("phrase", tr("it does not open as a GeoPackage that can be changed")),
    "no_appending": Wording(
        "refusal", tr("Appending to a layer is not supported."), remedy=tr("Choose a new layer as the output.")
    ),
    "the_outputs": Wording("phrase", tr("the outputs")),
    "only_geopackage_adds": Wording(
        "refusal", tr("A layer can be added only to a GeoPackage, not to {final}."), remedy=tr("Choose a new file.")
    ),
    "output_twice": Wording(
        "refusal", tr("{place} is given for two outputs."), remedy=tr("Give each output a name of its own.")
    ),
    "input_is_output": Wording(
        "refusal", tr("{place} is both an input and an output."), remedy=tr("Choose another name for the output.")
    ),
    "layer_of": Wording("phrase", tr("Layer {layer} of {path}")),
    "table_named": Wording("phrase", tr("Table {table}")),
    "write_protected": Wording("phrase", tr("it is write-protected")),
    "not_regular_file": Wording("phrase", tr("it is not a regular file")),
    "folder_missing": Wording(
        "refusal", tr("Cannot write {final}: its folder does not exist."), remedy=tr("Create it first.")
    ),
    "no_lock_file": Wording("phrase", tr("no lock file can be made beside it")),
    "gdal_warning": Wording("caution", tr("{label}: {text}")),
    "warning": Wording("caution", tr("{text}")),
    "cannot_write_features": Wording(
        "refusal",
        tr("Cannot write every feature to {what}: {cause}. Nothing was saved."),
        remedy=tr("Correct the feature, or choose a format that can hold it."),
    ),
    "cannot_write": Wording(
        "refusal",
        tr("Cannot write {what}: {cause}."),
        remedy=tr("Check the folder and its permissions, and that no other program holds the file."),
    ),
    "database_refuses": Wording(
        "refusal",
        tr("Cannot write {what}: {cause}. Nothing was changed."),
        remedy=tr("Check the connection and your rights, or choose another name for the table."),
    ),
    "geometry_column_renamed": Wording(
        "caution", tr("The geometry column of {label} is {column}, because the layer has a field {taken}.")
    ),
    "time_zones_mixed": Wording(
        "caution",
        tr("Only some times in {fields} have a time zone. In {label}, the others took the database's zone."),
    ),
    "disk_full": Wording(
        "refusal", tr("Cannot write {what}: {cause}. Nothing was saved."), remedy=tr("Check the free space.")
    ),
    "note": Wording("info", tr("{text}")),
    "names_shortened": Wording(
        "caution",
        tr("{label}: field names are too long for this format: {names:,}."),
        more=tr("A GeoPackage keeps them."),
    ),
}
