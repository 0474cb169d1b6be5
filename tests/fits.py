"""Small seeded fits for the tests of exports and reports."""

import numpy as np
from scipy.spatial.transform import Rotation

from helmert_plugin.core.points.given import ControlPoints
from helmert_plugin.core.settings import Settings
from helmert_plugin.geodesy.with_crs import fit

from .proj_tools import wkt


def site(count=30, dimension=2, *, noise=0.01, distortion=0.0, mirror=False, origin=(500_000, 6_700_000, 100)):
    """Source and target of a site 1 km wide, turned by large angles."""
    generator = np.random.default_rng(count)
    source = generator.uniform(0, 1000, (count, dimension))
    turn = Rotation.from_euler("xyz", [50 * (dimension - 2), -70 * (dimension - 2), 130], degrees=True).as_matrix()
    target = (source * (1, -1 if mirror else 1, 1)[:dimension]) @ turn[:dimension, :dimension].T * 1.0002
    target += distortion * np.sin(source[:, ::-1] / 230) + generator.normal(0, noise, source.shape)
    return source + (2000, 3000, 10)[:dimension], target + origin[:dimension]


def fit_of(source, target, *, source_crs="", target_crs="", points=None, **settings):
    """The CRSs are anything that GDAL reads; `points` holds more fields of ControlPoints."""
    fields = {"ids": tuple(f"P{row + 1}" for row in range(len(source))), **(points or {})}
    crss = {"source_crs": source_crs and wkt(source_crs), "target_crs": target_crs and wkt(target_crs)}
    return fit(ControlPoints(source=source, target=target, **crss, **fields), Settings(**settings))


def finland(shared_data):
    files = [shared_data / "finland" / f"{name}.csv" for name in ("source", "target")]
    return [np.loadtxt(file, delimiter=",", skiprows=1)[:, 1:] for file in files]


def inside_hull(points, count, seed=1):
    """Random points in the triangles between `points`, many of them close to a corner or an edge."""
    from scipy.spatial import Delaunay

    generator = np.random.default_rng(seed)
    corners = points[generator.choice(Delaunay(points - points[0]).simplices, count)]
    return (generator.dirichlet((0.4, 0.4, 0.4), (count, 1)) @ corners)[:, 0]
