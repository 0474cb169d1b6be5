"""Transforming parcels, in each format."""

import math
from pathlib import Path

from tests.benchmarks import cadastre
from tests.postgis import running_server

CRS = "EPSG:25832"


def run(bench):
    divisor = 10 if bench.quick else 1
    similarity(bench, 200_000 // divisor)
    self_tuned_stacking(bench, 100_000 // divisor, 1000 // divisor)
    more_control_points(bench, 200_000 // divisor, 5000 // divisor)
    formats(bench, 200_000 // divisor)


def similarity(bench, count):
    output = bench.scratch / "output.gpkg"
    saved = fitted(bench, 20)
    native = bench.qgis_process(
        "native:affinetransform",
        INPUT=parcels(bench, count),
        DELTA_X=cadastre.SHIFT[0],
        DELTA_Y=cadastre.SHIFT[1],
        SCALE_X=cadastre.SCALE,
        SCALE_Y=cadastre.SCALE,
        ROTATION_Z=math.degrees(cadastre.ANGLE),
        OUTPUT=output,
    )
    ogr2ogr = ["ogr2ogr", "-a_srs", CRS, "-order", "1", *cadastre.gcp_arguments(20), output, parcels(bench, count)]
    commands = [apply(bench, saved, source) for source in (parcels(bench, count), parcels(bench, 10 * count))]
    ours, tenfold, native, ogr2ogr = bench.in_turns([*commands, native, ogr2ogr], [output])

    title = f"Similarity on {count:,} parcels"
    bench.record_ratio(title, ours, native, peer="native:affinetransform", target=1.15)
    bench.record_ratio(title, ours, ogr2ogr, peer="ogr2ogr -gcp -order 1")
    bench.record_ratio("Ten times the parcels", tenfold, ours, peer=f"{count:,} parcels", target=12)
    bench.record("Ten times the parcels, peak memory", tenfold.megabytes / ours.megabytes, f"x {count:,} parcels", 1.3)


def formats(bench, count):
    saved, whole = fitted(bench, 20), parcels(bench, count)
    for suffix in ("shp", "fgb"):
        bench.measure(["ogr2ogr", bench.scratch / f"parcels.{suffix}", whole])
    for title, source, suffix, more in (
        ("Shapefile", bench.scratch / "parcels.shp", "shp", {}),
        ("FlatGeobuf", bench.scratch / "parcels.fgb", "fgb", {}),
        ("A filtered GeoPackage", f"{whole}|subset=owner > 0", "gpkg", {}),
        ("With areas", whole, "gpkg", {"AREAS": True}),
    ):
        output = bench.scratch / f"output.{suffix}"
        ogr2ogr = [output, str(source).partition("|")[0]]
        against_native(bench, title, saved, source, output, ogr2ogr, [output], **more)
    if not Path("/usr/lib/postgresql").is_dir():
        print("  PostGIS is not measured; make test-postgis installs it")
        return
    with running_server() as server:
        server.sql("CREATE SCHEMA land")
        address = server.gdal_address
        bench.measure(["ogr2ogr", "-a_srs", CRS, "-nln", "land.old", address, whole])
        ogr2ogr = ["-overwrite", "-nln", "land.new", address, address, "land.old"]
        against_native(bench, "PostGIS", saved, server.table("old"), server.table("new"), ogr2ogr, [])


def against_native(bench, title, saved, source, output, ogr2ogr, files, **more):
    commands = [
        bench.qgis_process("transformvector", TRANSFORMATION=saved, INPUT=source, OUTPUT=output, **more),
        bench.qgis_process("native:affinetransform", INPUT=source, DELTA_X=5, ROTATION_Z=1, OUTPUT=output),
        ["ogr2ogr", "-order", "1", *cadastre.gcp_arguments(20), *ogr2ogr],
    ]
    ours, native, ogr2ogr = bench.in_turns(commands, files)
    bench.record_ratio(title, ours, native, peer="native:affinetransform", target=1.0)
    bench.record_ratio(title, ours, ogr2ogr, peer="ogr2ogr")


def self_tuned_stacking(bench, count, points):
    source, output = parcels(bench, count), bench.scratch / "output.gpkg"
    bench.compare(
        f"Self-tuned stacking, fit and apply, {points:,} control points, {count:,} parcels",
        fit(bench, points, ESTIMATOR="stacking", INPUT=source, OUTPUT=output),
        ["ogr2ogr", "-a_srs", CRS, "-tps", *cadastre.gcp_arguments(points), output, source],
        peer="ogr2ogr -tps",
        target=0.5,
        outputs=[output],
    )


def more_control_points(bench, count, points):
    many, few = fitted(bench, points, ESTIMATOR="stacking"), fitted(bench, 20)
    bench.compare(
        f"Applying stacking with {points:,} control points to {count:,} parcels",
        apply(bench, many, parcels(bench, count)),
        apply(bench, few, parcels(bench, count)),
        peer="a similarity",
        target=1.3,
        outputs=[bench.scratch / "output.gpkg"],
    )


def parcels(bench, count):
    return bench.data(f"parcels-{count}.gpkg", lambda path: cadastre.write_parcels(path, count))


def fit(bench, points, **parameters):
    control = bench.data(f"control-{points}.csv", lambda path: cadastre.write_control(path, points))
    return bench.qgis_process("fitfile", CONTROL_FILE=control, TARGET_CRS=CRS, **parameters)


def fitted(bench, points, **parameters):
    saved = bench.scratch / f"fit-{points}.json"
    bench.measure(fit(bench, points, TRANSFORMATION=saved, **parameters))
    return saved


def apply(bench, saved, source):
    return bench.qgis_process(
        "transformvector", TRANSFORMATION=saved, INPUT=source, OUTPUT=bench.scratch / "output.gpkg"
    )
