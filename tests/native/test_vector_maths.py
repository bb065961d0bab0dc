"""The error of the kernel's own exp, expm1, log and log1p, against mpmath."""

from functools import cache

import mpmath as mp
import numpy as np
import pytest

from diodekern._native import core

BOUNDS = {"exp": 1.5, "expm1": 3.0, "log": 2.5, "log1p": 2.5}  # ULP, as csrc/simd/vmath.h says


def arguments(function, count=2500):
    """Cover the whole range, the reduced range where errors peak, and every seam of a table."""
    rng = np.random.default_rng(709)
    small = 10 ** rng.uniform(-290, -1, count // 5) * rng.choice([-1, 1], count // 5)
    if function.startswith("exp"):
        seams = np.arange(-65, 66) * np.log(2) / 32
        parts = [rng.uniform(-708, 709, count), rng.uniform(-1.1, 1.1, 2 * count), small]
    else:
        seams = np.append(np.arange(16, 33) / 21.5, [0.5**0.5, 2**0.5])
        parts = [10 ** rng.uniform(-307, 307, count), rng.uniform(0.4, 2.2, 2 * count), 1 + small]
    x = np.concatenate([*parts, seams, np.nextafter(seams, -np.inf), np.nextafter(seams, np.inf)])
    x = x[(abs(x) > 1e-308) & (x != 1)]
    return np.append(x[x > 1e-15] - 1, small) if function == "log1p" else x


@cache
def reference(function):
    """Return the arguments, the rounded results, and what rounding left out, in ULP."""
    x = arguments(function)
    with mp.workprec(120):
        exact = [getattr(mp, function)(float(value)) for value in x]
        rounded = np.array([float(y) for y in exact])
        ulp = np.spacing(abs(rounded))
        rest = [
            float((y - float(r)) / float(u)) for y, r, u in zip(exact, rounded, ulp, strict=True)
        ]
    return x, rounded, np.array(rest)


def kernel(function, x):
    y = np.empty(len(x))
    core.math(function, np.array(x, dtype=float), y)
    return y


@pytest.mark.usefixtures("backend")
@pytest.mark.parametrize("function", BOUNDS)
def test_error_in_ulp(function):
    x, rounded, rest = reference(function)
    error = abs((kernel(function, x) - rounded) / np.spacing(abs(rounded)) - rest)
    assert error.max() <= BOUNDS[function], f"at {x[error.argmax()]!r}"


@pytest.mark.usefixtures("backend")
def test_exact_and_extreme_arguments():
    assert kernel("exp", [0, -0.0, -709, -1e300, -np.inf]).tolist() == [1, 1, 0, 0, 0]
    assert kernel("expm1", [0, -50, -np.inf]).tolist() == [0, -1, -1]
    assert kernel("log", [1]) == kernel("log1p", [0]) == 0
    assert len(set(kernel("exp", [709, 710, np.inf]))) == 1  # it grows no further
    for function in BOUNDS:
        assert np.isnan(kernel(function, [np.nan])).all()
