"""The outline of a scan's map, against what was drawn."""

import numpy as np
import pytest

from helmert_plugin.core.collar.outline import map_outline
from tests.collars import HEIGHT, ISLAND, NEAT_LINE, PLACES, WIDTH, Sheet, framed, inside, rectangle


def distances(places, ring):
    start, way = ring, np.roll(ring, -1, axis=0) - ring
    offsets = places[:, None] - start
    shares = np.clip((offsets * way).sum(axis=2) / (way**2).sum(axis=1), 0, 1)
    return np.linalg.norm(offsets - shares[..., None] * way, axis=2).min(axis=1)


def assert_follows(outline, truth, tolerance=1.5):
    assert outline.kind == "neat_line"
    assert max(distances(outline.ring, truth).max(), distances(truth, outline.ring).max()) < tolerance


def assert_keeps_the_map(sheet, outline):
    places = np.array(sheet.map_places)
    assert (inside(outline.ring, places) | (distances(places, outline.ring) < 1.5)).all()


@pytest.mark.parametrize(
    ("turn", "double", "bed"), [(0, False, False), (0.4, True, True), (-2, False, True), (5, True, False)]
)
def test_the_inner_line_of_a_frame(turn, double, bed):
    sheet = framed(1, turn, double)
    assert_follows(map_outline(sheet.scanned(bed)), sheet.turned(NEAT_LINE))


def test_light_lines_on_a_dark_ground():
    assert_follows(map_outline(255 - framed().scanned()), NEAT_LINE)


def test_a_large_scan_is_answered_in_its_own_pixels():
    assert_follows(map_outline(framed().scanned().repeat(3, axis=0).repeat(3, axis=1)), 3 * NEAT_LINE, 4)


def test_a_worn_frame():
    sheet = framed()
    grey = sheet.scanned()
    grey[:, np.arange(WIDTH) % 50 < 3] = grey[np.arange(HEIGHT) % 50 < 3] = 215
    assert_follows(map_outline(grey), NEAT_LINE)


@pytest.mark.parametrize("double", [False, True])
@pytest.mark.parametrize("parcels", [0, 40])
def test_a_grid_close_to_the_frame_is_no_inner_line(parcels, double):
    sheet = Sheet().outline(NEAT_LINE).parcels(NEAT_LINE, parcels)
    if double:
        sheet.outline(rectangle(90, 90, 810, 710))
    for column in np.linspace(122, 778, 9):
        sheet.line((column, 110), (column, 690))
    for row in np.linspace(122, 678, 7):
        sheet.line((110, row), (790, row))
    assert_follows(map_outline(sheet.scanned()), NEAT_LINE)


@pytest.mark.parametrize("box", [(200, 690, 300, 770), (740, 640, 850, 760)])
def test_map_that_breaks_through_the_frame_is_kept(box):
    sheet = framed().outline(rectangle(*box), is_map=True).parcels(rectangle(*box), 6)
    outline = map_outline(sheet.scanned())
    assert_keeps_the_map(sheet, outline)
    assert not inside(outline.ring, PLACES[0]).any()


def test_a_block_with_the_town_around_it_is_no_frame():
    block = rectangle(250, 200, 750, 600)
    sheet = Sheet().outline(block).parcels(block, 10).outline(rectangle(225, 175, 775, 625))
    sheet.outline(
        np.array([[225, 175], [500, 60], [775, 175], [930, 400], [775, 625], [500, 750], [225, 625], [60, 400]]),
        is_map=True,
    )
    assert_keeps_the_map(sheet, map_outline(sheet.scanned()))


def test_one_block_of_a_town_is_no_frame():
    sheet = Sheet()
    for block in (rectangle(80, 100, 600, 700), rectangle(640, 100, 900, 380), rectangle(640, 420, 900, 700)):
        sheet.outline(block, is_map=True).parcels(block, 10)
    assert_keeps_the_map(sheet, map_outline(sheet.scanned()))


@pytest.mark.parametrize(("seed", "turn", "bed"), [(0, 0, False), (1, 1, True), (2, -3, False)])
def test_a_drawing_without_its_title_legend_and_scale_bar(seed, turn, bed):
    sheet = Sheet(seed, turn).outline(ISLAND, is_map=True).parcels(ISLAND).margins()
    outline = map_outline(sheet.scanned(bed))
    assert outline.kind == "drawn_area"
    assert inside(outline.ring, sheet.map_places).all()
    assert not inside(outline.ring, sheet.turned(PLACES)).any()
    assert np.median(distances(outline.ring, sheet.turned(ISLAND))) < 0.01 * WIDTH


def test_a_detached_part_of_the_drawing_is_kept():
    part = np.array([[800.0, 600], [900, 620], [860, 720]])
    sheet = Sheet().outline(ISLAND, is_map=True).parcels(ISLAND).outline(part, is_map=True)
    assert_keeps_the_map(sheet, map_outline(sheet.scanned()))


@pytest.mark.parametrize(
    "scan",
    [
        lambda: Sheet().scanned(bed=True),
        lambda: Sheet().margins().scanned(),
        lambda: Sheet().parcels(rectangle(0, 0, WIDTH, HEIGHT), 150).scanned(),
        lambda: np.random.default_rng(0).uniform(0, 255, (300, 400)),
        lambda: np.zeros((300, 400)),
        lambda: np.zeros((3, 4000)),
    ],
    ids=["blank", "only text", "no collar", "noise", "black", "strip"],
)
def test_no_outline_is_clear(scan):
    assert map_outline(scan()) is None
