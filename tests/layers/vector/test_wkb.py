import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from osgeo import ogr

from helmert_plugin.layers.vector.wkb import DamagedGeometry, Geometries, joined
from tests.vectors import vertices

SHAPES = [
    "POINT (1 2)",
    "POINT EMPTY",
    "LINESTRING (1 2,3 4)",
    "POLYGON ((0 0,9 0,9 9,0 0),(5 1,8 1,8 4,5 1))",
    "POLYGON EMPTY",
    "MULTIPOINT (1 2,3 4)",
    "POLYGON ((0 0,9 0,9 9,0 0))",
    "MULTIPOINT (1 2)",
    "MULTILINESTRING ((1 2,3 4))",
    "MULTIPOLYGON (((0 0,9 0,9 9,0 0)))",
    "TRIANGLE ((0 0,1 0,1 1,0 0))",
    "TIN (((0 0,1 0,1 1,0 0)))",
    "MULTISURFACE (CURVEPOLYGON (COMPOUNDCURVE (CIRCULARSTRING (0 0,1 1,2 0),(2 0,0 0))),((0 0,1 0,1 1,0 0)))",
    "GEOMETRYCOLLECTION (GEOMETRYCOLLECTION (POINT (1 2),LINESTRING EMPTY),MULTILINESTRING ((5 6,7 8)))",
]


@st.composite
def shapes(draw):
    geometry = ogr.CreateGeometryFromWkt(draw(st.sampled_from(SHAPES)))
    geometry.Set3D(draw(st.booleans()))
    geometry.SetMeasured(draw(st.booleans()))
    return geometry


def batch_of(blobs):
    return Geometries(*joined(blobs))


def encoded(geometry):
    return bytes(geometry.ExportToIsoWkb(ogr.wkbNDR))


@given(st.lists(shapes(), max_size=6))
def test_vertices_are_those_that_ogr_sees_and_only_they_change(geometries):
    batch = batch_of([b"", *map(encoded, geometries)])
    expected = [vertices(geometry) for geometry in geometries]
    assert batch.vertex_counts.tolist() == [0, *map(len, expected)]
    assert batch.coordinates(2).tolist() == [list(vertex[:2]) for each in expected for vertex in each]

    batch.set_coordinates(batch.coordinates(2)[:, ::-1])
    for geometry in geometries:
        geometry.SwapXY()
    assert batch.blobs() == [b"", *map(encoded, geometries)]


@pytest.mark.parametrize("export", [ogr.Geometry.ExportToIsoWkb, ogr.Geometry.ExportToWkb])
def test_z_is_found_under_both_spellings_of_the_type(export):
    blob = bytes(export(ogr.CreateGeometryFromWkt("MULTILINESTRING Z ((1 2 3,4 5 6))"), ogr.wkbNDR))
    assert batch_of([blob]).coordinates(3).tolist() == [[1, 2, 3], [4, 5, 6]]


def test_an_m_value_is_not_taken_for_z():
    wkts = ["POINT M (1 2 3)", "POINT ZM (1 2 3 4)", "POINT EMPTY"]
    assert batch_of([encoded(ogr.CreateGeometryFromWkt(wkt)) for wkt in wkts]).lacks_z.tolist() == [
        True,
        False,
        False,
    ]


def test_big_endian_is_refused_and_not_misread():
    with pytest.raises(DamagedGeometry):
        batch_of([bytes(ogr.CreateGeometryFromWkt("POINT (1 2)").ExportToIsoWkb(ogr.wkbXDR))])


@settings(max_examples=400)
@given(shapes(), st.integers(0, 60), st.integers(0, 8), st.binary(max_size=8) | st.just(b"\xff" * 4))
def test_damage_is_refused_or_stays_inside_its_own_geometry(geometry, position, removed, inserted):
    neighbour = encoded(ogr.CreateGeometryFromWkt("LINESTRING (1 2,3 4)"))
    blob = encoded(geometry)
    blob = blob[:position] + inserted + blob[position + removed :]
    try:
        batch = batch_of([neighbour, blob, neighbour])
    except DamagedGeometry as error:
        assert error.index == 1
        return
    coordinates = batch.coordinates(2)
    coordinates[2:-2] = np.pi
    batch.set_coordinates(coordinates)
    assert batch.blobs()[::2] == [neighbour, neighbour]


@given(shapes(), st.data())
def test_a_truncated_geometry_is_always_refused(geometry, data):
    blob = encoded(geometry)
    with pytest.raises(DamagedGeometry):
        batch_of([blob[: data.draw(st.integers(1, len(blob) - 1))], blob])
