"""Calling the kernel's operations from traced JAX code. xla.c describes the call's layout."""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from .._cards.element import device_temperature, size_of
from .._cards.parameters import CELSIUS
from .._cards.stacking import Stack, first_card
from .._diodes.diode import Diode
from .._diodes.values import real_array
from .._errors import ParameterError, import_extra
from .._native import core, xla

jax = import_extra("jax", "jax")
jnp = jax.numpy

_TARGET = "diodekern"
jax.ffi.register_ffi_target(_TARGET, xla.handler(), platform="cpu")


def as_float64(x: Any, name: str, unit: str) -> Any:
    if not jax.config.jax_enable_x64:
        raise RuntimeError(
            "diodekern computes in float64, which JAX has switched off; "
            'call jax.config.update("jax_enable_x64", True) first'
        )
    is_traced = any(isinstance(leaf, jax.Array) for leaf in jax.tree.leaves(x))
    array = jnp.asarray(x if is_traced else real_array(x, name, unit))
    if jnp.iscomplexobj(array):
        raise TypeError(f"{name} must be real, not {array.dtype}")
    return array.astype(np.float64)


def replaced_inputs(diode: Diode, parameters: Mapping[str, Any]) -> dict[int, Any]:
    """Return the kernel's inputs, by slot, that stand for new values of some parameters."""
    inputs: dict[int, Any] = {}
    spelled: dict[int, str] = {}
    for name, given in parameters.items():
        if name in ("m", "n"):
            raise ParameterError(
                f"{name} counts devices, so it belongs in instance(); the card's is {name.upper()}"
            )
        slot, _ = diode._recipe.variable(name)
        if slot in spelled:
            raise ParameterError(f"{spelled[slot]} and {name} set the same thing; give only one")
        spelled[slot] = name
        inputs[slot] = _kernel_input(diode, name, given)
    return inputs


def _kernel_input(diode: Diode, name: str, given: Any) -> Any:
    """Do for one traced value what `instance` does for numbers. Out of range, it becomes NaN."""
    model, element = first_card(diode), diode.element
    is_element = name.lower() in ("temp", "area", "pj", "perimeter")
    table = model._element_table if is_element else model._table
    row = table.find(name)
    if row is None:
        raise ParameterError(table.unknown(name))
    is_traced = isinstance(given, jax.core.Tracer)
    value = as_float64(given if is_traced else row.check(given), name, row.unit)
    value = value + jnp.where(row.allowed.holds(value), 0.0, np.nan)

    if is_element and isinstance(diode, Stack):  # each card has its own T_ABS and its own scales
        value = jnp.broadcast_to(value, np.broadcast_shapes(value.shape, diode.shape))
        axis = -len(diode.shape)
        shares = zip(diode.members, jnp.moveaxis(value, axis, 0), strict=True)
        return jnp.stack([_kernel_input(member, name, x) for member, x in shares], axis)
    if row.name == "T_REL_GLOBAL":
        raise ParameterError("T_REL_GLOBAL only adds to the temperature; give temp instead")
    if row.name == "temp":
        own = device_temperature(model, {**element, "temp": value}) + 0 * value
        return own + jnp.where(CELSIUS.holds(own), 0.0, np.nan)
    if is_element:
        size = size_of(model, {**element, row.name: value})
        return jnp.asarray(size.area if row.name == "area" else size.perimeter)
    return abs(value) if row.name == "BV" else value


class TracedDiode:
    """A diode with the slots of the inputs that every call replaces by traced `values`."""

    def __init__(self, diode: Diode, slots: Sequence[int]) -> None:
        self.diode = diode
        self.slots = tuple(slots)
        kernel = diode._kernel
        self._snapshot = np.frombuffer(xla.snapshot(kernel.address), np.int64)
        # With inputs replaced, the handler works out the constants again from those given.
        if slots:
            given = diode._recipe.inputs
            kept = [core.INPUTS[name] for name in given if core.INPUTS[name] not in slots]
        else:
            kept = [*core.INPUTS.values(), *core.CONSTANTS.values()] if kernel.varies else []
        # A table holds for the parameters that it was made with.
        self._tables = (
            [np.frombuffer(kernel.tables, np.int64)] if diode._tabulation and not slots else []
        )
        stored = {slot: kernel.stored(slot) for slot in kept}
        self._rows = {
            slot: np.frombuffer(row).reshape(diode.shape)
            for slot, row in stored.items()
            if isinstance(row, bytes)
        }

    def shape(self, values: Sequence[Any]) -> tuple[int, ...]:
        return np.broadcast_shapes(self.diode.shape, *(value.shape for value in values))

    def run(
        self, operation: str, x: Any, values: Sequence[Any], options: Sequence[int] = (0,)
    ) -> list[Any]:
        """Return the outputs of an operation, for each of its options in turn.

        `x` has the whole shape of the result.
        """
        code, _, count = core.OPERATIONS[operation]
        rows = [*values, *self._rows.values()]
        own = np.broadcast_shapes((1,) * x.ndim, *(row.shape for row in rows))
        axes = [axis for axis, length in enumerate(own) if length != 1]
        # Rows span one block of the axes of x. The axes after it repeat each diode, and those
        # before it repeat the bank. vmap puts new axes in front of traced rows, so there the block
        # must start at the front.
        stop = axes[-1] + 1 if axes else 0
        start = axes[0] if axes and not values else 0
        block = x.shape[start:stop] + (1,) * (x.ndim - stop)
        rows = [jnp.broadcast_to(row.reshape(_last(row.shape, len(block))), block) for row in rows]
        plan = [xla.LAYOUT, code, bool(values), math.prod(x.shape[stop:]), len(self._tables)]
        plan += [len(options), *options, *self.slots, *self._rows]
        call = jax.ffi.ffi_call(
            _TARGET,
            [jax.ShapeDtypeStruct(x.shape, np.float64)] * count * len(options),
            vmap_method="broadcast_all" if values else "expand_dims",
        )
        x, *rows = varying([x, *rows, *map(jnp.asarray, self._tables)], like=[x, *rows])
        outputs = call(x, *rows, diode=self._snapshot, plan=np.array(plan, np.int64))
        return varying(outputs, like=[x])


def varying(arrays: Sequence[Any], like: Sequence[Any]) -> list[Any]:
    """Mark arrays as differing between the devices of a shard_map wherever any of `like` does.

    A foreign call's results are taken to be the same on all devices, and their gradients would be
    summed as if they were.
    """
    axes = frozenset[Any]().union(*map(_varying_axes, like))
    lacking = [tuple(axes - _varying_axes(x)) for x in arrays]
    return [_vary(x, more) if more else x for x, more in zip(arrays, lacking, strict=True)]


def _varying_axes(x: Any) -> frozenset[Any]:
    kind = jax.typeof(x) if hasattr(jax, "typeof") else None  # older JAX keeps no such mark
    manual = getattr(kind, "manual_axis_type", None)
    return frozenset(getattr(kind, "vma", ()) if manual is None else manual.varying)


def _vary(x: Any, axes: tuple[Any, ...]) -> Any:
    if hasattr(jax.lax, "pcast"):
        return jax.lax.pcast(x, axes, to="varying")
    return jax.lax.pvary(x, axes)


def _last(shape: tuple[int, ...], count: int) -> tuple[int, ...]:
    return shape[max(len(shape) - count, 0) :]
