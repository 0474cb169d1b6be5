"""Seeded problems whose true transformation is written out here, apart from the code under test."""

from typing import Callable, NamedTuple

import numpy as np
from hypothesis import strategies as st
from scipy.spatial.distance import cdist
from scipy.spatial.transform import Rotation

from helmert_plugin.core.choices import MODELS, dimension_of

SIZE = 1000.0
seeds = st.integers(0, 2**32 - 1)
models = st.sampled_from(MODELS)


class Problem(NamedTuple):
    source: np.ndarray
    target: np.ndarray  # exact
    truth: Callable
    generator: np.random.Generator

    def noisy(self, sigma=0.02):
        return tuple(points + self.generator.normal(0, sigma, points.shape) for points in (self.source, self.target))

    def elsewhere(self, count=20):
        """Points inside the control points' hull."""
        return self.generator.dirichlet(np.full(len(self.source), 0.3), count) @ self.source


def true_map(model, generator):
    d = dimension_of(model)
    turn = (
        Rotation.from_quat(generator.normal(size=4)) if d == 3 else Rotation.from_euler("z", generator.uniform(-3, 3))
    )
    linear = np.eye(d) if model.startswith("translation") else turn.as_matrix()[:d, :d]
    if not model.startswith(("translation", "rigid")):
        linear = linear * generator.uniform(0.5, 2)
    if not model.startswith(("translation", "rigid", "similarity")):
        linear = linear @ (np.eye(d) + generator.uniform(-0.15, 0.15, (d, d)))
    shift, tilt = generator.uniform(-5000, 5000, d), generator.uniform(-0.15, 0.15, 2)
    bends = generator.uniform(-8, 8, (7, 2))

    def truth(points):
        x, y = points[:, :2].T / SIZE
        images = points @ linear.T
        if model == "projective":
            images = images / (1 + tilt[0] * x + tilt[1] * y)[:, None]
        if model.startswith("polynomial"):
            terms = np.column_stack([x * x, x * y, y * y, x**3, x * x * y, x * y * y, y**3])
            count = 3 if model == "polynomial2" else 7
            images = images + terms[:, :count] @ bends[:count]
        return images + shift

    return truth


def problem(model="similarity", seed=0, count=25):
    generator = np.random.default_rng(seed)
    truth = true_map(model, generator)
    source = generator.uniform(0, SIZE, (count, dimension_of(model)))
    return Problem(source, truth(source), truth, generator)


def random_covariance(generator, size, sigma=0.02):
    root = generator.normal(size=(size, 2 * size))
    return root @ root.T * sigma**2 / (2 * size)


def gaussian_signal(points, sigma, length):
    """Dense, in the order x1, y1, x2, ..."""
    return np.kron(sigma**2 * np.exp(-((cdist(points, points) / length) ** 2)), np.eye(points.shape[1]))


def drawn(generator, covariance, dimension):
    values, vectors = np.linalg.eigh(covariance)
    return (vectors @ (np.sqrt(np.maximum(values, 0)) * generator.normal(size=len(values)))).reshape(-1, dimension)


def distortion(points):
    """A smooth field of about 0.3, on two scales."""
    x, y = points[:, :2].T
    plan = [0.3 * np.sin(x / 230 + y / 410) + 0.05 * np.cos(y / 70), 0.3 * np.cos(x / 310 - y / 190), 0 * x]
    return np.column_stack(plan[: points.shape[1]])
