import json
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from helmert_plugin.core import HelmertError, adjust, from_parameters
from helmert_plugin.core.choices import MODELS
from helmert_plugin.formats.saved import load_transformation, save_transformation, transformation_text
from tests.core.problems import distortion, problem
from tests.published import adjust_case, expected

SAMPLES = Path(__file__).parents[1] / "samples" / "transformation-v1"


@pytest.fixture(scope="module")
def stacked_text():
    source, target = problem(count=20).noisy()
    result = adjust(source + distortion(source), target, estimator="stacking")
    assert result.transformation.has_field
    return transformation_text(result)


def loaded(folder, content):
    path = folder / "transformation.json"
    path.write_bytes(content if isinstance(content, bytes) else content.encode())
    return load_transformation(path)


@pytest.mark.parametrize("estimator", ["MMM", "stacking"])
@pytest.mark.parametrize("model", MODELS)
def test_loaded_transformation_gives_the_same_bits(tmp_path, model, estimator):
    case = problem(model, 1, 55)
    source, target = case.noisy()
    source = -(source + distortion(source)) * [1, -1, -1][: source.shape[1]] + 5e6
    result = adjust(source, target, model, estimator, mirror=True, enabled=np.arange(55) > 0)
    save_transformation(result, tmp_path / "fit.json")
    again = loaded(tmp_path, transformation_text(load_transformation(tmp_path / "fit.json")))
    points = np.vstack([source, source + 7.5])
    assert again.apply(points).tobytes() == result.transformation.apply(points).tobytes()
    assert again.apply_inverse(target).tobytes() == result.transformation.apply_inverse(target).tobytes()
    assert np.array_equal(again.control_source, source[1:])


def test_documented_keys_hold_the_published_example():
    saved, paper = json.loads(transformation_text(adjust_case("fotiou-1", 0))), expected("fotiou-1")["runs"][0]
    a, b, tx, ty = paper["parameters"].values()
    assert (saved["format_version"], saved["model"], saved["estimator"]) == (1, "similarity", "MMM")
    assert (
        list(saved["parameters"]) == list(saved["standard_deviations"]) == ["a", "b", "tx", "ty", "scale", "rotation"]
    )
    np.testing.assert_allclose(saved["matrix"], [[a, -b, tx], [b, a, ty], [0, 0, 1]], atol=1e-4)
    assert saved["statistics"]["variance_factor"] == pytest.approx(paper["omega"] / 4, abs=1e-6)
    first = saved["points"][0]
    assert (first["id"], first["used"], first["source"], first["target"]) == (
        "1",
        True,
        [17.856, 144.794],
        [-117.478, 0],
    )
    assert first["source_residual"] == pytest.approx(paper["source_residuals"][0], abs=1e-4)


def test_held_shift_and_typed_parameters_load(tmp_path):
    source = problem().source + 5e6
    held = adjust(source, source @ [[1, 0.3], [-0.3, 1]] + 0.1, fixed_shift=(0.1, 0.1))
    typed = from_parameters([1, 2, 3], [1e-4, 0, 2e-4], 1.00001, convention="coordinate_frame", small_angles=True)
    for result in (held, typed, adjust(source[:2], source[:2] + 1)):
        assert loaded(tmp_path, transformation_text(result)).parameters == pytest.approx(result.parameters, abs=1e-8)


@pytest.mark.parametrize(
    "sample", ["stacking", "projective", "polynomial-geographic", "similarity3d-geocentric", "typed"]
)
def test_format_version_1_still_opens_and_hits_its_targets(sample):
    """The samples were fitted to exact data, or by stacking to an error-free target. They are never rewritten."""
    path = SAMPLES / f"{sample}.json"
    transformation, points = load_transformation(path), json.loads(path.read_text())["points"]
    source, target = ([point[side] for point in points] for side in ("source", "target"))
    if sample == "typed":  # a quarter turn, twice the size
        source, target = [[1, 0]], [[100, 202]]
    np.testing.assert_allclose(transformation.continuous().apply(source), target, atol=1e-6, rtol=0)
    np.testing.assert_allclose(transformation.apply_inverse(target), source, atol=1e-6, rtol=0)


def test_format_version_1_keeps_its_map_of_errors():
    """An affine fit to 20 points along a road, with a sigma of 0.1 along each axis."""
    along, aside = load_transformation(SAMPLES / "error-map.json").errors_at(np.array([[1000.0, 0], [1000, 190]]))
    assert (along, aside) == (pytest.approx(0.1 * np.sqrt(2), rel=0.3), pytest.approx(2.6, rel=0.3))


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16"])
def test_file_may_pass_through_editors_and_json_tools(tmp_path, stacked_text, encoding):
    document = json.loads(
        stacked_text, parse_float=lambda text: int(float(text)) if text.endswith(".0") else float(text)
    )
    rewritten = json.dumps(document, indent=4, sort_keys=True).replace("\n", "\r\n").encode(encoding)
    assert np.array_equal(loaded(tmp_path, rewritten).apply([1, 2]), loaded(tmp_path, stacked_text).apply([1, 2]))


@pytest.mark.parametrize(
    ("change", "match"),
    [
        (lambda saved: saved.update(format_version=99), "newer.*Update"),
        (lambda saved: saved.pop("format_version"), "damaged"),
        (lambda saved: saved["parameters"].update(tx=saved["parameters"]["tx"] + 0.001), "'parameters' was changed"),
        (lambda saved: saved["matrix"][0].reverse(), "'matrix' was changed"),
        (lambda saved: saved["definition"]["field"]["weights"].reverse(), "checksum"),
        (lambda saved: saved["definition"].update(field=None), "checksum"),
        (lambda saved: saved["definition"]["mapping"].update(scale="__import__('os')"), "does not hold numbers"),
        (
            lambda saved: saved["definition"].update(
                source_frame={"definition": "+proj=hgridshift +grids=a.tif", "degrees_per_unit": 1, "eastward": False}
            ),
            "no plain map projection",
        ),
    ],
)
def test_changed_file_is_refused(tmp_path, stacked_text, change, match):
    saved = json.loads(stacked_text)
    change(saved)
    with pytest.raises(HelmertError, match=match):
        loaded(tmp_path, json.dumps(saved))


@pytest.mark.parametrize("content", [b"", b"[]", b"\xff\xfe\xfd", b"[" * 100_000, b'{"format_version": 1}'], ids=len)
def test_other_file_is_refused(tmp_path, content):
    with pytest.raises(HelmertError, match="damaged"):
        loaded(tmp_path, content)


def places(value):
    children = value.items() if isinstance(value, dict) else enumerate(value[:2]) if isinstance(value, list) else ()
    return [place for key, child in children for place in [(value, key), *places(child)]]


JUNK = st.recursive(
    st.none() | st.booleans() | st.floats() | st.integers() | st.text(max_size=3), st.lists, max_leaves=4
)


@settings(max_examples=300)
@given(st.data())
def test_damage_gives_the_same_result_or_our_own_error(tmp_path, stacked_text, data):
    if data.draw(st.booleans()):
        saved = json.loads(stacked_text)
        holder, key = places(saved)[data.draw(st.integers(0, len(places(saved)) - 1))]
        holder[key] = data.draw(JUNK | st.just({}))
        content = json.dumps(saved).encode()
    else:
        start = data.draw(st.integers(0, len(stacked_text)))
        clean = stacked_text.encode()
        content = clean[:start] + data.draw(st.binary(max_size=3)) + clean[start + data.draw(st.integers(0, 50)) :]
    try:
        transformation = loaded(tmp_path, content)
    except HelmertError:
        return
    assert np.array_equal(transformation.apply([10, 20]), loaded(tmp_path, stacked_text).apply([10, 20]))
