import numpy as np
import pytest
from scipy.optimize import minimize

from helmert_plugin.core import HelmertError, adjust
from tests.core.problems import problem


def factors(result):
    return {component.name: component.factor for component in result.variance_components}


def test_groups_are_at_the_maximum_of_the_restricted_likelihood():
    case = problem("affine", 1, 40)
    coarse = np.arange(40) % 3 == 0
    target = case.target + case.generator.normal(0, np.where(coarse, 0.2, 0.02)[:, None], (40, 2))
    design = np.column_stack([np.ones(40), case.source])

    def deviance(logs):
        weights = np.exp(-np.where(coarse, *logs))
        normal = design.T * weights @ design
        residuals = target - design @ np.linalg.solve(normal, design.T * weights @ target)
        return 2 * (np.linalg.slogdet(normal)[1] - np.log(weights).sum()) + weights @ (residuals**2).sum(axis=1)

    best = np.exp(minimize(deviance, [-4, -4], method="Nelder-Mead", options={"xatol": 1e-7, "fatol": 1e-12}).x)
    groups = np.where(coarse, "tape", "GNSS")
    result = adjust(case.source, target, "affine", "GMM", groups=groups, variance_components="groups")
    assert factors(result) == pytest.approx({"tape": best[0], "GNSS": best[1]}, rel=1e-4)
    assert result.variance_factor == pytest.approx(1, abs=1e-5)


def test_frames_are_found_within_their_stated_sigmas_by_both_paths():
    case = problem("similarity", 2, 120)
    old, new = case.generator.choice([0.01, 0.06], (2, 120, 2))
    ratios = []
    for _ in range(40):
        source, target = (
            case.source + case.generator.normal(0, 3 * old),
            case.target + case.generator.normal(0, 2 * new),
        )
        result = adjust(source, target, source_sigma=old, target_sigma=new, variance_components="frames")
        ratios += [(c.factor - true) / c.factor_sigma for c, true in zip(result.variance_components, (9, 4))]
    assert len(ratios) >= 76
    assert np.sqrt(np.mean(np.square(ratios))) == pytest.approx(1, abs=0.3)
    dense = adjust(
        source, target, source_covariance=np.diag(old.ravel() ** 2), target_sigma=new, variance_components="frames"
    )
    assert factors(dense) == pytest.approx(factors(result), rel=1e-6)


@pytest.mark.parametrize("sigmas", [{"source_sigma": 0.02, "target_sigma": 0.05}, {"target_sigma": 0.05}, {}])
def test_frames_that_cannot_be_told_apart_say_so_and_change_nothing(sigmas):
    source, target = problem(count=200).noisy()
    result = adjust(source, target, variance_components="frames", **sigmas)
    assert result.variance_components == ()
    assert any(note.warning and "cannot tell" in note.text for note in result.notes)
    assert result.omega == adjust(source, target, **sigmas).omega


def test_groups_need_their_field():
    with pytest.raises(HelmertError, match="no field names"):
        adjust(*problem().noisy(), variance_components="groups")
