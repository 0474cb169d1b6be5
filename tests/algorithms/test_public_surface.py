"""Users' scripts and models depend on these names. The sample may gain lines and last fields, and lose none."""

import re
from pathlib import Path

import numpy as np
import pytest

from tests.point_layers import by_id

ROOT = Path(__file__).parent.parent.parent
FROZEN = ROOT / "tests" / "samples" / "processing_surface.txt"
LAYERS = {"fit": ["RESIDUALS", "POINTS"], "comparemodels": ["OUTPUT"]}


def names_of(algorithm):
    """Each parameter with its type, default and choices, and each result."""
    for parameter in algorithm.parameterDefinitions():
        default = "" if parameter.defaultValue() is None else f" default {parameter.defaultValue()}"
        options = f" of {' '.join(parameter.options())}" if parameter.type() == "enum" else ""
        yield parameter.name(), f"{parameter.type()}{default}{options}"
    for output in algorithm.outputDefinitions():
        if algorithm.parameterDefinition(output.name()) is None:
            yield output.name(), output.type()


@pytest.fixture
def output_fields(run_algorithm):
    rng = np.random.default_rng(5)
    source = rng.uniform(0, 100, (6, 3))
    parameters = {**by_id(source, rng.normal(source, 0.01)), "MODEL": "translation3d"}
    fields = {}
    for algorithm, names in LAYERS.items():
        results = run_algorithm(algorithm, parameters, **dict.fromkeys(names, "TEMPORARY_OUTPUT"))
        fields.update({(algorithm, name): results.layer(name).fields().names() for name in names})
    return fields


def test_the_public_names_are_the_released_ones(provider, output_fields):
    lines = [f"{each.id()} {name}: {kind}" for each in provider.algorithms() for name, kind in names_of(each)]
    lines += [f"helmert:{each} {name} fields: {' '.join(fields)}" for (each, name), fields in output_fields.items()]
    assert sorted(lines) == FROZEN.read_text().splitlines()


def test_the_reference_lists_every_name_under_its_algorithm(provider, output_fields):
    page = (ROOT / "docs" / "processing.md").read_text(encoding="utf-8")
    parts = [part.partition("\n") for part in page.split("\n## ")]
    sections = {title.lower().replace(" ", "-").replace(":", ""): text for title, _, text in parts}
    missing = []
    for algorithm in provider.algorithms():
        own = sections[algorithm.id().replace(":", "")]
        text = own + "".join(sections[link] for link in re.findall(r"\]\(#(.*?)\)", own))
        names = [name for name, _ in names_of(algorithm)]
        names += [field for (each, _), fields in output_fields.items() if each == algorithm.name() for field in fields]
        missing += [f"{algorithm.id()} {name}" for name in names if not re.search(f"`{name}[`=]", text)]
    assert missing == []


def test_field_names_fit_a_shapefile(output_fields):
    assert max(len(field) for fields in output_fields.values() for field in fields) <= 10
