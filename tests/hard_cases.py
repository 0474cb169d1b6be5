"""Seeded set-ups on which a fit can look better than it is. Each knows its truth, apart from the code under test."""

from typing import NamedTuple

import numpy as np

NOISE = 0.02
FACTOR, SHIFT = 0.9996 * np.exp(0.3j), 500_000 + 5_400_000j


class Case(NamedTuple):
    source: np.ndarray
    target: np.ndarray
    places: np.ndarray  # source points that are not fitted
    truth: np.ndarray  # their targets, as a survey would find them


def moved(points):
    """By the true similarity."""
    return (FACTOR * (points @ [1, 1j]) + SHIFT).view(float).reshape(-1, 2)


def waves(generator, size=0.3, length=1000.0):
    """A smooth distortion: a sum of plane waves, which is none of the covariance families."""
    numbers = generator.normal(size=(2, 12)) * generator.choice([2.0, 4.0, 7.0], 12) / length
    phases, amplitudes = generator.uniform(0, 7, 12), generator.normal(size=(12, 2)) * size / np.sqrt(12)
    return lambda points: np.sin(points @ numbers + phases) @ amplitudes


def surveyed(generator, source, places, distortion=np.zeros_like, noise=NOISE):
    def target(points):
        return moved(points) + distortion(points) + generator.normal(0, noise, points.shape)

    return Case(source, target(source), places, target(places))


def inside(generator, source, count=300):
    """Evenly over the hull."""
    from scipy.spatial import Delaunay

    trials = generator.uniform(source.min(axis=0), source.max(axis=0), (40 * count, 2))
    return trials[Delaunay(source).find_simplex(trials) >= 0][:count]


def scattered(seed, count=30, distorted=False):
    generator = np.random.default_rng([1, seed])
    source = generator.uniform(0, 1000, (count, 2))
    return surveyed(generator, source, inside(generator, source), waves(generator) if distorted else np.zeros_like)


def buildings(seed, count=8):
    """Four corners on each of some buildings, under distortion."""
    generator = np.random.default_rng([2, seed])
    corners = np.array([[0.0, 0], [14, 0], [14, 9], [0, 9]])
    source = (generator.uniform(0, 1000, (count, 1, 2)) + corners).reshape(-1, 2)
    return surveyed(generator, source, inside(generator, source), waves(generator))


def two_sheets(seed, seam=500.0):
    """100 correct points, with a step of 0.5 m at the seam."""
    generator = np.random.default_rng([3, seed])
    source = generator.uniform(0, 1000, (100, 2))
    return surveyed(generator, source, inside(generator, source), lambda points: (points[:, :1] > seam) * [0.4, 0.3])


def two_wrong(seed, swapped=False):
    """Eight points. The first two are 10 m wrong, or have each other's targets."""
    case, generator = scattered(seed, 8), np.random.default_rng([4, seed])
    turns = generator.uniform(0, 2 * np.pi, 2)
    case.target[:2] = (
        case.target[1::-1].copy() if swapped else case.target[:2] + 10 * np.c_[np.cos(turns), np.sin(turns)]
    )
    return case


def yard(seed, far=1):
    """Six points within 40 m. The last ones lie 800 m away, and are 0.5 m wrong along the line to the yard."""
    generator = np.random.default_rng([5, seed])
    source = np.vstack([generator.uniform(0, 40, (6, 2)), [820, 20] + generator.uniform(-5, 5, (far, 2))])
    return surveyed(generator, source, inside(generator, source))._replace(
        target=surveyed(generator, source + [0.5, 0] * (source[:, :1] > 400), source).target
    )


def road(seed):
    """20 points on 2 km by 8 m. The places are parcels 190 m to the side."""
    generator = np.random.default_rng([6, seed])
    source = generator.uniform([0, -4], [2000, 4], (20, 2))
    return surveyed(generator, source, generator.uniform([0, 185], [2000, 195], (50, 2)), noise=0.1)


def errors_in_source(seed, unit, count=12):
    """`unit` is the source's, in metres. The target is exact."""
    generator = np.random.default_rng([7, seed])
    true = generator.uniform(0, 1000, (count + 20, 2))
    source = (true + generator.normal(0, 0.1, true.shape)) / unit
    return Case(source[:count], moved(true[:count]), source[count:], moved(true[count:]))


class Outcome(NamedTuple):
    result: object
    errors: np.ndarray  # lengths, at the places
    covered: np.ndarray  # within the 95% ellipses

    @property
    def rms(self):
        return float(np.sqrt(np.mean(self.errors**2)))

    @property
    def true_over_stated(self):
        return self.rms / self.result.quality.expected_error


def tried(case, *arguments, **options):
    from helmert_plugin.core import adjust

    source, target, places, truth = case
    result = adjust(source, target, *arguments, new_points=places, **options)
    points = result.transformed_points()
    errors, covariance = truth - points.coordinates[len(source) :], points.covariance[len(source) :]
    squares = np.einsum("ni,nij,nj->n", errors, np.linalg.inv(covariance), errors)
    return Outcome(result, np.linalg.norm(errors, axis=1), squares <= points.factor_95**2)


def said(result):
    return " ".join([result.verdict.headline, *result.verdict.details])


def wrong_building(seed, corners=4, others=46, offsets=(1.0, 2.0), distortion=0.3):
    """The first points are one building's corners, all off by the same length. The places lie within 100 m of it."""
    generator = np.random.default_rng([8, seed])
    middle = generator.uniform(100, 900, 2)
    turns = np.exp(1j * (generator.uniform(0, 7) + np.arange(corners) * 2 * np.pi / corners))
    outline = (generator.uniform(6, 12) * turns).view(float).reshape(-1, 2)
    source = np.vstack([middle + outline, generator.uniform(0, 1000, (others, 2))])
    places = middle + generator.uniform(-70, 70, (100, 2))
    case = surveyed(generator, source, places, waves(generator, distortion), noise=0.03)
    direction = generator.uniform(0, 7)
    case.target[:corners] += generator.uniform(*offsets) * np.array([np.cos(direction), np.sin(direction)])
    return case
