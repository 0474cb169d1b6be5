"""Shapefiles whose names and text are not ASCII."""

import pytest
from osgeo import ogr

from tests.vectors import quarter_turn, read_layer, saved, write_layer


@pytest.fixture
def transform(run_algorithm, tmp_path):
    fit = saved(tmp_path / "fit.json", quarter_turn())
    return lambda layer, output: run_algorithm("transformvector", TRANSFORMATION=fit, INPUT=layer, OUTPUT=output)


def shapefile(folder, encoding, **texts):
    """Written in ASCII and then patched, as GDAL's own recoding depends on what QGIS has set."""
    fields = {f"field_{number:04}": (ogr.OFTString, [f"text_{number:07}"]) for number in range(len(texts))}
    path = write_layer(folder / "old.shp", ["LINESTRING (1 2,3 4)"], fields=fields, options=["ENCODING=UTF-8"])
    table = path.with_suffix(".dbf").read_bytes()
    for number, (name, text) in enumerate(texts.items()):
        table = table.replace(b"field_%04d" % number, name.encode(encoding).ljust(10, b"\0"))
        table = table.replace(b"text_%07d" % number, text.encode(encoding).ljust(12))
    path.with_suffix(".dbf").write_bytes(table)
    path.with_suffix(".cpg").write_text(encoding)
    return path


@pytest.mark.parametrize(
    ("encoding", "names", "expected"),
    [
        ("CP936", ["地块编号", "地块编码", "面积"], ["地块编", "地块_1", "面积"]),
        ("CP1251", ["Владелец", "Длительн", "Длите"], ["Владе", "Длит_1", "Длите"]),
    ],
)
def test_long_names_are_cut_between_characters(transform, tmp_path, encoding, names, expected):
    outcome = transform(shapefile(tmp_path, encoding, **dict(zip(names, "abc"))), tmp_path / "new.shp")
    [row] = read_layer(tmp_path / "new.shp")
    assert [row[name] for name in expected] == ["a", "b", "c"]
    assert f"{names[0]} → {expected[0]}" in " ".join(outcome.warnings)


@pytest.mark.parametrize("ending", ["shp", "gpkg"])
@pytest.mark.parametrize(
    ("stored", "declared"), [("CP1250", ""), ("CP1250", "UTF-8"), ("CP1250", "ISO-8859-1"), ("UTF-8", "1251")]
)
def test_lost_letters_are_told_and_the_remedy_keeps_them(transform, tmp_path, stored, declared, ending):
    old, new = shapefile(tmp_path, stored, town="Łódź"), tmp_path / f"new.{ending}"
    old.with_suffix(".cpg").write_text(declared)
    assert f"option:ENCODING={stored}" in " ".join(transform(old, tmp_path / f"lost.{ending}").warnings)
    assert "ENCODING" not in " ".join(transform(f"{old}|option:ENCODING={stored}", new).warnings)
    assert read_layer(new)[0]["town"] == "Łódź"


def test_a_word_that_is_utf8_by_chance_raises_no_doubt(transform, tmp_path):
    old = shapefile(tmp_path, "CP1251", first="Её", second="Тверь")
    assert "ENCODING" not in " ".join(transform(old, tmp_path / "new.gpkg").warnings)
