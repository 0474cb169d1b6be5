"""Real datum distortion, split into points to fit and points left out; and the methods to beat on it."""

from pathlib import Path

import numpy as np
from scipy.interpolate import LinearNDInterpolator, RBFInterpolator
from scipy.ndimage import map_coordinates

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


def datum_grid(name, count, draws=1, left_out=600):
    """Random points, moved by the grid's shifts, in a stereographic projection."""
    from osgeo import gdal, osr

    path = next(path for folder in osr.GetPROJSearchPaths() if (path := Path(folder) / f"{name}.gsb").exists())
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
        "spline": unknown - RBFInterpolator(source, known, kernel="thin_plate_spline")(points),
        "stacking": errors,
        "covered": np.einsum("ni,nij,nj->n", errors, np.linalg.inv(covariance), errors) <= stacked.factor_95**2,
    }


def root_mean_square(errors):
    return float(np.sqrt((errors**2).sum(axis=1).mean()))
