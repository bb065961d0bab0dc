"""The regions of a curve. A term can be fitted only to readings in the region where it acts."""

from __future__ import annotations

import numpy as np

from .._diodes.values import Indices
from ._points import Mask, Points

Regions = dict[str, Mask]

_PAST_THE_KNEE = 4.0  # times the least conductance so far, which no leakage regains
_STEEP = 3.0  # d ln I / d ln V, beyond any leakage's
_LEAST_BV, _LARGE = 1.0, 1e-6  # V and A: a reading or two beyond both are no leakage
# A resistor's readings: how well I/V agrees, over what ratio of voltages, and at how many. A
# leakage that grows as the root of the voltage stays within 25% over a ratio of 1.6.
_OHMIC = {"reverse": (1.25, 1.9, 2), "forward": (1.3, 1.9, 3)}
_APART = 1.1  # a ratio of voltages over which a falling conductance is no mere noise
_LOWEST = 0.03  # the quantile that stands for the least conductance, so that one glitch cannot
SHUNT_DOMINATES = 0.5  # the share of a current from which a reading shows the shunt, not the diode


def divide(points: Points, is_breakdown: Mask, is_clear: Mask | bool = True) -> Regions:
    """Name the readings of each region, among those that stand clear of the noise."""
    forward, reverse = (points.v > 0) & is_clear, (points.v < 0) & is_clear
    leakage, breakdown = reverse & ~is_breakdown, reverse & is_breakdown
    return {
        "forward": forward, "reverse": reverse, "leakage": leakage, "breakdown": breakdown,
        "conduction": forward | breakdown,  # where RS acts
        "saturation": forward | leakage,  # where IS does
        "all": np.ones(len(points), dtype=bool),
    }  # fmt: skip


def in_breakdown(points: Points) -> Mask:
    """Find the reverse points beyond the knee, where the current outgrows any resistor's."""
    found = np.zeros(len(points), dtype=bool)
    for sweep in points.sweeps():
        reverse = sweep[points.v[sweep] < 0][::-1]
        if len(reverse):
            found[_beyond_the_knee(points, reverse)] = True
    return found


def _beyond_the_knee(points: Points, reverse: Indices) -> Indices:
    u, j = -points.v[reverse], -points.y[reverse]
    conductance = j / u
    is_high = conductance > _PAST_THE_KNEE * np.minimum.accumulate(conductance)
    # If all the leakage was below the floor, the first point left is already past the knee.
    near = min(2, len(u) - 1)
    is_steep = j[near] > j[0] * (u[near] / u[0]) ** _STEEP and u[near] > u[0] and is_high[-1]
    is_flat = near > 0 and u[1] > _APART * u[0] and conductance[1] < conductance[0]
    if (is_steep and not is_flat) or (u[0] > _LEAST_BV and len(u) < 3 and j[-1] > _LARGE):
        return reverse
    return reverse[len(u) - np.argmin(np.append(is_high[::-1], False)) :]


def least_conductance(points: Points) -> float:
    """Return the least I/V for each unit of area, which bounds any shunt."""
    return float(np.quantile(points.density() / points.v, _LOWEST))


def ohmic(points: Points) -> Mask:
    """Find the readings that follow a resistor which nothing else undercuts, as a shunt's do."""
    conductance = points.density() / points.v
    least = least_conductance(points)
    for side, is_side in (("reverse", points.v < 0), ("forward", points.v > 0)):
        agreement, span, count = _OHMIC[side]
        found: Mask = is_side & (conductance < agreement * least)
        u = abs(points.v[found])
        if len(np.unique(u)) >= count and u.max() > span * u.min():
            return found
    return np.zeros(len(points), dtype=bool)
