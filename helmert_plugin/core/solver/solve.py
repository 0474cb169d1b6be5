"""Solving for one choice of points and one stochastic model, or saying why that fails."""

from __future__ import annotations

import numpy as np

from ..arrays import Indices
from ..errors import HelmertError
from ..messages.finding import Finding
from ..method import Method
from ..models.consensus import far_off, wrong_pairs_refusal
from ..points.observations import Observations
from ..precision.stochastic import StochasticModel
from ..progress import Progress, no_progress
from .handover import around_plain_fit
from .iteration import iterate
from .solution import Diverged, Solution
from .weights import RankDefect


def solve(
    observations: Observations,
    rows: Indices,
    stochastic: StochasticModel,
    method: Method,
    progress: Progress = no_progress,
) -> Solution:
    try:
        with np.errstate(all="ignore"):
            if stochastic.signal_estimated and method.estimator.predicts:
                return around_plain_fit(observations, rows, stochastic, method, progress)
            return iterate(observations, rows, stochastic, method, progress)
    except RankDefect as defect:
        if not stochastic.absolute and stochastic.signal is None:  # with mere weights, only a model that folds has one
            raise _divergence(observations, rows, method) from None
        raise _rank_refusal(observations, rows[defect.rows], stochastic) from None
    except (Diverged, np.linalg.LinAlgError):
        raise _divergence(observations, rows, method) from None


def _rank_refusal(observations: Observations, rows: Indices, stochastic: StochasticModel) -> HelmertError:
    if stochastic.signal is not None:
        return observations.refusal(rows, "function_too_smooth")
    return observations.refusal(rows, "rank_defect")


def _divergence(observations: Observations, rows: Indices, method: Method) -> HelmertError:
    far = observations.names(far_off(observations, rows, method.model.mirror))
    return wrong_pairs_refusal(Finding("no_convergence", model=method.model.name), far)
