"""Scans whose map has a known outline."""

import json

import numpy as np
from scipy import ndimage

WIDTH, HEIGHT = 1000, 800
NEAT_LINE = np.array([[110.0, 110.0], [790.0, 110.0], [790.0, 690.0], [110.0, 690.0]])
ISLAND = np.array([[150.0, 150], [700, 130], [720, 380], [430, 400], [410, 660], [130, 640]])
TITLE, LEGEND, SCALE_BAR = PLACES = np.array([[400.0, 55], [905, 300], [450, 745]])


def rectangle(left, top, right, bottom):
    return np.array([[left, top], [right, top], [right, bottom], [left, bottom]], dtype=float)


def inside(ring, places):
    """By the winding number."""
    rays = (ring @ [1, 1j])[None] - (np.reshape(places, (-1, 2)) @ [1, 1j])[:, None]
    return abs(np.angle(np.roll(rays, -1, axis=1) * rays.conj()).sum(axis=1)) > 1


class Sheet:
    def __init__(self, seed=0, turn=0.0):
        self.random, self._turn = np.random.default_rng(seed), np.exp(1j * np.radians(turn))
        self._ink, self.map_places = np.zeros((HEIGHT, WIDTH)), []

    def turned(self, places):
        middle = complex(WIDTH, HEIGHT) / 2
        moved = (np.asarray(places) @ [1, 1j] - middle) * self._turn + middle
        return np.stack([moved.real, moved.imag], axis=-1)

    def line(self, start, end, within=None, is_map=False, darkness=1.0):
        places = np.linspace(start, end, int(2 * np.hypot(*np.subtract(end, start))) + 2)
        places = self.turned(places if within is None else places[inside(within, places)])
        places = places[((places >= 0) & (places < (WIDTH, HEIGHT))).all(axis=1)]
        self._ink[places[:, 1].astype(int), places[:, 0].astype(int)] = darkness
        if is_map:
            self.map_places.extend(places[::20])

    def outline(self, ring, **how):
        for start, end in zip(ring, np.roll(ring, -1, axis=0)):
            self.line(start, end, **how)
        return self

    def parcels(self, within, count=40, **how):
        for _ in range(count):
            middle = self.random.uniform(within.min(axis=0), within.max(axis=0))
            way = self.random.normal(size=2)
            way *= 500 / np.hypot(*way)
            self.line(middle - way, middle + way, within, is_map=True, **how)
        return self

    def words(self, middle, letters):
        for letter in range(letters):
            strokes = np.add(middle, (14 * letter - 7 * letters, -7)) + self.random.uniform(0, (10, 14), (4, 2))
            self.outline(strokes)
        return self

    def margins(self):
        self.words(TITLE, 20).outline(rectangle(855, 220, 955, 380)).outline(rectangle(350, 742, 550, 748))
        for row in range(240, 380, 30):
            self.words((905, row), 5)
        return self

    def scanned(self, bed=False):
        paper = 225 - np.linspace(0, 25, WIDTH) - 260 * ndimage.gaussian_filter(self._ink, 0.7)
        if bed:
            on_paper = np.zeros((HEIGHT, WIDTH), dtype=bool)
            on_paper[14:-9, 20:-6] = True
            paper = np.where(on_paper, paper, 30)
        return np.clip(paper + self.random.normal(0, 4, paper.shape), 0, 255).astype(np.uint8)


def framed(seed=0, turn=0.0, double=False):
    sheet = Sheet(seed, turn).outline(NEAT_LINE).parcels(NEAT_LINE).margins()
    return sheet.outline(rectangle(92, 92, 808, 708)).outline(rectangle(91, 91, 809, 709)) if double else sheet


MASKED_IMAGE = {
    "type": "SpecificResource",
    "source": {"id": "https://example.org/scan", "type": "ImageService2", "width": WIDTH, "height": HEIGHT},
    "selector": {"type": "SvgSelector", "value": '<svg><polygon points="59,84 44,729 932,753 920,103" /></svg>'},
}


def write_masked_annotation(path):
    features = [
        {"properties": {"resourceCoords": [x, y]}, "geometry": {"coordinates": [4 + x / 61_566, 52 - y / 100_000]}}
        for x, y in NEAT_LINE.tolist()
    ]
    path.write_text(json.dumps({"target": MASKED_IMAGE, "body": {"features": features}}))
    return path
