"""What a block's misclosures come from, and how much from each cause.

The causes are the points' own noise, errors that only control points have, and each kind of waves. They are variance
components: for each cause k with covariance C_k, the statistic q_k = m' C_k m of the multipliers m is linear in all the
variances. Its coefficients come from adjusting random errors of each cause, which needs no inverse of the whole block.
"""

from __future__ import annotations

from functools import cached_property

import numpy as np

from ..arrays import Floats
from .distortion import WAVES, Waves, size_of
from .solving import BlockSolution, sums_of

NOISE, CONTROL, WARP, SURVEY = range(4)  # the order of the causes; the last two are `WAVES`
_MOST_DRAWS, _FEWEST_DRAWS = 64, 32
_MOST_VALUES = 500_000  # rows times draws, which bounds the memory
_FEWEST_TO_SPLIT = 10  # degrees of freedom. With fewer, all is taken as noise
_SIGNIFICANT, _LIKELY = 3.0, 0.5  # standard deviations by which a variance exceeds zero
_UNSEEN = 0.02  # of an error: where less than that shows in the misclosures, its size cannot be estimated
_RIDGE = 1e-6


class Causes:
    """Random errors of each cause, with variance 1. They are seeded, so one block always states the same."""

    def __init__(self, solution: BlockSolution) -> None:
        self._solution, self._layout = solution, solution.system.layout
        self.draws = int(np.clip(_MOST_VALUES // len(self._layout.point), _FEWEST_DRAWS, _MOST_DRAWS))
        self._usual_size = float(np.median([size_of(model) for model in solution.models]))
        random, sheets = np.random.default_rng(0), len(solution.models)
        self._heights = [
            random.normal(size=(1 if waves.of_the_ground else sheets, waves.size, 2 * self.draws)) for waves in WAVES
        ]
        self._places = [solution.rows.source[own] for own in solution.rows.used_by_sheet]

    def _shapes(self, waves: Waves, sheet: int, places: Floats) -> Floats:
        model, first = self._solution.models[sheet], self._solution.models[0]
        if waves.of_the_ground:
            slopes = model.point_jacobian(np.zeros((1, 2)))[0]
            ground = (places - model.origin) @ slopes.T + (model.destination - first.destination)
            return waves.shapes(ground / self._usual_size)
        return waves.shapes((places - model.origin) / model.radius) * (size_of(model) / self._usual_size)

    def waves_at(self, cause: int, sheet: int, places: Floats) -> Floats:
        """(m, 2, draws) at any places of a sheet."""
        waves, heights = WAVES[cause - WARP], self._heights[cause - WARP]
        values = self._shapes(waves, sheet, places) @ heights[0 if waves.of_the_ground else sheet]
        return values.reshape(len(places), 2, self.draws)

    def at_rows(self, cause: int) -> Floats:
        """(active rows, 2, draws): by how much each row's image misses its point."""
        if cause >= WARP:
            return np.vstack([self.waves_at(cause, sheet, places) for sheet, places in enumerate(self._places)])
        rows, point, random = self._solution.rows, self._layout.point, np.random.default_rng(1 + cause)
        of_targets = random.normal(size=(len(rows.ids), 2, self.draws)) * rows.controls[:, None, None]
        if cause == CONTROL:
            return of_targets[point]
        on_sheets = random.normal(size=(len(point), 2, self.draws)) * np.sqrt(
            rows.source_variances[rows.active, :, None]
        )
        return (
            self._solution.system.slopes @ on_sheets + (of_targets * np.sqrt(rows.target_variances)[..., None])[point]
        )

    def _statistics(self, multipliers: Floats) -> Floats:
        """(causes, columns): q for each column of (active rows, 2, columns) multipliers."""
        rows, columns = self._solution.rows, multipliers.shape[2]
        on_sheets = (self._solution.system.slopes.transpose(0, 2, 1) @ multipliers) ** 2
        on_targets = sums_of(self._layout.point, multipliers, len(rows.ids))[rows.controls] ** 2
        found = [
            np.einsum("ra,rac->c", rows.source_variances[rows.active], on_sheets)
            + np.einsum("pa,pac->c", rows.target_variances[rows.controls], on_targets),
            on_targets.sum(axis=(0, 1)),
        ]
        flat = multipliers.reshape(len(multipliers), -1)
        for waves, by_sheet in zip(WAVES, self._shapes_at_rows):
            pulls = np.array([shapes.T @ flat[own] for shapes, own in zip(by_sheet, self._layout.parts)])
            pulls = pulls.sum(axis=0) if waves.of_the_ground else pulls
            found.append(np.sum(pulls.reshape(-1, columns) ** 2, axis=0))
        return np.array(found)

    @cached_property
    def _shapes_at_rows(self) -> list[list[Floats]]:
        return [[self._shapes(waves, *each) for each in enumerate(self._places)] for waves in WAVES]

    def variances(self, shared: Floats) -> Floats:
        """Of each cause: a factor for the noise, and else target units squared on each axis.

        `shared` are (active rows, 2, k) further shapes, at their likely size. What they explain is no cause's.
        """
        solution, system = self._solution, self._solution.system
        variances = np.zeros(SURVEY + 1)
        if solution.redundancy < 1 or not solution.omega:
            variances[NOISE] = 0.0 if solution.redundancy else np.nan
            return variances
        if solution.redundancy < _FEWEST_TO_SPLIT:
            variances[NOISE] = solution.omega / solution.redundancy
            return variances
        of_shared = system.respond(shared).multipliers
        normal = np.tensordot(shared, of_shared, ((0, 1), (0, 1)))
        ridge = solution.omega / solution.redundancy + _RIDGE * np.trace(normal)
        gain = np.linalg.inv(normal + ridge * np.eye(len(normal)))

        def statistics(multipliers: Floats) -> Floats:
            explained = gain @ np.tensordot(shared, multipliers, ((0, 1), (0, 1)))
            return self._statistics(multipliers - np.tensordot(of_shared, explained, 1))

        drawn = [statistics(system.respond(self.at_rows(cause)).multipliers) for cause in range(len(variances))]
        seen = [k for k, own in enumerate(drawn) if k == NOISE or own[k].mean() > (_UNSEEN * system.typical) ** 2]
        observed = statistics(solution.multipliers[..., None])[:, 0]
        variances = _solved(observed, np.array(drawn), seen, _SIGNIFICANT)
        # Once there is more than noise, a likely cause keeps its share: to choose among them would be to guess.
        return _solved(observed, np.array(drawn), seen, _LIKELY) if variances[CONTROL:].any() else variances


def _solved(observed: Floats, drawn: Floats, causes: list[int], least_score: float) -> Floats:
    """Solves for the variances, and drops the most doubtful cause until all stand out from what the others would give.

    `drawn` is (cause, statistic, draw). Noise stays unless it comes out negative, as among exact ties.
    """
    kept = list(causes)
    while True:
        among = drawn[np.ix_(kept, kept)]
        expected = among.mean(axis=2).T
        by_statistic = 1 / drawn[NOISE, kept].mean(axis=1)
        by_cause = 1 / (expected.diagonal() * by_statistic)
        solver = by_cause[:, None] * np.linalg.pinv(by_statistic[:, None] * expected * by_cause) * by_statistic
        found = solver @ observed[kept]
        # Row j, column k: how much the estimate of k scatters because of cause j.
        scatter = np.maximum(found, 0)[:, None] * (solver @ among).std(axis=2)
        np.fill_diagonal(scatter, 0)
        scores = found / np.maximum(scatter.sum(axis=0), 1e-100)
        scores[(np.array(kept) == NOISE) & (found > 0)] = np.inf
        if len(kept) == 1 or scores.min() >= least_score:
            variances = np.zeros(len(observed))
            variances[kept] = found
            return variances
        del kept[int(np.argmin(scores))]
