"""Seeded control points on lines, with their truth."""

from dataclasses import dataclass

import numpy as np

from helmert_plugin.core import adjust

SIDE = 1000.0
TURN = np.radians(25.0)
LINEAR = 0.5 * np.array([[np.cos(TURN), -np.sin(TURN)], [np.sin(TURN), np.cos(TURN)]])
SHIFT = np.array([430_000.0, 5_290_000.0])


def along(degrees):
    return np.nan_to_num(np.column_stack([np.cos(np.radians(degrees)), np.sin(np.radians(degrees))]))


def normals(degrees):
    return along(degrees)[:, ::-1] * (-1, 1)


@dataclass
class Scene:
    source: np.ndarray
    target: np.ndarray
    degrees: np.ndarray
    line: np.ndarray  # the number of each pair's line; -1 for a corner
    truth: object

    def fit(self, *arguments, **settings):
        return adjust(self.source, self.target, *arguments, line_direction=self.degrees, **settings)

    def move_line(self, number, distance):
        self.target[self.line == number] += distance * normals(self.degrees)[self.line == number]

    def slide(self, generator, reach):
        self.target += generator.uniform(-reach, reach, (len(self.target), 1)) * along(self.degrees)

    def true_error(self, fit):
        """The RMS error of the transformation, away from the rim."""
        places = np.random.default_rng(0).uniform(0.08 * SIDE, 0.92 * SIDE, (400, 2))
        return np.sqrt(np.mean(np.sum((fit.transformation.apply(places) - self.truth(places)) ** 2, axis=1)))


def scene(seed, lines=12, each=1, corners=0, noise=0.05, of_line=0.0, distortion=0.0, length=200.0, degrees=None):
    """In the target's metres: each sample's `noise`, one `of_line` for each line, and smooth `distortion`."""
    generator = np.random.default_rng(seed)
    waves, phases = generator.normal(0, 4 / SIDE, (2, 40)), generator.uniform(0, 2 * np.pi, 40)
    heights = generator.normal(0, distortion / np.sqrt(20), (40, 2))

    def truth(places):
        return places @ LINEAR.T + SHIFT + np.cos(places @ waves + phases) @ heights

    number = np.repeat(np.arange(lines), each)
    angles = (generator.uniform(0, 180, lines) if degrees is None else np.resize(degrees, lines).astype(float))[number]
    middles = generator.uniform(0, SIDE, (lines, 2)) @ LINEAR.T + SHIFT
    steps = np.tile((np.arange(each) + 0.5) / each - 0.5, lines)[:, None] * length / 2
    target = np.vstack(
        [middles[number] + steps * along(angles), generator.uniform(0, SIDE, (corners, 2)) @ LINEAR.T + SHIFT]
    )
    angles, number = np.append(angles, np.full(corners, np.nan)), np.append(number, np.full(corners, -1))
    seen = target + generator.normal(0, noise, target.shape)
    seen += np.where(number[:, None] < 0, generator.normal(0, of_line, target.shape), 0.0)
    seen += generator.normal(0, of_line, lines + 1)[number, None] * normals(angles)
    source = np.zeros(target.shape)
    for _ in range(20):
        source += (seen - truth(source)) @ np.linalg.inv(LINEAR).T
    made = Scene(source, target, angles, number, truth)
    made.slide(generator, 30.0)
    return made
