"""A generated cadastre, 20 km square, and control points that tie it to a distorted new frame."""

import math
import struct

import numpy as np
from osgeo import ogr

SIDE = 20_000.0
ANGLE, SCALE, SHIFT = math.radians(1.5), 1.0002, (480_000.0, 5_400_000.0)
# A parcel's ring on a lattice with five steps to its side: 20 vertices, all shared with its neighbours.
_RING = np.array(
    [(i, 0) for i in range(5)]
    + [(5, i) for i in range(5)]
    + [(5 - i, 5) for i in range(5)]
    + [(0, 5 - i) for i in range(6)]
)


def write_parcels(path, count):
    columns = math.ceil(math.sqrt(count))
    step = SIDE / (5 * columns)
    dataset = ogr.GetDriverByName("GPKG").CreateDataSource(str(path))
    layer = dataset.CreateLayer("parcels", None, ogr.wkbPolygon)
    for name, kind in (("parcel", ogr.OFTString), ("owner", ogr.OFTInteger), ("value", ogr.OFTReal)):
        layer.CreateField(ogr.FieldDefn(name, kind))
    header = struct.pack("<BIII", 1, ogr.wkbPolygon, 1, len(_RING))
    layer.StartTransaction()
    for first in range(0, count, 10_000):
        numbers = np.arange(first, min(first + 10_000, count))
        nodes = 5 * np.column_stack([numbers % columns, numbers // columns])[:, None] + _RING
        hashes = (nodes[..., :1] * 7919 + nodes[..., 1:] * 104729) ** 2 % np.array([1009, 1013])
        for number, ring in zip(numbers.tolist(), (nodes + 0.6 * (hashes / 1013 - 0.5)) * step):
            feature = ogr.Feature(layer.GetLayerDefn())
            feature.SetFieldString(0, f"{number // columns}/{number % columns}")
            feature.SetFieldInteger64(1, number % 997)
            feature.SetField(2, number * 0.25)
            feature.SetGeometryDirectly(ogr.CreateGeometryFromWkb(header + ring.tobytes()))
            layer.CreateFeature(feature)
    layer.CommitTransaction()


def control_points(count):
    """Source and target: a similarity, a smooth distortion of 0.3 m on two scales, and 2 cm of noise."""
    generator = np.random.default_rng(count)
    source = generator.uniform(0, SIDE, (count, 2))
    waves = np.random.default_rng(0)
    distorted = source + generator.normal(0, 0.02, source.shape)
    for length, size in ((4000, 0.3), (800, 0.08)):
        phases = source @ waves.normal(0, 1 / length, (2, 60)) + waves.uniform(0, 2 * np.pi, 60)
        distorted += np.cos(phases) @ waves.normal(0, size / math.sqrt(30), (60, 2))
    a, b = SCALE * math.cos(ANGLE), SCALE * math.sin(ANGLE)
    return source, distorted @ np.array([[a, b], [-b, a]]) + SHIFT


def write_control(path, count):
    table = np.column_stack([np.arange(count), *control_points(count)])
    np.savetxt(path, table, "%d,%.4f,%.4f,%.4f,%.4f", header="id,source_x,source_y,target_x,target_y", comments="")


def gcp_arguments(count):
    return [word for row in np.column_stack(control_points(count)) for word in ("-gcp", *(f"{x:.4f}" for x in row))]
