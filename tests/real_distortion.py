"""Real datum distortion, split into points to fit and points left out; and the methods to beat on it."""

from pathlib import Path

import numpy as np
import pytest
from scipy.interpolate import LinearNDInterpolator
from scipy.ndimage import map_coordinates
from scipy.spatial import cKDTree

from helmert_plugin.core import adjust
from tests.published import read_points

# National grids that PROJ's data package carries, with a parallelogram of land in each: a corner and two sides.
GRIDS = {
    "BETA2007": ("Germany", (7, 48), (7, 0), (0, 6)),
    "ntf_r93": ("France", (-1, 43.5), (7, 0), (0, 6)),
    "nzgd2kgrid0005": ("New Zealand", (167, -45.4), (9, 8.5), (2, -1.2)),
    "CHENYX06a": ("Switzerland", (6.8, 46.3), (2.8, 0), (0, 1.2)),
}


def finland_folds(folder, every=1):
    source, target = (read_points(folder / "finland" / f"{name}.csv")[1][::every] for name in ("source", "target"))
    fold = np.arange(len(source)) % 5
    return [(source[fold != k], target[fold != k], source[fold == k], target[fold == k]) for k in range(5)]


def national_points(folder, name):
    """(n, 4): source and target of "norway" or "usa-east"."""
    path = next((folder / name).glob("points.csv*"))
    return np.loadtxt(path, delimiter=",", skiprows=1, usecols=(1, 2, 3, 4))


def windows(points, seeds, size=600):
    """The points nearest a seeded centre, each position once, half of them fitted."""
    tree, splits = cKDTree(points[:, :2]), []
    for seed in seeds:
        generator = np.random.default_rng(seed)
        window = points[generator.permutation(tree.query(points[generator.integers(len(points)), :2], size)[1])]
        for frame in (slice(2), slice(2, 4)):
            window = window[np.sort(np.unique(window[:, frame], axis=0, return_index=True)[1])]
        splits.append(_split(window, np.arange(len(window)) >= len(window) // 2))
    return splits


def scanned_maps(folder):
    """(n, 4) for each map: MapWarper's, and last Basel's."""
    table = np.loadtxt(folder / "scanned-maps" / "points.csv", delimiter=",", skiprows=1)
    basel = np.loadtxt(folder / "scanned-maps" / "basel-1798.csv", delimiter=",", skiprows=1)[:, 1:]
    return [*(table[table[:, 0] == name, 2:] for name in np.unique(table[:, 0])), basel]


def every_third_left_out(points, start=0):
    return _split(points, np.arange(len(points)) % 3 == start)


def outside_left_out(points):
    """The quarter that is farthest from the middle."""
    distances = np.linalg.norm(points[:, :2] - np.median(points[:, :2], axis=0), axis=1)
    return _split(points, distances > np.quantile(distances, 0.75))


def _split(points, left_out):
    return points[~left_out, :2], points[~left_out, 2:], points[left_out, :2], points[left_out, 2:]


def _spline(source, target):
    scipy = pytest.importorskip("scipy", minversion="1.7")
    return scipy.interpolate.RBFInterpolator(source, target, kernel="thin_plate_spline")


def spline_errors(source, target, points, truth):
    return np.linalg.norm(_spline(source, target)(points) - truth, axis=1)


def mean_error_ratio(ours, theirs):
    """The geometric mean, over sets of points, of the ratio of the mean errors."""
    return float(np.exp(np.mean([np.log(first.mean() / second.mean()) for first, second in zip(ours, theirs)])))


def datum_grid(name, count, draws=1, left_out=600):
    """Random points, moved by the grid's shifts, in a stereographic projection."""
    from osgeo import gdal, osr

    folders = [*osr.GetPROJSearchPaths(), "/usr/share/proj"]  # conda's PROJ has no grids of its own
    path = next(path for folder in folders if (path := Path(folder) / f"{name}.gsb").exists())
    dataset = gdal.Open(str(path))
    west, width, _, north, _, height = dataset.GetGeoTransform()
    corner, *sides = GRIDS[name][1:]
    centre = corner + np.sum(sides, axis=0) / 2
    splits = []
    for draw in range(draws):
        old = corner + np.random.default_rng([count, draw]).uniform(size=(count + left_out, 2)) @ sides
        cells = [(old[:, 1] - north) / height - 0.5, (old[:, 0] - west) / width - 0.5]
        northward, westward = (map_coordinates(band, cells, float, order=1) for band in dataset.ReadAsArray()[:2])
        new = old + np.column_stack([-westward, northward]) / 3600
        source, target = _stereographic(old, centre), _stereographic(new, centre)
        splits.append((source[:count], target[:count], source[count:], target[count:]))
    return splits


def _stereographic(degrees, centre):
    (longitude, latitude), middle = np.radians(degrees - [centre[0], 0]).T, np.radians(centre[1])
    toward = np.cos(latitude) * np.cos(longitude)
    east, north = np.cos(latitude) * np.sin(longitude), np.cos(middle) * np.sin(latitude) - np.sin(middle) * toward
    return (
        np.column_stack([east, north])
        * (2 * 6.38e6 / (1 + np.sin(middle) * np.sin(latitude) + np.cos(middle) * toward))[:, None]
    )


def errors_at_left_out(splits):
    """By method, the (m, 2) errors; and under "covered", which of stacking's lie within their 95% ellipses."""
    found = [_errors(*split) for split in splits]
    return {name: np.concatenate([errors[name] for errors in found]) for name in found[0]}


def _errors(source, target, points, truth):
    centre = source.mean(axis=0)
    line = np.polyfit((source - centre) @ [1, 1j], target @ [1, 1j], 1)
    known, unknown = (
        (new @ [1, 1j] - np.polyval(line, (old - centre) @ [1, 1j])).view(float).reshape(-1, 2)
        for old, new in ((source, target), (points, truth))
    )
    stacked = adjust(source, target, estimator="stacking", new_points=points).transformed_points()
    errors, covariance = truth - stacked.coordinates[len(source) :], stacked.covariance[len(source) :]
    return {
        "similarity": unknown,
        "triangulation": unknown - LinearNDInterpolator(source, known)(points),
        "spline": unknown - _spline(source, known)(points),
        "stacking": errors,
        "covered": np.einsum("ni,nij,nj->n", errors, np.linalg.inv(covariance), errors) <= stacked.factor_95**2,
    }


def root_mean_square(errors):
    return float(np.sqrt((errors**2).sum(axis=1).mean()))
