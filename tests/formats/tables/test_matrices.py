import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from helmert_plugin.core.errors import Cancelled, HelmertError
from helmert_plugin.formats.tables.matrices import read_matrix
from tests.published import CASES
from tests.workbook_files import write_xlsx

LABELS = ("007:x", "007:y", "é:1:x")
VALUES = [[0.04, -0.012, 0.0], [-0.012, 0.09, 0.005], [0.0, 0.005, 0.16]]
FULL = ",007:x,007:y,é:1:x\n007:x,0.04,-0.012,0\n007:y,-0.012,0.09,0.005\né:1:x,0,0.005,0.16\n"
LOWER = ",007:x,007:y,é:1:x\n007:x,0.04\n007:y,-0.012,0.09\né:1:x,0,0.005,0.16\n"
UPPER = ",007:x,007:y,é:1:x\n007:x,0.04,-0.012,0\n007:y,,0.09,0.005\né:1:x,,,0.16\n"


@pytest.fixture
def read(tmp_path):
    def read(content, **options):
        path = tmp_path / "matrix.csv"
        path.write_bytes(content if isinstance(content, bytes) else content.encode())
        return read_matrix(path, **options)

    return read


def printed(values, spec):
    labels = [f"{index}:x" for index in range(len(values))]
    return "\n".join(",".join([label, *map(spec.format, row)]) for label, row in zip(labels, values))


FORMS = {
    "full": FULL,
    "lower": LOWER,
    "lower with blank cells": LOWER.replace("0.04\n", "0.04,,\n"),
    "lower between spaces": LOWER.replace(",", "  "),
    "lower with no header": LOWER.split("\n", 1)[1],
    "upper": UPPER,
    "upper between spaces": UPPER.replace(",", " "),
    "no row labels": "007:x,007:y,é:1:x\n0.04,-0.012,0\n-0.012,0.09,0.005\n0,0.005,0.16",
    "no corner": FULL[1:],
    "named corner": "id:axis" + FULL,
    "labels last": "\n".join(",".join(line.split(",")[1:] + line.split(",")[:1]) for line in FULL.splitlines()),
    "remarks": FULL.replace("\n", ",remark\n"),
    "decimal commas": LOWER.replace(",", ";").replace(".", ","),
    "decimal commas between spaces": FULL.replace(",", " ").replace(".", ","),
    "unicode text": FULL.replace(",", "\t").replace("\n", "\r\n").encode("utf-16"),
    "code page": FULL.encode("cp1252"),
    "title, comments and footer": "Network 12, adjusted\n\n# m2\n" + FULL.replace("\n", "\n\n# note\n") + "The end",
    "capitals and spaces": FULL.replace(":x", " : X"),
    "fortran": FULL.replace("0.04", "4.0D-02"),
}


@pytest.mark.parametrize("form", FORMS)
def test_a_matrix_reads_the_same_however_it_was_saved(read, form):
    matrix = read(FORMS[form])
    assert (matrix.rows, matrix.columns, matrix.values.tolist()) == (LABELS, LABELS, VALUES)


def test_a_matrix_in_a_workbook(tmp_path):
    rows = [["", *LABELS]] + [[label, *row[: n + 1]] for n, (label, row) in enumerate(zip(LABELS, VALUES))]
    write_xlsx(tmp_path / "a.xlsx", {"Notes": [["none"]], "Q": rows})
    assert read_matrix(tmp_path / "a.xlsx").values.tolist() == VALUES
    write_xlsx(tmp_path / "a.xlsx", {"P": rows, "Q": rows})
    with pytest.raises(HelmertError, match="on 2 sheets"):
        read_matrix(tmp_path / "a.xlsx")


def test_a_cross_matrix_keeps_its_shape_and_order(read):
    matrix = read(",b:y,a:x,c:z\nb:x,1,2,3\na:y,4,5,6")
    assert (matrix.rows, matrix.columns) == (("b:x", "a:y"), ("b:y", "a:x", "c:z"))
    assert matrix.values.tolist() == [[1, 2, 3], [4, 5, 6]]


def test_the_published_matrix_is_read_to_its_last_digit():
    path = CASES / "neitzel-schaffrin" / "source_covariance.csv"
    matrix = read_matrix(path)
    assert matrix.rows == matrix.columns == tuple(f"{n}:{axis}" for n in range(1, 6) for axis in "xy")
    np.testing.assert_array_equal(matrix.values, np.loadtxt(path, delimiter=",", skiprows=1, usecols=range(1, 11)))
    assert matrix.rounding[0, :2] == pytest.approx([0.5e-19, 0.5e-20], rel=1e-9, abs=0)


@pytest.mark.parametrize(
    ("text", "rounding"),
    [
        ("a:x,0.001200\na:y,0.000000,0.000031", [[5e-7, 5e-7], [5e-7, 5e-7]]),
        ("a:x,1.20e-03\na:y,0.00e+00,3.10e-05", [[5e-6, 0], [0, 5e-8]]),
        ("a:x,0.1\na:y,0,0.012345", [[5e-6, 0], [0, 5e-7]]),  # a spreadsheet dropped the zeros
        ("a:x,1\na:y,0.0,2", [[0.05, 0.05], [0.05, 0.05]]),
        ("a:x,0.0004\na:y,0,0.0004", [[5e-6, 0], [0, 5e-6]]),
        ("a:x,0\na:y,0,0", [[0, 0], [0, 0]]),
    ],
)
def test_rounding_follows_the_longest_values_and_a_typed_zero_is_exact(read, text, rounding):
    np.testing.assert_allclose(read(text).rounding, rounding)


@given(st.integers(0, 1000), st.sampled_from(["{:.6f}", "{:.9f}", "{:.3e}", "{:.4g}", "{:.12g}"]))
def test_rounding_bounds_the_true_printing_error_and_is_not_much_larger(read, seed, spec):
    factor = np.random.default_rng(seed).normal(size=(8, 8)) * 0.01
    exact = factor @ factor.T
    matrix = read(printed(exact, spec))
    ratio = np.abs(matrix.values - exact) / matrix.rounding
    assert 0.5 < ratio.max() <= 1.001


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (FULL.replace("0.09", "abc"), "line 3: 'abc' is not a number"),
        (FULL.replace("0.09", "nan"), "line 3: 'nan' is not a number"),
        (FULL.replace("0.09", "1_0"), "line 3: '1_0' is not a number"),
        (FULL.replace("0.09", ""), "line 3: row '007:y' needs 3 values.*has 2"),
        (FULL.replace("0.09", "0,09"), "line 3: row '007:y' needs 3 values.*has 4"),
        (FULL.replace(",0.16", ""), "line 4: row 'é:1:x' needs 3 values"),
        (LOWER.replace("0.09", "0.09,0.005"), "line 3: row '007:y' needs 2 values"),
        (LOWER.rsplit("é", 1)[0], "triangle.*only one side has é:1:x"),
        (FULL.replace("\n007:y", "\n007:x"), "line 3: '007:x' also labels line 2"),
        (FULL.replace(",007:y", ",007:x"), "line 1: two columns are labelled '007:x'"),
        (FULL.replace("\n007:y", "\n007y"), "line 3: '007y' is not a label"),
        (FULL.replace(",007:y", ",007:q"), "line 1: '007:q' is not a label"),
        ("a:x,a:y\n1,0", "2 column labels but 1 rows"),
        ("1,0\n0,1", "no labelled matrix"),
        (",a:x,a:y\n", "no values"),
        (";a:x;a:y\na:x;1.234;12\na:y;12;2.345", "ambiguous.*DECIMAL"),
        ("".join(f",{n}:x" for n in range(15_001)) + "\n0:x,1", "over the limit of 15,000"),
    ],
    ids=lambda value: value[:40],
)
def test_mistakes_are_refused_with_their_line(read, text, message):
    with pytest.raises(HelmertError, match=message):
        read(text)


@pytest.mark.skipif(sys.platform != "linux", reason="needs an enforced memory cap")
def test_a_matrix_too_large_for_memory_is_refused_from_its_header(tmp_path):
    path = tmp_path / "large.csv"
    path.write_text("".join(f",{n}:x" for n in range(15_000)) + "\n0:x,not read")
    script = (
        "import resource, sys; from helmert_plugin.formats.tables.matrices import read_matrix;"
        "resource.setrlimit(resource.RLIMIT_AS, (2**31, 2**31)); read_matrix(sys.argv[1])"
    )
    root = Path(__file__).parents[3]
    done = subprocess.run([sys.executable, "-c", script, path], cwd=root, capture_output=True, text=True, check=False)
    assert "HelmertError: There is not enough memory to read large.csv" in done.stderr


def test_reading_can_be_cancelled(read):
    def cancel(fraction):
        raise Cancelled

    with pytest.raises(Cancelled):
        read(FULL, progress=cancel)


def test_labels_that_start_with_a_hash_are_no_comments(read):
    matrix = read("# note\n#1:x,4\n#1:y,1,9")
    assert (matrix.rows, matrix.values.tolist()) == (("#1:x", "#1:y"), [[4, 1], [1, 9]])
