"""The seam with a fixed layer. The truth is the undistorted drawing."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from helmert_plugin.core import HelmertError, from_parameters, homogenise
from tests import old_layers as old
from tests.bricks import bricks
from tests.districts import District, shared_vertices

PARCELS = old.invented_rings(150)


def kinds(result):
    return [finding.kind for finding in result.verdict.findings]


@settings(max_examples=4)
@given(st.integers(0, 1000))
def test_a_finished_neighbour_is_met_although_one_of_its_vertices_lies_on_the_old_drawing(seed):
    case = District(PARCELS, None, seed, 150, points=40)
    drawn, true, _, neighbours = case.halves()
    vertices, places = shared_vertices(drawn, true, neighbours)
    inner = next(vertex for vertex in np.vstack(drawn) if np.linalg.norm(vertices - vertex, axis=1).min() > 50)
    result = homogenise(case.transformation, drawn, fixed=[*neighbours, inner])
    assert "fixed_in_target" in kinds(result)
    assert (result.apply(vertices) == places).all()


@pytest.mark.parametrize("shift", [0.5, 1.5, 400_000])
def test_an_old_neighbour_does_not_keep_the_seam_in_the_old_datum(shift):
    rings = bricks()
    result = homogenise(from_parameters((shift, 0)), rings[5:], fixed=rings[:5])
    np.testing.assert_allclose(result.adjusted - result.source, [[shift, 0]] * len(result.source), atol=1e-6)
    assert (result.verdict.level, result.fixed) == ("good", 5)
    assert "fixed_in_source" in kinds(result)


def test_the_frame_can_be_chosen_and_is_doubted_where_the_seam_disagrees():
    rings, shift = bricks(), from_parameters((0, 0.5))
    stays = homogenise(shift, rings[5:], fixed=rings[:5], fixed_frame="target")
    np.testing.assert_allclose(stays.apply(rings[5][0]), rings[5][0], atol=1e-9)
    finished = [ring + np.array([0, 0.5]) for ring in rings[:5]]
    assert homogenise(shift, rings[5:], fixed=finished, fixed_frame="target").verdict.level == "good"
    for result in (stays, homogenise(shift, rings[5:], fixed=finished, fixed_frame="source")):
        assert result.verdict.findings[0].kind == "fixed_frame_doubtful"
    with pytest.raises(HelmertError, match="both"):
        homogenise(shift, rings, fixed=finished, fixed_frame="both")


def test_a_house_by_the_boundary_is_not_pulled_onto_it():
    parcel = np.array([[0, 0], [30, 0], [30, 20], [0, 20], [0, 0.0]])
    house = np.array([[10, 0.06], [20, 0.06], [20, 8], [10, 8], [10, 0.06]])
    result = homogenise(from_parameters((100, 0)), [parcel, house], fixed=[parcel + np.array([100, -19.98])])
    assert result.fixed == 2
    assert result.apply(house)[0, 1] > 0.05


@pytest.mark.parametrize("fixed", [[], [[900, 900]]])
def test_a_fixed_layer_that_holds_nothing_is_told(fixed):
    assert homogenise(from_parameters((1, 0)), bricks(), fixed=fixed).verdict.findings[0].kind == "nothing_fixed"
