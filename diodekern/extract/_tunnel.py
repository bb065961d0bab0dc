"""Fit a Fowler-Nordheim card to the straight line of ln(I/V^2) against 1/V."""

from __future__ import annotations

import numpy as np
from numpy.typing import ArrayLike

from .._cards.models import FowlerNordheimModel, Model
from .._diodes.values import Array
from .._errors import quietly
from ._card import open_card
from ._points import Mask, gather
from ._prior import Values
from ._problem import FitProblem
from ._result import Fit, conclude, usable
from ._screen import screen

_DIRECTIONS = ((1, "JF", "EF"), (-1, "JR", "ER"))
_OFF_LINE = 0.1  # in ln I: low-field points further from the line are some other leakage
_OFF_LINE_MEDIANS = 6.0  # or this many median misses, about four sigma, if that is more
_LEAST_POINTS = 3  # two make any line, so a third must vouch for it


def fit_fowler_nordheim(
    v: ArrayLike,
    i: ArrayLike,
    *,
    w: float,
    l: float,
    tox: float,
    name: str | None = None,
    floor: float | None = None,
    compliance: float | None = None,
) -> Fit[Model]:
    """Fit JF and EF to the current (A) through an oxide ``w`` by ``l`` (m), ``tox`` angstrom thick.

    Negative biases give JR and ER. Low-field points that leave the straight line are set aside,
    as are the floor and compliance (see `fit_iv`). The card keeps W, L and TOX.
    """
    card = open_card(FowlerNordheimModel(W=w, L=l, TOX=tox, name=name))
    points = gather(v, i, "i")
    set_aside, notes = screen(points, floor, compliance)
    used = usable(points, set_aside, _LEAST_POINTS)
    set_aside["low field"] = low_field = used.copy()
    start: Values = {}
    for sign, amplitude, field in _DIRECTIONS:
        side = np.flatnonzero(used & (sign * points.v > 0))
        u, j = sign * points.v[side], sign * points.y[side]
        if len(np.unique(u)) >= _LEAST_POINTS:
            on_line = _on_line(u, j)
            low_field[side[on_line]] = False
            start[amplitude], start[field] = _parameters(card.given, u[on_line], j[on_line])
    problem = FitProblem(card, points[usable(points, set_aside, _LEAST_POINTS)])
    if "JF" not in start:
        notes.append("there is no forward current to fit, so JF and EF keep their defaults")
    with quietly():
        solution = problem.solve(start, polish=True)
    return conclude(problem, solution, points, set_aside, notes)


def _line(u: Array, j: Array) -> Array:
    """Return the slope and intercept of ln(j/u^2) against 1/u."""
    return np.polyfit(1 / u, np.log(j / u**2), 1)


def _on_line(u: Array, j: Array) -> Mask:
    """Extend the line from the highest fields downwards, for as long as the points follow it."""
    levels = np.unique(u)[::-1]
    keep: Mask = u >= levels[max(len(levels) // 5, 2)]
    while True:
        misses = abs(np.log(j / u**2) - np.polyval(_line(u[keep], j[keep]), 1 / u))
        is_off = ~keep & (
            misses > max(_OFF_LINE, _OFF_LINE_MEDIANS * float(np.median(misses[keep])))
        )
        wider: Mask = u > np.max(u[is_off], initial=0.0)
        if np.array_equal(wider, keep):
            return keep
        keep = wider


def _parameters(model: Model, u: Array, j: Array) -> tuple[float, float]:
    """Scale the default card's line to the data's: its slope goes as EF, its intercept as ln JF."""
    slope, intercept = _line(u, j)
    if slope >= 0:
        raise ValueError("I/V^2 does not rise with the voltage, so this current is not tunnelling")
    probes = model["TOX"] * np.array([0.5, 1.0])  # V; fields near the default EF
    default_slope, default_intercept = _line(probes, model.instance().current(probes))
    scale = float(np.exp(min(intercept - default_intercept, 100)))
    return model["JF"] * scale, model["EF"] * float(slope / default_slope)
