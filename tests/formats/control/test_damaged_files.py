"""Whatever is wrong with a file, its reader gives a well-formed result or our own error."""

import zipfile
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from helmert_plugin.core.errors import HelmertError
from helmert_plugin.formats.control.files import read_control_points
from helmert_plugin.formats.tables.matrices import read_matrix
from helmert_plugin.formats.tables.text import split_pasted
from tests.workbook_files import write_ods, write_xlsx

pytestmark = pytest.mark.filterwarnings("error::RuntimeWarning")

CONTROL_FILES = [
    (Path(__file__).parents[2] / "samples" / "control-table-1.csv").read_bytes(),
    b"#CRS: EPSG:3067\nmapX,mapY,sourceX,sourceY,enable\n5.5,6,1.5,-2,1\n7,8,3,-4,0\n",
    b"Title\n;Source;;Target\nid;x;y;x;y;sigma\n;m;m;m;m\na;1,5;2;3.000,5;4;0,1\nb;5;6\nTotal;1;2;3;4\n",
    b"a 0 0 0 10 20 30\nb 5 0 0 10 30 30\nc 0 3 1 4 20 32\n",
    b"# (1=ok)\n1.5 -2 5.5 6 1\n3 -4 7 8 0\n",
    "col\trow\tlat\tlon\n1\t2\t33°52'12\"S\t0 07 30 W\n".encode("utf-16"),
    "1,2,33°52'12\"S,0°07'30\"W\n".encode("cp1252"),
]
MATRICES = [
    b",a:x,a:y\na:x,4e-2,-0.012\na:y,-0.012,0.09\n",
    b"a:x;0,04\na:y;0;0,09\n",
    b"a:x a:y b:x\n1 2 3\n4 5\n6\n",
]
PIECES = [bytes([byte]) for byte in b"\0\n\r\t ,;.\"'#:-e019\xff\xb0"] + [b"", b"nan", b"1e999", b"1e-320", b"9" * 400]


@st.composite
def damaged(draw, originals):
    content = draw(st.sampled_from(originals))
    for _ in range(draw(st.integers(1, 4))):
        start = draw(st.integers(0, len(content)))
        end = start + draw(st.sampled_from([0, 1, 2, 10, len(content)]))
        piece = draw(st.sampled_from([*PIECES, content[:start][-20:]]) | st.binary(max_size=4))
        content = content[:start] + piece + content[end:]
    return content


def check_control_points(path, **options):
    try:
        points = read_control_points(path, **options)
    except HelmertError as error:
        assert path.name in str(error)
    else:
        assert points.source.shape in ((len(points), 2), (len(points), 3))
        assert points.target.shape in ((len(points), 2), (len(points), 3))


@settings(max_examples=400)
@given(
    damaged(CONTROL_FILES),
    st.sampled_from(["a.csv", "a.points", "POINTS"]),
    st.sampled_from([{}, {"decimal": "comma"}, {"columns": "id,source_x,source_row,target_x,target_y"}]),
)
def test_damaged_control_files(tmp_path, content, name, options):
    (tmp_path / name).write_bytes(content)
    check_control_points(tmp_path / name, **options)


@pytest.mark.parametrize(("name", "write"), [("a.xlsx", write_xlsx), ("a.ods", write_ods)])
@given(data=st.data())
def test_damaged_workbooks(tmp_path, name, write, data):
    path = tmp_path / name
    write(path, {"Points": [["id", "x", "y", "X", "Y"], ["a", 1, 2, 3, 4]]})
    if data.draw(st.booleans()):
        path.write_bytes(data.draw(damaged([path.read_bytes()])))
    else:
        with zipfile.ZipFile(path) as archive:
            parts = {part: archive.read(part) for part in archive.namelist()}
        part = data.draw(st.sampled_from(sorted(parts)))
        parts[part] = data.draw(damaged([parts[part]]))
        with zipfile.ZipFile(path, "w") as archive:
            for part, content in parts.items():
                archive.writestr(part, content)
    check_control_points(path)


@settings(max_examples=300)
@given(damaged(MATRICES))
def test_damaged_matrices(tmp_path, content):
    path = tmp_path / "matrix.csv"
    path.write_bytes(content)
    try:
        matrix = read_matrix(path)
    except HelmertError as error:
        assert path.name in str(error)
    else:
        assert matrix.values.shape == matrix.rounding.shape == (len(matrix.rows), len(matrix.columns))
        assert np.isfinite(matrix.values).all()
        assert np.isfinite(matrix.rounding).all()


@given(damaged(CONTROL_FILES))
def test_damaged_pasted_text(content):
    assert all(row for row in split_pasted(content.decode("latin-1")))
