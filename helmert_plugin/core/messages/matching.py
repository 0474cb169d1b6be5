"""Messages on finding control points."""

from .wording import Wording, tr

WORDINGS = {
    "shapes_not_arrays": Wording(
        "refusal",
        tr("Each shape of {name} must be a point, or an array with one row of finite x and y for each vertex."),
    ),
    "known_pairs_differ": Wording("refusal", tr("known_source and known_target must have the same number of points.")),
    "too_many_to_match": Wording(
        "refusal",
        tr("The {side!t} has over {most:,} vertices, which is the limit."),
        remedy=tr("Filter or clip it, or for the target set {SEARCH_EXTENT}."),
    ),
    "scan_too_large": Wording(
        "refusal",
        tr("The scan has {megapixels:.0f} megapixels, and the limit is {most}."),
        remedy=tr("Cut it, or pick the points by hand."),
    ),
    "scale_range_empty": Wording("refusal", tr("{SCALE_MIN} is larger than {SCALE_MAX}.")),
    "too_few_features": Wording(
        "refusal",
        tr(
            "The two layers have too little of one kind to compare: it takes lines, or {fewest} areas, junctions or "
            "points, in each."
        ),
        remedy=tr("Pick the points by hand."),
    ),
    "not_placed": Wording(
        "refusal",
        tr("The source was not found in the target."),
        remedy=tr("Check that both show the same place. Two pairs picked by hand all but settle it."),
    ),
    "no_clear_best": Wording(
        "refusal",
        tr("The source was not found in the target: no position fits clearly better than the others."),
        more=tr("The best ones are {places:;}."),
        remedy=tr("Check that both show the same place. Two pairs picked by hand all but settle it."),
    ),
    "not_at_the_hints": Wording(
        "refusal",
        tr("The source was not found where the known pairs, or the rough transformation, put it."),
        remedy=tr("Check those, or search again without them. Both must show the same place."),
    ),
    "one_rival": Wording("phrase", tr("around ({x:.0f} {y:.0f}), turned by {turn:.0f} degrees, scoring {share:.0%}")),
    "placement_ambiguous": Wording(
        "refusal",
        tr("The source fits the target in {count} or more ways: {places:;}."),
        remedy=tr("Give one pair that you are sure of, or one more, and search again."),
    ),
    "placed_without_pairs": Wording(
        "refusal",
        tr("The source was placed, but too few of its corners have one clear partner."),
        remedy=tr("Pick the points by hand."),
    ),
    "points_found": Wording("info", tr("{count} points matched. No other position fits.")),
    "search_figures": Wording(
        "info",
        tr("The points were found automatically, and chosen evenly from {found} pairs."),
        more=tr("{evidence} The next best position scores {rival:.0%} of this one."),
    ),
    "by_chance": Wording("phrase", tr("Unrelated maps would fit as well with a chance of about 1e{chance:.0f}.")),
    "by_score": Wording("phrase", tr("The lines agree with a score of {score:.0f}, where {least:.0f} is needed.")),
    "found_and_kept": Wording("info", tr("The points were found automatically, and are kept in {name}.")),
    "kept_points_outdated": Wording(
        "caution",
        tr("{name} has been edited, and the scan or the target may have changed since its points were found."),
        remedy=tr("Delete it to search again, or move it beside the scan to make it that scan's control file."),
    ),
    "found_points_want_stacking": Wording(
        "info", tr("Found points usually do best with {ESTIMATOR} stacking and {OUTLIERS} snooping.")
    ),
    "target_with_transformations": Wording(
        "refusal", tr("Give a target to find the points on, or a folder of transformations, but not both.")
    ),
    "first_page_searched": Wording("caution", tr("{name} has {count} pages, and only the first was searched.")),
    "found_mirrored": Wording(
        "caution",
        tr("The source fits only as a mirror image of the target, so {MIRROR} is now set."),
        remedy=tr("If it is none, one side has x and y swapped, as in a list with the northing first: mend that side."),
    ),
    "auto_is_2d": Wording("refusal", tr("Points are found in plan, so the model must be a 2D one.")),
    "not_a_layer_to_match": Wording("refusal", tr("{name} cannot be opened as a vector layer or a raster file.")),
}
