"""Self-tuned stacking against a thin-plate spline and a triangulation, at points left out of the fit."""

import numpy as np

from tests.published import DATA_FOLDER
from tests.real_distortion import GRIDS, datum_grid, errors_at_left_out, finland_folds, root_mean_square


def record(bench, title, splits):
    found = errors_at_left_out(splits)
    inside = np.isfinite(found["triangulation"][:, 0])  # a triangulation ends at the hull
    ours, spline = root_mean_square(found["stacking"]), root_mean_square(found["spline"])
    triangulation = root_mean_square(found["triangulation"][inside])
    ratio = max(ours / spline, root_mean_square(found["stacking"][inside]) / triangulation)
    detail = (
        f"stacking {ours:.4f} m, spline {spline:.4f} m, triangulation {triangulation:.4f} m, "
        f"similarity {root_mean_square(found['similarity']):.3f} m; 95% ellipses hold {found['covered'].mean():.1%}"
    )
    bench.record(title, ratio, "x the better peer", detail=detail)


def run(bench):
    if (DATA_FOLDER / "finland").is_dir():
        record(bench, "Finland, 767 points in five folds", finland_folds(DATA_FOLDER))
        record(bench, "Finland, every third point", finland_folds(DATA_FOLDER, 3))
    else:
        print("  Finland: skipped; set HELMERT_DATA to the folder that holds its points")
    for name, (country, *_) in GRIDS.items():
        for count, draws in ((100, 1),) if bench.quick else ((30, 20), (150, 8), (600, 4)):
            record(bench, f"{country}, {count} points", datum_grid(name, count, draws))
