import pytest
from qgis.core import QgsProcessingException

from helmert_plugin.formats.saved import load_transformation

POINTS = {
    "101": (2600100.125, 1200200.5, 512.25),
    "A2": (2600900.25, 1200150.75, 530.5),
    "103": (2600400.5, 1200800.125, 498.75),
}
LINES = {
    "bare.txt": ("", "{0} {1} {2} {3}"),
    "titled.txt": ("Survey 12 of 2024\n\n", "{0}  {1}  {2}  {3}  stone at the gate"),
    "coded.txt": ("", "{0} 14 {1} {2} {3}"),
    "header.csv": ("Control\nPoint;Code;Northing;Easting;Height\n", "{0};BM 1;{2};{1};{3}"),
    "site_pnezd.csv": ("", "{0},{2},{1},{3},IRON PIN"),
    "unnamed.csv": ("", "{0},{2},{1},{3},IRON PIN"),
    "swiss.txt": ("Nr Y X H\n", "{0} {1} {2} {3}"),
    "list.koo": ("$$PK LV95\n", "{0:<32}{1:12.4f}{2:12.4f}    {3:10.4f}"),
    "list.gsi": ("*410001+0000000000000007\n", "*110002+{0:0>16} 81..06+{4:016} 82..06+{5:016} 83..00+{6:016} "),
}


def write(folder, name):
    head, line = LINES[name]
    rows = [line.format(n, x, y, z, round(x * 1e4), round(y * 1e4), round(z * 1e3)) for n, (x, y, z) in POINTS.items()]
    (folder / name).write_text(head + "\n".join(rows) + "\n")
    return folder / name


@pytest.fixture
def lists(tmp_path):
    rows = [f"{name},{x - 2600000},{y - 1200000},{z - 500}" for name, (x, y, z) in reversed(POINTS.items())]
    (tmp_path / "site.csv").write_text("\n".join(["id,x,y,z", *rows, "new,5,6,7"]))
    return {"SOURCE_FILE": tmp_path / "site.csv", "MODEL": "translation3d", "TRANSFORMATION": tmp_path / "fit.json"}


@pytest.mark.parametrize("name", LINES)
def test_every_kind_of_list_gives_the_same_fit(run_algorithm, lists, tmp_path, name):
    results = run_algorithm("fitlists", lists, TARGET_FILE=write(tmp_path, name), TARGET_CRS="EPSG:2056")
    assert load_transformation(results["TRANSFORMATION"]).apply([0, 0, 0]) == pytest.approx(
        [2600000, 1200000, 500], abs=1e-6
    )
    assert "Paired 3 points" in results.log
    assert "transformed as new points: new" in results.log


def test_with_no_crs_the_order_of_the_axes_is_never_guessed_in_silence(run_algorithm, lists, tmp_path):
    assert "PNEZD" in run_algorithm("fitlists", lists, TARGET_FILE=write(tmp_path, "bare.txt")).warnings[0]
    with pytest.raises(QgsProcessingException, match=r"y before x.*TARGET_COLUMNS"):
        run_algorithm("fitlists", lists, TARGET_FILE=write(tmp_path, "swiss.txt"))
    assert (
        run_algorithm("fitlists", lists, TARGET_FILE=write(tmp_path, "unnamed.csv"), TARGET_COLUMNS="PNEZD")["RMS"]
        < 1e-6
    )


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("101 26OO100.1 1200200.5\nA2 2600900.2 1200150.7\n103 2600400.5 1200800.1\n", "line 1"),
        ("101\xa02600100.1\xa01200200.5\nA2 2600900.2 1200150.7\n103 2600400.5 1200800.1\n", "line 1"),
        ("101 1.5 2.5\n101 3.5 4.5\n", "'101'"),
        ("100.25 200.25\n300.25 400.25\n", "no id in common"),
        ("x1 1.5 2.5\nx2 3.5 4.5\n", "x1 and x2"),
    ],
)
def test_a_bad_list_is_refused(run_algorithm, lists, tmp_path, text, message):
    (tmp_path / "bad.txt").write_text(text)
    with pytest.raises(QgsProcessingException, match=message):
        run_algorithm("fitlists", lists, TARGET_FILE=tmp_path / "bad.txt")


def test_on_the_command_line(qgis_process, lists, tmp_path):
    assert qgis_process("fitlists", lists, TARGET_FILE=write(tmp_path, "list.gsi")).results["RMS"] < 1e-6
