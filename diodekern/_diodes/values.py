"""Numbers and arrays of them, as they are checked and combined."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Mapping
from typing import Any, TypeAlias

import numpy as np

from .._errors import ParameterError
from .._native import core
from . import labels

Array: TypeAlias = "np.ndarray[Any, np.dtype[np.float64]]"
Indices: TypeAlias = "np.ndarray[Any, np.dtype[np.intp]]"
Value: TypeAlias = "float | Array"
Shape: TypeAlias = tuple[int, ...]


def real_array(
    given: object, name: str, unit: str, parse: Callable[[str], float] | None = None
) -> Array:
    """Return `given` as float64 in `unit`, by the converter's rule (see _native/reals.pxi)."""
    return np.asarray(core.reals(given, name, unit, parse), np.float64)


def require(ok: Any, name: str, value: Value, allowed: str) -> None:
    """Raise ParameterError for the first element of `value` where `ok` is false."""
    if ok is True or np.all(ok):
        return
    index = tuple(int(k) for k in np.unravel_index(np.argmin(ok), np.shape(ok)))
    bad = float(np.broadcast_to(value, np.shape(ok))[index])
    raise ParameterError(
        f"{name}{list(index) if index else ''} = {bad!r}, but it must be {allowed}"
    )


def common_shape(values: Iterable[tuple[str, object]]) -> Shape:
    """Return the shape that the named values broadcast to, or raise ParameterError."""
    arrays = [(name, value) for name, value in values if isinstance(value, np.ndarray)]
    if not arrays:
        return ()
    labels.common(arrays)
    try:
        return np.broadcast_shapes(*(array.shape for _, array in arrays))
    except ValueError:
        listing = ", ".join(f"{name} {array.shape}" for name, array in arrays)
        raise ParameterError(f"these shapes do not broadcast together: {listing}") from None


def pack(values: Mapping[str, Any]) -> dict[str, Any]:
    """Store arrays as shape and little-endian bytes: numpy's own pickles depend on its version."""
    return {
        key: (x.shape, x.astype("<f8").tobytes(), labels.of(x)) if isinstance(x, np.ndarray) else x
        for key, x in values.items()
    }


def unpack(values: Mapping[str, Any]) -> dict[str, Any]:
    def array(shape: Shape, data: bytes, axes: labels.Labels = ()) -> Any:
        return labels.attach(np.frombuffer(data, "<f8").reshape(shape), axes)

    return {key: array(*x) if isinstance(x, tuple) else x for key, x in values.items()}
