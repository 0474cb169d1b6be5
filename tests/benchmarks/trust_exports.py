"""What an export states against what PROJ's and GDAL's own programs make of the file, at places of our own."""

import io
import subprocess
from functools import partial
from typing import NamedTuple

import numpy as np

from helmert_plugin.core import HelmertError
from helmert_plugin.core.progress import no_progress
from helmert_plugin.formats.export.derived_crs import export_crs
from helmert_plugin.formats.export.grid_files import export_grid
from helmert_plugin.formats.export.proj_files import export_proj
from helmert_plugin.formats.export.world_file import export_world_file, scan_to_source
from tests import real_distortion as real
from tests.datum_shifts import KROVAK, awkward_places, krovak, krovak_points, largest_errors
from tests.fits import finland, fit_of
from tests.proj_tools import cct
from tests.published import DATA_FOLDER

UNSEEN = 1000
ENDINGS = {"proj": "txt", "ntv2": "gsb", "geotiff": "tif", "wkt": "wkt", "worldfile": "wld"}
INTERPOLATED, AFFINE = ("proj", "ntv2", "geotiff"), ("proj", "wkt", "worldfile")
FINLAND = {"source_crs": "EPSG:2393", "target_crs": "EPSG:3067"}
NORWAY = {"source_crs": "EPSG:4273", "target_crs": "EPSG:4258"}
USA = {"source_crs": "EPSG:5069", "target_crs": "EPSG:5070"}
WARNINGS = ("export_misses_backwards", "export_lost_backwards")
PRINTED = 1e-6  # metres: smaller errors are lost in the programs' digits


class Outcome(NamedTuple):
    tolerance: float
    stated: float = np.nan
    true: float = np.nan  # the larger of forwards and backwards
    warned: bool = False

    @property
    def refused(self):
        return np.isnan(self.stated)

    @property
    def true_over_stated(self):
        return max(self.true, PRINTED) / max(self.stated, PRINTED)


def gdaltransform(arguments, points, inverse):
    text = io.StringIO()
    np.savetxt(text, points, "%.17g")
    command = ["gdaltransform", "-output_xy", *["-i"] * inverse, *arguments]
    done = subprocess.run(command, input=text.getvalue(), capture_output=True, text=True, check=True)
    return np.loadtxt(io.StringIO(done.stdout))


def by_world_file(path, points, inverse):
    """The source is a scan's column and minus its row."""
    scan = path.with_suffix(".pgm")
    scan.write_bytes(b"P5 1 1 255 x")
    if inverse:
        return gdaltransform([scan], points, inverse) * (1, -1)
    return gdaltransform([scan], points * (1, -1), inverse)


def exported(transformation, kind, path, tolerance):
    if kind == "worldfile":
        return export_world_file(transformation, path, tolerance, scan_to_source)
    if kind == "wkt":
        return export_crs(transformation, path, tolerance)
    if kind == "proj":
        return export_proj(transformation, path, path, tolerance, False, no_progress)
    return export_grid(transformation, kind, path, path, tolerance, False, no_progress)


def tried(bench, transformation, kind, tolerance):
    path = bench.scratch / f"export.{ENDINGS[kind]}"
    try:
        export = exported(transformation, kind, path, tolerance)
    except HelmertError:
        return Outcome(tolerance)
    readers = {
        "wkt": partial(gdaltransform, ["-s_srs", path, "-t_srs", transformation.target_crs]),
        "worldfile": partial(by_world_file, path),
    }
    places = awkward_places(transformation, 1000 if bench.quick else 5000, UNSEEN)
    forwards, backwards = largest_errors(transformation, places, readers.get(kind, partial(cct, export.pipeline)))
    warned = any(note.kind in WARNINGS for note in export.notes)
    # A warning about the way back excuses nothing forwards.
    return Outcome(tolerance, export.error, max(forwards, backwards), warned and forwards <= tolerance)


def fits(bench):
    """Each with its name, its tolerance and the formats to try."""
    seeds = range(UNSEEN, UNSEEN + (1 if bench.quick else 2))
    for seed in seeds:
        yield "Krovak, 4 km", krovak(seed, 2000), 0.002, INTERPOLATED
        yield "Krovak, 600 m", krovak(seed, 300), 0.005, INTERPOLATED
        yield "Krovak, affine", fit_of(*krovak_points(seed, 300), model="affine", **KROVAK), 0.001, AFFINE
    yield "Krovak, steep", krovak(UNSEEN, 1000, count=10, roughness=1.0), 0.02, INTERPOLATED
    # Chosen because PROJ cannot undo its grids within the tolerance, so that there is something to miss.
    yield "Krovak, too steep", krovak(1, 1000, count=15, roughness=0.5), 0.01, INTERPOLATED
    if not (DATA_FOLDER / "usa-east").is_dir():
        return
    norway = np.loadtxt(DATA_FOLDER / "norway" / "degrees.csv.gz", delimiter=",", skiprows=1)[:, 1:]
    usa = real.national_points(DATA_FOLDER, "usa-east")
    for name, points, crss in (("Norwegian points", norway, NORWAY), ("US stations", usa, USA)):
        for source, target, _, _ in real.windows(points, seeds):
            yield f"300 {name}", fit_of(source, target, estimator="stacking", **crss), 0.01, INTERPOLATED
    yield "Finland, affine", fit_of(*finland(DATA_FOLDER), model="affine", **FINLAND), 0.001, ENDINGS
    if not bench.quick:
        yield "Finland", fit_of(*finland(DATA_FOLDER), estimator="stacking", **FINLAND), 0.002, INTERPOLATED
        yield "Norway", fit_of(norway[:, :2], norway[:, 2:], estimator="stacking", **NORWAY), 0.05, ["geotiff"]


def report(bench, kind, outcomes):
    """`outcomes` are pairs of a name and an outcome."""
    written = [outcome for _, outcome in outcomes if not outcome.refused]
    over = [outcome for outcome in written if outcome.true > outcome.tolerance]
    within = [outcome for outcome in written if outcome.true <= outcome.tolerance]
    ratios = [outcome.true_over_stated for outcome in written if outcome.true < np.inf]
    detail = "; ".join(
        f"{name}: refused" if each.refused else f"{name}: {each.stated:.2g} stated, {each.true:.2g} true"
        for name, each in outcomes
    )
    bench.record(f"{len(written)} exports as {kind}", max(ratios), "true over stated, at worst", 1.1, detail)
    bench.record("    at the median", np.median(ratios), "true over stated", least=0.7)
    bench.record("    over the tolerance with no word", sum(not each.warned for each in over), f"of {len(over)}", 0)
    bench.record("    false alarms", 100 * np.mean([each.warned for each in within]), f"% of {len(within)}", 10)
    bench.record("    refused", len(outcomes) - len(written), f"of {len(outcomes)}")


def rows(bench):
    outcomes = {kind: [] for kind in ENDINGS}
    for name, fit, tolerance, kinds in fits(bench):
        for kind in kinds:
            outcomes[kind].append((name, tried(bench, fit.transformation, kind, tolerance)))
    for kind, found in outcomes.items():
        report(bench, kind, found)
