"""One part in time, driven by a voltage or a current."""

from __future__ import annotations

from functools import cached_property, partial
from typing import Any

import numpy as np

from .._cards.parameters import NONNEGATIVE, POSITIVE, Range
from .._circuits.bench import Bench, Source
from .._circuits.branches import Netlist
from .._circuits.device import Device, device_of
from .._circuits.inside import inside_of
from .._circuits.solver import Unsolved, explained, probes_of
from .._circuits.warming import warmed
from .._diodes.values import Array, pack, unpack
from .._errors import ParameterError, SolveError, warn
from .._native import core
from .._storage import FORMAT, opened
from ._corners import with_corners
from ._datasheet import scalar
from ._waveform import Waveform, rising, samples_of, waveform_of

_RTOL = Range(1e-11, 0.1)
# A capacitor across a negative resistance, as in a spark gap's arc, blows up or has no way on from
# a fold. Steps far longer than its time constant damp that. These are tried, as shares of the run.
_LEAST_STEPS = np.array([1e-8, 1e-7, 1e-6, 1e-5])


class Transient:
    """What `transient` found.

    `t` has the times [s]. `v` [V] is over the part's terminals, and `i` [A] flows into its anode.
    They have the part's shape, and then that of the times.

    Index it as an `OperatingPoint` for the waveform of anything inside, such as "v(knee)" or
    "temp". Each key repeats the run, which is why memory grows only with what is asked for.
    """

    __module__ = "diodekern.macro"

    def __init__(self, device: Device, given: dict[str, Any]) -> None:
        self._device, self._given, self.t = device, given, given["t"]
        waves = [
            self._run(k, [bench.ends, (bench.current, -1)])
            for k, (bench, *_) in enumerate(self._benches)
        ]
        self.v, self.i = (self._shaped([pair[k] for pair in waves]) for k in range(2))

    def _shaped(self, waves: list[Array]) -> Array:
        return np.reshape(waves, (*self._device.shape, len(self.t)))

    @cached_property
    def _drive(self) -> Waveform:
        return waveform_of(self._given["knots"], self._given["values"], self._given["rtol"])

    @cached_property
    def _benches(self) -> list[tuple[Bench, int, Netlist]]:
        """For each element of the shape: its bench, which member of that it is, and its netlist."""
        whole, ohms, zth = self._device._ensemble, self._given["source"], self._given["zth"]
        holds_volts = self._given["holds_volts"]
        source = Source(1.0, ohms) if holds_volts else Source(ohms and 1 / ohms, 1.0)
        if zth:
            netlists = [warmed(self._device, k, zth) for k in range(whole.place.shape[1])]
            return [(Bench(x.branches, 1, source, holds_volts), 0, x) for x in netlists]
        each = [Bench(c.branches, c.members, source, holds_volts) for c in whole.circuits]
        return [
            (each[k], member, whole.circuits[k].netlist) for k, member in whole.place.T.tolist()
        ]

    def _run(self, flat: int, pairs: list[tuple[int, int]]) -> Array:
        bench, member, netlist = self._benches[flat]
        solver, t, given = bench.solver, self._given["t"], self._given
        is_timed = any(None in law.reads for law in bench.wiring.laws)
        knots, terms, corners = with_corners(self._drive, t, netlist.branches, member)
        piece = knots.searchsorted(t[0], "right") - 1
        first, reached = np.polyval(terms[piece, ::-1], t[:1] - knots[piece]), t[0]
        try:
            x = solver.solutions(np.array([member]), first, t[0])[0]
            settings = member, x, (knots, terms, corners), t, is_timed, given["rtol"]
            with solver.kernel() as kernel:
                status, culprit, reached, values = kernel.transient(*settings, 0, probes_of(pairs))
                if status == core.SOLVED:
                    return values
                unsolved = solver.unsolved(status, culprit)
                for least in () if status == core.RAN_AWAY else _LEAST_STEPS * (t[-1] - t[0]):
                    status, _, _, values = kernel.transient(*settings, least, probes_of(pairs))
                    if status == core.SOLVED:
                        break
                else:
                    raise unsolved
        except Unsolved as error:
            if reached == t[0]:
                bench.require_well_posed()
            text = explained(error.failure, f"at {reached:g} s")
            raise SolveError(f"{self._device._ensemble.title(flat)}: {text}") from None
        text = explained(unsolved.failure, f"at {reached:g} s")
        warn(
            f"{self._device._ensemble.title(flat)}: {text}. So the run was made with no step under "
            f"{least:.2g} s, which hides whatever is faster, an instability too"
        )
        return values

    def __getitem__(self, key: str) -> Array:
        each = enumerate(self._benches)
        return self._shaped(
            [inside_of(b, x).read(key, m, partial(self._run, k)) for k, (b, m, x) in each]
        )

    def __getstate__(self) -> tuple[Any, ...]:
        return FORMAT, self._device, pack(self._given), pack({"v": self.v, "i": self.i})

    def __setstate__(self, state: tuple[Any, ...]) -> None:
        self._device, given, waves = opened(state)
        self._given = unpack(given)
        self.t, self.v, self.i = self._given["t"], *unpack(waves).values()

    def __repr__(self) -> str:
        return f"<Transient: {len(self.t)} times from {self.t[0]:g} to {self.t[-1]:g} s>"


def transient(
    part: Any,
    t: Any,
    *,
    v: Any = None,
    i: Any = None,
    source: float | str = 0.0,
    zth: Any = None,
    rtol: float = 1e-6,
) -> Transient:
    """Drive any part with a voltage `v` or a current `i`, and return its waveforms at times `t`.

    The drive is a value for each of `t`, a function of them, or a pair (times, values) of its own.
    It is straight between its samples, save where they lie on a smooth curve. A function is sampled
    between the times too, until it is followed. `source` [ohm] is in series with a voltage, or
    across a current; 0 is none. The cathode is at ground.

    The run starts from the operating point at t[0], and chooses its own steps, each with a local
    error of about `rtol`. `zth` is a Foster network, [(R, C), ...] in K/W and J/K, through which
    the part's power v*i warms all of it. Raises `diodekern.SolveError` if it runs away, or is not
    solved.

    >>> import diodekern as dk
    >>> diode = dk.JunctionModel(TT="100n", CJO="5p")
    >>> t = np.linspace(0, 200e-9, 2001)
    >>> run = transient(diode, t, v=([0, 1e-9], [10, -10]), source=1e3)
    >>> print(f"it conducts backwards for {t[run.v > 0][-1] * 1e9:.0f} ns")
    it conducts backwards for 64 ns
    """
    if (v is None) == (i is None):
        raise TypeError("transient takes either v or i: whichever the source holds")
    device, times = device_of(part), rising(t, "t")
    times.flags.writeable = False
    rtol = scalar("rtol", rtol, _RTOL)
    drive, name, unit = (v, "v", "V") if i is None else (i, "i", "A")
    knots, values = samples_of(drive, times, name, unit, rtol)
    given = {
        "t": times,
        "knots": knots,
        "values": values,
        "holds_volts": i is None,
        "zth": _stages(zth),
        "source": scalar("source", source, NONNEGATIVE),
        "rtol": rtol,
    }
    return Transient(device, given)


def _stages(zth: Any) -> list[list[float]]:
    if zth is None:
        return []
    if np.array(zth, object).shape[1:] != (2,):
        raise ParameterError("zth must be a list of pairs (R, C), in K/W and J/K")
    return [
        [scalar(f"zth[{k}].R", r, POSITIVE), scalar(f"zth[{k}].C", c, NONNEGATIVE)]
        for k, (r, c) in enumerate(zth)
    ]
