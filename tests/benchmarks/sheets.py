"""The block adjustment on a real atlas and on many sheets, and a folder of scans beside GDAL's programs."""

import csv
import shlex
import shutil
from itertools import count

import numpy as np

from helmert_plugin.core import HelmertError, adjust, adjust_block
from tests.published import DATA_FOLDER
from tests.series import images, independent_affine, series, write_scan

ATLAS = DATA_FOLDER / "atlas" / "jacoubet.csv"


def rms(errors):
    return np.sqrt(np.mean(np.sum(np.square(errors), axis=-1)))


def atlas_draw(seed):
    """A tenth of the points keep their targets."""
    with ATLAS.open(encoding="utf-8") as file:
        rows = np.array(list(csv.reader(file))[1:])
    sheets, ids, source, truth = rows[:, 0], rows[:, 1], rows[:, 2:4].astype(float), rows[:, 4:].astype(float)
    names = np.unique(ids)
    kept = np.isin(ids, np.random.default_rng(seed).choice(names, len(names) // 10, replace=False))
    return sheets, ids, source, np.where(kept[:, None], truth, np.nan), truth, kept


def atlas_with_sheets_set_aside(bench):
    aside, errors = [], []
    for seed in range(1000, 1020):
        sheets, ids, source, target, truth, kept = atlas_draw(seed)
        block = adjust_block(sheets, ids, source, target, "affine", set_aside=True)
        withheld = ~kept & ~np.isin(sheets, list(block.set_aside))
        aside.append(len(block.set_aside))
        errors.append(rms(images(block, sheets[withheld], source[withheld]) - truth[withheld]))
    detail = f"worst {max(errors):.2f}; {np.count_nonzero(aside)} draws set aside up to {max(aside)} sheets"
    bench.record("Atlas, 20 draws with SET_ASIDE: median RMS at withheld points", np.median(errors), "m", detail=detail)


def atlas(bench, seed):
    sheets, ids, source, target, truth, kept = atlas_draw(seed)
    try:
        block = adjust_block(sheets, ids, source, target, "affine")
    except HelmertError as error:
        if error.finding.kind != "sheets_hinge":
            raise
        return False
    points = block.transformed_points()
    ours = points.coordinates[[points.ids.index(name) for name in ids]]
    difference = np.abs(ours - independent_affine(sheets, ids, source, target, truth)).max()
    bench.record(f"Atlas, draw {seed}: largest difference from scipy's least squares", difference, "m", 0.01)
    alone = np.full(source.shape, np.nan)
    for sheet in np.unique(sheets):
        own = sheets == sheet
        try:
            alone[own] = adjust(source[own & kept], truth[own & kept], "affine").transformation.apply(source[own])
        except HelmertError:
            continue
    both, errors = ~kept & np.isfinite(alone[:, 0]), images(block, sheets, source) - truth
    stacked = images(adjust_block(sheets, ids, source, target, "affine", "stacking"), sheets, source) - truth
    detail = f"stated {block.expected_error:.2f}; stacking {rms(stacked[~kept]):.2f}; verdict {block.verdict.level}"
    bench.record("    RMS at the withheld points", rms(errors[~kept]), "m", detail=detail)
    detail = f"fitted alone {rms((alone - truth)[both]):.2f}, on {len(set(sheets[both]))} of {len(set(sheets))} sheets"
    bench.record("    the same where a sheet can be fitted alone", rms(errors[both]), "m", detail=detail)
    gaps = np.array([(seam.before, seam.after) for seam in block.seams])
    bench.record("    median gap at a seam", np.median(gaps[:, 1]), "m", detail=f"alone {np.nanmedian(gaps[:, 0]):.2f}")
    return True


def many_sheets(bench):
    commands = []
    for columns, rows in ((10, 10), (20, 10) if bench.quick else (40, 25)):
        table = series(columns, rows, per_edge=11).write(bench.scratch / f"series{columns}.csv")
        commands.append(
            bench.qgis_process("fitblock", CONTROL_FILE=table, MODEL="affine", OUTPUT=bench.scratch / f"block{columns}")
        )
    few, many = bench.in_turns(commands)
    bench.record_ratio(f"{columns * rows} sheets", many, few, peer="100 sheets", target=15)


def folder(bench, pixels=1000):
    scans, maps, loop = bench.scratch / "scans", bench.scratch / "maps", []
    scans.mkdir()
    maps.mkdir()
    made = series(10, 1 if bench.quick else 10, pixels=pixels)
    first = write_scan(bench.scratch / "scan.tif", pixels)
    for sheet in dict.fromkeys(made.sheets):
        scan, rows = (
            shutil.copy(first, scans / f"{sheet}.tif"),
            np.column_stack([made.truth, made.source])[np.array(made.sheets) == sheet],
        )
        np.savetxt(f"{scan}.points", rows, "%.3f", ",", header="mapX,mapY,sourceX,sourceY", comments="")
        gcps = [word for east, north, x, y in rows for word in ("-gcp", x, -y, east, north)]
        virtual = bench.scratch / "scan.vrt"
        loop.append(["gdal_translate", "-q", "-a_srs", "EPSG:25832", *gcps, scan, virtual])
        options = [
            "-overwrite",
            "-order",
            1,
            "-r",
            "bilinear",
            "-dstalpha",
            "-co",
            "TILED=YES",
            "-co",
            "COMPRESS=DEFLATE",
        ]
        loop.append(["gdalwarp", "-q", *options, virtual, maps / f"{sheet}.tif"])
    (bench.scratch / "loop.sh").write_text("\n".join(shlex.join(map(str, command)) for command in loop))
    ours = bench.qgis_process(
        "georeference", RASTERS=scans, OUTPUT=maps, MODEL="affine", TARGET_CRS="EPSG:25832", WRITE_BAD=True
    )
    bench.compare(
        f"A folder of {len(loop) // 2} scans",
        ours,
        ["sh", "-e", bench.scratch / "loop.sh"],
        peer="a loop of gdalwarp",
        target=1,
    )


def run(bench):
    seeds, refused = count(1000), 0
    for _ in range(3) if ATLAS.exists() else ():
        while not atlas(bench, next(seeds)):
            refused += 1
    print(f"  Draws refused, as they leave a sheet on the rim with two points: {refused}")
    if ATLAS.exists():
        atlas_with_sheets_set_aside(bench)
    many_sheets(bench)
    folder(bench)
