"""Placing by lines, where hardly a cell or a junction is left."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import ndimage

from helmert_plugin.core import HelmertError, adjust, match
from helmert_plugin.core.matching.line_index import LineIndex
from helmert_plugin.core.matching.line_pairs import pair_lines
from helmert_plugin.core.matching.line_search import Position
from helmert_plugin.core.matching.linework import Linework
from helmert_plugin.core.matching.overlay import overlay_of
from helmert_plugin.core.matching.ridges import map_lines, scan_lines
from helmert_plugin.core.progress import no_progress
from tests import old_layers as old
from tests import old_maps as real
from tests.core.problems import seeds

TOWN = old.invented_rings(400)


def old_and_new(seed, mirror=False):
    """Each is a different part of the town's lines, in pieces that end anywhere."""
    rng = np.random.default_rng(seed)
    part = old.remnants(old.part_of(TOWN, 0.3, rng), 0.7, rng)
    frame = old.OldFrame(part, rng, 0.8, mirror)
    return frame.rings(part, rng, 0.1), old.remnants(TOWN, 0.7, rng), frame, np.vstack(part)


@pytest.mark.parametrize(("seed", "mirror"), [(0, False), (1, True)])
def test_remnants_of_lines_are_placed_at_any_turn_and_scale(seed, mirror):
    source, target, frame, truth = old_and_new(seed, mirror)
    found = match(source, target)
    assert found.mirror == mirror
    assert found.rival < 0.4
    assert np.array_equal(np.isfinite(found.line_direction), np.array(found.kinds) == "line")
    assert found.agreement.share == pytest.approx(0.7 * 0.8, abs=0.12)  # what `remnants` leaves of the target
    fit = adjust(
        found.source, found.target, "similarity", "stacking", mirror=mirror, line_direction=found.line_direction
    )
    errors = np.linalg.norm(fit.transformation.apply(frame(truth)) - truth, axis=1)
    assert np.median(errors) < 0.2


def test_two_pairs_settle_twins_and_wrong_ones_are_refused():
    source, target, frame, truth = old_and_new(2)
    twins = target + [line + (900, 0) for line in target]
    with pytest.raises(HelmertError, match="no position fits clearly better") as refused:
        match(source, twins, scale_min=0.98 / frame.scale, scale_max=1.02 / frame.scale)
    assert np.abs(refused.value.rivals[0] - refused.value.rivals[1]).mean(axis=0) == pytest.approx((900, 0), abs=2)
    picked = truth[[truth[:, 0].argmin(), truth[:, 0].argmax()]]
    found = match(source, twins, known_source=frame(picked), known_target=picked + (903, 2))
    assert frame(found.target - (900, 0)) == pytest.approx(found.source, abs=2 * frame.scale)
    with pytest.raises(HelmertError, match="not found where the known pairs"):
        match(source, target, known_source=frame(picked), known_target=picked[::-1])


@pytest.mark.parametrize(("width", "ink", "paper"), [(1.5, 190, 225), (7, 20, 240), (2, 255, 0)])
def test_the_middle_of_a_pale_a_wide_and_a_white_line(width, ink, paper):
    normal, rng = np.exp(0.4j), np.random.default_rng(0)
    rows, columns = np.indices((200, 240)) + 0.5
    across = ((columns - 1j * rows - (120 - 100j)) * normal.conjugate()).real
    cover = np.clip(width / 2 + 0.5 - np.abs(across), 0, 1)
    lines = scan_lines(ndimage.gaussian_filter(paper + (ink - paper) * cover, 0.6) + rng.normal(0, 2, cover.shape))
    offsets = ((lines.at - (120 - 100j)) * normal.conjugate()).real
    on_it = np.abs(offsets) < 0.4
    assert lines.lengths[on_it].sum() > 170
    assert on_it.mean() > 0.9
    assert np.median(np.abs((lines.directions * normal.conjugate()).real)) < 0.03


@settings(max_examples=30)
@given(seeds, st.floats(0.05, 20))
def test_cutting_and_pooling_keep_the_length_and_its_centre(seed, size):
    starts, ends = np.random.default_rng(seed).uniform(-30, 30, (2, 12, 2)) @ [1, 1j]
    lengths = np.abs(ends - starts)
    lines = Linework.between(starts, ends)
    assert lines.cut(size).lengths.max() <= size * (1 + 1e-12)
    for changed in (lines.cut(size), lines.pooled(size)):
        assert changed.lengths.sum() == pytest.approx(lengths.sum())
        assert changed.at @ changed.lengths == pytest.approx((starts + ends) / 2 @ lengths)


def test_a_napoleonic_sheet_on_todays_parcels(shared_data):
    case = real.CASES[3]
    found = match(real.shapes_of(case.source), real.shapes_of(case.target))
    fit = adjust(found.source, found.target, estimator="stacking", line_direction=found.line_direction)
    source, target = case.check_points()
    assert np.sqrt(np.mean((fit.transformation.apply(source) - target) ** 2) * 2) < 1.2 * case.known_error


def test_the_papers_edge_is_no_line_of_a_target():
    grey = np.full((400, 600), 230.0)
    grey[[6, 7, 200, 201]] = grey[:, [590, 591]] = 20
    lines = map_lines(grey)
    assert lines.lengths.sum() > 500
    assert lines.at.imag == pytest.approx(-201, abs=1)


def test_a_rebuilt_district_gives_no_pairs_however_dense_its_lines():
    rng = np.random.default_rng(0)

    def walls(west, east, count):
        middles = rng.uniform(west, east, count) + 1j * rng.uniform(0, 400, count)
        return middles, 12 * 1j ** rng.integers(2, size=count)

    kept, kept_spans = walls(0, 250, 500)
    (old_walls, old_spans), (new_walls, new_spans) = walls(250, 400, 300), walls(250, 400, 1500)
    noise = rng.normal(0, 0.3, (500, 2)) @ [1, 1j]
    source = Linework(np.append(kept + noise, old_walls), np.append(kept_spans, old_spans))
    target = Linework(np.append(kept, new_walls), np.append(kept_spans, new_spans))
    overlay = overlay_of(source, LineIndex(target), Position(1, 0, False, 0, 0), no_progress)
    eastings = pair_lines(overlay).source.real
    assert (eastings < 250).sum() > 200
    assert (eastings > 290).sum() < 10
