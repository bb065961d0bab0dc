"""How well a solution is known: its noise, its standard errors, and the digits worth keeping."""

from __future__ import annotations

import math
from collections.abc import Sequence

import numpy as np

from .._diodes.values import Array, Indices
from ._prior import Values, Variables
from ._solver import Solution, unseen_noise

_RANK = 1e-10  # of the largest singular value: the data do not see a direction with a smaller one
_UNSEEN_SHARE = 1e-3  # a value with more than this of such a direction is undetermined
_MOST_LEVERAGE = 0.99  # a point that is fitted exactly would have a variance of 0/0
_SIGMAS, _MOST_CORRELATION = 3.0, 0.4  # of neighbours; the cap lets a short sweep be systematic


def noise_of(solution: Solution, sweeps: Sequence[Indices] = ()) -> float:
    """Return the noise on a residual. Given the sweeps, allow for a misfit that is systematic."""
    count, size = solution.jacobian.shape
    seen = solution.rms * math.sqrt(count / max(count - size, 1))
    if sweeps and is_systematic(solution.residuals, sweeps):
        seen *= math.sqrt(max(count / max(size, 1), 1))
    return math.hypot(seen, unseen_noise(count, size) / 10)


def column_sizes(jacobian: Array) -> Array:
    """Return each column's norm. That of an IS of 1e-200 has a square that would overflow."""
    largest = np.maximum(abs(jacobian).max(axis=0), 1e-300)
    return np.asarray(largest * np.maximum(np.linalg.norm(jacobian / largest, axis=0), 1.0))


def standard_errors(solution: Solution) -> Values:
    """Return each value's standard error; infinite if the data cannot tell it from the others.

    Noise in log current is rarely even: it grows towards the floor. So each point gets its own
    variance, r^2/(1 - leverage) (the sandwich estimate HC2). A parameter that rests on a few points
    would then get a small error by luck, so the usual pooled estimate is the least we report.
    """
    r, jacobian = solution.residuals, solution.jacobian
    count, size = jacobian.shape
    if count <= size or not size:
        return dict.fromkeys(solution.values, math.inf)
    norms = column_sizes(jacobian)
    u, singular, vt = np.linalg.svd(jacobian / norms, full_matrices=False)
    is_seen = singular > _RANK * singular[0]
    influence = (vt[is_seen].T / singular[is_seen]) @ u[:, is_seen].T  # d(value)/d(residual)
    leverage = np.minimum(np.sum(u[:, is_seen] ** 2, axis=1), _MOST_LEVERAGE)
    pooled = np.sum(influence**2, axis=1) * (r @ r) / (count - size)
    with np.errstate(over="ignore"):
        errors = np.sqrt(np.maximum(influence**2 @ (r**2 / (1 - leverage)), pooled)) / norms
    errors[np.any(abs(vt[~is_seen]) > _UNSEEN_SHARE, axis=0)] = math.inf
    return dict(zip(solution.values, errors.tolist(), strict=True))


def rounded(solution: Solution, variables: Variables) -> Values:
    """Drop the digits that move no residual by more than a 200th of the RMS, keeping four."""
    allowed = max(solution.rms / 200, 1e-12)
    values = {}
    for (name, p), column in zip(solution.values.items(), solution.jacobian.T, strict=True):
        digits = math.ceil(math.log10(max(5 * abs(p) * abs(column).max() / allowed, 1e4)))
        is_nothing = variables[name].low == 0 and abs(p * column).max() < allowed
        values[name] = variables[name].clip(0 if is_nothing else float(f"{p:.{min(digits, 17)}g}"))
    return {name: values[name] for name in variables if name in values}


def is_systematic(residuals: Array, sweeps: Sequence[Indices]) -> bool:
    """Tell whether neighbouring residuals agree more than noise would, by three sigma."""
    together = sum(residuals[sweep[1:]] @ residuals[sweep[:-1]] for sweep in sweeps)
    threshold = min(_SIGMAS / math.sqrt(len(residuals)), _MOST_CORRELATION)
    return bool(together > threshold * (residuals @ residuals))
