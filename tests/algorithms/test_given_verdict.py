"""The steps that move layers and drawings repeat the verdict on the fit that they are given."""

import numpy as np
import pytest

from helmert_plugin.core import adjust
from tests.vectors import saved, square, write_layer


@pytest.mark.parametrize("blunder", [0, 10])
@pytest.mark.parametrize(
    ("algorithm", "parameter", "output"),
    [
        ("transformvector", "INPUT", "a.gpkg"),
        ("transformlayers", "LAYERS", "a.gpkg"),
        ("transformdrawing", "INPUT", "a.dxf"),
    ],
)
def test_only_a_verdict_that_is_not_good_is_repeated(run_algorithm, tmp_path, algorithm, parameter, output, blunder):
    if output.endswith(".dxf"):
        pytest.importorskip("ezdxf")
    random = np.random.default_rng(1)
    source = random.uniform(0, 100, (12, 2))
    target = source + 500 + random.normal(0, 0.01, source.shape)
    target[4, 0] += blunder
    fit = adjust(source, target)
    layer = write_layer(tmp_path / "in.dxf", [square(40, 40)], crs=None)
    parameters = {parameter: str(layer), "TRANSFORMATION": saved(tmp_path / "fit.json", fit)}
    warnings = run_algorithm(algorithm, parameters, OUTPUT=tmp_path / output).warnings
    expected = [f"The transformation comes from a bad fit: {fit.verdict.headline}"] if blunder else []
    assert [text.partition(" Mend")[0] for text in warnings] == expected
