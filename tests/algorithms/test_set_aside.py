"""helmert:fitblock with SET_ASIDE."""

import pytest
from qgis.core import QgsProcessingException

from helmert_plugin.formats.saved import load_transformation
from tests.series import series


def test_an_unreadable_sheet_is_named_with_its_older_file(run_algorithm, tmp_path):
    table, folder, report = series(2, 2).write(tmp_path / "points.csv"), tmp_path / "block", tmp_path / "block.html"
    run_algorithm("fitblock", CONTROL_FILE=table, OUTPUT=folder)
    older = (folder / "s1_1.json").read_bytes()
    table.write_text(table.read_text() + "s1_1,extra,smudge,3,,\na&b,alone,1,2,,\n")
    with pytest.raises(QgsProcessingException, match=r"smudge.*set SET_ASIDE"):
        run_algorithm("fitblock", CONTROL_FILE=table, OUTPUT=folder)
    result = run_algorithm("fitblock", CONTROL_FILE=table, OUTPUT=folder, REPORT=report, SET_ASIDE=True)
    warnings = "\n".join(result.warnings)
    for said in ("Sheet s1_1 is set aside", "smudge", "Sheet a&b is set aside", "not of this block: s1_1.json"):
        assert said in warnings
    assert sorted(path.stem for path in folder.iterdir()) == ["s0_0", "s0_1", "s1_0", "s1_1"]
    assert (folder / "s1_1.json").read_bytes() == older
    assert load_transformation(folder / "s0_0.json").verdict.level == "good"
    listed = report.read_text().partition("Sheets that are set aside")[2]
    assert "smudge" in listed and "a&amp;b" in listed
