import numpy as np
import pytest

from helmert_plugin.core import adjust
from tests.published import CASES, adjust_case, expected, read_points, runs

SIMILARITY_CASES = ("fotiou-1", "fotiou-2", "fotiou-3", "fotiou-4", "neitzel-2010", "neitzel-schaffrin")


@pytest.mark.parametrize(("case", "number"), runs(*SIMILARITY_CASES))
def test_similarity_example_holds_to_its_tolerance(case, number):
    result, tolerance, run = adjust_case(case, number), expected(case)["tolerance"], expected(case)["runs"][number]
    for name, value in run["parameters"].items():
        assert result.parameters[name] == pytest.approx(value, abs=tolerance[name], rel=0), name
    assert result.omega == pytest.approx(run["omega"], abs=tolerance["omega"])
    assert result.redundancy == 2 * len(result.points) - 4
    for name in {"source_residuals", "target_residuals"} & set(run):
        np.testing.assert_allclose(getattr(result, name), run[name], atol=tolerance["residuals"], rtol=0)


def test_neitzel_and_schaffrin_precision_from_singular_matrices():
    result, run = adjust_case("neitzel-schaffrin", 0), expected("neitzel-schaffrin")["runs"][0]
    assert result.variance_factor == pytest.approx(run["variance_factor"], abs=2e-6)
    for name, sigma in run["standard_deviations"].items():
        assert result.standard_deviations[name] == pytest.approx(sigma, rel=1e-3)


@pytest.mark.parametrize(("case", "number"), runs("kotsakis"))
def test_kotsakis_table_4(case, number):
    result, paper = adjust_case(case, number), expected(case)
    points = result.transformed_points()
    sigmas = [paper["runs"][number]["point_sigmas"][name] for name in points.ids]
    np.testing.assert_allclose(points.sigmas, sigmas, atol=paper["tolerance"]["point_sigmas"], rtol=0)
    np.testing.assert_allclose(points.coordinates, read_points(CASES / case / "truth.csv")[1], atol=1e-6, rtol=0)
    for axis in "xy":
        found = [result.parameters[f"{axis}_{term}"] for term in paper["terms"].split(", ")]
        np.testing.assert_allclose(found, paper[f"{axis}_coefficients"], rtol=1e-6)


def test_stuttgart_seven_parameters(shared_data):
    source, target = (read_points(shared_data / "stuttgart" / f"{n}.csv", "xyz")[1] for n in ("source", "target"))
    result = adjust(source, target, "similarity3d", "GMM")
    found = result.parameters
    assert [found[f"t{axis}"] for axis in "xyz"] == pytest.approx([641.8804, 68.6553, 416.3982], abs=6e-5)
    assert found["scale_ppm"] == pytest.approx(5.58252, abs=6e-6)
    angles = np.array([0.99850, -0.89370, -0.99309])
    assert [found[f"r{axis}_position_vector"] for axis in "xyz"] == pytest.approx(angles, abs=1e-5)
    assert [found[f"r{axis}_coordinate_frame"] for axis in "xyz"] == pytest.approx(-angles, abs=1e-5)
    assert result.sigma0 == pytest.approx(0.07723, abs=6e-6)
