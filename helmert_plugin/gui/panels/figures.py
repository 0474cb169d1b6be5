"""A fit's parameters and errors, as the table under the verdict."""

from __future__ import annotations

import html
import math

import numpy as np

from ...core.adjustment import Adjustment
from ...core.arrays import Floats
from ...core.messages.translation import tr
from ..common import numbers
from ..state.fitter import Fit


def figures_of(fit: Fit, left_out: bool, in_pixels: bool) -> str:
    """As HTML. `in_pixels` adds the errors in the pixels of a scan."""
    adjustment, quality = fit.adjustment, fit.quality
    unit = adjustment.unit
    decimals = numbers.decimals_between(quality.expected_error or adjustment.rms, 3, 5)
    lengths = {
        **({tr("RMS left out"): quality.leave_one_out_rms} if left_out else {tr("RMS misclosure"): adjustment.rms}),
        tr("Expected error"): quality.expected_error,
        tr("RMS at checks"): quality.check_rms,
    }
    rows = _parameter_rows(adjustment, unit)
    for name, value in lengths.items():
        if value is not None:
            pixels = numbers.rounded(value / adjustment.solution.model.magnification(), 1)
            rows.append(
                (
                    name,
                    numbers.rounded(value, decimals),
                    "",
                    tr("{0} ({1} px)").format(unit, pixels) if in_pixels else unit,
                )
            )
    if adjustment.sigma0 is not None:
        sigma0 = numbers.rounded(adjustment.sigma0, numbers.decimals_between(adjustment.sigma0, 3, 5))
        rows.append((tr("Sigma0"), sigma0, "", ""))
    rows += [
        (tr("{0}: sigmas times").format(part.name), numbers.rounded(math.sqrt(part.factor), 2), "", "")
        for part in adjustment.variance_components
    ]
    lines = (
        f"<tr><td>{html.escape(name)}</td><td align='right'>{value}</td>"
        f"<td>&nbsp;{f'± {sigma} ' if sigma else ''}{html.escape(unit)}</td></tr>"
        for name, value, sigma, unit in rows
    )
    return f"<table width='100%' cellspacing='0' cellpadding='1' style='white-space: nowrap'>{''.join(lines)}</table>"


def _affine_rows(adjustment: Adjustment) -> list[tuple[str, str, str, str]]:
    """The lengths of the two axes' images, the turn of the x axis, and by how much the y axis turns further."""

    def parts(matrix: Floats) -> Floats:
        across, up = (
            matrix[0] + 1j * matrix[2],
            (matrix[1] + 1j * matrix[3]) * (-1 if adjustment.settings.mirror else 1),
        )
        return np.array([abs(across), abs(up), np.angle(across, deg=True), np.angle(up / (1j * across), deg=True)])

    columns = [list(adjustment.parameters).index(name) for name in ("m11", "m12", "m21", "m22")]
    matrix = np.array(list(adjustment.parameters.values()))[columns]
    step = 1e-7 * np.abs(matrix).max()
    slopes = (
        np.column_stack([(parts(matrix + step * axis) - parts(matrix) + 180) % 360 - 180 for axis in np.eye(4)]) / step
    )
    variances = np.diag(slopes @ adjustment.parameter_covariance[np.ix_(columns, columns)] @ slopes.T)
    titles, rows = (tr("Scale X"), tr("Scale Y"), tr("Rotation"), tr("Shear")), []
    for title, value, sigma, unit in zip(titles, parts(matrix), np.sqrt(np.abs(variances)), ("", "", "°", "°")):
        decimals = numbers.decimals_between(sigma if sigma > 0 else 1e-6, 1, 9)
        rows.append((title, numbers.rounded(value, decimals), numbers.rounded(sigma or None, decimals), unit))
    return rows


def _parameter_rows(adjustment: Adjustment, length: str) -> list[tuple[str, str, str, str]]:
    titles = {
        "scale": tr("Scale"),
        "rotation": tr("Rotation"),
        **{f"t{a}": tr("Shift {0} at origin").format(a.upper()) for a in "xyz"},
    }
    titles.update({f"r{a}_position_vector": tr("r{0} (pos. vector)").format(a) for a in "xyz"})
    units = {"length": length, "degree": "°", "arcsec": "\N{DOUBLE PRIME}"}
    parameters = adjustment.parameters
    # The report has the other forms of the same parameters.
    names = [name for name in titles if name in parameters] if "scale" in parameters else list(parameters)
    rows = []
    if adjustment.settings.model == "affine":
        rows, names = _affine_rows(adjustment), ["tx", "ty"]
    for name in names:
        sigma, unit = adjustment.standard_deviations.get(name), adjustment.parameter_units[name]
        most = 4 if unit == "length" else 9 if name in titles else 24
        decimals = numbers.decimals_between(sigma or parameters[name] * 1e-7, 1, most)
        value, spread = numbers.rounded(parameters[name], decimals), numbers.rounded(sigma or None, decimals)
        rows.append((titles.get(name, name), value, spread, units.get(unit, unit)))
    return rows
