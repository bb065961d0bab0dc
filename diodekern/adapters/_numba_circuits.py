"""How a stamper and a device are held in numba's machine code, and called there."""

# mypy: allow-untyped-decorators
from __future__ import annotations

from typing import Any

import numpy as np

from .. import __version__
from .._cards.pair import DiodePair
from .._circuits.device import Device
from .._diodes.stamping import GroupStamper
from .._errors import SolveError
from ._numba_type import call, cgutils, extending, imputils, templates, types

_INCOMPLETE = "a terminal voltage has no solution; the stamp is incomplete"


class StamperType(types.Callable):  # type: ignore[misc, name-defined]
    def __init__(self) -> None:
        super().__init__(f"diodekern.Stamper[{__version__}]")

    def get_call_type(self, context: Any, arguments: Any, keywords: Any) -> Any:
        """Take (x) or (x, time). Anything else is left to numba to refuse."""
        if keywords or not 1 <= len(arguments) <= 2 or not isinstance(arguments[0], types.Array):
            return None
        kinds = [arguments[0], types.float64][: len(arguments)]
        return templates.signature(types.intp, *kinds, recvr=self)

    def get_call_signatures(self) -> tuple[list[Any], bool]:
        return [], True

    def get_impl_key(self, signature: Any) -> type:
        return StamperType


class DeviceType(types.Type):  # type: ignore[misc, name-defined]
    def __init__(self) -> None:
        super().__init__(f"diodekern.Device[{__version__}]")


stamper_type, device_type = StamperType(), DeviceType()
extending.typeof_impl.register(GroupStamper)(lambda stamper, context: stamper_type)
for _kind in Device, DiodePair:
    extending.typeof_impl.register(_kind)(lambda device, context: device_type)


@extending.register_model(StamperType)
@extending.register_model(DeviceType)
class _DataModel(extending.models.StructModel):  # type: ignore[misc, name-defined]
    def __init__(self, manager: Any, kind: Any) -> None:
        owner = "owner", types.MemInfoPointer(types.voidptr)  # keeps the Python object alive
        super().__init__(manager, kind, [owner, ("handle", types.voidptr), ("length", types.intp)])


@extending.unbox(StamperType)
@extending.unbox(DeviceType)
def _unbox(kind: Any, python_object: Any, c: Any) -> Any:
    held = cgutils.create_struct_proxy(kind)(c.context, c.builder)
    name = "stamper_from_object" if kind == stamper_type else "terminals_from_object"
    held.handle = call(c.builder, name, cgutils.voidptr_t, [python_object])
    failed = cgutils.is_null(c.builder, held.handle)
    with c.builder.if_then(c.builder.not_(failed)):
        held.owner = c.pyapi.nrt_meminfo_new_from_pyobject(held.handle, python_object)
        if kind == stamper_type:
            held.length = call(c.builder, "stamper_length", cgutils.intp_t, [held.handle])
    return extending.NativeValue(held._getvalue(), is_error=failed)


@imputils.lower_constant(StamperType)
@imputils.lower_constant(DeviceType)
def _constant(*_: Any) -> None:
    raise TypeError("pass a stamper or a device as an argument; it cannot be a global")


@extending.intrinsic
def terminal_of_device(typing_context: Any, device: Any, v: Any) -> Any:
    """Return the status, and i, g and vj."""
    outputs = types.UniTuple(types.float64, 3)
    result = types.Tuple([types.intc, outputs])

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        held = cgutils.create_struct_proxy(device_type)(context, builder, value=arguments[0])
        out = cgutils.alloca_once(builder, arguments[1].type, size=4)
        status = call(builder, "terminals_at", cgutils.int32_t, [held.handle, arguments[1], out])
        found = [builder.load(cgutils.gep(builder, out, k)) for k in range(3)]
        return context.make_tuple(
            builder, result, [status, context.make_tuple(builder, outputs, found)]
        )

    return result(device_type, types.float64), generate


@imputils.lower_builtin(StamperType, stamper_type, types.Array)
@imputils.lower_builtin(StamperType, stamper_type, types.Array, types.float64)
def _stamp(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
    stamper = cgutils.create_struct_proxy(stamper_type)(context, builder, value=arguments[0])
    kind, x = signature.args[1], arguments[1]
    time = arguments[2] if len(arguments) > 2 else context.get_constant(types.float64, 0.0)
    is_plain = kind.layout == "C" and kind.dtype == types.float64 and kind.aligned
    if not is_plain:
        plain = types.Array(types.float64, kind.ndim, "C")
        x, kind = context.compile_internal(builder, _copied, plain(kind), [x]), plain
    array = context.make_array(kind)(context, builder, x)
    with cgutils.if_unlikely(builder, builder.icmp_signed("!=", array.nitems, stamper.length)):
        context.call_conv.return_user_exc(
            builder, ValueError, ("x must be as long as the vectors",)
        )
    limited = call(builder, "stamp", cgutils.int32_t, [stamper.handle, array.data, time])
    if not is_plain:
        context.nrt.decref(builder, kind, x)
    with cgutils.if_unlikely(builder, cgutils.is_neg_int(builder, limited)):
        context.call_conv.return_user_exc(builder, SolveError, (_INCOMPLETE,))
    return context.cast(builder, limited, types.intc, types.intp)


def _copied(x: Any) -> Any:
    copy = np.empty(x.shape)
    copy[...] = x
    return copy
