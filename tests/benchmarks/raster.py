"""Stacking on an RGB scan beside `gdalwarp -tps`, and the memory that a large scan takes."""

import numpy as np
from osgeo import gdal

from helmert_plugin.formats.saved import save_transformation
from tests.fits import fit_of
from tests.rasters import scan_points, turned

CRS = "EPSG:25832"
POINTS = 200


def run(bench):
    divisor = 4 if bench.quick else 1
    against_gdalwarp(bench, 6000 // divisor)
    large_scan(bench, 20_000 // divisor)


def against_gdalwarp(bench, side):
    source, target = control_points(side)
    gcps = [word for (x, y), (east, north) in zip(source, target) for word in ("-gcp", x, -y, east, north)]
    with_gcps, output = bench.scratch / "with-gcps.vrt", bench.scratch / "output.tif"
    bench.measure(["gdal_translate", "-a_srs", CRS, *gcps, scan(bench, side), with_gcps])
    # Our defaults for a scan, spelt out for both, but for the level of compression: each has its own.
    gdalwarp = ["gdalwarp", "-tps", "-r", "bilinear", "-dstalpha", "-co", "TILED=YES", with_gcps, output]
    deflate = [*gdalwarp, "-co", "COMPRESS=DEFLATE"]
    threads = ["-multi", "-wo", "NUM_THREADS=ALL_CPUS", "-co", "NUM_THREADS=ALL_CPUS"]
    peers = [deflate, [*deflate, *threads], [*deflate, *threads, "-co", "ZLEVEL=4"]]
    commands = [transform(bench, side), *peers, transform(bench, side, "none"), gdalwarp]
    ours, plain, threaded, same_level, ours_raw, plain_raw = bench.in_turns(commands, [output])
    title = f"Stacking on a {side:,} x {side:,} RGB scan, {POINTS} control points"
    bench.record_ratio(title, ours, plain, peer="gdalwarp -tps", target=1.0)
    bench.record_ratio(title, ours, threaded, peer="gdalwarp -tps on all cores", target=1.0)
    bench.record_ratio(title, ours, same_level, peer="the same at our level of compression")
    bench.record_ratio(f"{title}, uncompressed", ours_raw, plain_raw, peer="gdalwarp -tps")


def large_scan(bench, side):
    measure = bench.measure(transform(bench, side), [bench.scratch / "output.tif"])
    bench.record(f"Stacking on a {side:,} x {side:,} RGB scan, peak memory", measure.megabytes, "MB", None, measure)


def control_points(side):
    """The paper has stretched unevenly, by up to a thousandth of its width, and lay 3 degrees askew."""
    source = scan_points(POINTS, (side, side))
    u, v = source.T / side
    stretch = side / 1000 * np.column_stack([np.sin(9 * u) * np.cos(7 * v), np.cos(8 * u + 1) * np.sin(10 * v)])
    return source, turned(source + stretch + np.random.default_rng(1).normal(0, 0.3, source.shape), degrees=3)


def transform(bench, side, compression="deflate"):
    saved = bench.scratch / f"scan-{side}.json"
    save_transformation(fit_of(*control_points(side), target_crs=CRS, estimator="stacking"), saved)
    files = {"TRANSFORMATION": saved, "INPUT": scan(bench, side), "OUTPUT": bench.scratch / "output.tif"}
    return bench.qgis_process("transformraster", **files, RESAMPLING="bilinear", COMPRESSION=compression)


def scan(bench, side):
    """Ruled lines on grainy paper, in an uncompressed TIFF as a scanner writes it."""

    def draw(path):
        dataset = gdal.GetDriverByName("GTiff").Create(str(path), side, side, 3)
        generator = np.random.default_rng(0)
        paper = np.array([228, 218, 190], dtype=np.uint8)[:, None, None]
        for top in range(0, side, 250):
            rows, columns = np.ogrid[top : top + 250, :side]
            ink = ((columns + rows // 9) % 170 < 3) | ((rows - columns // 7) % 230 < 3)
            pixels = np.where(ink, paper // 5, paper) + generator.integers(0, 12, ink.shape, dtype=np.uint8)
            dataset.WriteRaster(0, top, side, 250, pixels.tobytes())

    return bench.data(f"scan-{side}.tif", draw)
