import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from osgeo import ogr

from helmert_plugin.core import HelmertError, adjust, match
from tests import old_layers as old

TOWN = old.invented_rings(700)


def grid(columns, rows):
    square = np.array([(0, 0), (20, 0), (20, 30), (0, 30), (0, 0)], dtype=float)
    return [square + (20 * column, 30 * row) for column in range(columns) for row in range(rows)]


@settings(max_examples=4)
@given(st.integers(0, 1000), st.booleans())
def test_a_changed_part_is_found_at_any_turn_and_scale(seed, mirror):
    rng = np.random.default_rng(seed)
    part = old.changed(old.part_of(TOWN, 0.1, rng), 0.25, rng)
    frame, truth = old.OldFrame(part, rng, mirror=mirror), np.vstack(part)
    found = match(frame.rings(part, rng, 0.15), TOWN)
    assert (found.mirror, found.chance < -25, found.rival < 0.2) == (mirror, True, True)
    assert np.mean(np.linalg.norm(frame(found.target) - found.source, axis=1) < 0.7 * frame.scale) > 0.97
    assert len(np.unique(found.target, axis=0)) == len(found.target) > 60
    moved = adjust(found.source, found.target, estimator="stacking", mirror=mirror).transformation.apply(frame(truth))
    assert np.median(np.linalg.norm(moved - truth, axis=1)) < 0.2


def test_lines_and_points_are_found_too_and_alike_on_every_run():
    rng = np.random.default_rng(1)
    part = old.part_of(TOWN, 0.1, rng)
    frame = old.OldFrame(part, rng, 0.2)
    lines = [ring[start : start + 2] for ring in frame.rings(part, rng) for start in range(len(ring) - 1)]
    for source in (lines, np.unique(np.vstack(lines), axis=0)):
        found = match(source, TOWN)
        assert frame(found.target) == pytest.approx(found.source, abs=0.3 * frame.scale)  # close corners are one
        assert np.array_equal(found.source, match(source, TOWN).source)


def test_corners_with_no_partner_leave_the_centroids():
    rng = np.random.default_rng(2)
    houses = [ring.mean(axis=0) + 0.4 * (ring - ring.mean(axis=0)) for ring in TOWN[:150]]
    circle = np.exp(2j * np.pi * np.append(np.arange(24), 0) / 24)
    radii = [np.sqrt((ogr.CreateGeometryFromWkb(old.polygon_wkb(r)).Area()) / np.pi) for r in houses]
    centres = [np.array(ogr.CreateGeometryFromWkb(old.polygon_wkb(ring)).Centroid().GetPoint_2D()) for ring in houses]
    discs = [centre + radius * np.column_stack([circle.real, circle.imag]) for centre, radius in zip(centres, radii)]
    frame = old.OldFrame(discs, rng, 0.1)
    found = match(frame.rings(discs, rng), houses)
    assert set(found.kinds) == {"centroid"}
    assert frame(found.target) == pytest.approx(found.source, abs=0.05 * frame.scale)


def test_another_place_is_refused():
    with pytest.raises(HelmertError, match="not found in the target") as refused:
        match(old.invented_rings(80, 1), TOWN, scale_min=0.7)
    assert len(refused.value.rivals) == 3


def test_a_regular_grid_is_refused_until_one_pair_settles_it():
    source, target = [3 * ring + 500 for ring in grid(8, 5)], grid(14, 12)
    with pytest.raises(HelmertError, match=r"more ways: around .* Give one pair") as refused:
        match(source, target)
    assert len(refused.value.rivals) > 3
    found = match(source, target, known_source=[(500, 500)], known_target=[(20, 30)], scale_min=0.3, scale_max=0.4)
    assert found.target == pytest.approx((found.source - 500) / 3 + (20, 30))


def test_hints_rule_out_what_they_exclude():
    twice = TOWN[:200] + [ring + (5000, 0) for ring in TOWN[:200]]
    source = [2 * (ring - (600_000, 6_800_000)) for ring in TOWN[:200]]
    with pytest.raises(HelmertError, match="2 or more ways"):
        match(source, twice)
    assert match(source, twice, extent=(604_000, 0, 1e6, 1e7)).target[:, 0].min() > 604_000
    with pytest.raises(HelmertError, match="not found"):
        match(source, TOWN, scale_min=0.8)


def test_a_few_survey_points_among_many_corners_are_found_from_two_pairs():
    rng = np.random.default_rng(5)
    frame, marks = old.OldFrame(TOWN, rng, 0.2), rng.permutation(np.unique(np.vstack(TOWN), axis=0))[:150]
    found = match(frame.rings(TOWN, rng), marks, known_source=frame(marks[:2]), known_target=marks[:2])
    assert len(found.source) > 100
    assert frame(found.target) == pytest.approx(found.source, abs=0.3 * frame.scale)


@pytest.mark.parametrize("far", [1e150, 1e308])
def test_a_hint_beyond_all_coordinates_is_refused(far):
    rings = old.invented_rings(60)
    with pytest.raises(HelmertError, match="not found where the known pairs"):
        match(rings[:30], rings, known_source=[[3, 1], [1, 1]], known_target=[[5, far], [0, 2]])
