"""Bounded least squares over named parameters, under their priors."""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence
from contextlib import suppress
from functools import cache, lru_cache
from typing import NamedTuple, TypeAlias

import numpy as np
from numpy.typing import ArrayLike

from .._diodes.values import Array
from .._errors import ParameterError, SolveError, import_extra
from ._prior import Values, Variables, z_scores

# Gives the residuals at some values, and a function for their derivatives, a column for each value.
Residuals: TypeAlias = "Callable[[Values], tuple[Array, Callable[[], Array]]]"
# Gives further z-scores at some values, each in the widths of a prior.
SoftConstraint: TypeAlias = "Callable[[Values], Array]"

_OUT_OF_STEPS = 5  # MINPACK's status
NEAR_A_BOUND = 1e-3  # in the solver's coordinates
_STEP = 1e-6  # for differences, likewise
_INDEPENDENT = 20  # a misfit is smooth, so however many points show it, they count as this many


def rms(residuals: Array) -> float:
    return float(np.sqrt(np.mean(residuals**2)))


class Solution(NamedTuple):
    values: Values
    residuals: Array
    jacobian: Array  # of the residuals, by the values
    is_converged: bool = True
    price: float = 0.0  # what the prior adds to the sum of squares
    noise: float | None = None  # on each residual, where that is known beforehand
    grain: float = 0.0  # the RMS error that the instrument's floor alone would leave

    @property
    def rms(self) -> float:
        return rms(self.residuals)

    @property
    def cost(self) -> float:
        """The RMS error, raised by the price of any unusual values. Cards are ranked by this."""
        return math.sqrt(self.rms**2 + self.price / len(self.residuals))


def by_differences(misses: Callable[[Values], Array], variables: Variables) -> Residuals:
    """Give derivatives to residuals for which the kernel has no sensitivities."""

    def residuals(values: Values) -> tuple[Array, Callable[[], Array]]:
        r = misses(values)
        steps = {k: _STEP * variables[k].slope(p) for k, p in values.items()}
        return r, lambda: np.column_stack(
            [(misses(values | {k: values[k] + h}) - r) / h for k, h in steps.items()]
        )

    return residuals


def unseen_noise(count: int, size: int) -> float:
    """Return the noise in ln I that may hide where a card has nearly a value for each point."""
    return 0.2 / (1 + max(count - size, 0)) ** 3


def _with_prior(
    residuals: Residuals,
    variables: Variables,
    noise: float | None,
    limits: Sequence[SoftConstraint],
) -> Residuals:
    """Add a residual s z for each value, where z is its z-score and s the noise on the data.

    That is the most probable card for noise of a known size. Unless that is given, s is taken from
    the misfit itself. So precise data overrule the prior, and a small gain never pays for a strange
    value: one k widths outside its range must cut the sum of squares by a factor of 1 + k^2/20.
    """

    def extended(values: Values) -> tuple[Array, Callable[[], Array]]:
        r, derivatives = residuals(values)
        own, slopes = z_scores(variables, values)
        more = [by_differences(limit, variables)(values) for limit in limits]
        z = np.concatenate([own, *(each for each, _ in more)])
        count = math.inf if noise else min(len(r), _INDEPENDENT)
        s = noise or math.sqrt(r @ r / count + unseen_noise(len(r), len(values)) ** 2)

        def jacobian() -> Array:
            dr, dz = derivatives(), np.vstack([slopes, *(each() for _, each in more)])
            return np.vstack([dr, s * dz + np.outer(z, r @ dr / (count * s))])

        return np.concatenate([r, s * z]), jacobian

    return extended


def solve(
    residuals: Residuals,
    start: Values,
    variables: Variables,
    *,
    noise: float | None = None,
    limits: Sequence[SoftConstraint] = (),
    polish: bool = False,
) -> Solution:
    """Minimise the sum of squares from `start`: roughly, to compare models, or to full precision.

    MINPACK's Levenberg-Marquardt takes half the time of scipy's bounded method, but knows no
    bounds. So extra residuals pull a stray coordinate back, and one that ends on a bound is held
    there while the rest go on (an active set).
    """
    optimize = import_extra("scipy.optimize", "fit")
    if not start:
        r = residuals({})[0]
        return Solution({}, r, np.empty((len(r), 0)), noise=noise)
    steps, tolerance = (300, 1e-8) if polish else (60, 1e-3)
    extended = _with_prior(residuals, variables, noise, limits)
    free = [variables[k] for k in start]
    # scipy's first trust radius is |x|, so x is measured from a fixed distance short of the start.
    x = np.full(len(free), 3.0)
    origin = [variables[k].to_x(variables[k].clip(p)) for k, p in start.items()] - x
    low, high = np.sort([[each.to_x(end) for end in each[:2]] for each in free]).T - origin

    def clip(x: ArrayLike) -> Array:
        clipped: Array = np.minimum(np.maximum(x, low), high)
        return clipped

    @lru_cache(2)  # scipy asks for the residuals and the Jacobian apart
    def at(*x: float) -> tuple[Values, Array, Callable[[], Array]]:
        inside = (origin + clip(x)).tolist()
        values = {k: each.from_x(xk) for k, each, xk in zip(start, free, inside, strict=True)}
        r, derivatives = extended(values)
        if not np.isfinite(r).all():
            raise SolveError("the model cannot be evaluated at its starting values")
        return values, r, cache(lambda: np.nan_to_num(derivatives(), posinf=0.0, neginf=0.0))

    too_far = np.full(len(at(*x)[1]), 1e6)  # scipy answers so large a miss with a shorter step

    moving = np.ones(len(free), dtype=bool)

    def misses(step: Array) -> Array:
        x[moving] = step
        with suppress(SolveError, ParameterError):
            return np.concatenate([at(*x)[1], x - clip(x)])
        return np.concatenate([too_far, x - clip(x)])

    def jacobian(step: Array) -> Array:
        x[moving] = step
        (values, _, derivatives), is_out = at(*x), (x < low) | (x > high)
        slopes = [each.slope(p) for each, p in zip(free, values.values(), strict=True)]
        return np.vstack([derivatives() * (slopes * ~is_out), np.diag(is_out)])[:, moving]

    with np.errstate(all="ignore"):
        while moving.any():
            x[moving], *_, status = optimize.leastsq(
                misses, x[moving], Dfun=jacobian, full_output=True,
                ftol=tolerance, xtol=1e-10, maxfev=steps, factor=1, diag=np.ones(moving.sum()),
            )  # fmt: skip
            stopped = moving & (np.minimum(x - low, high - x) < NEAR_A_BOUND)
            moving &= ~stopped & stopped.any()
        values, r, derivatives = at(*x)
        r, priced = np.split(r, [len(residuals(values)[0]) if limits else -len(free)])
        price = float(priced @ priced)
        return Solution(values, r, derivatives()[: len(r)], status != _OUT_OF_STEPS, price, noise)
