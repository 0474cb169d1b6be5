"""Bad input gets an error that names the cause and the points."""

import subprocess
import sys

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from helmert_plugin.core import HelmertError, LabelledMatrix, adjust, from_parameters
from helmert_plugin.core.choices import ESTIMATORS, OUTLIER_METHODS, dimension_of
from helmert_plugin.core.solver import iteration
from tests.core.problems import models, problem, random_covariance, seeds
from tests.published import CASES, read_matrix, read_points

SOURCE, TARGET = problem(count=8).noisy()
IDS = list("ABCDEFGH")


def changed(array, where, value):
    array = np.array(array, dtype=float)
    array[where] = value
    return array


def refusal(match, source=SOURCE, target=TARGET, *arguments, **options):
    with pytest.raises(HelmertError, match=match) as caught:
        adjust(source, target, *arguments, **{"ids": IDS[: len(source)], **options})
    return caught.value.points


@pytest.mark.parametrize("value", [np.nan, np.inf, -3.4e38])
def test_coordinate_that_is_no_number(value):
    assert refusal("source coordinate is null or not finite", changed(SOURCE, (2, 1), value)) == ("C",)


def test_duplicate_ids():
    assert refusal("Duplicate point ids: A", ids=list("ABCDEFGA")) == ("A",)


def test_coincident_points_in_either_frame():
    twin = changed(SOURCE, 5, SOURCE[1])
    assert refusal("same source position but targets 3.2 apart", twin, changed(TARGET, 5, TARGET[1] + [0, 3.2])) == (
        "B",
        "F",
    )
    assert refusal("same target position", SOURCE, changed(TARGET, 5, TARGET[1])) == ("B", "F")
    assert adjust(twin, TARGET, enabled=np.arange(8) != 5).status[5] == "disabled"


@pytest.mark.parametrize(
    ("match", "options", "points"),
    [
        ("sigma is negative", {"target_sigma": changed(np.ones(8), 3, -1)}, ("D",)),
        ("sigma is missing", {"source_sigma": changed(np.ones(8), 3, np.nan)}, ("D",)),
        ("weight is zero", {"source_sigma": changed(np.ones(8), 0, 0), "sigmas_are_weights": True}, ("A",)),
        ("correlation is outside", {"source_sigma": 1, "source_correlation": changed(np.zeros(8), 7, 1.5)}, ("H",)),
        ("rank condition", {"target_sigma": changed(np.ones(8), slice(3), 0)}, ("A", "B", "C")),
        ("rank condition", {"target_covariance": np.diag(changed(np.ones(16), slice(6), 0))}, ("A", "B", "C")),
        ("cannot be negative", {"source_sigma": -0.1}, ()),
        ("Both frames are error-free", {"source_sigma": 0, "target_sigma": 0}, ()),
        ("only the source's precision", {"estimator": "GMM", "source_sigma": 1}, ()),
        ("no precision is given", {"precision": "a_priori"}, ()),
        ("MODEL cannot be 'helmert'", {"model": "helmert"}, ()),
        ("Only a similarity", {"model": "affine", "fixed_scale": 1}, ()),
        ("FIXED_SHIFT needs 2", {"fixed_shift": [1, 2, 3]}, ()),
        ("AXIS_CORRELATION", {"axis_correlation": 1.0}, ()),
        ("one for each of the 2 axes", {"target_sigma": [1, 2]}, ()),
    ],
)
def test_precision_and_settings(match, options, points):
    assert refusal(match, **options) == points


def test_function_too_smooth_for_error_free_points():
    case = problem(count=60)
    function = {"covariance_function": "gaussian", "signal_sigma": 1, "correlation_length": 5000}
    with pytest.raises(HelmertError, match=r"rank condition.*SOURCE_SIGMA"):
        adjust(*case.noisy(), estimator="stacking", **function)


def test_no_convergence_names_the_worst_points(monkeypatch):
    monkeypatch.setattr(iteration, "MAX_ITERATIONS", 2)
    assert refusal("did not converge", SOURCE, changed(TARGET, 4, TARGET[4] + 300), "affine")[0] == "E"


LINE = np.round(np.outer([0, 1, 2.5, 4, 7, 9], [71.23456, 33.98765, 5.4321]) + 5e6, 3)
ROWS = np.array([[x, y] for y in (0.0, 80.0) for x in (0, 50, 120)]) @ [[0.8, 0.6], [-0.6, 0.8]]
PLANE = np.column_stack([SOURCE, SOURCE @ [0.1, 0.2]])


@pytest.mark.parametrize(
    ("points", "model", "match", "way_out"),
    [
        (LINE[:, :2], "affine", "collinear", "similarity"),
        (LINE, "similarity3d", "collinear", "translation3d"),
        (PLANE, "affine3d", "coplanar", "similarity3d"),
        (ROWS, "polynomial2", "two rows", "projective"),
        (ROWS[:4], "projective", "collinear in the source but for one", "affine"),
    ],
)
def test_degenerate_geometry_is_named_with_a_model_that_works(points, model, match, way_out):
    refusal(f"{match}.*choose the {way_out} model", points, points + 1, model)
    assert adjust(points, points + 1, way_out).rms < 1e-8


def test_nearly_collinear_points_warn():
    source = LINE[:, :2] + np.random.default_rng(0).normal(0, 0.3, (6, 2))
    assert "nearly lie on a line" in adjust(source, source + 1, "affine").verdict.headline
    assert adjust(source, source + 1).verdict.level == "good"


def test_two_points_say_that_a_mirror_would_not_show():
    assert any("mirror image just as well" in note.text for note in adjust(SOURCE[:2, ::-1], TARGET[:2]).notes)


def test_level_3d_points_with_swapped_axes_warn():
    level = np.column_stack([SOURCE, np.full(8, 100.0)])
    assert "mirror image" in " ".join(note.text for note in adjust(level[:, [1, 0, 2]], level, "rigid3d").notes)


COVARIANCE = random_covariance(np.random.default_rng(0), 16)
LABELS = tuple(f"{name}:{axis}" for name in IDS for axis in "xy")


def test_matrix_faults_are_refused_by_name():
    assert refusal("not symmetric", source_covariance=changed(COVARIANCE, (2, 9), 1e-3)) == ("B", "E")
    assert refusal("semi-definite", target_covariance=changed(COVARIANCE, ([2, 9], [9, 2]), 1e-2)) == ("B", "E")
    assert refusal("lacks point H", source_covariance=COVARIANCE[:14, :14]) == ("H",)
    refusal("not finite", source_covariance=changed(COVARIANCE, (3, 3), np.nan))
    refusal("twice", source_covariance=LabelledMatrix((*LABELS[:-1], "A:X"), LABELS, COVARIANCE))
    refusal("cross.*semi-definite", source_sigma=1, target_sigma=1, cross_covariance=2 * np.eye(16))


def test_small_negative_variance_does_not_hide_beside_large_ones():
    matrix = np.diag(changed(np.ones(16), slice(2), 1e-10))
    assert refusal("semi-definite", target_covariance=changed(matrix, ([0, 1], [1, 0]), 2e-10)) == ("A",)


def test_labels_match_in_any_order_and_extra_points_are_passed_over():
    rows, columns = (np.random.default_rng(seed).permutation(18) for seed in (1, 2))
    labels, padded = np.array([*LABELS, "Z:x", "Z:y"]), np.pad(COVARIANCE, (0, 2))
    shuffled = LabelledMatrix(tuple(labels[rows]), tuple(labels[columns]), padded[np.ix_(rows, columns)])
    expected = adjust(SOURCE, TARGET, target_covariance=COVARIANCE).omega
    assert adjust(SOURCE, TARGET, ids=IDS, target_covariance=shuffled).omega == pytest.approx(expected, rel=1e-12)


@pytest.mark.parametrize("decimals", [8, 9, 10, 11])
def test_singular_matrices_rounded_for_print_are_accepted(decimals):
    folder, matrices = CASES / "neitzel-schaffrin", {}
    for frame in ("source", "target"):
        exact = read_matrix(folder / f"{frame}_covariance.csv")
        printed = exact.values.round(decimals)
        matrices[f"{frame}_covariance"] = LabelledMatrix(exact.rows, exact.columns, printed, 0.5 * 10.0**-decimals)
    assert min(np.linalg.eigvalsh(matrix.values)[0] for matrix in matrices.values()) < 0
    result = adjust(read_points(folder / "source.csv")[1], read_points(folder / "target.csv")[1], **matrices)
    assert result.omega == pytest.approx(6.164034, rel=0.01)


def test_free_networks_fail_the_rank_condition_when_the_model_cannot_absorb_their_defect():
    folder = CASES / "neitzel-schaffrin"
    points = read_points(folder / "target.csv")[1]
    with pytest.raises(HelmertError, match="rank condition"):
        adjust(
            points + 0.01 * SOURCE[:5] / 1000,
            points,
            "translation",
            target_covariance=read_matrix(folder / "target_covariance.csv"),
        )


def test_dense_limit_is_refused_before_allocating():
    case = problem(count=200_000)
    with pytest.raises(HelmertError, match="7,500 points in 2D, and there are 200,000"):
        adjust(
            case.source,
            case.target,
            estimator="stacking",
            covariance_function="gaussian",
            signal_sigma=1,
            correlation_length=9,
        )


def test_memory_cap_gives_our_own_error():
    script = """
import resource
from helmert_plugin.core import HelmertError, adjust
from tests.core.problems import problem
resource.setrlimit(resource.RLIMIT_AS, (2**30, 2**30))
try:
    adjust(*problem(count=7500).noisy(), estimator="stacking")
except HelmertError as error:
    print(error)
"""
    done = subprocess.run(
        [sys.executable, "-c", script], cwd=CASES.parents[1], capture_output=True, text=True, check=True
    )
    assert "not enough memory for this fit of 7,500 points" in done.stdout


def test_typed_3d_rotation_needs_its_convention():
    with pytest.raises(HelmertError, match="convention"):
        from_parameters([1, 2, 3], [0, 0, 1e-4])


@settings(max_examples=80)
@given(
    models, st.sampled_from(ESTIMATORS), st.sampled_from(OUTLIER_METHODS), st.integers(1, 13), st.integers(0, 3), seeds
)
@pytest.mark.filterwarnings("error::RuntimeWarning")
def test_nonsense_gives_a_result_or_our_own_error(model, estimator, outliers, count, kind, seed):
    generator = np.random.default_rng(seed)
    shape = (count, dimension_of(model))
    source = (
        generator.integers(0, 5, shape)
        if kind % 2
        else generator.normal(size=shape) * 10.0 ** generator.integers(-4, 7)
    )
    target = (
        source + generator.integers(0, 2, shape) * (generator.random((count, 1)) < 0.3)
        if kind < 2
        else generator.normal(size=shape)
    )
    sigma = generator.integers(0, 3, shape) if seed % 3 == 0 else None
    try:
        result = adjust(source, target, model, estimator, outliers=outliers, target_sigma=sigma)
    except HelmertError:
        return
    assert np.isfinite(list(result.parameters.values())).all()
    assert result.verdict.headline
    assert len(result.transformed_points().ids) == count
