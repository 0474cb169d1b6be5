"""Users' covariance matrices: matched to the points by label, and checked."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from .. import blocks
from ..arrays import Floats, Indices
from ..errors import refusal
from ..messages.finding import Finding
from ..points.given import LabelledMatrix
from ..points.observations import Observations
from .limits import check_dense_size
from .stochastic import PointMatrix, StochasticModel

# Of a correlation: what single precision, or the arithmetic that made a matrix, may have lost.
_ARITHMETIC = 1e-7


def frame_matrix(matrix: LabelledMatrix, frame: str, observations: Observations) -> PointMatrix:
    """The covariance of one frame, made exactly symmetric and positive semi-definite."""
    title = _title(matrix, frame)
    slots, rows = _match(matrix.rows, frame, observations, title)
    column_slots, columns = _match(matrix.columns, frame, observations, title)
    one_sided = np.flatnonzero((slots < 0) != (column_slots < 0))
    if len(one_sided):
        raise observations.refusal(one_sided, "matrix_one_sided", title=title)
    values, rounding = _chosen(matrix, rows, columns, title)
    owners = np.repeat(np.flatnonzero(slots >= 0), observations.dimension)
    sigmas = np.sqrt(np.abs(values.diagonal()))
    excess = np.abs(values - values.T) - rounding - rounding.T - _ARITHMETIC * np.outer(sigmas, sigmas)
    row, column = np.unravel_index(np.argmax(excess), excess.shape)
    if excess[row, column] > 0:
        raise observations.refusal(
            np.unique(owners[[row, column]]),
            "matrix_asymmetric",
            title=title,
            row=matrix.rows[rows[row]],
            column=matrix.rows[rows[column]],
            value=values[row, column],
            other=values[column, row],
        )
    values = _semi_definite((values + values.T) / 2, rounding, owners, observations, title)
    return _placed(values, (frame, slots), (frame, slots), observations)


def cross_matrix(matrix: LabelledMatrix, frames: StochasticModel, observations: Observations) -> PointMatrix:
    """The covariance between the frames, checked against each frame's own in `frames`."""
    title, dimension = _title(matrix, "cross"), observations.dimension
    target_slots, rows = _match(matrix.rows, "target", observations, title)
    source_slots, columns = _match(matrix.columns, "source", observations, title)
    values, rounding = _chosen(matrix, rows, columns, title)
    placed = _placed(values, ("target", target_slots), ("source", source_slots), observations)
    targets, sources = np.flatnonzero(target_slots >= 0), np.flatnonzero(source_slots >= 0)
    target = frames.target_with_misclosures(targets, targets, np.zeros((len(targets), dimension, dimension)))
    source = frames.source_with_misclosures(sources, sources, np.tile(-np.eye(dimension), (len(sources), 1, 1)))
    values = placed.between(targets, sources)
    joint = np.block([[target, values], [values.T, source]])
    # The frames' own matrices were presumably printed as coarsely as this one.
    rounding = np.broadcast_to(rounding.max(), joint.shape)
    owners = np.repeat(np.concatenate([targets, sources]), dimension)
    _semi_definite(joint, rounding, owners, observations, Finding("with_both_frames", title=title))
    return placed


def _title(matrix: LabelledMatrix, frame: str) -> str:
    return Finding("matrix_title", frame=frame, path=f" ({matrix.path})" if matrix.path else "")


def _match(labels: Sequence[str], frame: str, observations: Observations, title: str) -> tuple[Indices, Indices]:
    """Each point's slot (-1 where it is absent), and the labels' positions in the order of the slots."""
    positions: dict[tuple[str, str], int] = {}
    for position, label in enumerate(labels):
        name, _, axis = label.rpartition(":")
        key = (name.strip(), axis.strip().lower())
        if not key[0] or key[1] not in ("x", "y", "z"):
            raise refusal("matrix_label", title=title, label=label)
        if positions.setdefault(key, position) != position:
            raise refusal("matrix_label_twice", [key[0]], title=title, label=label)
    ids = observations.ids if frame == "source" else observations.points.ids
    axes = "xyz"[: observations.dimension]
    found = np.array([[positions.get((name.strip(), axis), -1) for axis in axes] for name in ids], dtype=np.intp)
    present = (found >= 0).all(axis=1)
    needed = (found >= 0).any(axis=1)
    needed[: len(observations.points)] = observations.enabled
    lacking = observations.names(np.flatnonzero(needed & ~present))
    if lacking:
        example = [f"{lacking[0]}:{axis}" for axis in axes]
        raise refusal("matrix_lacks_points", lacking, title=title, example=example)
    check_dense_size(int(present.sum()), observations.dimension)
    return np.where(present, np.cumsum(present) - 1, -1), found[present].ravel()


def _chosen(matrix: LabelledMatrix, rows: Indices, columns: Indices, title: str) -> tuple[Floats, Floats]:
    shape = (len(matrix.rows), len(matrix.columns))
    if np.shape(matrix.values) != shape:
        raise refusal("matrix_shape", title=title, shape=str(np.shape(matrix.values)), labelled=str(shape))
    values = np.asarray(matrix.values, dtype=float)[np.ix_(rows, columns)]
    broken = np.flatnonzero(~(np.abs(values) < 1e60).all(axis=1))
    if len(broken):
        raise refusal("matrix_not_finite", title=title, rows=(matrix.rows[rows[i]] for i in broken))
    return values, np.broadcast_to(matrix.rounding, shape)[np.ix_(rows, columns)]


def _semi_definite(values: Floats, rounding: Floats, owners: Indices, observations: Observations, title: str) -> Floats:
    """`values` without the negative eigenvalues that rounding explains. Any other is refused."""
    from scipy.linalg import eigh, lapack

    if lapack.dpotrf(values, lower=True)[1] == 0:
        return values
    # As correlations, so that a precise point is judged as strictly as a coarse one.
    sigmas = np.sqrt(np.maximum(np.abs(values.diagonal()), rounding.diagonal()))
    sigmas[sigmas == 0] = 1e-6 * sigmas.max() or 1.0
    scale = np.outer(sigmas, sigmas)
    eigenvalues, vectors = eigh(values / scale, subset_by_value=(-np.inf, 0.0))
    # The most that rounding can have lowered the variance along each of these directions.
    allowance = np.sum(np.abs(vectors) * blocks.dot(rounding / scale + _ARITHMETIC, np.abs(vectors)), axis=0)
    refused = np.flatnonzero(eigenvalues < -allowance)
    if len(refused):
        shares = np.abs(vectors[:, refused[0]])
        raise observations.refusal(np.unique(owners[shares > shares.max() / 2]), "matrix_indefinite", title=title)
    return values - blocks.dot(vectors * eigenvalues, vectors.T) * scale


def _placed(
    values: Floats, rows: tuple[str, Indices], columns: tuple[str, Indices], observations: Observations
) -> PointMatrix:
    """Turned from east, north and up to the fit's axes, and padded with the zero slot."""

    def turned(matrix: Floats, frame: str, slots: Indices) -> Floats:
        axes = observations.source_axes() if frame == "source" else observations.target_axes()
        return matrix if axes is None else blocks.left_multiplied(axes[slots >= 0], matrix)

    values = turned(turned(values, *rows).T, *columns).T
    dimension = observations.dimension
    padded = np.pad(values, (0, dimension))
    return PointMatrix(padded.reshape(-1, dimension, padded.shape[1] // dimension, dimension), rows[1], columns[1])
