import numpy as np
import pytest
from qgis.core import QgsProcessingException

from helmert_plugin.formats.saved import load_transformation
from tests.proj_tools import cct

GEOCENTRIC = np.array([[3657660.66, 255768.55, 5201382.11], [4156305.34, 671404.31, 4774508.25]])
FOUR = {"SHIFT_X": 100, "SHIFT_Y": -200, "ROTATION": 30, "ANGLE_UNIT": "degree", "SCALE": 12, "SCALE_UNIT": "ppm"}


def seven(*values, **more):
    names = ("SHIFT_X", "SHIFT_Y", "SHIFT_Z", "ROTATION_X", "ROTATION_Y", "ROTATION_Z", "SCALE")
    return {**dict(zip(names, values)), "ANGLE_UNIT": "arcsec", "SCALE_UNIT": "ppm", **more}


@pytest.fixture
def make(run_algorithm, tmp_path):
    def run(parameters, **more):
        result = run_algorithm("fromparameters", {**parameters, **more}, TRANSFORMATION=tmp_path / "typed.json")
        result.transformation = load_transformation(result["TRANSFORMATION"])
        return result

    return run


@pytest.mark.parametrize("convention", ["position_vector", "coordinate_frame"])
@pytest.mark.parametrize(("matrix", "size"), [("small_angle", 1), ("exact", 1), ("exact", 30_000)])
def test_seven_parameters_mean_what_they_mean_in_proj(make, convention, matrix, size):
    rx, ry, rz = 5.0 * size, -8.0 * size, 11.0 * size
    result = make(seven(570, 85, 462, rx, ry, rz, 3.5), CONVENTION=convention, ROTATION_MATRIX=matrix)
    typed = f"+proj=helmert +x=570 +y=85 +z=462 +rx={rx} +ry={ry} +rz={rz} +s=3.5 +convention={convention}"
    expected = cct(typed + " +exact" * (matrix == "exact"), GEOCENTRIC)
    np.testing.assert_allclose(result.transformation.apply(GEOCENTRIC), expected, rtol=0, atol=1e-6)
    np.testing.assert_allclose(cct(result["PROJ"], GEOCENTRIC), expected, rtol=0, atol=1e-6)


@pytest.mark.parametrize(
    ("code", "parameters", "place"),
    [
        (
            "EPSG:1314",  # OSGB36 to WGS 84 (6)
            seven(446.448, -125.157, 542.06, 0.15, 0.247, 0.842, -20.489, CONVENTION="position_vector")
            | {"SOURCE_CRS": "EPSG:4277", "TARGET_CRS": "EPSG:4326"},
            (-1.5, 53.0),
        ),
        (
            "EPSG:4830",  # Amersfoort to ETRS89 (5)
            seven(565.4171, 50.3319, 465.5524, 1.9342, -1.6677, 9.1019, 4.0725, CONVENTION="coordinate_frame")
            | {"SOURCE_CRS": "EPSG:4289", "TARGET_CRS": "EPSG:4258", "ANGLE_UNIT": "microradian"},
            (5.4, 52.1),
        ),
    ],
)
def test_published_datum_shift_equals_the_one_in_the_epsg_registry(make, code, parameters, place):
    expected = cct(code, [place[::-1]])[0, ::-1]  # EPSG puts latitude first
    result = make(parameters, ROTATION_MATRIX="small_angle")
    np.testing.assert_allclose(
        result.transformation.apply(np.array([[*place, 0]]))[0, :2], expected, rtol=0, atol=1e-10
    )
    np.testing.assert_allclose(cct(result["PROJ"], [place])[0], expected, rtol=0, atol=1e-10)


@pytest.mark.parametrize(
    ("unit", "quarter_turn"),
    [("degree", 90), ("gon", 100), ("cc", 1e6), ("arcsec", 324e3), ("milliarcsec", 324e6), ("radian", np.pi / 2)],
)
@pytest.mark.parametrize(("convention", "north"), [("position_vector", -180), ("coordinate_frame", -220)])
def test_four_parameters_turn_east_to_north_or_to_south(make, unit, quarter_turn, convention, north):
    result = make(FOUR, ROTATION=quarter_turn, ANGLE_UNIT=unit, CONVENTION=convention, SCALE=2, SCALE_UNIT="factor")
    np.testing.assert_allclose(result.transformation.apply(np.array([[10.0, 0.0]])), [[100, north]], atol=1e-9)


@pytest.mark.parametrize(("scale", "unit"), [(12, "ppm"), (12_000, "ppb"), (1.000012, "factor")])
def test_scale_units(make, scale, unit):
    result = make(FOUR, ROTATION=0, SCALE=scale, SCALE_UNIT=unit)
    assert result.transformation.parameters["scale"] == pytest.approx(1.000012, abs=1e-15)


def test_seven_parameters_on_projected_coordinates_are_warned_of(make):
    assert "geocentric" in make(seven(1, 2, 3, 0, 0, 0, 0), SOURCE_CRS="EPSG:27700").warnings[0]


@pytest.mark.parametrize(
    ("parameters", "message"),
    [
        (FOUR, "Give CONVENTION"),
        (seven(1, 2, 3, 0, 0, 0.5, 0), "Give CONVENTION"),
        (seven(1, 2, 3, 0, 0, 9, 0, CONVENTION="position_vector"), "Give ROTATION_MATRIX"),
        ({**FOUR, "ANGLE_UNIT": "unspecified"}, "Give ANGLE_UNIT"),
        ({**FOUR, "SCALE_UNIT": "unspecified"}, "Give SCALE_UNIT"),
        ({**FOUR, "SCALE": 0, "SCALE_UNIT": "factor"}, "greater than 0"),
        ({**FOUR, "SHIFT_Z": 1}, "only one kind"),
        ({**FOUR, "SHIFT_X": "1,5"}, "SHIFT_X"),
        ({**FOUR, "ROTATION": 0, "SOURCE_CRS": "EPSG:4326"}, "act on lengths"),
        ({**FOUR, "ROTATION": 0, "SOURCE_CRS": "EPSG:99999999"}, "SOURCE_CRS"),
        (seven(1, 2, 3, 0, 0), "Give ROTATION_Z and SCALE too"),
        (seven(1, 2, 3, 0, 0, 0, 0, SOURCE_CRS="EPSG:4277", TARGET_CRS="EPSG:3857"), "geographic or geocentric too"),
    ],
)
def test_nothing_is_guessed(make, tmp_path, parameters, message):
    with pytest.raises(QgsProcessingException, match=message):
        make(parameters)
    assert not list(tmp_path.iterdir())


def test_qgis_process_keeps_every_typed_digit(qgis_process, tmp_path):
    typed = {**FOUR, "SHIFT_X": "6543210.123456", "SCALE": "0.999600123456789", "SCALE_UNIT": "factor"}
    qgis_process("fromparameters", typed, CONVENTION="position_vector", TRANSFORMATION=tmp_path / "typed.json")
    parameters = load_transformation(tmp_path / "typed.json").parameters
    assert [parameters[name] for name in ("tx", "scale", "rotation")] == pytest.approx(
        [6543210.123456, 0.999600123456789, 30], rel=1e-14
    )
