"""An invented map series with its truth, and an independent adjustment of one."""

import csv
from typing import NamedTuple

import numpy as np
from osgeo import gdal
from scipy import sparse
from scipy.optimize import least_squares

ORIGIN = np.array([500_000.0, 5_000_000.0])
SIDE = 100.0  # of a sheet on the ground


class Series(NamedTuple):
    sheets: list
    ids: list
    source: np.ndarray
    target: np.ndarray  # NaN at ties
    truth: np.ndarray

    def write(self, path):
        with open(path, "w", newline="", encoding="utf-8") as file:
            table = csv.writer(file)
            table.writerow(["sheet", "id", "source_x", "source_y", "target_x", "target_y"])
            for sheet, name, old, new in zip(*self[:4]):
                table.writerow([sheet, name, *old, *(new if np.isfinite(new).all() else ("", ""))])
        return path


def series(columns, rows, seed=0, noise=0.5, per_edge=3, control_every=1, pixels=400):
    """Points along the edges. Of the outer corners of sheets, every so many are control points."""
    rng, found = np.random.default_rng(seed), []
    steps = range(per_edge + 1)
    edge = [(i, j) for i in steps for j in steps if per_edge in (i, j) or 0 in (i, j)]
    for column, row in np.ndindex(columns, rows):
        turn = 0.8 * pixels / SIDE * np.exp(1j * rng.normal(0, 0.02))
        for i, j in edge:
            x, y = column * per_edge + i, row * per_edge + j
            place = complex(i - per_edge / 2, j - per_edge / 2) * SIDE / per_edge * turn + pixels * (0.5 - 0.5j)
            outer = x in (0, columns * per_edge) or y in (0, rows * per_edge)
            is_control = outer and not (x % (per_edge * control_every) or y % (per_edge * control_every))
            found.append((f"s{column}_{row}", f"{x}/{y}", (place.real, place.imag), (x, y), is_control))
    sheets, ids, source, nodes, controls = map(list, zip(*found))
    truth = ORIGIN + np.array(nodes) * SIDE / per_edge
    return Series(sheets, ids, rng.normal(source, noise), np.where(np.array(controls)[:, None], truth, np.nan), truth)


def write_scan(path, pixels=400, shade=200, bands=3):
    """Plain paper with a black collar, which the sheet's frame hides just inside."""
    image = np.zeros((bands, pixels, pixels), np.uint8)
    inner = slice(pixels // 16, -pixels // 16)
    image[:, inner, inner] = shade
    dataset = gdal.GetDriverByName("GTiff").Create(str(path), pixels, pixels, bands)
    dataset.WriteRaster(0, 0, pixels, pixels, image.tobytes())
    return path


def independent_affine(sheets, ids, source, target, rough):
    """Each point's place, by scipy's least squares of the sheets' coordinates as affine functions of the ground."""
    sheet, point = (np.unique(names, return_inverse=True)[1] for names in (sheets, ids))
    centres = np.array([rough[sheet == each].mean(axis=0) for each in range(sheet.max() + 1)])[sheet]
    free, count = np.isnan(target[:, 0]), 6 * (sheet.max() + 1)

    def ground(values):
        return np.where(free[:, None], rough + values[count:].reshape(-1, 2)[point], target)

    def misfits(values):
        terms = np.column_stack([(ground(values) - centres) / size, np.ones(len(sheet))])
        return (np.einsum("nij,nj->ni", values[:count].reshape(-1, 2, 3)[sheet], terms) - source).ravel()

    size = np.abs(rough - centres).max()
    terms = np.column_stack([(rough - centres) / size, np.ones(len(sheet))])
    start = [
        np.linalg.lstsq(terms[sheet == each], source[sheet == each], rcond=None)[0].T for each in range(count // 6)
    ]
    values = np.append(start, np.zeros(2 * (point.max() + 1)))
    columns = np.column_stack([6 * sheet[:, None] + np.arange(6), count + 2 * point[:, None] + np.arange(2)]).repeat(
        2, axis=0
    )
    pattern = sparse.csr_matrix((np.ones(columns.size), columns.ravel(), 8 * np.arange(len(columns) + 1)))
    options = {"atol": 1e-12, "btol": 1e-12, "maxiter": 5000}
    return ground(
        least_squares(
            misfits, values, jac_sparsity=pattern, x_scale="jac", ftol=1e-13, xtol=1e-13, tr_options=options
        ).x
    )


def images(block, sheets, source):
    sheets, found = np.array(sheets), np.empty_like(source)
    for name, transformation in block.transformations.items():
        found[sheets == name] = transformation.continuous().apply(source[sheets == name])
    return found


def draw_sheets(made, folder, pixels=400):
    """Rings around the middle of the series, so that a step at a seam would show, inside a dark collar."""
    middle, sheets = made.truth.mean(axis=0) @ (1, 1j), np.array(made.sheets)
    rows, columns = np.mgrid[:pixels, :pixels] + 0.5
    for name in dict.fromkeys(made.sheets):
        truth = made.truth[sheets == name] @ (1, 1j)
        ground = np.polyval(np.polyfit(made.source[sheets == name] @ (1, 1j), truth, 1), columns - 1j * rows)
        inside = np.maximum(abs((ground - truth.mean()).real), abs((ground - truth.mean()).imag)) < 0.52 * SIDE
        grey = np.where(inside, np.where(abs(ground - middle) % 12 < 1, 60, 230), 30).astype(np.uint8)
        dataset = gdal.GetDriverByName("GTiff").Create(str(folder / f"{name}.tif"), pixels, pixels)
        dataset.WriteRaster(0, 0, pixels, pixels, grey.tobytes())
