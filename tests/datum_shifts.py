"""Distorted datum shifts in several parts of the world, and the errors of their exports in other programs."""

from functools import cache

import numpy as np

from helmert_plugin.geodesy.geographic import Geographic
from tests.fits import fit_of, inside_hull
from tests.proj_tools import cct

# The two CRSs, a middle, the reach, and a metre in the CRSs' unit.
PLACES = {
    "east": ("EPSG:23032", "EPSG:25832", (500_000, 5_500_000), 20_000, 1),
    "west": ("EPSG:4267", "EPSG:4269", (-90, 40), 0.2, 1e-5),
    "south": ("EPSG:20255", "EPSG:28355", (500_000, 5_800_000), 20_000, 1),
    "paris": ("EPSG:27572", "EPSG:27572", (600_000, 2_200_000), 20_000, 1),
}
ENDINGS = {"ntv2": "gsb", "geotiff": "tif"}


@cache
def fitted(place):
    old, new, middle, reach, metre = PLACES[place]
    rng = np.random.default_rng(0)
    offsets = rng.uniform(-1, 1, (40, 2))
    source = middle + reach * offsets
    target = source + metre * (np.array([30, -50]) + 0.8 * np.sin(3 * offsets[:, ::-1]) + rng.normal(0, 0.01, (40, 2)))
    transformation = fit_of(
        source, target, source_crs=old, target_crs=new, estimator="stacking"
    ).assessed_transformation
    return transformation, middle + reach * rng.uniform(-0.9, 0.9, (200, 2))


KROVAK = {"source_crs": "EPSG:5514", "target_crs": "EPSG:25833"}
# A shift like that from S-JTSK to ETRS89: it moves longitudes and latitudes by over 100 m.
_FROM_KROVAK = (
    "+proj=pipeline +step +inv +proj=krovak +lat_0=49.5 +lon_0=24.8333333333333 +k=0.9999 +ellps=bessel "
    "+step +proj=cart +ellps=bessel +step +proj=helmert +x=570.8 +y=85.7 +z=462.8 "
    "+step +inv +proj=cart +ellps=GRS80 +step +proj=utm +zone=33 +ellps=GRS80"
)


def krovak_points(seed, reach, count=30, roughness=0.05):
    """Source and target of a site near Prague."""
    rng = np.random.default_rng(seed)
    source = (-740_000, -1_040_000) + reach * rng.uniform(-1, 1, (count, 2))
    return source, cct(_FROM_KROVAK, source) + rng.normal(0, roughness, source.shape)


def krovak(seed, reach, count=30, roughness=0.05):
    """A fit that follows the points' `roughness`, and has a cusp at each."""
    signal = {"covariance_function": "exponential", "signal_sigma": 2 * roughness, "correlation_length": reach / 4}
    points = krovak_points(seed, reach, count, roughness)
    return fit_of(*points, estimator="stacking", source_sigma=0.0, target_sigma=0.01, **signal, **KROVAK)


def awkward_places(transformation, count, seed):
    """`count` each: in the control points' hull, close to them, and beside the lines where grids may meet."""
    rng, control = np.random.default_rng(seed), transformation.control_source
    inside = inside_hull(control, count, seed)
    distances = np.ptp(control, axis=0).max() * 10 ** rng.uniform(-6, -2.5, (count, 1))
    close = rng.choice(control, count) + distances * rng.normal(size=(count, 2))
    geographic = Geographic(transformation.source_crs, "source")
    degrees = geographic.degrees(inside)
    spacing = 2 ** np.floor(np.log2(np.ptp(degrees, axis=0).max() / 64))
    beside = np.round(degrees / spacing) + rng.choice([-1, 1], (count, 2)) * 10 ** rng.uniform(-7, -4, (count, 2))
    one_axis = np.eye(2, dtype=bool)[rng.integers(2, size=count)]
    return np.vstack([inside, close, geographic.stored(np.where(one_axis, spacing * beside, degrees))])


def largest_errors(transformation, places, program):
    """Forwards and backwards, of `program(points, inverse=...)`; inf if it refuses a place. Degrees become metres."""

    def largest(found, true, frame):
        gaps = found - true if frame is None else frame.to_fit(found) - frame.to_fit(true)
        return float(np.nan_to_num(np.linalg.norm(gaps, axis=1), nan=np.inf, posinf=np.inf).max())

    images = transformation.continuous().apply(places)
    return (
        largest(program(places, inverse=False), images, transformation.target_frame),
        largest(program(images, inverse=True), places, transformation.source_frame),
    )
