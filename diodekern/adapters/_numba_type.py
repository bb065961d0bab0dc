"""How a Diode is held in numba's machine code, and how that code calls the kernel."""

# mypy: allow-untyped-decorators
from __future__ import annotations

from typing import Any

from .. import __version__
from .._diodes.diode import Diode
from .._errors import SolveError, import_extra
from .._native import core

types = import_extra("numba.core.types", "numba")
extending = import_extra("numba.extending", "numba")
cgutils = import_extra("numba.core.cgutils", "numba")
imputils = import_extra("numba.core.imputils", "numba")
templates = import_extra("numba.core.typing.templates", "numba")
_llvm = import_extra("llvmlite.binding", "numba")
_ir = import_extra("llvmlite.ir", "numba")

# Cached code finds the functions by these names, wherever they are loaded in a later process.
_PREFIX = f"diodekern_{core.TABLE_VERSION}_"
for _name, _address in core.ADDRESSES.items():
    _llvm.add_symbol(_PREFIX + _name, _address)


class DiodeType(types.Type):  # type: ignore[misc, name-defined]
    def __init__(self) -> None:
        # The name is part of the key of numba's cache, and another release may call in other ways.
        super().__init__(f"diodekern.Diode[{__version__}]")


diode_type = DiodeType()


@extending.typeof_impl.register(Diode)
def _type_of(diode: Diode, context: Any) -> DiodeType:
    diode._leave_out_vp()  # compiled code cannot warn, so this is the last chance
    return diode_type


@extending.register_model(DiodeType)
class _DataModel(extending.models.StructModel):  # type: ignore[misc, name-defined]
    def __init__(self, manager: Any, kind: DiodeType) -> None:
        members = [
            ("owner", types.MemInfoPointer(types.voidptr)),  # keeps the Python object alive
            ("python_object", types.pyobject),  # that object, borrowed from `owner`
            ("handle", types.voidptr),
            ("first", types.intp),
            ("size", types.intp),
            ("free_step", types.float64),  # see Diode._free_step
            ("picked", types.intp),  # 1 if made by bank[k]; prange cannot pass a boolean member
        ]
        super().__init__(manager, kind, members)


extending.make_attribute_wrapper(DiodeType, "size", "size")
for _member in "handle", "free_step", "picked":
    extending.make_attribute_wrapper(DiodeType, _member, f"_{_member}")


def call(builder: Any, name: str, result: Any, arguments: list[Any]) -> Any:
    signature = _ir.FunctionType(result, [argument.type for argument in arguments])
    function = cgutils.get_or_insert_function(builder.module, signature, _PREFIX + name)
    return builder.call(function, arguments)


def _struct(context: Any, builder: Any, value: Any = None) -> Any:
    return cgutils.create_struct_proxy(diode_type)(context, builder, value=value)


@extending.unbox(DiodeType)
def _unbox(kind: DiodeType, python_object: Any, c: Any) -> Any:
    diode = _struct(c.context, c.builder)
    diode.handle = call(c.builder, "from_object", cgutils.voidptr_t, [python_object])
    failed = cgutils.is_null(c.builder, diode.handle)
    with c.builder.if_then(c.builder.not_(failed)):
        diode.free_step = call(c.builder, "free_step", _ir.DoubleType(), [python_object])
        diode.owner = c.pyapi.nrt_meminfo_new_from_pyobject(diode.handle, python_object)
        diode.python_object = python_object
        diode.size = call(c.builder, "size", cgutils.intp_t, [diode.handle])
    return extending.NativeValue(diode._getvalue(), is_error=failed)


@extending.box(DiodeType)
def _box(kind: DiodeType, value: Any, c: Any) -> Any:
    diode = _struct(c.context, c.builder, value)
    is_picked = cgutils.is_not_null(c.builder, diode.picked)
    result = c.builder.select(is_picked, c.pyapi.get_null_object(), diode.python_object)
    with c.builder.if_else(is_picked) as (picked, as_given):
        with picked:
            c.pyapi.err_set_string("PyExc_TypeError", "bank[k] exists only in compiled code")
        with as_given:
            c.pyapi.incref(result)
    c.context.nrt.decref(c.builder, kind, value)
    return result


@imputils.lower_constant(DiodeType)
def _constant(*_: Any) -> None:
    raise TypeError("pass a Diode to a compiled function as an argument; it cannot be a global")


@extending.intrinsic
def pick(typing_context: Any, bank: Any, index: Any) -> Any:
    """Return diode `index` of a bank, with no check."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        diode = _struct(context, builder, arguments[0])
        diode.picked = cgutils.intp_t(1)
        diode.first = builder.add(diode.first, arguments[1])
        diode.size = cgutils.intp_t(1)
        return imputils.impl_ret_borrowed(context, builder, diode_type, diode._getvalue())

    return diode_type(diode_type, types.intp), generate


def solved_or(message: str) -> Any:
    """Return `check(status)`, which raises SolveError in the very function that calls it.

    A `raise` statement would do the same, but would keep a prange loop from running in parallel.
    """

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        with cgutils.if_unlikely(builder, cgutils.is_not_null(builder, arguments[0])):
            context.call_conv.return_user_exc(builder, SolveError, (message,))
        return context.get_dummy_value()

    return extending.intrinsic(lambda typing, status: (types.none(types.intc), generate))


def point_call(name: str) -> Any:
    """Return `call(diode, inputs) -> status, outputs` for one point, with both on the stack."""
    _, input_count, output_count = core.OPERATIONS[name]
    inputs = types.UniTuple(types.float64, input_count)
    outputs = types.UniTuple(types.float64, output_count)
    result = types.Tuple([types.intc, outputs])

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        diode = _struct(context, builder, arguments[0])
        values = cgutils.unpack_tuple(builder, arguments[1])
        sources = [cgutils.alloca_once_value(builder, x) for x in values]
        targets = [cgutils.alloca_once(builder, _ir.DoubleType()) for _ in range(output_count)]
        where = [diode.handle, diode.first, cgutils.intp_t(1)]
        status = call(builder, name, cgutils.int32_t, where + sources + targets)
        found = context.make_tuple(builder, outputs, [builder.load(y) for y in targets])
        return context.make_tuple(builder, result, [status, found])

    return extending.intrinsic(lambda typing, diode, x: (result(diode_type, inputs), generate))


def quick_call(name: str) -> Any:
    """The same for an operation that dk_point does, whose input and outputs need less handling."""
    code, _, output_count = core.OPERATIONS[name]
    outputs = types.UniTuple(types.float64, output_count)
    result = types.Tuple([types.intc, outputs])

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        diode = _struct(context, builder, arguments[0])
        out = cgutils.alloca_once(builder, _ir.DoubleType(), size=4)
        given = [diode.handle, cgutils.int32_t(code), diode.first, arguments[1], out]
        status = call(builder, "point", cgutils.int32_t, given)
        found = [builder.load(cgutils.gep(builder, out, k)) for k in range(output_count)]
        return context.make_tuple(
            builder, result, [status, context.make_tuple(builder, outputs, found)]
        )

    return extending.intrinsic(
        lambda typing, diode, x: (result(diode_type, types.float64), generate)
    )


evaluate_array = types.ExternalFunction(
    _PREFIX + "evaluate",
    types.intc(types.voidptr, types.intp, types.intp, *[types.CPointer(types.float64)] * 5),
)
