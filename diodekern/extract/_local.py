"""Carter's local parameters: the simple diode that is tangent to a forward curve at each point."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from .._cards.kinds import thermal_voltage
from .._diodes.values import Array
from ._points import DEFAULT_TEMP, gather, scatter

_DEPARTURE = 1.2  # Neff this far above its minimum marks another region
_SLOPE_NOISE = 0.02  # differences are widened until the noise on Neff is about this fraction
_TOP = 5.0  # RS is read from currents within this factor of the largest, where it shows most
_CLEAR_OF_ZERO = 4.0  # times Neff vt: from there, the -1 of the diode law moves Neff by under 2%


@dataclass(frozen=True, eq=False)
class LocalParameters:
    """Neff, ISeff (A) and RSeff (ohm) at the inner points ``v``, ``i`` of a forward sweep.

    ``region`` labels each point "recombination", "ideal", "high injection" or "ohmic".
    ``estimates`` has IS, N and RS, and ISR, NR and IKF if their regions appear.
    """

    __module__ = "diodekern.extract"

    v: Array
    i: Array
    n_eff: Array
    is_eff: Array
    rs_eff: Array
    region: np.ndarray[Any, np.dtype[np.str_]]
    estimates: Mapping[str, float]


def local_parameters(v: ArrayLike, i: ArrayLike, *, temp: float = DEFAULT_TEMP) -> LocalParameters:
    """Differentiate a forward sweep of terminal voltage (V) and current (A) at ``temp`` Celsius.

    By central differences, Neff = dV/(vt d ln I), ISeff = I exp(-V/(Neff vt)) and RSeff = dV/dI.
    Points that are not positive in both are left out, and repeats of a voltage are averaged.
    Neff and ISeff are NaN where the current does not rise.
    """
    points = gather(v, i, "i", temp=temp)
    if points.count_temperatures() > 1:
        raise ValueError("local parameters belong to one sweep, but temp has several values")
    points = points[(points.v > 0) & (points.y > 0) & np.isfinite(points.v + points.y)]
    volts, label, repeats = np.unique(points.v, return_inverse=True, return_counts=True)
    if len(volts) < 3:
        raise ValueError("local parameters need three or more points in forward conduction")
    amps = np.bincount(label, points.y) / repeats
    vt = thermal_voltage(points.nominal_temperature())
    n_eff, is_eff, rs_eff = _differences(volts, amps, vt, 1)
    region, estimates = _read_regions(volts, amps, vt)
    return LocalParameters(volts[1:-1], amps[1:-1], n_eff, is_eff, rs_eff, region, estimates)


def _differences(v: Array, i: Array, vt: float, reach: int) -> tuple[Array, Array, Array]:
    """Return Neff, ISeff and RSeff at the inner points, from neighbours up to `reach` away."""
    here = np.arange(1, len(v) - 1)
    left, right = np.maximum(here - reach, 0), np.minimum(here + reach, len(v) - 1)
    dv, di, folds = v[right] - v[left], i[right] - i[left], np.log(i[right] / i[left])
    with np.errstate(divide="ignore", under="ignore"):
        n_eff = np.where(folds > 0, dv / (vt * folds), np.nan)
        return n_eff, i[here] * np.exp(-v[here] / (n_eff * vt)), dv / di


def _resistance(v: Array, i: Array) -> float:
    """Return the intercept of dV/dI = RS + n vt/I against 1/I, over the top of the sweep.

    The line is fitted in its integrated form, V = RS I + n vt ln I + constant, which is the same
    for exact data and does not magnify noise.
    """
    top = slice(min(int(np.argmax(i >= i.max() / _TOP)), max(len(i) - 4, 0)), None)
    x = i[top] / i.max()
    line = np.linalg.lstsq(np.column_stack([x, np.log(x), np.ones_like(x)]), v[top], rcond=None)[0]
    return max(float(line[0] / i.max()), 0.0)


def _read_regions(
    v: Array, i: Array, vt: float
) -> tuple[np.ndarray[Any, np.dtype[np.str_]], dict[str, float]]:
    step = max(float(np.ptp(np.log(i))) / len(i), 1e-9)
    reach = int(np.clip(scatter(v, np.log(i)) / (_SLOPE_NOISE * step), 1, max(len(i) // 6, 1)))
    n_eff, is_eff, _ = _differences(v, i, vt, reach)
    if np.isnan(n_eff).all():
        raise ValueError("the current does not rise with the voltage, so it is no forward curve")
    rs = _resistance(v, i)
    v, i, index = v[1:-1], i[1:-1], np.arange(len(n_eff))
    # Within a few thermal voltages of zero, the -1 of the diode law pulls Neff down.
    is_clear = v > _CLEAR_OF_ZERO * n_eff * vt
    is_clear = is_clear if is_clear.any() else ~np.isnan(n_eff)
    ideal = int(np.argmin(np.where(is_clear, n_eff, np.inf)))
    n = n_eff[ideal]
    estimates = {"IS": is_eff[ideal], "N": n, "RS": rs}
    region = np.full(len(v), "ideal", dtype="U14")

    recombining = np.flatnonzero(is_clear & (index < ideal) & (n_eff > _DEPARTURE * n))
    if len(recombining):
        peak = recombining[np.argmax(n_eff[recombining])]
        estimates |= {"ISR": is_eff[peak], "NR": n_eff[peak]}
        region[: recombining[-1] + 1] = "recombination"

    n_resistor = rs * i / vt  # the part of Neff that the resistor adds
    is_ohmic = n_resistor > np.fmax(n_eff - n_resistor, n)
    ohmic = int(np.argmax(is_ohmic)) if is_ohmic.any() else len(v)
    injected = np.flatnonzero((index > ideal) & (n_eff - n_resistor > _DEPARTURE * n))
    if len(injected) and injected[0] < ohmic:
        estimates["IKF"] = 2 * i[injected[0]]  # Neff has risen by a fifth at about half of IKF
        region[injected[0] :] = "high injection"
    region[ohmic:] = "ohmic"
    return region, {name: float(value) for name, value in estimates.items()}
