"""Registered areas and measured distances against the truth. GEOS gives the true areas."""

import math

import numpy as np
import pytest

from helmert_plugin.core import homogenise
from helmert_plugin.core.shapes.conditions import AREA
from tests import old_layers as old
from tests.districts import District, town


@pytest.fixture(scope="module")
def case():
    return District(old.invented_rings(400), None, 1, 400, points=40, noise=0.3)


def finding(result, kind):
    return next(each for each in result.verdict.findings if each.kind == kind)


@pytest.mark.parametrize(("factor", "sigma"), [(1.01, None), (0.98, 1.0), (1e-4, None)])
def test_a_common_factor_of_the_areas_is_stated_and_stretches_nothing(case, factor, sigma):
    result = homogenise(case.transformation, case.drawn, areas=factor * case.true_areas(), area_sigma=sigma)
    assert finding(result, "common_factor_large").figures["factor"] == pytest.approx(factor, rel=1e-3)
    assert case.cost(result) < 1.05
    assert result.held.all()


def test_so_is_that_of_distances(case):
    distances = [(a[0], a[2], 1.002 * math.dist(b[0], b[2])) for a, b in zip(case.drawn, case.true)]
    result = homogenise(case.transformation, case.drawn, distances=distances)
    assert finding(result, "common_factor").figures["factor"] == pytest.approx(1.002, abs=4e-4)
    assert case.cost(result) < 1


@pytest.mark.parametrize("sigma", [None, 1.0])
def test_a_poor_register_moves_no_vertex(case, sigma):
    areas = case.true_areas() * np.random.default_rng(0).normal(1, 0.02, len(case.true))
    result = homogenise(case.transformation, case.drawn, areas=areas, area_sigma=sigma)
    assert case.cost(result) < 1.1
    assert any(each.kind == "observations_scatter" for each in result.verdict.findings) == bool(sigma)


def test_true_areas_are_met_where_the_drawing_is_the_poorer():
    case = District(old.invented_rings(200), None, 2, 200, points=40, digitising=0.1)
    result = homogenise(case.transformation, case.drawn, areas=case.true_areas(), area_sigma=0.3)
    after_fit, now = np.abs(result.misfits[result.kinds == AREA, 1:]).mean(axis=0)
    assert now < 0.3 < 1 < after_fit
    assert case.cost(result) < 1


@pytest.mark.skipif(not old.PARCELS.is_dir(), reason="HELMERT_DATA does not name the folder of real parcels")
def test_a_real_register_costs_at_most_a_tenth():
    case = District(*town("epinay"), 0, 1526, noise=0.3)
    plain, with_areas = (homogenise(case.transformation, case.drawn, areas=areas) for areas in (None, case.registered))
    assert case.error(with_areas) < 1.1 * case.error(plain)
