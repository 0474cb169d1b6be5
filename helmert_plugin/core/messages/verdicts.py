"""The findings of the verdict."""

from .wording import Wording, tr

WORDINGS = {
    "nothing_checks": Wording(
        "caution",
        tr("Nothing checks this fit: it has the bare minimum of points, so a wrong one would not show."),
        remedy=tr("Add more."),
    ),
    "add_points_there": Wording("phrase", tr("Add control points there.")),
    "mend_fit_first": Wording("phrase", tr("Mend the bad fit first: a wrong point raises these figures everywhere.")),
    "saved_headline": Wording("phrase", "{headline}"),
    "given_bad": Wording(
        "bad",
        tr("The transformation comes from a bad fit: {headline}"),
        remedy=tr("Mend that fit, and run this step again."),
    ),
    "given_caution": Wording(
        "caution",
        tr("The transformation comes from a fit that needs a look: {headline}"),
        remedy=tr("That fit's report says more."),
    ),
    "given_unjudged": Wording(
        "info",
        tr("The transformation was saved without a verdict, so nothing here says whether its points agree."),
    ),
    "agrees_with_sigmas": Wording("info", tr("The control points agree with their sigmas.")),
    "none_stands_out": Wording("info", tr("No control point stands out.")),
    "expected_error": Wording("info", tr("Expect errors of about {error} (RMS) between the {count} control points.")),
    "expected_by_few": Wording(
        "info",
        tr("Expect errors of about {error} (RMS) between the {count} control points."),
        more=tr("So few can agree by luck: it may be {most}."),
    ),
    "rms_misclosure": Wording("info", tr("The RMS misclosure of the {count} control points is {rms}.")),
    "check_rms": Wording("info", tr("The RMS error at the check points is {rms}.")),
    "control": Wording("phrase", tr("Control")),
    "check": Wording("phrase", tr("Check")),
    "worst_off": Wording("phrase", tr("Point {worst} is off by about {size}"), one=tr("It is off by about {size}")),
    "blunders": Wording(
        "bad",
        tr("{role!t} {points:5} do not fit the others."),
        remedy=tr("{worst}: check it, and correct or disable it."),
        one=tr("{role!t} {points} does not fit the others."),
        change={"enabled": False},
    ),
    "narrow_misses": Wording(
        "caution",
        tr("{role!t} {points:5} do not fit the others."),
        remedy=tr(
            "{worst}: check it, and correct or disable it. It may also be real distortion, sharper than elsewhere."
        ),
        one=tr("{role!t} {points} does not fit the others."),
        change={"enabled": False},
    ),
    "rim_misfits": Wording(
        "caution",
        tr("Outlying {points:5} disagree with the rest, and no point near them can check them."),
        more=tr("They differ by up to {size}, which may be real distortion. Without them nothing holds the fit there."),
        remedy=tr("Keep them unless you know that they are wrong, and add points near them."),
    ),
    "rim_left_out": Wording(
        "caution",
        tr("The fit misses outlying {points:5}, which it leaves out, by up to {size}."),
        more=tr("If they are right, it is off by as much there: the expected error holds only among the others."),
        remedy=tr("Use them, or add points near them. Delete them if you know that they are wrong."),
    ),
    "outpost_left_out": Wording(
        "info",
        tr("Outlying {points:5} are left out. If they are right, the fit is off by up to {size} there."),
        one=tr("Outlying {points} is left out. If it is right, the fit is off by {size} there."),
    ),
    "result_mirrored": Wording("info", tr("The result is a mirror image of the source, because {MIRROR} is set.")),
    "small_misses": Wording(
        "info",
        tr("Close neighbours differ a little at {points:5}, by less than the error to expect."),
        one=tr("Close neighbours differ by {size} at {points}, which is less than the error to expect."),
    ),
    "nearly_ignored": Wording(
        "caution",
        tr("Stacking nearly ignores {points:5}, because the points farther away say otherwise."),
        remedy=tr("Check them and the points right beside them: they may be wrong together."),
    ),
    "abrupt_distortion": Wording(
        "caution",
        tr("The distortion changes abruptly near {points:5}."),
        more=tr(
            "These agree with their neighbours on one side, as at the edge of a map sheet. Errors there reach {size}."
        ),
        remedy=tr("Add points along the edge, or fit each sheet by itself."),
    ),
    "distorted": Wording(
        "caution",
        tr("The source is distorted, and stacking would pass {points:5}."),
        more=tr("The {model} model misses by up to {size} there, and the neighbours are off in the same way."),
        remedy=tr("Choose stacking before you blame a point."),
        change={"estimator": "stacking"},
    ),
    "untested": Wording(
        "caution",
        tr("Too few points to test {points:5}."),
        remedy=tr("A blunder there could go unnoticed: add points."),
    ),
    "any_size": Wording("phrase", tr("any size")),
    "unchecked": Wording(
        "caution",
        tr("The other points hardly check {points:5}."),
        more=tr("A blunder of {size} could hide there, and the fit would follow it."),
        remedy=tr("Measure again, or add points in between."),
    ),
    "unchecked_cluster": Wording(
        "caution",
        tr("The other points hardly check {points:5}."),
        more=tr(
            "An error that they share with their close neighbours could hide there, of {size}, and the fit would "
            "follow it."
        ),
        remedy=tr("Measure again, or add points in between."),
    ),
    "checks_off": Wording(
        "caution",
        tr("The check points are off by {size}, far more than the control points let expect."),
        remedy=tr("Quote their figure, and look for an error that the control points share."),
    ),
    "region_switched_off": Wording(
        "caution",
        tr("Switched-off {points:5} agree with each other, and not with the fit."),
        more=tr("If they are right, it is off by {size} there."),
        remedy=tr("Switch them on, and choose stacking."),
        change={"enabled": True, "estimator": "stacking"},
    ),
    "better_than_sigmas": Wording(
        "caution", tr("The points fit better than their sigmas allow."), more=tr("The sigmas are probably too large.")
    ),
    "worse_than_sigmas": Wording(
        "bad",
        tr("The points fit {sigma0:.3g} times worse than their sigmas allow."),
        remedy=tr("Look for a blunder, a model that is too simple, or sigmas that are too small."),
    ),
    "large_misfit": Wording(
        "bad",
        tr("The misclosures are large for the size of the area."),
        remedy=tr("Check the pairs, or set {OUTLIERS} to robust: wrong pairs can hide from the tests."),
        change={"outliers": "robust"},
    ),
    "far_off": Wording("bad", tr("Far off from the rest: {points:5}."), change={"enabled": False}),
    "pattern": Wording(
        "caution",
        tr("Neighbouring points are off in the same direction."),
        remedy=tr("The source has a distortion that the {model} model leaves in: stacking can remove it."),
        change={"estimator": "stacking"},
    ),
    "richer_model": Wording(
        "caution",
        tr("The misclosures are systematic, and a free {model} model fits far better."),
        more=tr("Away from the middle of the points, the error grows beyond the stated one."),
        remedy=tr("Check the units and what is held, or choose that model."),
    ),
    "new_points_not_held": Wording(
        "caution",
        tr("The control points do not hold new {points:5}."),
        more=tr("The error to expect there reaches {size}."),
        remedy=tr("Add control points around them."),
    ),
    "thin_layout": Wording(
        "caution",
        tr("The control points nearly lie on a line."),
        more=tr("The fit holds along it, but {distance} to the side the error to expect is {size}."),
        remedy=tr("Add points there, or choose a simpler model."),
    ),
    "same_points": Wording(
        "caution",
        tr("The source and the target points are the same."),
        remedy=tr("This moves nothing: check that they are two sets."),
    ),
    "ring_shifted": Wording(
        "caution",
        tr("The fit stretches the map, and would not if each point were paired with the next one round the edge."),
        remedy=tr("Check that the pairs are not shifted by one."),
    ),
    "field_folds": Wording(
        "bad",
        tr("Stacking folds the map over itself at {points:5}."),
        remedy=tr("Look for wrong or swapped pairs there."),
    ),
}
