"""Parcels laid like bricks, so that they are full of T-junctions, and plain geometry to judge them by."""

import numpy as np

from helmert_plugin.core import adjust


def bricks(columns=5, rows=5):
    corners = np.array([[0, 0], [30, 0], [30, 20], [0, 20], [0, 0.0]])
    return [
        corners + np.array([30 * column + 11 * (row % 2), 20 * row]) for row in range(rows) for column in range(columns)
    ]


def wavy(seed, mirror=False):
    rng = np.random.default_rng(seed)
    source = rng.uniform(-50, 250, (60, 2))
    target = source + 0.3 * np.sin(source[:, ::-1] / 60 + rng.uniform(0, 6, 2))
    target = target * (1, -1 if mirror else 1) + (500_000, 5_000_000)
    return adjust(source, target, estimator="stacking", mirror=mirror).assessed_transformation


def _along_and_across(rings):
    corners = np.array(rings) @ (1, 1j)
    starts, sides = corners[:, :-1].ravel(), np.diff(corners).ravel()
    local = (starts[:, None] - starts) / sides
    return local.real, local.imag * np.abs(sides)


def junction_gaps(before, after):
    along, across = _along_and_across(before)
    return np.abs(_along_and_across(after)[1][(np.abs(across) < 1e-9) & (along > 0.01) & (along < 0.99)])


def cosines(rings):
    sides = np.diff(np.array(rings) @ (1, 1j))
    return np.cos(np.angle(sides / np.roll(sides, 1, axis=1)))


def shoelace(ring):
    x, y = (ring - ring[0]).T
    return (x[:-1] @ y[1:] - x[1:] @ y[:-1]) / 2
