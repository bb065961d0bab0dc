"""The noise of every source in a part, as it reaches a short between the terminals."""

from __future__ import annotations

from typing import Any

import numpy as np

from .._constants import BOLTZMANN, ZERO_CELSIUS
from .._diodes.diode import Diode
from .._diodes.values import Array, Indices, require
from .._errors import ParameterError, warn
from .._native import core
from .._text.batches import Batch
from .._text.functions import fold
from .bench import Bench
from .branches import Branch
from .circuit import Circuit, responses
from .laws import interpret
from .stateful import stored
from .wiring import spelled

_SHARES = "shot", "flicker", "thermal"


def noise(circuit: Circuit, members: Indices, v: Array, f: Array) -> Array:
    """Return rows of shot, flicker, thermal and total noise [A^2/Hz].

    The sources are independent, so each adds its own density times |its gain to the terminals|^2.
    """
    require(f > 0, "f", f, "> 0")
    if circuit.netlist.temp is None:
        raise ParameterError(
            "this device was stored by an earlier release, which did not keep its resistors' "
            "temperatures; make it again with instance()"
        )
    bench = circuit.voltage_driven
    flows = bench.solver.flows
    by_name = {flow.name: k for k, flow in reversed(list(enumerate(flows)))}
    by_rows = {(flow.name.removesuffix(" RS"), flow.rows): k for k, flow in enumerate(flows)}
    laws = [b for b in circuit.branches if b.letter == "N" and b.form]
    if lacking := [b.name for b in circuit.branches if b.letter == "N" and not b.form]:
        listing = (spelled(name).replace(" ", "'s ", 1) for name in lacking[:5])
        more = f", and {len(lacking) - 5} more" if lacking[5:] else ""
        warn(f"the noise leaves out what is not modelled: {', '.join(listing)}{more}")
    rows = [(flow.unknown, -1) for flow in flows]
    rows += [(bench.node[b.nodes[0]], bench.node[b.nodes[1]]) for b in laws]
    result = np.zeros((4, len(v)))
    for share, (x, which), (gains,) in responses(bench, members, v, f, [bench.current], rows):
        own, power = members[share], abs(gains.T) ** 2
        x = np.pad(x, ((0, 0), (0, 1))).T  # ground, -1, is last
        for b in circuit.branches:
            if b.letter == "R" and b.temp is not None and not b.holds_voltage():
                density = 4 * BOLTZMANN * (b.temp + ZERO_CELSIUS) / abs(b.value)
                result[2, share] += power[by_name[b.name]] * _of(density, own)
            elif b.diode is not None:
                junction = flows[by_name[b.name]]
                vj = (x[junction.rows[0]] - x[junction.rows[1]])[which]
                rise = x[bench.node[b.nodes[2]]][which] if b.nodes[2:] else None
                sources = _sources(b.diode, own, vj, f[share], x[junction.unknown][which], rise)
                result[:2, share] += power[by_name[b.name]] * sources[:2]
                series = by_rows.get((b.name, (bench.node[b.nodes[0]], junction.rows[0])))
                result[2, share] += 0.0 if series is None else power[series] * sources[2]
        for b, gain in zip(laws, power[len(flows) :], strict=True):
            kind = b.name.rpartition(" ")[2]
            added = gain * _density(b, bench, own, x, which)
            result[_SHARES.index(kind), share] += added / f[share] if kind == "flicker" else added
    result[3] = result[:3].sum(axis=0)
    return result


def _of(numbers: Any, members: Indices) -> Any:
    return np.ravel(numbers)[members] if np.ndim(numbers) else numbers


def _density(b: Branch, bench: Bench, members: Indices, x: Array, which: Indices) -> Array:
    """Return an N branch's law at each point. `x` has a column for each operating point."""
    given = []
    for kind, *names in b.inputs:
        if kind == "v":
            given.append((x[bench.node[names[0]]] - x[bench.node[names[1]]])[which])
        else:
            given.append(x[next(w for name, _, w in bench.solver.flows if name == names[0])][which])
    given += [np.broadcast_to(_of(c, members), members.shape) for c in b.constants]
    return np.asarray(interpret(b.form, fold, [each.view(Batch) for each in given]))


def _sources(
    diode: Diode, members: Indices, vj: Array, f: Array, i: Array, rise: Array | None
) -> Array:
    """Return the kernel's shot, flicker and thermal densities. The `members` are in order."""
    # A bank broadcasts, so each of its diodes gets a column of points.
    column = members if diode.shape else 0 * members
    row = np.arange(len(members)) - column.searchsorted(column)
    grid = np.full((2, row.max() + 1, diode._kernel.size), np.nan)
    grid[:, row, column] = vj, f
    cold = diode.current(grid[0])
    sources = np.array(diode.noise(grid[0] + diode.series_resistance * cold, grid[1])[:3])[
        :, row, column
    ]
    if rise is not None:  # it carries more than it would cold, and RS is warmer
        growth = np.divide(i, cold[row, column], out=np.ones(len(i)), where=cold[row, column] != 0)
        kelvin = _of(stored(diode, core.INPUTS["TEMP"]), members) + ZERO_CELSIUS
        exponent = _of(stored(diode, core.INPUTS["AF"]), members)
        sources *= abs(growth), abs(growth) ** exponent, 1 + rise / kelvin
    return sources
