"""JAX's derivative rules for the kernel's operations.

Each function takes a `TracedDiode`, the points, and the diode's traced values. Every slope comes
from the kernel. Each rule is written with the other functions here, so that JAX can differentiate
the rule in turn, for as many orders as the kernel has.
"""

# mypy: allow-untyped-decorators
from __future__ import annotations

from collections.abc import Callable, Sequence
from typing import Any

import numpy as np

from ._ffi import TracedDiode, jax, jnp

Traced = Sequence[Any]


def _with_rule(function: Callable[..., Any], static: int = 1) -> Any:
    return jax.custom_jvp(function, nondiff_argnums=tuple(range(static)))


def _rule_of(function: Any) -> Callable[[Callable[..., Any]], Any]:
    """With symbolic zeros, a rule can skip the calls for whatever is not being differentiated."""
    return lambda rule: function.defjvp(rule, symbolic_zeros=True)


def _moves(tangent: Any) -> bool:
    return not isinstance(tangent, jax.custom_derivatives.SymbolicZero)


@jax.jit
def _times(slope: Any, tangent: Any) -> Any:
    """Return slope*tangent, but 0 where the tangent is 0, even if the slope is NaN or infinite.

    So a point with no solution that the caller has masked out leaves the gradient alone. Testing a
    tangent is not linear, so JAX would not transpose it. It does transpose a linear solve, by
    calling the same solver, whatever that does inside.
    """
    is_finite = jnp.isfinite(slope)
    fault = jax.lax.stop_gradient(jnp.where(is_finite, 1.0, slope))
    return jax.lax.custom_linear_solve(
        lambda x: x,
        jnp.where(is_finite, slope, 1.0) * tangent,
        lambda _, x: jnp.where(x == 0, x, fault * x),
        symmetric=True,
    )


def _total(terms: Sequence[tuple[Any, Any]], like: Any) -> Any:
    """Return the sum of slope*tangent, leaving out the tangents that are known to be zero."""
    products = [_times(slope, tangent) for slope, tangent in terms if _moves(tangent)]
    total = sum(products[1:], products[0]) if products else 0.0
    return jnp.broadcast_to(total, like.shape)


def _unknown(like: Any) -> Any:
    """A slope that the kernel does not have.

    JAX asks for the tangents of all the outputs, even when only one is used, so this cannot be an
    exception. NaN reaches exactly the results that depend on it.
    """
    return jnp.full(like.shape, np.nan)


def _refuse_second_order(dvalues: Traced) -> None:
    if any(map(_moves, dvalues)):
        raise NotImplementedError(
            "diodekern has first derivatives by parameters, but not second ones; "
            "a Gauss-Newton Hessian can be built from jacfwd"
        )


@_with_rule
def evaluate(device: TracedDiode, v: Any, values: Traced) -> Any:
    return device.run("evaluate", v, values)


@_rule_of(evaluate)
def _evaluate_rule(device: TracedDiode, primals: Any, tangents: Any) -> Any:
    (v, values), (dv, dvalues) = primals, tangents
    outputs = evaluate(device, v, values)
    terms = _parameter_terms(device, v, values, dvalues)
    if _moves(dv):
        d2i, _, d2q, _ = _curvature(device, v, values)
        for output, slope in zip(terms, (outputs[1], d2i, outputs[3], d2q), strict=True):
            output.append((slope, dv))
    return outputs, [_total(output, v) for output in terms]


def _parameter_terms(
    device: TracedDiode, v: Any, values: Traced, dvalues: Traced
) -> list[list[Any]]:
    """For each of i, g, q and c, list its slope by each moving parameter, with that tangent."""
    moving = {slot: d for slot, d in zip(device.slots, dvalues, strict=True) if _moves(d)}
    slopes = _sensitivity(device, tuple(moving), v, values) if moving else []
    return [list(zip(slopes[k::4], moving.values(), strict=True)) for k in range(4)]


@_with_rule
def _curvature(device: TracedDiode, v: Any, values: Traced) -> Any:
    return device.run("derivatives", v, values)


@_rule_of(_curvature)
def _curvature_rule(device: TracedDiode, primals: Any, tangents: Any) -> Any:
    (v, values), (dv, dvalues) = primals, tangents
    outputs, unknown = _curvature(device, v, values), _unknown(v)
    by_parameters = [(unknown, tangent) for tangent in dvalues]
    slopes = outputs[1], unknown, outputs[3], unknown
    return outputs, [_total([(slope, dv), *by_parameters], v) for slope in slopes]


_sensitivity = _with_rule(
    lambda device, slots, v, values: device.run("sensitivity", v, values, slots), static=2
)


@_rule_of(_sensitivity)
def _sensitivity_rule(
    device: TracedDiode, slots: tuple[int, ...], primals: Any, tangents: Any
) -> Any:
    (v, values), (dv, dvalues) = primals, tangents
    _refuse_second_order(dvalues)
    outputs, unknown = _sensitivity(device, slots, v, values), _unknown(v)
    slopes = [slope for by_voltage in outputs[1::2] for slope in (by_voltage, unknown)]
    return outputs, [_total([(slope, dv)], v) for slope in slopes]


def resistance(device: TracedDiode, values: Traced) -> Any:
    """Return RS of the whole device."""
    return _resistance(device, values) if values else device.diode.series_resistance


@_with_rule
def _resistance(device: TracedDiode, values: Traced) -> Any:
    return device.run("properties", jnp.zeros(device.shape(values)), values)[1]


@_rule_of(_resistance)
def _resistance_rule(device: TracedDiode, primals: Any, tangents: Any) -> Any:
    (values,), (dvalues,) = primals, tangents
    rs = _resistance(device, values)
    return rs, _resistance_tangent(device, values, dvalues, rs)


def _resistance_tangent(device: TracedDiode, values: Traced, dvalues: Traced, like: Any) -> Any:
    moving = [pair for pair in zip(device.slots, dvalues, strict=True) if _moves(pair[1])]
    return _total([(_resistance_slope(device, slot, values), d) for slot, d in moving], like)


_resistance_slope = _with_rule(
    lambda device, slot, values: device.run(
        "resistance_sensitivity", jnp.zeros(device.shape(values)), values, [slot]
    )[0],
    static=2,
)


@_rule_of(_resistance_slope)
def _resistance_slope_rule(device: TracedDiode, slot: int, primals: Any, tangents: Any) -> Any:
    _refuse_second_order(tangents[0])
    slope = _resistance_slope(device, slot, primals[0])
    return slope, jnp.zeros_like(slope)


@_with_rule
def terminal(device: TracedDiode, v: Any, values: Traced) -> Any:
    return device.run("terminal", v, values)


@_rule_of(terminal)
def _terminal_rule(device: TracedDiode, primals: Any, tangents: Any) -> Any:
    """Differentiate V = vj + rs*i(vj) and G = g/(1 + rs*g), where g is the junction's slope.

    With s = 1/(1 + rs*g), and pi and pg for what the parameters do to i and g at fixed vj:
        drive = dV - i*drs      di = s*(g*drive + pi)      dvj = s*(drive - rs*pi)
        dG = s^2*(pg + d2i*dvj) - G^2*drs
    di is not taken as pi + g*dvj, which cancels when the resistor dominates.
    """
    (v, values), (dv, dvalues) = primals, tangents
    i, slope, vj = outputs = terminal(device, v, values)
    rs, g = resistance(device, values), evaluate(device, vj, values)[1]
    s = 1 / (1 + rs * g)
    pi, pg = (_total(terms, v) for terms in _parameter_terms(device, vj, values, dvalues)[:2])
    drs = _resistance_tangent(device, values, dvalues, v)
    drive = _total([(1.0, dv), (-i, drs)], v)
    dvj = _times(s, drive - _times(rs, pi))
    dg = pg + _times(_curvature(device, vj, values)[0], dvj)
    di = _times(slope, drive) + _times(s, pi)
    return outputs, [di, _times(s * s, dg) - _times(slope * slope, drs), dvj]


@_with_rule
def voltage(device: TracedDiode, i: Any, values: Traced) -> Any:
    return device.run("voltage", i, values)[0]


@_rule_of(voltage)
def _voltage_rule(device: TracedDiode, primals: Any, tangents: Any) -> Any:
    """From V = vj + rs*i:  dV = (di - pi)/g + rs*di + i*drs, with pi as in the rule above."""
    (i, values), (di, dvalues) = primals, tangents
    v, rs = voltage(device, i, values), resistance(device, values)
    vj = v - rs * i
    g = evaluate(device, vj, values)[1]
    pi = _total(_parameter_terms(device, vj, values, dvalues)[0], i)
    drs = _resistance_tangent(device, values, dvalues, i)
    return v, _total([(1 / g + rs, di), (-1 / g, pi), (i, drs)], i)
