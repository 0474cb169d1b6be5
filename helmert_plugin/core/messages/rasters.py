"""Messages on rasters."""

from .wording import Wording, tr

WORDINGS = {
    "bands_differ": Wording(
        "refusal",
        tr("The bands of {dataset} differ in data type or no-data value, and a GeoTIFF holds one of each."),
        remedy=tr("Transform the bands separately, or convert them first."),
    ),
    "jpeg_unfit": Wording(
        "refusal", tr("JPEG holds only 8-bit grey or RGB with no palette."), remedy=tr("Choose another compression.")
    ),
    "cut_off_or_damaged": Wording("phrase", tr("it is cut off or damaged")),
    "raster_too_large": Wording(
        "refusal",
        tr(
            "{what} {width:,.0f} x {height:,.0f} pixels. The limit is {max_side:,} on a side and {max_pixels:,} in "
            "all. {way_out}"
        ),
    ),
    "cut_off": Wording("phrase", tr("it is cut off")),
    "raster_unreadable": Wording(
        "refusal", tr("Cannot read the raster {path}: {cause}."), remedy=tr("Check the file.")
    ),
    "no_bands": Wording(
        "refusal", tr("{path} has no bands of its own."), remedy=tr("If it holds several rasters, choose one of them.")
    ),
    "lossless_needs_affine": Wording(
        "refusal",
        tr(
            "Only an affine result can be lossless: a translation, rigid, similarity or affine model, with no "
            "stacking and no geographic frame."
        ),
        remedy=tr("Switch off the lossless option, or fit such a model."),
    ),
    "resolution_too_coarse": Wording(
        "refusal",
        tr(
            "At a resolution of {resolution:g}, little more than one pixel would be left. It is in the target's "
            "units, in which an input pixel measures {native:.3g}."
        ),
        remedy=tr("Give a smaller one, or leave it out."),
    ),
    "coarser_resolution": Wording(
        "phrase",
        tr("Give a coarser resolution, in the target's units, or crop the input to the area of the control points."),
    ),
    "output_would_have": Wording("phrase", tr("The output would have")),
    "raster_torn": Wording(
        "refusal",
        tr(
            "The transformation folds or tears the raster near column {column:.0f}, row {row:.0f}: the image "
            "reaches a projective horizon or the edge of the target system, or the model bends back on itself."
        ),
        remedy=tr(
            "Check that the control points belong to this raster, crop it, add points there, or choose a simpler model."
        ),
    ),
    "unknown_raster_option": Wording(
        "refusal", tr("There is no {name} called {value!r}."), remedy=tr("Choose one of {choices:,}.")
    ),
    "bad_resolution": Wording(
        "refusal", tr("The resolution must be a positive size, not {resolution:g}."), remedy=tr("Or leave it out.")
    ),
    "lossless_with_resolution": Wording(
        "refusal",
        tr("A lossless output keeps its pixels, so it takes no resolution."),
        remedy=tr("Leave out one of them."),
    ),
    "lossless_with_jpeg": Wording(
        "refusal", tr("JPEG changes the pixels."), remedy=tr("Choose another compression for a lossless output.")
    ),
    "raster_in_3d": Wording(
        "refusal",
        tr("The model {model} is 3D, and a raster has no heights to put into it."),
        remedy=tr("Fit a 2D model."),
    ),
    "input_has": Wording("phrase", tr("{input_path} has")),
    "cut_into_pieces": Wording("phrase", tr("Cut it into pieces and transform each.")),
    "pixels_without_size": Wording(
        "refusal",
        tr("The georeferencing of {input_path} gives its pixels no size."),
        remedy=tr("Correct or remove it."),
    ),
    "collar_by_mask": Wording("info", tr("The collar is cut off along the mask in {file}.")),
    "collar_by_neat_line": Wording("info", tr("The collar is cut off along the neat line.")),
    "collar_by_drawn_area": Wording("info", tr("No neat line is clear, so the collar is cut off around the drawing.")),
    "collar_not_found": Wording(
        "caution",
        tr("Neither a neat line nor the outline of a drawing is clear, so nothing is cut off."),
        remedy=tr("If it has a collar, give its outline in {FOOTPRINTS}."),
    ),
    "collar_holds_points": Wording(
        "caution",
        tr("Control points lie outside the outline that was found, so nothing is cut off."),
        remedy=tr("If it has a collar, give its outline in {FOOTPRINTS}."),
    ),
    "mask_unused": Wording("caution", tr("The mask in {file} is not used. {cause}")),
    "mask_unreadable": Wording("refusal", tr("It is not one plain polygon or rectangle on the image.")),
    "mask_of_other_image": Wording(
        "refusal", tr("It is for an image of {width:g} x {height:g} pixels, which has another shape.")
    ),
    "several_masks": Wording("refusal", tr("The file holds {count} maps.")),
    "pixels_unchanged": Wording("info", tr("The pixels are unchanged; only their georeferencing is new.")),
    "grid_rotated": Wording("info", tr("The grid is rotated, and older versions of QGIS draw its corners black.")),
    "not_a_tif": Wording(
        "refusal", tr("The output is a GeoTIFF, so its name must end in .tif. {output_path} does not.")
    ),
    "raster_in_map_coordinates": Wording(
        "info", tr("The raster is georeferenced, so its source coordinates are its map coordinates.")
    ),
    "raster_in_pixels": Wording(
        "info", tr("The raster has no georeferencing, so its source coordinates are column and minus row.")
    ),
    "raster_outside": Wording(
        "caution",
        tr("The raster lies outside the area of the control points."),
        remedy=tr("Check that they are in its source coordinates."),
    ),
    "raster_without_crs": Wording("info", tr("The transformation names no target CRS, so the output has none.")),
    "raster_size": Wording(
        "info", tr("The output has {width} x {height} pixels of {across:.6g} x {down:.6g}, resampled by {resampling}.")
    ),
    "an_alpha_band": Wording("phrase", tr("an alpha band")),
    "a_no_data_value": Wording("phrase", tr("the no-data value {nodata:g}")),
    "border_transparent": Wording("info", tr("The border is transparent through {means}.")),
    "mask_for_jpeg": Wording(
        "caution", tr("JPEG cannot keep an alpha band or a no-data value, so the mask stands in for it.")
    ),
    "warp_failed": Wording("phrase", tr("GDAL could not warp it")),
    "resampled_palette": Wording(
        "refusal",
        tr("The resampling {resampling} would invent wrong values from palette indices."),
        remedy=tr("Choose nearest or mode, or convert the raster to RGB first."),
    ),
    "resampled_signed_bytes": Wording(
        "refusal",
        tr("The resampling {resampling} would invent wrong values from signed bytes in this version of GDAL."),
        remedy=tr("Choose nearest or mode, or convert the raster to 16 bits first."),
    ),
    "raster_in_other_crs": Wording(
        "caution",
        tr("The raster is in {own}, but the transformation starts from {fitted}."),
        more=tr("Its coordinates are taken as they are, not reprojected."),
    ),
    "raster_not_held": Wording(
        "caution",
        tr("The control points do not hold {share:.0%} of the raster."),
        more=tr("Expect errors of {excess}."),
        remedy=tr("{advice}"),
    ),
    "a_mask": Wording("phrase", tr("a mask")),
    "raster_in_rows": Wording(
        "info", tr("The control points count rows downwards, so the raster's source coordinates are column and row.")
    ),
    "raster_in_inches": Wording(
        "info", tr("The control points are in inches from the scan's lower left corner, as in ArcMap's links.")
    ),
    "points_in_inches": Wording(
        "refusal",
        tr("The control points lie off the scan, and look like ArcMap's inches from its lower left corner."),
        more=tr("The scan does not state a resolution at which they lie on it."),
        remedy=tr("Use the TIFF on which they were picked."),
    ),
    "points_in_pixels": Wording(
        "refusal",
        tr("The raster is georeferenced, but the control points lie away from it, and look like its pixels."),
        remedy=tr("If they are, set {IGNORE_GEOREFERENCE}."),
    ),
    "raster_away": Wording(
        "refusal",
        tr("The raster lies wholly outside the area of the control points."),
        remedy=tr("Check that they belong to it. To transform it all the same, set {ALLOW_OUTSIDE}."),
    ),
    "first_page_taken": Wording(
        "caution",
        tr("The file has {count} pages, and the first was taken."),
        remedy=tr("Check that the control points belong to it. In Processing, {PAGE} chooses one."),
    ),
    "page_taken": Wording("info", tr("Page {page} of {count} was taken.")),
    "no_such_page": Wording(
        "refusal",
        tr("{file} has {count} pages, so there is no page {page}."),
        one=tr("{file} has only one page, so there is no page {page}."),
    ),
    "page_not_whole": Wording("refusal", tr("{PAGE} is {page:g}."), remedy=tr("Give a whole number, from 1.")),
    "pdf_drawn": Wording(
        "info",
        tr("The page is drawn at {dpi} DPI, as {width} x {height} pixels."),
        more=tr("Control points in pixels must have been picked at that size."),
    ),
    "dpi_ignored": Wording("caution", tr("{DPI} is ignored, because the raster is no PDF.")),
    "points_off_the_scan": Wording(
        "caution",
        tr("Of the control points, {share:.0%} lie off the scan."),
        remedy=tr("Check that they were picked on this image, at this size."),
    ),
}
