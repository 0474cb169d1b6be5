"""MAX_ERROR is what the written file gives in another program, and a file that misses is refused or warned of."""

import os
import subprocess
from dataclasses import replace
from functools import partial
from pathlib import Path

import numpy as np
import pytest
from qgis.core import QgsProcessingException

from helmert_plugin.formats.export import grid_files, pipeline, tinshift, world_file
from helmert_plugin.geodesy.published import from_published
from tests.datum_shifts import ENDINGS, KROVAK, awkward_places, krovak, krovak_points, largest_errors
from tests.fits import fit_of
from tests.proj_tools import cct, wkt
from tests.vectors import saved

OPEN_FILES = Path("/proc/self/fd")


@pytest.fixture
def export(run_algorithm, tmp_path):
    def run(fit, kind, tolerance):
        job = {
            "TRANSFORMATION": saved(tmp_path / "fit.json", fit),
            "OUTPUT": tmp_path / f"a.{ENDINGS.get(kind, 'txt')}",
        }
        return run_algorithm("export", job, FORMAT=kind, TOLERANCE=tolerance)

    return run


def by_cct(fit, result):
    places = awkward_places(fit.transformation, 2000, seed=7)
    return largest_errors(fit.transformation, places, partial(cct, result["PROJ"]))


def small_site():
    """The shift is larger than the margin around its points."""
    return krovak(3, 300, count=6, roughness=0.02)


def rough_site():
    """The shift is larger than the finest grids."""
    return krovak(4, 2500, count=8, roughness=0.2)


def affine():
    return fit_of(*krovak_points(0, 300), model="affine", **KROVAK)


@pytest.mark.parametrize("kind", ["ntv2", "geotiff", "proj"])
@pytest.mark.parametrize("fit", [small_site, rough_site])
def test_cct_finds_the_stated_error_both_ways(export, kind, fit):
    fit = fit()
    result = export(fit, kind, 0.003)
    forwards, backwards = by_cct(fit, result)
    assert 0.7 * result["MAX_ERROR"] < max(forwards, backwards) <= result["MAX_ERROR"] <= 0.003
    assert "Run backwards" not in result.log


@pytest.mark.parametrize(
    ("kind", "crs", "middle", "reach"),
    [
        ("ntv2", "EPSG:2393", (3_400_000, 7_200_000), (300_000, 550_000)),  # Finland: the meridians converge
        ("geotiff", "EPSG:3413", (20_000, -2_000_000), (1000, 1000)),  # a site whose grid is along a meridian
        ("geotiff", "EPSG:3413", (1_400_000, -1_400_000), (1000, 1000)),  # and at 45 degrees to it
        ("ntv2", "EPSG:32760", (815_000, 8_100_000), (20_000, 20_000)),  # across the date line
    ],
)
def test_a_grid_covers_the_box_in_the_source_and_its_margin(export, kind, crs, middle, reach):
    """The control points are the middles of the box's sides, so none is near a corner."""
    source = middle + np.array([[1, 0], [0, 1], [-1, 0], [0, -1], [0, 0]]) * reach
    target = np.random.default_rng(0).normal(source + np.array([30, -50]), 0.01)
    fit = fit_of(source, target, source_crs=crs, target_crs=crs)
    steps = np.linspace(-1, 1, 9)
    places = middle + np.stack(np.meshgrid(steps, steps), axis=-1).reshape(-1, 2) * np.add(reach, 0.1 * max(reach))
    pipeline, images = export(fit, kind, 0.05)["PROJ"], fit.transformation.apply(places)
    np.testing.assert_allclose(cct(pipeline, places), images, rtol=0, atol=0.05)
    np.testing.assert_allclose(cct(pipeline, images, inverse=True), places, rtol=0, atol=0.05)


def test_proj_takes_every_geotiff_subgrid_as_a_child(export):
    result = export(rough_site(), "geotiff", 0.01)
    command, environment = ["cct", *result["PROJ"].split()], {**os.environ, "PROJ_DEBUG": "2"}
    done = subprocess.run(command, input="-740000 -1040000 0 0", env=environment, capture_output=True, text=True)
    assert "Grids: 1," not in result.log
    assert done.returncode == 0 and "not included" not in done.stderr and "non-existing parent" not in done.stderr


def test_a_polynomial_that_proj_cannot_undo_is_warned_of(export):
    source, target = krovak_points(0, 300)
    bent = target + np.column_stack([(source[:, 0] + 740_000) ** 2 / 300, np.zeros(len(source))])
    fit = fit_of(source, bent, model="polynomial2", **KROVAK)
    result = export(fit, "proj", 0.001)
    forwards, backwards = by_cct(fit, result)
    assert forwards < 1e-6 and backwards == np.inf
    assert any(warning.startswith("Run backwards, PROJ gives an error") for warning in result.warnings)


def test_a_fold_is_warned_of_and_counts_in_the_stated_error(export):
    source, target = krovak_points(0, 300, count=6)
    source, target = np.vstack([source, source[0] + (2, 0)]), np.vstack([target, target[0] - (4, 0)])
    signal = {"covariance_function": "exponential", "signal_sigma": 3.0, "correlation_length": 50.0}
    fit = fit_of(source, target, estimator="stacking", source_sigma=0.0, target_sigma=0.01, **signal, **KROVAK)
    result = export(fit, "proj", 0.05)
    forwards, backwards = by_cct(fit, result)
    assert forwards <= 0.05 and 1 < backwards <= result["MAX_ERROR"]
    assert any(warning.startswith("Run backwards, the export is up to") for warning in result.warnings)


@pytest.mark.parametrize("crss", [("EPSG:4978", "EPSG:4979"), ("EPSG:4979", "EPSG:4978"), ("EPSG:4277", "EPSG:4326")])
def test_typed_parameters_are_checked_on_the_earth_s_surface(export, crss):
    source_crs, target_crs = map(wkt, crss)
    typed, _ = from_published(
        (446, -125, 542),
        (0, 0, 2e-4),
        1.0,
        convention="position_vector",
        small_angles=False,
        source_crs=source_crs,
        target_crs=target_crs,
    )
    assert export(typed, "proj", 0.001)["MAX_ERROR"] < 1e-5


def spoil_grid(monkeypatch):
    """Its subgrids are lost."""
    for name in ("write_ntv2", "write_geotiff"):
        write = getattr(grid_files, name)
        monkeypatch.setattr(
            grid_files, name, lambda path, root, shifts, write=write: write(path, replace(root, children=[]), shifts)
        )
    monkeypatch.setattr(grid_files, "MOST_WRITINGS", 1)
    return rough_site()


def spoil_triangulation(monkeypatch):
    text = tinshift._text
    monkeypatch.setattr(tinshift, "_text", lambda mesh, *more: text(replace(mesh, target=mesh.target + 0.02), *more))
    monkeypatch.setattr("helmert_plugin.formats.export.proj_files.MOST_WRITINGS", 1)
    return small_site()


def spoil_digits(monkeypatch):
    text = world_file._text
    monkeypatch.setattr(pipeline, "number", lambda value: f"{value:.6f}")
    monkeypatch.setattr(world_file, "_text", lambda matrix, *more: text(matrix.round(6), *more))
    return affine()


@pytest.mark.parametrize(
    ("kind", "spoil"),
    [
        ("ntv2", spoil_grid),
        ("geotiff", spoil_grid),
        ("proj", spoil_triangulation),
        ("proj", spoil_digits),
        ("worldfile", spoil_digits),
    ],
)
def test_a_file_that_is_written_wrongly_is_refused(export, monkeypatch, tmp_path, kind, spoil):
    with pytest.raises(QgsProcessingException, match="reads it, the export is up to"):
        export(spoil(monkeypatch), kind, 0.005)
    assert [file.name for file in tmp_path.iterdir()] == ["fit.json"]


@pytest.mark.parametrize("kind", ["proj", "worldfile", "wkt"])
def test_an_exact_format_states_its_rounding(export, kind):
    result = export(affine(), kind, 0.001)
    assert 0 < result["MAX_ERROR"] < 1e-6
    assert "has read the file back" in result.log


@pytest.mark.skipif(not OPEN_FILES.is_dir(), reason="only Linux lists a process's open files")
@pytest.mark.parametrize("kind", ENDINGS)
def test_the_check_leaves_no_grid_open_which_windows_could_not_delete(export, tmp_path, kind):
    export(affine(), kind, 0.001)
    assert not [link for link in OPEN_FILES.iterdir() if os.path.realpath(link).startswith(str(tmp_path))]
    assert len(list(tmp_path.iterdir())) == 2
