"""The plain records that an adjustment hands out.

Lengths are in the target's units (metres for a geographic frame) unless a comment says otherwise. Arrays have a row
for every control point in the order given, and hold NaN where a value does not exist for that point.
"""

from __future__ import annotations

from dataclasses import dataclass

from .arrays import Flags, Floats, Indices


@dataclass(frozen=True)
class Note:
    """Something that the user should know about a fit."""

    text: str
    warning: bool = False


@dataclass(frozen=True)
class Finding:
    """One reason not to trust a fit."""

    level: str  # "caution" or "bad"
    text: str  # its first sentence can stand alone
    explains: bool = False  # it is the cause of what the tests find, and is read before them


@dataclass(frozen=True)
class Verdict:
    """How far to trust the fit, in plain words."""

    level: str  # "good", "caution" or "bad"
    headline: str  # one short sentence
    details: tuple[str, ...]


@dataclass(frozen=True)
class GlobalTest:
    """v'Pv against chi-squared with the redundancy as its degrees of freedom, two-sided."""

    statistic: float
    lower: float
    upper: float

    @property
    def passed(self) -> bool:
        return self.lower <= self.statistic <= self.upper


@dataclass(frozen=True)
class ParameterTest:
    """Does a parameter differ from the value that would change nothing? Two-sided."""

    neutral: float
    statistic: float  # |value - neutral| / sigma
    critical: float

    @property
    def significant(self) -> bool:
        return self.statistic > self.critical


@dataclass(frozen=True, eq=False)
class Quality:
    """The tests of a fit. k are the Lagrange multipliers and P_i is point i's block of their cofactor matrix."""

    global_test: GlobalTest | None  # only where precisions were given
    distribution: str  # of the point test: "chi2" (a priori) or "F" (a posteriori)
    point_level: float  # for one point: 1 - (1 - significance_level)^(1/n)
    power: float  # the chance of flagging a blunder of the minimal detectable size
    redundancy_numbers: Floats  # (n, d); they sum to the redundancy
    standardised_residuals: Floats  # (n, d); k / (sigma0 sqrt(diagonal of P_i))
    test_values: Floats  # (n,); k' P_i^-1 k / (d sigma0^2); under F, sigma0 comes from the other points
    critical_values: Floats  # (n,)
    suspect: Flags  # (n,); the test value exceeds the critical one, unless `shared`. Points not fitted are tested too
    shared: Flags  # (n,); it exceeds that, but the neighbours are off in the same way, or stacking would pass it
    stacked_excess: Floats  # (n,); a suspect's test value over its limit under self-tuned stacking; else infinite
    weights: Floats  # (n,); the share of its weight that heavy tails leave a fitted point
    blunders: Floats  # (n, d); the estimated error of each point, P_i^-1 k
    detectable_bias: Floats  # (n,); in the point's weakest direction
    leave_one_out: Floats  # (n, d); target minus prediction by the fit without the point. Check points too
    leave_one_out_rms: float | None  # sqrt(mean of the squared lengths) over the fitted points
    check_rms: float | None  # the same over the check points
    expected_error: float | None  # the RMS error at places between the control points
    parameter_tests: dict[str, ParameterTest]


@dataclass(frozen=True, eq=False)
class TransformedPoints:
    """Every source point in the target frame: the control points in order, then the new points."""

    ids: tuple[str, ...]
    control: Flags  # (m,); the point was fitted
    coordinates: Floats  # (m, d); stored target coordinates
    covariance: Floats  # (m, d, d); NaN where nothing determines it
    sigmas: Floats  # (m, d)
    # The standard (one sigma) error ellipse in plan:
    semi_major: Floats  # (m,)
    semi_minor: Floats  # (m,)
    azimuth: Floats  # (m,); of the major axis, degrees clockwise from north, 0 to 180
    factor_95: float  # multiply the semi-axes by this for the ellipse that holds 95% of errors


@dataclass(frozen=True, eq=False)
class Variogram:
    """The covariance function against the data: half the mean squared difference of misclosures, per axis."""

    distances: Floats  # (bins,); source units
    observed: Floats  # (bins,); source units squared
    expected: Floats  # (bins,); what the stochastic model predicts for the same pairs
    pairs: Indices  # (bins,)


@dataclass(frozen=True)
class VarianceComponent:
    """How precise a group of observations really is."""

    name: str  # "source", "target", or the group's name
    factor: float  # the estimated variance over the assumed one; its root multiplies the given sigmas
    factor_sigma: float


@dataclass(frozen=True)
class ModelScore:
    """A row of the comparison of models. The rows come best first, and those that failed come last."""

    model: str
    stacking: bool
    parameter_count: int
    rank: int | None = None
    leave_one_out_rms: float | None = None
    rms: float | None = None
    sigma0: float | None = None
    recommended: bool = False
    remark: str = ""  # why there is no figure, where there is none
    gap_rms: float | None = None  # the RMS error when neighbourhoods are left out, which ranks the rows


@dataclass(frozen=True, eq=False)
class Pairing:
    """Points paired by position."""

    source_rows: Indices  # ascending
    target_rows: Indices
    ambiguous: tuple[tuple[tuple[int, ...], tuple[int, ...]], ...]  # source rows and the target rows they contest
