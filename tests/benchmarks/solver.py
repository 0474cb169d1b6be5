"""The solver on many uncorrelated points, in process."""

import statistics
import time
import tracemalloc

import numpy as np

from helmert_plugin.core import adjust


def weighted_points(count):
    generator = np.random.default_rng(0)
    true = generator.uniform(-5000, 5000, (count, 2))
    source_sigma, target_sigma = generator.uniform(0.01, 0.05, (2, count, 2))
    source = true + source_sigma * generator.normal(size=true.shape)
    target = true @ [[0.9, 0.4], [-0.4, 0.9]] + [300, -200] + target_sigma * generator.normal(size=true.shape)
    return source, target, source_sigma, target_sigma


def with_helmert(source, target, source_sigma, target_sigma):
    result = adjust(source, target, source_sigma=source_sigma, target_sigma=target_sigma)
    return [result.parameters[name] for name in ("a", "b", "tx", "ty")], result.standard_deviations["a"]


def with_odr(source, target, source_sigma, target_sigma, prefit=False):
    """With numerical derivatives. It starts from the identity, or from an unweighted fit that is nearly the answer."""
    from scipy import odr

    def similarity(p, xy):
        return np.array([p[2] + p[0] * xy[0] - p[1] * xy[1], p[3] + p[1] * xy[0] + p[0] * xy[1]])

    factor, shift = np.polyfit(source @ [1, 1j], target @ [1, 1j], 1) if prefit else (1, 0)
    data = odr.Data(source.T, target.T, wd=source_sigma.T**-2, we=target_sigma.T**-2)
    output = odr.ODR(data, odr.Model(similarity), [factor.real, factor.imag, shift.real, shift.imag]).run()
    return output.beta, output.sd_beta[0]


def in_turns(calls, repeats):
    def seconds(call):
        start = time.perf_counter()
        call()
        return time.perf_counter() - start

    rounds = [[seconds(call) for call in calls] for _ in range(repeats)]
    return [statistics.median(times) for times in zip(*rounds)]


def peak_megabytes(points):
    tracemalloc.start()
    with_helmert(*points)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    return peak / 1e6


def run(bench):
    count = 10_000 if bench.quick else 100_000
    points, tenfold = weighted_points(count), weighted_points(10 * count)
    np.testing.assert_allclose(with_helmert(*points)[0], with_odr(*points)[0], atol=1e-6, rtol=0)
    peers = [lambda: with_odr(*points), lambda: with_odr(*points, prefit=True)]
    ours, *theirs, larger = in_turns([lambda: with_helmert(*points), *peers, lambda: with_helmert(*tenfold)], 9)
    for start, seconds in zip(("the identity", "an unweighted fit"), theirs):
        title = f"MMM on {count:,} weighted points, the peer starting from {start}"
        bench.record(title, ours / seconds, "x scipy.odr", detail=f"{ours:.2f} s; against {seconds:.2f} s")
    memory = f"{peak_megabytes(points):.0f} MB and {peak_megabytes(tenfold):.0f} MB"
    bench.record("Ten times the control points", larger / ours, "x the time", 12, f"{larger:.2f} s; {memory}")
