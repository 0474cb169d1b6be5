"""Pairs that are known only across a line, against an independent least squares, refits and seeded truth."""

import numpy as np
import pytest
from scipy import optimize, stats
from scipy.spatial.distance import cdist

from helmert_plugin.core import HelmertError, adjust
from helmert_plugin.core.points.lines import Lines
from helmert_plugin.core.stacking.likelihood import Group, Sample
from tests.on_lines import LINEAR, SHIFT, TURN, along, normals, scene


def kinds(fit):
    return [finding.kind for finding in fit.verdict.findings]


def observed(made, vectors):
    """One number for each pair on a line, then two for each corner."""
    on_line = made.line >= 0
    return np.append(np.sum(vectors * normals(made.degrees), axis=1)[on_line], vectors[~on_line])


def turned(angle, points):
    return points @ np.array([[np.cos(angle), np.sin(angle)], [-np.sin(angle), np.cos(angle)]])


def quadratic(points):
    x, y = points.T
    return np.column_stack([x**0, x, y, x * x, x * y, y * y])


AFFINE = [*LINEAR.T.ravel() * 1000, 0, 0]
FORMULAS = {
    "similarity": (lambda p, x: p[0] * turned(p[1], x) + p[2:], [500, TURN, 0, 0]),
    "affine": (lambda p, x: x @ p[:4].reshape(2, 2) + p[4:], AFFINE),
    "projective": (lambda p, x: (x @ p[:4].reshape(2, 2) + p[4:6]) / (1 + x @ p[6:])[:, None], [*AFFINE, 0, 0]),
    "polynomial2": (lambda p, x: quadratic(x) @ p.reshape(6, 2), np.zeros(12)),
}


def least_squares(made, formula, start):
    def misses(parameters):
        return observed(made, made.target - SHIFT - formula(parameters, made.source / 1000))

    found = optimize.least_squares(misses, start, xtol=1e-15, ftol=1e-15, gtol=1e-15, x_scale="jac", jac="3-point")
    return formula(found.x, made.source / 1000) + SHIFT, found


@pytest.mark.parametrize("corners", [0, 3])
@pytest.mark.parametrize("model", FORMULAS)
def test_a_pair_on_a_line_is_one_observation_of_least_squares(model, corners):
    made = scene(1, lines=20, each=2, corners=corners)
    images, found = least_squares(made, *FORMULAS[model])
    fit = made.fit(model, "GMM")
    redundancy = 40 + 2 * corners - len(found.x)
    assert fit.transformation.apply(made.source) == pytest.approx(images, abs=1e-6, rel=0)
    assert fit.redundancy == redundancy == pytest.approx(fit.quality.redundancy_numbers.sum())
    assert fit.sigma0 == pytest.approx(np.sqrt(2 * found.cost / redundancy))
    assert fit.rms == pytest.approx(np.sqrt(2 * found.cost / len(images)))
    assert np.sum(fit.misclosures * along(made.degrees), axis=1) == pytest.approx(0, abs=1e-12)


@pytest.mark.parametrize(
    "settings, formula, start",
    [
        ({"fixed_scale": 0.5}, lambda p, x: 500 * turned(p[0], x) + p[1:], [TURN, 0, 0]),
        ({"fixed_rotation": 25}, lambda p, x: p[0] * turned(TURN, x) + p[1:], [500, 0, 0]),
        ({"fixed_rotation": 25, "fixed_scale": 0.5}, lambda p, x: 500 * turned(TURN, x) + p, [0, 0]),
        ({"fixed_shift": SHIFT}, lambda p, x: p[0] * turned(p[1], x), [500, TURN]),
    ],
)
def test_held_parameters(settings, formula, start):
    made = scene(2)
    images = made.fit("similarity", "GMM", **settings).transformation.apply(made.source)
    assert images == pytest.approx(least_squares(made, formula, start)[0], abs=1e-6, rel=0)


def test_errors_in_both_frames_and_the_parameters_sigmas():
    made = scene(3, lines=15, corners=2)
    sigmas = np.random.default_rng(3).uniform(0.02, 0.1, (17, 2))
    formula = FORMULAS["similarity"][0]

    def misses(unknowns):
        """Each true source point, and each true target's place along its line, is an unknown."""
        true, slides = made.source + unknowns[4:38].reshape(17, 2), np.append(unknowns[38:], [0, 0])[:, None]
        in_target = made.target - SHIFT + slides * along(made.degrees) - formula(unknowns[:4], true / 1000)
        return np.append(unknowns[4:38] / 0.08, in_target / sigmas)

    found = optimize.least_squares(misses, [500, TURN, *np.zeros(51)], xtol=1e-15, ftol=1e-15, x_scale="jac")
    fit = made.fit(source_sigma=0.08, target_sigma=sigmas, precision="a_priori")
    assert fit.omega == pytest.approx(2 * found.cost, rel=1e-6)
    assert fit.parameters["scale"] == pytest.approx(found.x[0] / 1000, rel=1e-8)
    sigma = np.sqrt(np.linalg.inv(found.jac.T @ found.jac)[0, 0]) / 1000
    assert fit.standard_deviations["scale"] == pytest.approx(sigma, rel=1e-4)


GIVEN_FUNCTION = {
    "covariance_function": "matern32",
    "signal_sigma": 1.0,
    "correlation_length": 400,
    "source_sigma": 0.1,
}


@pytest.mark.parametrize("estimator, settings", [("GMM", {}), ("stacking", GIVEN_FUNCTION), ("GHM", GIVEN_FUNCTION)])
def test_a_pair_is_left_out_with_its_whole_line(estimator, settings):
    made = scene(4, lines=10, each=4, corners=2, distortion=0.05)
    fit = made.fit("affine", estimator, **settings)
    for number in (0, 7):
        own = made.line == number
        rest = made.fit("affine", estimator, enabled=~own, **settings)
        errors = made.target[own] - rest.transformation.apply(made.source[own])
        across = normals(made.degrees[own])
        assert fit.quality.leave_one_out[own] == pytest.approx(across * (errors * across).sum(1)[:, None], abs=2e-4)
        assert fit.quality.test_values[own] == pytest.approx(rest.quality.test_values[own], rel=0.01, abs=1e-3)
        limit = stats.f.isf(fit.quality.point_level, 1, rest.redundancy)
        assert fit.quality.critical_values[own] == pytest.approx(limit)


def test_the_point_test_is_the_studentised_residual():
    made = scene(5, lines=9, degrees=np.arange(9) * 20.0)
    found = least_squares(made, *FORMULAS["similarity"])[1]
    kept = 1 - np.diag(found.jac @ np.linalg.pinv(found.jac))
    others = (2 * found.cost - found.fun**2 / kept) / (9 - 4 - 1)
    assert made.fit("similarity", "GMM").quality.test_values == pytest.approx(found.fun**2 / kept / others, rel=1e-4)


@pytest.mark.parametrize("estimator, outliers", [("MMM", "report"), ("MMM", "robust"), ("stacking", "snooping")])
def test_where_the_target_lies_along_its_line_changes_nothing(estimator, outliers):
    made = scene(6, lines=16, each=3, corners=1, distortion=0.3 * (estimator == "stacking"))
    made.move_line(3, 8.0)
    first = made.fit("similarity", estimator, outliers=outliers)
    made.slide(np.random.default_rng(6), 50_000)
    second = made.fit("similarity", estimator, outliers=outliers)
    assert second.status == first.status and kinds(second) == kinds(first)
    assert second.transformation.apply(made.source) == pytest.approx(
        first.transformation.apply(made.source), abs=1e-5, rel=0
    )
    assert second.target == pytest.approx(first.target, abs=1e-5, rel=0)
    assert second.quality.expected_error == pytest.approx(first.quality.expected_error, rel=1e-4)


@pytest.mark.parametrize("estimator", ["MMM", "stacking"])
def test_a_wrong_line_with_ten_samples_does_not_vouch_for_itself(estimator):
    made = scene(7, lines=20, each=10, distortion=0.3 * (estimator == "stacking"))
    made.move_line(5, 3.0)
    reported = made.fit("similarity", estimator)
    assert reported.verdict.level == "bad"
    assert np.array_equal(reported.quality.suspect, made.line == 5)
    cleaned = made.fit("similarity", estimator, outliers="robust")
    assert np.array_equal(cleaned.removed, made.line == 5)
    assert made.true_error(cleaned) < 0.15


def test_the_robust_search_keeps_the_few_lines_that_run_across():
    made = scene(8, lines=30, each=3, degrees=[10, 10, 10, 10, 100])
    for number in (0, 4, 11):
        made.move_line(number, 25.0)
    removed = made.fit(outliers="robust", significance_level=0.001).removed
    assert np.array_equal(removed, np.isin(made.line, (0, 4, 11)))


def test_three_lines_determine_a_similarity_and_nothing_checks_them():
    made = scene(9, lines=3, each=10, degrees=[0, 60, 130])
    made.move_line(0, 5.0)
    fit = made.fit()
    assert fit.verdict.level == "caution" and "unchecked_line" in kinds(fit)
    assert not fit.quality.suspect.any()


@pytest.mark.parametrize(
    "layout, model, words",
    [
        ({"lines": 8, "each": 3, "degrees": [30, 210]}, "similarity", "all parallel"),
        ({"lines": 8, "degrees": [30]}, "translation", "all parallel"),
        ({"lines": 3}, "similarity", "fix 3 where 4"),
        ({"lines": 2, "each": 10, "degrees": [0, 70]}, "similarity", "shrink"),
        ({"lines": 2, "each": 10, "degrees": [0, 70]}, "rigid", "turn"),
        ({"lines": 3, "each": 10, "degrees": [0, 0, 70]}, "affine", "or choose the similarity"),
    ],
)
@pytest.mark.parametrize("decimals", [3, 12])
def test_lines_that_leave_the_model_free_are_refused(layout, model, words, decimals):
    made = scene(10, **layout)
    made.target = made.target.round(decimals)
    with pytest.raises(HelmertError, match=words):
        made.fit(model)


def test_a_mirror_image_is_refused_and_then_fitted():
    made = scene(11)
    made.source[:, 1] *= -1
    with pytest.raises(HelmertError, match="mirror image"):
        made.fit()
    assert made.fit(mirror=True).parameters["scale"] == pytest.approx(0.5, rel=1e-3)


def test_symmetric_lines_cannot_tell_a_mirror_image():
    assert "mirror_on_lines" in kinds(scene(12, lines=5, each=3, degrees=[0, 0, 0, 0, 90]).fit())


@pytest.mark.parametrize(
    "directions, model, words",
    [([0, 1], "similarity", "one value for each"), ([np.inf] * 5, "similarity", "finite"), ([5] * 5, "rigid3d", "3D")],
)
def test_bad_directions_are_refused(directions, model, words):
    points = np.random.default_rng(0).uniform(0, 100, (5, 3))
    with pytest.raises(HelmertError, match=words):
        adjust(points, points + 1, model, line_direction=directions)


def test_directions_that_are_all_nan_change_no_bit():
    made = scene(13, lines=0, corners=30, distortion=0.3)
    fits = made.fit(estimator="stacking"), adjust(made.source, made.target, estimator="stacking")
    assert np.array_equal(*(fit.transformation.apply(made.source + 1) for fit in fits))


def test_one_given_point_can_stand_for_its_whole_line_and_only_a_true_copy_is_one():
    made = scene(14, lines=6, each=3)
    made.target = made.target[made.line * 3]
    made.source[1], made.degrees[1] = made.source[0], made.degrees[0] + 180
    made.target[1] += 40 * along(made.degrees)[0]
    assert made.fit().status == ("used", "duplicate", *["used"] * 16)


def test_a_vertex_goes_straight_to_its_line_or_to_the_crossing_of_its_two():
    made = scene(15, lines=60, distortion=0.5)
    made.source[1], made.degrees[:2] = made.source[0], [20, 95]
    crossing = made.truth(made.source[:1])[0] + 0.05
    made.target[:2] = crossing + 30 * along(made.degrees[:2])
    transformation = made.fit(estimator="stacking").transformation
    images, smooth = transformation.apply(made.source), transformation.continuous().apply(made.source)
    assert transformation.has_field
    assert observed(made, images - made.target) == pytest.approx(0, abs=1e-7)
    assert np.sum((images - smooth) * along(made.degrees), axis=1)[2:] == pytest.approx(0, abs=1e-7)
    assert images[0] == pytest.approx(crossing, abs=1e-7, rel=0)


@pytest.mark.parametrize("settings", [{"covariance_function": "none", "source_sigma": 0.1}, GIVEN_FUNCTION])
def test_the_ellipse_of_a_point_on_its_line_lies_along_it(settings):
    made = scene(16, lines=20)
    points = made.fit(estimator="stacking", **settings).transformed_points()
    assert (points.azimuth + made.degrees) % 180 == pytest.approx(90, abs=1e-3)
    assert points.semi_minor.max() < 1e-5 and points.semi_major.min() > 0.01


@pytest.mark.parametrize("estimator, distortion", [("MMM", 0.0), ("stacking", 0.5)])
def test_the_expected_error_is_that_in_the_plane(estimator, distortion):
    ratios = []
    for seed in range(3):
        made = scene(20 + seed, lines=30, each=4, noise=0.03, of_line=0.1, distortion=distortion)
        fit = made.fit("similarity", estimator)
        at_a_check_point = np.sqrt(made.true_error(fit) ** 2 + 2 * (0.03**2 + 0.1**2))
        ratios.append(at_a_check_point / fit.quality.expected_error)
    assert 0.75 < np.mean(ratios) < 1.33


def test_stacking_finds_the_error_that_whole_lines_have_and_does_not_follow_it():
    made = scene(30, lines=30, each=4, noise=0.03, of_line=0.1)
    fit = made.fit(estimator="stacking", significance_level=0.01)
    in_the_target = 0.5 * np.sqrt(fit.solution.stochastic.line_errors.covariance)
    assert in_the_target == pytest.approx(0.1, rel=0.35)
    assert made.true_error(fit) < 0.07 and fit.verdict.level == "good"


def test_the_likelihood_is_that_of_the_observations_across_the_lines():
    """Against the textbook formula, with a free parameter for each slide along a line."""
    made, generator = scene(31, lines=4, each=3, corners=3), np.random.default_rng(31)
    lines = Lines(along(made.degrees), np.where(made.line < 0, 10 + np.arange(15), made.line))
    values, design = lines.across(generator.normal(size=(15, 2))), generator.normal(size=(15, 2, 4))
    none = np.zeros(15)
    group = Group(Sample(made.source, values, design, none, none + 1, none, lines=lines, line_ratio=2.0), 0)
    kernel = np.exp(-cdist(made.source, made.source) / 300)
    slides = (np.eye(15)[:, None, :12] * lines.along[:, :, None]).reshape(30, 12)
    free = np.hstack([design.reshape(30, 4), slides])

    def textbook(variance, level):
        noise = np.eye(15) + 2.0 * (lines.numbers[:, None] == lines.numbers)
        weights = np.linalg.inv(np.kron(variance * kernel + level * noise, np.eye(2)))
        normal = free.T @ weights @ free
        residuals = values.ravel() - free @ np.linalg.solve(normal, free.T @ weights @ values.ravel())
        return np.linalg.slogdet(normal)[1] - np.linalg.slogdet(weights)[1] + residuals @ weights @ residuals

    deviance, sensitivity = group.evaluate(1.0 * kernel, 0.3)
    assert deviance - group.deviance(4.0 * kernel, 0.1) == pytest.approx(textbook(1, 0.3) - textbook(4, 0.1))
    by_variance, by_level = (textbook(1 + 1e-7, 0.3), textbook(1, 0.3 * (1 + 1e-7))) - textbook(1, 0.3)
    assert np.vdot(sensitivity, kernel) == pytest.approx(by_variance / 1e-7, rel=1e-4)
    assert group.sample.by_log_level(sensitivity, 0.3) == pytest.approx(by_level / 1e-7, rel=1e-4)


def test_lines_that_are_all_a_little_off_raise_no_alarm_and_hide_no_wrong_one():
    scenes = [scene(40 + seed, lines=12, each=5, of_line=0.1) for seed in range(10)]
    assert sum(made.fit().verdict.level == "good" for made in scenes) >= 8
    scenes[0].move_line(2, 2.0)
    assert np.array_equal(scenes[0].fit().quality.suspect, scenes[0].line == 2)
