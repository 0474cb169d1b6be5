import re
from dataclasses import replace

import numpy as np
import pytest
from osgeo import ogr
from qgis.core import QgsProcessingException

from helmert_plugin.core import adjust, from_parameters
from helmert_plugin.core.shapes import homogenise
from tests.bricks import bricks, junction_gaps, wavy
from tests.proj_tools import wkt
from tests.vectors import all_vertices, read_layer, saved, snapshot, write_layer


def polygon(*rings):
    return "POLYGON ({})".format(",".join("({})".format(",".join(f"{x} {y}" for x, y in ring)) for ring in rings))


@pytest.fixture
def job(tmp_path):
    """The bricks are in two layers, so that junctions run across layers."""
    rings = bricks()
    for name, part in (("a", rings[:10]), ("b", rings[10:])):
        areas = {"size": (ogr.OFTReal, [700.0] + [600.0] * (len(part) - 1))}
        write_layer(tmp_path / f"{name}.gpkg", [polygon(ring) for ring in part], crs=None, fields=areas)
    return {
        "LAYERS": [str(tmp_path / f"{name}.gpkg") for name in "ab"],
        "TRANSFORMATION": saved(tmp_path / "fit.json", wavy(3)),
        "OUTPUT": tmp_path / "new.gpkg",
    }


def gaps(job):
    rows = read_layer(job["OUTPUT"], "a") + read_layer(job["OUTPUT"], "b")
    return junction_gaps(bricks(), all_vertices(rows)[:, :2].reshape(-1, 5, 2))


def test_junctions_stay_across_layers_and_wrong_areas_are_named(qgis_process, job, tmp_path):
    more = {
        name: tmp_path / f"{name}.{end}"
        for name, end in (("CONDITIONS", "gpkg"), ("SHIFTS", "shp"), ("REPORT", "html"))
    }
    done = qgis_process("homogenise", job, AREA_FIELD="size", KEEP=["junctions", "straight"], **more)
    assert gaps(job).max() < 1e-4
    assert "Registered areas that gave way: 2, in a 1 and b 1" in done.log
    conditions = read_layer(more["CONDITIONS"])
    assert {row["kind"] for row in conditions} == {"junction", "straight", "area"}
    assert [(row["layer"], round(row["in_source"], -1)) for row in conditions if not row["held"]] == [
        ("a", -100),
        ("b", -100),
    ]
    assert 0 < max(row["length"] for row in read_layer(more["SHIFTS"])) < 0.3
    assert "700.00" in more["REPORT"].read_text()


def test_the_plain_transformation_warns_of_the_junctions_that_it_opens(run_algorithm, job):
    warning = next(text for text in run_algorithm("transformlayers", job).warnings if "homogenise" in text)
    assert f"by up to {gaps(job).max():.2g}." in warning
    assert "homogenise" in run_algorithm("transformvector", job, INPUT=job["LAYERS"][0]).log


def test_arcs_heights_and_holes_survive(run_algorithm, job, tmp_path):
    arc = "CIRCULARSTRING ZM (0 0 1 2,10 0.005 3 4,20 0 5 6)"
    arc = f"CURVEPOLYGON ZM (COMPOUNDCURVE ZM ({arc},(20 0 5 6,9 9 7 8,0 0 1 2)))"
    holed = "CURVEPOLYGON ZM ((50 0 0 0,90 0 0 0,90 40 0 0,50 0 0 0),(70 5 0 0,80 5 0 0,80 15 0 0,70 5 0 0))"
    write_layer(tmp_path / "c.gpkg", [arc, holed], crs=None, fields={"size": (ogr.OFTReal, [90.0, 750.0])})
    shift = saved(tmp_path / "shift.json", from_parameters((5, 0)))
    result = run_algorithm(
        "homogenise", job, LAYERS=[str(tmp_path / "c.gpkg")], TRANSFORMATION=shift, MAKE_EXACT=True, AREA_FIELD="size"
    )
    before, after = read_layer(tmp_path / "c.gpkg"), read_layer(job["OUTPUT"], "c")
    assert after[0]["geometry"].HasCurveGeometry(True)
    np.testing.assert_allclose(all_vertices(after) - (5, 0, 0, 0), all_vertices(before), rtol=0, atol=1e-6)
    assert result["GAVE_WAY"] == 0
    assert "have arcs or no ring: c 1" in result.log


def test_distances_and_a_fixed_layer(run_algorithm, job, tmp_path):
    lines = ["LINESTRING (150 0,120 0)", "LINESTRING (60 0,90 0)", "LINESTRING (3 3,8 8)"]
    write_layer(tmp_path / "d.gpkg", lines, crs=None, fields={"taped": (ogr.OFTReal, [30.03, 31.0, 7.0])})
    write_layer(tmp_path / "f.gpkg", ["POINT (0 0)"], crs=None)
    more = {
        "DISTANCES": tmp_path / "d.gpkg",
        "DISTANCE_FIELD": "taped",
        "DISTANCE_SIGMA": 0.001,
        "FIXED": tmp_path / "f.gpkg",
    }
    result = run_algorithm(
        "homogenise", job, TRANSFORMATION=saved(tmp_path / "s.json", from_parameters((0.02, 0))), **more
    )
    corners = all_vertices(read_layer(job["OUTPUT"], "a"))[:, :2].reshape(-1, 5, 2)
    assert corners[0, 0].tolist() == [0, 0]
    assert np.linalg.norm(corners[4, 1] - corners[4, 0]) == pytest.approx(30.03, abs=0.001)
    assert "Measured distances that gave way: 1, in d 2" in result.log
    assert "do not join two vertices: 3" in result.log


def test_gaps_and_overlaps_along_the_fixed_layer_are_measured(run_algorithm, job, tmp_path):
    """The neighbour has two corners that the parcels lack: one dents it by 0.1 over 30, one bulges by 0.2 over 30."""
    edge = [(0, 0), (15, -0.1), (30, 0), (60, 0), (75, 0.2), (90, 0), (150, 0), (150, -20), (0, -20), (0, 0)]
    write_layer(tmp_path / "f.gpkg", [polygon([(x + 1000, y) for x, y in edge])], crs=None)
    more = {"FIXED": tmp_path / "f.gpkg", "REPORT": tmp_path / "report.html"}
    result = run_algorithm(
        "homogenise", job, TRANSFORMATION=saved(tmp_path / "s.json", from_parameters((1000, 0.02))), **more
    )
    for text in (result.warnings[-1], more["REPORT"].read_text()):
        assert "gaps cover 1.500 and overlaps 3.000" in text
        assert "at a 1 and a 3." in text
        assert "taken to be in the target frame. Vertices held on it: 6." in text


def shift_into(crs, tmp_path, source_crs=None):
    crss = {"source_crs": wkt(source_crs) if source_crs else "", "target_crs": wkt(crs)}
    return saved(tmp_path / "s.json", replace(from_parameters((1000, 0)), **crss))


@pytest.mark.parametrize(
    ("crs", "edge", "gaps"),
    [
        ("EPSG:25832", [(0, 0), (90, 0), (90, -0.12), (150, -0.12)], 7.2),  # with an open end
        ("EPSG:25832", [(0, 0), (140, 0), (140, -0.12), (150, -0.12)], 1.2),  # and short
        ("EPSG:25832", [(0, 0), (30, 0), (30, -0.4), (90, -0.4), (90, 0), (150, 0)], 24),  # closed all round
        ("EPSG:25832", [(0, -0.12), (150, -0.12)], 18),  # all along
        ("EPSG:25832", [(0, 0), (90, 0), (90, -1), (150, -1)], 0),  # a lane
        ("EPSG:2263", [(0, 0), (90, 0), (90, -1), (150, -1)], 60),  # but not in feet
    ],
)
def test_a_gap_is_no_lane_however_good_the_fit_is(run_algorithm, job, tmp_path, crs, edge, gaps):
    """The fit's four sigmas are 0.024."""
    ring = [*edge, (150, -20), (0, -20), edge[0]]
    write_layer(tmp_path / "f.gpkg", [polygon([(x + 1000, y) for x, y in ring])], crs=crs)
    more = {"TRANSFORMATION": shift_into(crs, tmp_path), "FIXED": tmp_path / "f.gpkg", "TOLERANCE": 0.002}
    result = run_algorithm("homogenise", job, **more)
    assert float(re.search(r"gaps cover (\S+)", result.log)[1]) == pytest.approx(gaps, abs=0.01)
    assert any("Verdict" in warning for warning in result.warnings) == bool(gaps)
    assert f"wider than {'1.6' if crs == 'EPSG:2263' else '0.5'}" in result.log


@pytest.mark.parametrize(
    ("name", "crs", "x", "said"),
    [
        ("FIXED", "EPSG:25833", -5000, "EPSG:25833, but the target is in EPSG:25832"),
        ("FIXED", "EPSG:32632", 1000, "EPSG:32632, but the target is in EPSG:25832"),  # though it holds vertices
        ("FIXED", "EPSG:25833", 0, "EPSG:25833, but the source is in EPSG:23032"),
        ("DISTANCES", "EPSG:25832", 1000, "EPSG:25832, but the source is in EPSG:23032"),
        ("FIXED", "EPSG:25832", 1000, ""),
        ("FIXED", "EPSG:23032", 0, ""),
        ("FIXED", None, 1000, ""),
        ("DISTANCES", "EPSG:23032", 0, ""),
    ],
)
def test_a_fixed_layer_or_distances_in_another_crs_lead_the_verdict(run_algorithm, job, tmp_path, name, crs, x, said):
    write_layer(tmp_path / "f.gpkg", [f"LINESTRING ({x} 0,{x + 30} 0)"], crs=crs, fields={"m": (ogr.OFTReal, [30.0])})
    more = {name: tmp_path / "f.gpkg", "DISTANCE_FIELD": "m" if name == "DISTANCES" else None}
    result = run_algorithm("homogenise", job, TRANSFORMATION=shift_into("EPSG:25832", tmp_path, "EPSG:23032"), **more)
    assert (f"Verdict: The layer f is in {said}" in result.log) == bool(said)


def test_the_verdict_of_a_bad_fit_is_repeated(run_algorithm, job, tmp_path):
    source = np.random.default_rng(0).uniform(-20, 180, (12, 2))
    target = np.random.default_rng(1).normal(source, 0.02)
    report, said = tmp_path / "report.html", {}
    for blunder in (0, 10):
        target[4] += blunder
        fit = saved(tmp_path / "fit.json", adjust(source, target).assessed_transformation)
        result = run_algorithm("homogenise", job, TRANSFORMATION=fit, REPORT=report)
        said[blunder] = "\n".join(result.warnings), report.read_text()
    assert "Verdict" not in said[0][0]
    assert "Verdict: The transformation comes from a bad fit: Control point 5" in said[10][0]
    assert ['class="verdict bad"' in said[blunder][1] for blunder in (0, 10)] == [False, True]


@pytest.mark.parametrize(
    ("wrong", "said"),
    [
        ({"AREA_FIELD": "area"}, 'No field is called "area"'),
        ({"KEEP": ["corners"]}, "corners"),
        ({"FIXED_FRAME": "both"}, "both"),
        ({"DISTANCE_FIELD": "x"}, "Give both"),
        ({}, "over 100 vertices"),
    ],
)
def test_a_refusal_writes_nothing(run_algorithm, job, tmp_path, monkeypatch, wrong, said):
    monkeypatch.setattr(homogenise, "MOST_VERTICES", 100)
    before = snapshot(tmp_path)
    with pytest.raises(QgsProcessingException, match=said):
        run_algorithm("homogenise", job, **wrong)
    assert snapshot(tmp_path) == before
