"""Against a real PostGIS. Run by `make test-postgis`."""

import json
import re
import subprocess
from dataclasses import replace

import numpy as np
import pytest
from osgeo import ogr
from qgis.core import QgsProcessingException, QgsProcessingFeedback

from helmert_plugin.layers.output import database_sink
from helmert_plugin.layers.vector import transform as vector
from tests.datum_shifts import fitted
from tests.postgis import running_server
from tests.vectors import NEW, OLD, parcels, quarter_turn, read_layer, saved, stacking, write_layer

pytestmark = pytest.mark.postgis


@pytest.fixture(scope="module")
def server():
    with running_server() as server:
        yield server


@pytest.fixture
def database(server):
    server.sql(f"""
        DROP SCHEMA IF EXISTS land CASCADE; CREATE SCHEMA land; GRANT USAGE ON SCHEMA land TO reader;
        CREATE TABLE land.old (name text, gid int PRIMARY KEY, id int, price numeric(12, 2), sold date, tags int[],
            facts jsonb, free boolean, at timestamp, geom geometry(CurvePolygonZ, {OLD}));
        INSERT INTO land.old VALUES
            ('Müller''s', 7, 1, 1234567.89, '1871-03-09', '{{1,2}}', '{{"a": 1}}', true, '2024-02-29 23:59:58.123',
             'SRID={OLD};CURVEPOLYGON Z (CIRCULARSTRING Z (0 0 1,4 4 2,8 0 3,4 -4 2,0 0 1))'),
            (NULL, 9, 1, NULL, NULL, NULL, NULL, NULL, NULL, NULL);
        CREATE TABLE land.kept AS SELECT 42 AS answer;
    """)
    return server


@pytest.fixture
def transform(run_algorithm, tmp_path):
    file = saved(tmp_path / "fit.json", quarter_turn())
    return lambda source, output, **more: run_algorithm(
        "transformvector", TRANSFORMATION=file, INPUT=source, OUTPUT=output, **more
    )


def test_table_to_table_through_qgis_process_agrees_with_st_affine(database, qgis_process, tmp_path):
    file = saved(tmp_path / "fit.json", quarter_turn())
    for _ in range(2):  # the second run replaces the table
        qgis_process(
            "transformvector", TRANSFORMATION=file, INPUT=database.table("old"), OUTPUT=database.table("Neu ä")
        )
    query = "SELECT name, gid, id, price, sold, tags, facts, free, at, ST_AsEWKT({}, 9) FROM land.{} ORDER BY gid"
    expected = database.sql(query.format(f"ST_SetSRID(ST_Affine(geom, 0, -2, 2, 0, 1000, 5000), {NEW})", "old"))
    assert database.sql(query.format("geom", '"Neu ä"')) == expected
    assert database.tables() == ["Neu ä", "kept", "old"]


def test_rows_in_bulk_equal_those_that_qgis_writes(database, transform, monkeypatch):
    database.sql(r"""
        ALTER TABLE land.old DROP tags, ADD "it's ""x"" y" float8, ADD noon time;
        INSERT INTO land.old SELECT E'\\''); DROP TABLE land.kept; -- \U0001F3E0', gid + 10, id, price, sold,
            facts, false, at, geom, 0.1 + 1e-16::float8, '12:00:01.5' FROM land.old;
        INSERT INTO land.old (gid, name) VALUES (30, '');
        INSERT INTO land.old VALUES ('odd', 40, 1, 1, NULL, NULL, NULL, NULL, NULL, 'NaN');
    """)
    in_bulk, succeeds = [], database_sink.PostgresOutput._succeeds
    monkeypatch.setattr(database_sink, "_ROWS", 2)
    monkeypatch.setattr(
        database_sink.PostgresOutput, "_succeeds", lambda *given: in_bulk.append(succeeds(*given)) or in_bulk[-1]
    )
    transform(database.table("old"), database.table("fast"))
    monkeypatch.setattr(database_sink, "insert_statement", lambda *_: None)
    transform(database.table("old"), database.table("slow"))
    assert in_bulk == [True, True]  # the third batch holds a NaN
    rows = "SELECT t FROM land.{} t ORDER BY gid"
    assert database.sql(rows.format("fast")) == database.sql(rows.format("slow"))
    assert len(database.sql(rows.format("fast"))) == 6


def test_table_to_geopackage_keeps_the_keys(database, transform, tmp_path):
    rows = read_layer(transform(database.table("old"), tmp_path / "out.gpkg")["OUTPUT"])
    assert [(row["FID"], row["name"], row["geometry"] is None) for row in rows] == [
        (7, "Müller's", False),
        (9, None, True),
    ]


def test_file_to_table_with_an_id_that_is_no_key(database, transform, tmp_path):
    source = write_layer(tmp_path / "in.shp", parcels(2), fields={"id": (ogr.OFTInteger, [5, 5, None, 6])})
    result = transform(source, database.table("new"))
    assert database.sql("SELECT id, round(ST_Area(geom)) FROM land.new ORDER BY id_2") == [
        "5|400",
        "5|400",
        "|400",
        "6|400",
    ]
    assert result.layer("OUTPUT").featureCount() == 4


def test_a_field_named_like_the_geometry_column_is_kept(database, transform, tmp_path):
    source = write_layer(tmp_path / "in.shp", parcels(1), fields={"geom": (ogr.OFTString, ["surveyed"])})
    result = transform(source, database.table("new"))
    assert database.sql("SELECT geom, round(ST_Area(geom_2)) FROM land.new") == ["surveyed|400"]
    assert "is geom_2, because" in result.warnings[0]
    assert next(result.layer("OUTPUT").getFeatures()).geometry().area() == pytest.approx(400)


def test_a_field_that_postgresql_reserves_is_named(database, transform, tmp_path):
    source = write_layer(tmp_path / "in.shp", parcels(1), fields={"xmin": (ogr.OFTReal, [1.5])})
    with pytest.raises(QgsProcessingException, match=r'^Cannot write table new: .*"xmin" conflicts'):
        transform(source, database.table("new"))
    assert database.tables() == ["kept", "old"]


def test_instants_stay_instants_from_table_to_table_and_through_a_file(database, transform, tmp_path):
    database.sql("""
        ALTER ROLE reader SET timezone = 'Europe/Warsaw'; GRANT SELECT ON land.old TO reader;
        ALTER TABLE land.old ADD signed timestamptz, ADD never timestamptz;
        UPDATE land.old SET signed = '2024-02-29 23:59:58.123+05:30' WHERE gid = 7;
        UPDATE land.old SET signed = '1871-01-01 12:00Z' WHERE gid = 9;
    """)
    source = database.table("old", user="reader")
    transform(source, database.table("direct"))
    transform(transform(source, tmp_path / "between.gpkg")["OUTPUT"], database.table("indirect"))
    query = "SELECT signed, pg_typeof(signed), at, pg_typeof(at) FROM land.{} ORDER BY gid"
    for table in ("direct", "indirect"):
        assert database.sql(query.format(table)) == database.sql(query.format("old"))
    assert database.sql("SELECT DISTINCT pg_typeof(never) FROM land.direct") == ["timestamp with time zone"]


def test_times_with_and_without_a_zone_in_one_field_are_told(database, transform, tmp_path):
    times = {"at": (ogr.OFTDateTime, ["2024-02-29T12:00:00Z", "2024-02-29T12:00:00"])}
    result = transform(write_layer(tmp_path / "in.gpkg", ["POINT (1 2)"] * 2, fields=times), database.table("new"))
    assert [text.partition(".")[0] for text in result.warnings] == ["Only some times in at have a time zone"]


@pytest.fixture
def wells(database):
    """Compares a query's points with a transformation of those in the table land.wells."""
    points = np.array([[400.0, 500.0], [123.456, 789.012]])
    rows = ", ".join(f"({row}, 'SRID={OLD};POINT({x} {y})')" for row, (x, y) in enumerate(points))
    database.sql(f"CREATE TABLE land.wells (id int PRIMARY KEY, geom geometry(Point, {OLD}))")
    database.sql(f"INSERT INTO land.wells VALUES {rows}")

    def error(transformation, expression, table="wells"):
        lines = database.sql(
            f"SELECT ST_X(g), ST_Y(g) FROM land.{table}, LATERAL (SELECT {expression} g) _ ORDER BY id"
        )
        return np.abs(np.loadtxt(lines, delimiter="|") - transformation.apply(points)).max()

    return error


def test_the_saved_matrix_is_what_st_affine_takes(wells, tmp_path):
    (a, b, tx), (d, e, ty), _ = json.loads(saved(tmp_path / "fit.json", quarter_turn()).read_text())["matrix"]
    assert wells(quarter_turn(), f"ST_Affine(geom, {a}, {b}, {d}, {e}, {tx}, {ty})") < 1e-9


@pytest.mark.parametrize("make", [quarter_turn, stacking])
def test_ogr2ogr_applies_an_export_from_table_to_table(database, wells, run_algorithm, tmp_path, make):
    transformation = replace(make(), source_crs=quarter_turn().source_crs, target_crs=quarter_turn().target_crs)
    file = saved(tmp_path / "fit.json", transformation)
    pipeline = run_algorithm("export", TRANSFORMATION=file, AXIS_ORDER="crs", OUTPUT=tmp_path / "gdal.txt")["PROJ"]
    address = database.gdal_address
    options = ["-ct", pipeline, "-t_srs", f"EPSG:{NEW}", "-update", "-nln", "land.moved"]
    subprocess.run(["ogr2ogr", *options, address, address, "land.wells"], check=True)
    assert wells(transformation, "geom", "moved") < 0.001


@pytest.mark.parametrize("make", [quarter_turn, stacking])
def test_st_transformpipeline_applies_an_export(database, wells, run_algorithm, make):
    if not database.sql("SELECT 1 FROM pg_proc WHERE proname = 'st_transformpipeline'"):
        pytest.skip("ST_TransformPipeline needs PostGIS 3.4")
    file = saved(database.folder / "fit.json", make())  # the server must be able to read the triangulation
    pipeline = run_algorithm("export", TRANSFORMATION=file, OUTPUT=database.folder / "pipeline.txt")["PROJ"]
    assert wells(make(), f"ST_TransformPipeline(geom, '{pipeline}', {NEW})") < 0.001


@pytest.mark.parametrize(("kind", "name"), [("ntv2", "grid.gsb"), ("geotiff", "grid.tif")])
def test_st_transform_applies_a_grid_as_the_manual_says(database, run_algorithm, tmp_path, kind, name):
    (transformation, points), grid = fitted("east"), database.folder / name
    run_algorithm("export", TRANSFORMATION=saved(tmp_path / "fit.json", transformation), FORMAT=kind, OUTPUT=grid)
    old = f"+proj=utm +zone=32 +ellps=intl +nadgrids={grid}"
    moved = f"ST_Transform(ST_Point({points[0, 0]}, {points[0, 1]}), '{old}', 25832)"
    found = np.loadtxt(database.sql(f"SELECT ST_X(g), ST_Y(g) FROM {moved} g"), delimiter="|")
    np.testing.assert_allclose(found, transformation.apply(points[0]), rtol=0, atol=0.001)


def test_cancel_keeps_the_old_table(database, transform, tmp_path, monkeypatch):
    monkeypatch.setattr(vector, "BATCH_FEATURES", 500)
    feedback = QgsProcessingFeedback()
    feedback.progressChanged.connect(lambda done: done >= 50 and feedback.cancel())
    with pytest.raises(QgsProcessingException, match="Cancelled"):
        transform(write_layer(tmp_path / "in.gpkg", parcels(50)), database.table("kept"), feedback=feedback)
    assert (database.tables(), database.sql("TABLE land.kept")) == (["kept", "old"], ["42"])


@pytest.mark.parametrize(
    ("preparation", "output", "message"),
    [
        ("", {"name": "old"}, "both an input and an output"),
        ("", {"name": "kept", "more": "key='id'"}, "Cannot write every feature"),  # both rows have the id 1
        ("", {"name": "new", "user": "reader", "more": "password='secret'"}, "permission denied"),
        (
            "CREATE VIEW land.answers AS TABLE land.kept",
            {"name": "kept"},
            "view land.answers depends on table land.kept. Nothing was changed",
        ),
        (
            "CREATE VIEW land.answers AS TABLE land.kept",
            {"name": "answers"},
            'ERROR: "answers" is not a table. Nothing',
        ),
    ],
)
def test_a_refusal_leaves_the_database_as_it_was(database, transform, preparation, output, message):
    database.sql(preparation)
    with pytest.raises(QgsProcessingException, match=message) as caught:
        transform(database.table("old"), database.table(**output))
    assert not re.search("secret|Traceback|DROP|INSERT", str(caught.value))
    assert len(str(caught.value)) < 600
    assert (database.tables(), database.sql("TABLE land.kept")) == (["kept", "old"], ["42"])
