"""Distorted datum shifts in several parts of the world."""

from functools import cache

import numpy as np

from tests.fits import fit_of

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
