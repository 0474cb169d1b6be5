import pytest

from helmert_plugin.formats.tables.text import split_pasted


@pytest.mark.parametrize(
    ("text", "cells"),
    [
        ("a\t1,5\t\r\n\r\n\t2\t3\r\n", [["a", "1,5", ""], [""], ["", "2", "3"]]),
        ('"say ""a"""\t1', [['say "a"', "1"]]),
        ("1,5\n1 234,5\n", [["1,5"], ["1 234,5"]]),
        ("Old mill\nChurch, north\n", [["Old mill"], ["Church, north"]]),
        ("BM 12\nBM 13\n", [["BM 12"], ["BM 13"]]),
        ("1.5,2.5\n3,4", [["1.5", "2.5"], ["3", "4"]]),
        ("a 1,5 2,5", [["a", "1,5", "2,5"]]),
        ("", []),
    ],
)
def test_pasted_cells_keep_their_places(text, cells):
    assert split_pasted(text) == cells
