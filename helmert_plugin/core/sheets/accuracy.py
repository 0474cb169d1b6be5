"""The error to expect anywhere in a block: of the points, and of the model itself as it carries from sheet to sheet.

Errors of each cause are put through the adjustment, and through stacking's fields. Each column of the result is one
way for the block to be wrong, scaled so that the squares of all columns add up to the variance.
"""

from __future__ import annotations

from functools import cached_property

import numpy as np
from scipy.special import expit

from .. import blocks
from ..arrays import Floats
from ..fields.field import Field
from .causes import CONTROL, NOISE, WARP, Causes
from .distortion import BENDS, STRETCHES, shared_shapes, size_of
from .fields import field_weights
from .solving import BlockSolution

# Of a sheet's radius. It is 0.1 mm on a sheet of 60 cm, or a pixel of its scan.
_FINEST_LINE = 3e-4
# What all sheets may share, where the points cannot tell. Paper shrinks about 0.4% more one way than the other, which
# is half of that each way; but sheets that are far more precise than a drawing are no paper.
_STRETCH, _MOST_STRETCH = 0.002, 10.0  # of a sheet's radius; and times the points' precision
_BEND = 0.5  # times the RMS misfit. The sheets of a real atlas share bends of up to 0.7 times that
_SHARED = STRETCHES + BENDS
# The columns: what the points show of the shared shapes, what they leave open, and then the draws.
SHOWN, OPEN, DRAWN = slice(0, 1), slice(1, 1 + _SHARED), slice(1 + _SHARED, None)
OPEN_BENDS = slice(1, 1 + BENDS)


class Accuracy:
    """The columns are `SHOWN`, `OPEN` and `DRAWN`. Of the draws, the first half is distortion and the second noise."""

    def __init__(self, solution: BlockSolution, a_priori: bool) -> None:
        self.solution, self._causes = solution, Causes(solution)
        self.fields: list[Field] | None = None  # under stacking
        rows, system, causes = solution.rows, solution.system, self._causes
        self._row_variances = blocks.diagonal(blocks.inverted(system.weights)).sum(axis=1)
        shared = np.vstack([self._shared_at(sheet, rows.source[own]) for sheet, own in enumerate(rows.used_by_sheet)])
        self.variances = causes.variances(shared[..., BENDS:])
        self.measured_noise = float(self.variances[NOISE])
        if rows.source_given and (a_priori or not solution.redundancy):
            self.variances[NOISE] = 1.0
        self._sigmas = np.sqrt(np.nan_to_num(self.variances) / causes.draws)
        distortion = np.zeros((len(shared), 2, causes.draws))
        for cause in CONTROL + np.flatnonzero(self._sigmas[CONTROL:]):
            distortion += self._sigmas[cause] * causes.at_rows(cause)
        self._shares = self._shared_columns(shared, distortion)
        noise = self._sigmas[NOISE] * causes.at_rows(NOISE)
        self._response = system.respond(np.dstack([np.tensordot(shared, self._shares, 1), distortion, noise]))

    @cached_property
    def negligible(self) -> float:
        """A length in the target that cannot matter on these sheets."""
        finest = _FINEST_LINE * self.usual_size
        return (
            min(finest, float(np.sqrt(np.median(self._row_variances)))) if self.solution.rows.source_given else finest
        )

    @cached_property
    def usual_size(self) -> float:
        return float(np.median([size_of(model) for model in self.solution.models]))

    @cached_property
    def _priors(self) -> Floats:
        """The sigmas of the shared shapes as shares of a sheet's radius, before the points are asked."""
        misfit = np.sqrt(self.solution.omega / max(self.solution.redundancy, 1) * np.median(self._row_variances))
        stretch = min(_STRETCH * self.usual_size, _MOST_STRETCH * max(misfit, self.negligible))
        return np.repeat([_BEND * misfit, stretch], [BENDS, STRETCHES]) / self.usual_size

    def _shared_at(self, sheet: int, places: Floats) -> Floats:
        return shared_shapes(self.solution.models[sheet], places) * self._priors

    def _shared_columns(self, shared: Floats, distortion: Floats) -> Floats:
        """(k, 1 + k): the mean of the shared shapes' heights given the misclosures, and a root of their covariance.

        The misclosures pull on the heights c with b = N c + e. c has variance 1, and e comes from the causes.
        """
        of_shared = self.solution.system.respond(shared).multipliers
        normal, disturbed = (np.tensordot(of_shared, each, ((0, 1), (0, 1))) for each in (shared, distortion))
        pulls = np.tensordot(shared, self.solution.multipliers, ((0, 1), (0, 1)))
        of_pulls = normal @ normal + np.nan_to_num(self.variances[NOISE]) * normal + disturbed @ disturbed.T
        # A shape that the model absorbs, or that no point sees, has nothing but rounding in N.
        rounding = 1e-7 * self.solution.system.typical * np.sum(shared**2)
        gain = normal @ np.linalg.pinv(of_pulls + rounding**2 * np.eye(_SHARED))
        values, vectors = np.linalg.eigh(np.eye(_SHARED) - gain @ normal)
        values, means = np.maximum(values, 1e-14), vectors.T @ gain @ pulls
        # Each of these independent mixtures may also be absent, at even odds before the misclosures are known. Then
        # the odds change as the density of a height of zero does (Savage and Dickey).
        chances = expit((np.log(values) + means**2 / values) / 2)
        root = np.linalg.qr((vectors * np.sqrt(chances * values)).T)[1].T  # triangular: the bends come first
        return np.column_stack([vectors @ (np.sqrt(chances) * means), root])

    def of_model(self, sheet: int, places: Floats) -> Floats:
        """(m, 2, columns): the errors of the sheet's model alone, at places that are measured without error."""
        model, draws = self.solution.models[sheet], self._causes.draws
        errors = np.tensordot(model.parameter_jacobian(places - model.origin), self._response.steps[sheet], 1)
        errors[..., : DRAWN.start] += np.tensordot(self._shared_at(sheet, places), self._shares, 1)
        for cause in WARP + np.flatnonzero(self._sigmas[WARP:]):
            errors[..., DRAWN.start : -draws] += self._sigmas[cause] * self._causes.waves_at(cause, sheet, places)
        return errors

    def columns_at(self, sheet: int, places: Floats) -> Floats:
        """The same of the whole transformation: under stacking, the field takes some of it back and adds its own."""
        errors, model = self.of_model(sheet, places), self.solution.models[sheet]
        if self.fields is None:
            return errors
        field, own = self.fields[sheet], self.solution.system.layout.parts[sheet]
        weights = field_weights(field.function, field.points, self._response.offsets[own].reshape(len(own), -1))
        covariances = field.function.between(places - model.origin, field.points)
        return errors + blocks.dot(covariances, weights).reshape(errors.shape)

    def own_variance(self, sheet: int) -> float:
        """What measuring one more point on this sheet adds."""
        return float(self.variances[NOISE] * np.median(self._row_variances[self.solution.system.layout.parts[sheet]]))

    def check_variance(self, sheet: int) -> float:
        """The same with its target, which is taken to be as good as the control points'."""
        return self.own_variance(sheet) + 2 * float(self.variances[CONTROL])

    def variances_at(self, sheet: int, places: Floats) -> Floats:
        """(m,): the mean squared error that a check point would show."""
        return np.sum(self.columns_at(sheet, places) ** 2, axis=(1, 2)) + self.check_variance(sheet)

    def beyond_noise(self, columns: Floats) -> Floats:
        """(m, 2, 2): the covariance of errors, without the part that least squares already states.

        What the sheets may share counts where it exceeds the rest. Below that, it would blur every sound block.
        """
        shared, drawn = columns[..., : DRAWN.start], columns[..., DRAWN]
        rules = np.sum(shared**2, axis=(1, 2)) > np.sum(drawn**2, axis=(1, 2))
        others = np.dstack([shared * rules[:, None, None], drawn[..., : self._causes.draws]])
        return others @ blocks.transposed(others)

    @property
    def of_points(self) -> Floats:
        """(p, 2, columns): the errors of the adjusted points."""
        return self._response.shifts
