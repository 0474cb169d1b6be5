"""The papers' worked examples in resources/published."""

import csv
import json
import os
from pathlib import Path

import numpy as np

from helmert_plugin.core import LabelledMatrix, adjust

CASES = Path(__file__).parents[1] / "resources" / "published"
# Other people's control points, which are not ours to ship.
DATA_FOLDER = Path(os.environ.get("HELMERT_DATA", Path(__file__).resolve().parents[2] / "shared" / "data"))


def expected(case):
    return json.loads((CASES / case / "expected.json").read_text())


def runs(*cases):
    return [(case, number) for case in cases for number in range(len(expected(case)["runs"]))]


def read_points(path, columns="xy"):
    with open(path, newline="") as file:
        rows = list(csv.DictReader(file))
    return [row["id"] for row in rows], np.array([[float(row[name]) for name in columns] for row in rows])


def read_matrix(path):
    with open(path, newline="") as file:
        header, *rows = csv.reader(file)
    return LabelledMatrix(tuple(r[0] for r in rows), tuple(header[1:]), np.array([r[1:] for r in rows], dtype=float))


def adjust_case(case, number):
    """Runs the core with the settings as `expected.json` gives them to Processing."""
    folder, options = CASES / case, {}
    for name, value in expected(case)["runs"][number]["settings"].items():
        frame = name.partition("_")[0].lower()
        if name.endswith("_SIGMA_FIELDS"):
            options[f"{frame}_sigma"] = read_points(folder / f"{frame}.csv", value.split(";"))[1]
        elif name.endswith("_COVARIANCE"):
            options[name.lower()] = read_matrix(folder / value)
        else:
            options["sigmas_are_weights" if name == "FIELDS_ARE_WEIGHTS" else name.lower()] = value
    names, source = read_points(folder / "source.csv")
    ids, target = read_points(folder / "target.csv")
    count = len(ids)
    return adjust(source[:count], target, ids=ids, new_points=source[count:], new_ids=names[count:], **options)
