"""The measured points of a fit: checked, flat, and each with its temperature and size."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import ArrayLike

from .._cards.parameters import ANY, CELSIUS, NONNEGATIVE, POSITIVE
from .._diodes.values import Array, Indices, Value, real_array, require

Mask: TypeAlias = "np.ndarray[Any, np.dtype[np.bool_]]"

DEFAULT_TEMP = 27.0  # C
_SAME_TEMPERATURE = 3.0  # K; a smaller gap is drift within a sweep
_UNITS = {"v": "V", "i": "A", "c": "F", "temp": "C", "offset": "A"}
_RANGES = {
    "offset": ANY,
    "temp": CELSIUS,
    "area": POSITIVE,
    "pj": NONNEGATIVE,
    "w": POSITIVE,
    "l": POSITIVE,
}
_SAME_SHAPE = 0.01  # ratios of perimeter to area this close cannot tell a sidewall from the bottom
_LEAST_FOR_SCATTER = 7  # points, which give the three fourth differences that a median needs
MAD_TO_SIGMA = 1.4826  # a Gaussian's sigma over its median absolute deviation


@dataclass(frozen=True)
class Points:
    v: Array
    y: Array  # current or capacitance
    element: dict[str, Value]  # the keywords of `instance`: one value, or one for each point

    def __len__(self) -> int:
        return len(self.v)

    def __getitem__(self, which: Mask | Indices) -> Points:
        element = {k: x if isinstance(x, float) else x[which] for k, x in self.element.items()}
        return Points(self.v[which], self.y[which], {k: _collapse(x) for k, x in element.items()})

    def each(self, name: str) -> Array:
        return np.broadcast_to(self.element.get(name, 0.0), self.v.shape)

    @property
    def area(self) -> Value:
        return self.element.get("area", 1.0)

    def density(self) -> Array:
        """Return the current or capacitance for each unit of area."""
        return self.y / self.area

    def typical_area(self) -> float:
        return float(np.median(self.area))

    def has_two_shapes(self) -> bool:
        """Tell whether the sizes differ in shape enough to tell the sidewall from the bottom."""
        shape = self.each("pj") / self.area
        return bool(np.ptp(shape) > _SAME_SHAPE * shape.max())

    def temperature_groups(self) -> Indices:
        """Number the distinct temperatures, coldest first."""
        temp = self.each("temp")
        levels = np.unique(temp)
        return np.searchsorted(levels[1:][np.diff(levels) > _SAME_TEMPERATURE], temp, "right")

    def count_temperatures(self) -> int:
        return len(np.unique(self.temperature_groups()))

    def sweeps(self) -> list[Indices]:
        """Split the points by temperature and size, nearest to room temperature first.

        Each sweep is in order of voltage.
        """
        keys = [self.temperature_groups(), *(self.each(k) for k in self.element if k != "temp")]
        label = np.unique(np.column_stack(keys), axis=0, return_inverse=True)[1].ravel()
        order = np.argsort(self.v, kind="stable")
        sweeps = [order[label[order] == k] for k in np.unique(label)]
        return sorted(sweeps, key=lambda sweep: abs(self.each("temp")[sweep].mean() - DEFAULT_TEMP))

    def nominal_temperature(self) -> float:
        return round(float(self.each("temp")[self.sweeps()[0]].mean()), 6)


def gather(v: ArrayLike, y: ArrayLike, name: str, **element: ArrayLike | None) -> Points:
    """Check and flatten a fit's arguments. Only `v` and `y` may hold NaN, which is set aside."""
    given = {"v": v, name: y} | {key: x for key, x in element.items() if x is not None}
    arrays = {key: _real(key, x) for key, x in given.items()}
    shape = arrays[name].shape
    for key, array in arrays.items():
        if key in _RANGES:
            require(_RANGES[key].holds(array), key, array, str(_RANGES[key]))
        try:
            arrays[key] = np.broadcast_to(array, shape).ravel()
        except ValueError:
            raise ValueError(f"{key} has shape {array.shape}, but {name} has {shape}") from None
    if arrays[name].size < 1:
        raise ValueError(f"{name} holds no points")
    return Points(arrays.pop("v"), arrays.pop(name), {k: _collapse(x) for k, x in arrays.items()})


def _real(name: str, given: ArrayLike) -> Array:
    try:
        return real_array(given, name, _UNITS.get(name, "a"))
    except TypeError as error:
        raise ValueError(str(error)) from None


def _collapse(value: Value) -> Value:
    """One value for all points lets the kernel prepare one set of constants, not one a point."""
    if isinstance(value, float) or not len(value) or np.any(value != value[0]):
        return value
    return float(value[0])


def scatter(x: Array, y: Array) -> float:
    """Estimate the noise on a smooth y(x), for rising x, without a model of it.

    Fourth divided differences cancel any cubic, and their median ignores kinks and outliers.
    """
    x, first = np.unique(x, return_index=True)
    if len(x) < _LEAST_FOR_SCATTER:
        return 0.0
    xs, ys = (np.lib.stride_tricks.sliding_window_view(a, 5) for a in (x, y[first]))
    xs = (xs - xs[:, :1]) / np.ptp(xs, axis=1, keepdims=True)
    weights = 1 / np.prod(xs[:, :, None] - xs[:, None, :] + np.eye(5), axis=2)
    differences = np.sum(weights * ys, axis=1) / np.linalg.norm(weights, axis=1)
    return MAD_TO_SIGMA * float(np.median(abs(differences)))
