"""Messages on the algorithms' parameters."""

from .wording import Wording, tr

WORDINGS = {
    "none_ranked": Wording("refusal", tr("No model can be ranked. {remark}")),
    "input_without_output": Wording("caution", tr("INPUT is not transformed, because no OUTPUT is given.")),
    "no_exact_pipeline": Wording(
        "info", tr("PROJ is empty: this result needs a triangulation, which helmert:export writes.")
    ),
    "output_without_input": Wording(
        "refusal",
        tr("OUTPUT is given, but no layer to transform."),
        remedy=tr("Choose one as INPUT, or leave OUTPUT out."),
    ),
    "crs_ignored": Wording("caution", tr("{name} is ignored, because the input has a CRS of its own: {known}.")),
    "geojson_default": Wording("phrase", tr("{layer} is GeoJSON, which is in WGS 84 unless it names a CRS")),
    "geojson_not_degrees": Wording(
        "caution",
        tr("{default}."),
        more=tr("Its coordinates are no degrees, so it is taken to have none; see {crs_name}."),
    ),
    "geojson_wide": Wording(
        "caution",
        tr("{default}."),
        more=tr("It then spans {span:.0f} degrees."),
        remedy=tr("If they are lengths, set {crs_name}."),
    ),
    "rough_without_tolerance": Wording(
        "refusal",
        tr("{MATCH_TRANSFORMATION} serves only to pair by position."),
        remedy=tr("Set {MATCH_TOLERANCE} as well."),
    ),
    "pairing_unsaid": Wording(
        "refusal",
        tr(
            "Say how to pair the points: choose an id field in both layers (SOURCE_ID and TARGET_ID), or a "
            "distance within which they match ({MATCH_TOLERANCE})."
        ),
    ),
    "matrix_needs_ids": Wording(
        "refusal",
        tr("{name} finds its points by id, but these are paired by position."),
        remedy=tr("Give both layers the same ids, and leave {MATCH_TOLERANCE} out."),
    ),
    "weights_without_fields": Wording(
        "refusal", tr("FIELDS_ARE_WEIGHTS needs SOURCE_SIGMA_FIELDS or TARGET_SIGMA_FIELDS to name the columns.")
    ),
    "in_layer": Wording("refusal", tr("{layer}: {error}")),
    "not_a_raster_file": Wording(
        "refusal", tr("{layer} is not a raster file."), remedy=tr("Export it to a GeoTIFF first.")
    ),
    "selftest_failed": Wording(
        "refusal",
        tr("The self-test failed: {checks:;}."),
        remedy=tr("Do not rely on such results from this computer. Send the log with a bug report."),
    ),
    "not_a_flag": Wording("refusal", tr('{name} must be true or false, not "{word}".')),
    "not_a_crs": Wording(
        "refusal",
        tr('{name} is "{value}", which is no CRS that QGIS knows.'),
        remedy=tr("Give a code like EPSG:25832."),
    ),
    "not_a_choice": Wording("refusal", tr('{name} is "{value}".'), remedy=tr("Choose from: {options:,}.")),
    "too_large": Wording("refusal", tr("{name} is {number:g}. It must not be above {maximum:g}.")),
    "not_a_number": Wording(
        "refusal", tr('{name} holds "{value}", which is not a number.'), remedy=tr("Write decimals with a point.")
    ),
    "degrees_as_lengths": Wording(
        "caution",
        tr("The {frame!t}'s degrees are fitted as if they were lengths, which distorts the result."),
        remedy=tr("Set {parameter!p} to a geographic CRS, such as EPSG:4326."),
    ),
    "too_many_sigma_fields": Wording(
        "refusal", tr("{parameter!p} names too many columns."), remedy=tr("Give one, or one for each axis.")
    ),
    "negative": Wording("refusal", tr("{name} is {number:g}."), remedy=tr("It must not be negative.")),
    "too_small": Wording("refusal", tr("{name} is {number:g}."), remedy=tr("It must not be below {minimum:g}.")),
}
