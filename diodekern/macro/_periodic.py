"""The periodic steady state of a diode or a macro model under a sine drive."""

from __future__ import annotations

import dataclasses
import operator
from functools import partial
from typing import Any

import numpy as np

from .._cards.parameters import ANY, NONNEGATIVE, POSITIVE, Parameter, Range
from .._circuits.device import device_of
from .._circuits.inside import Inside, inside_of
from .._diodes.values import Array, common_shape
from .._errors import ParameterError, SolveError
from . import _plots
from ._shooting import FINEST, Shooter

_ROWS = (
    Parameter("frequency", None, "Hz", POSITIVE, "of the source"),
    Parameter("power", None, "dBm", Range(-200.0, 200.0), "available power of the source"),
    Parameter("bias", None, "V", ANY, "the source's mean"),
    Parameter("source", None, "ohm", POSITIVE, "the source's resistance"),
    Parameter("source", None, "ohm", ANY, "the source's reactance"),
    Parameter("load", None, "ohm", NONNEGATIVE, "from the cathode to ground"),
)
_MAY_BE_COMPLEX = complex, np.complexfloating, list, tuple, np.ndarray


@dataclasses.dataclass(frozen=True, eq=False)
class SteadyState:
    """What `steady_state` found. Leading axes have the shape that its arguments broadcast to.

    input_power    the source's available power (dBm)
    output_power   shape (..., harmonics), in dBm; index 0 is the fundamental
    dc_current     the mean of i (A)
    t              one period (s), from the source's rising zero crossing; the frequency's shape,
                   and then (samples,)
    v, i           shape (..., samples): the voltage over the device, and the current into its anode
    impedance      what the source sees at the fundamental (ohm): the device and any load

    Index it as an `OperatingPoint` for the waveform of anything inside, such as "v(out)".
    """

    __module__ = "diodekern.macro"

    input_power: Array
    output_power: Array
    dc_current: Array
    t: Array
    v: Array
    i: Array
    impedance: Any = None
    # For each point: the fields of its `Inside`, its member, and the bytes of its unknowns.
    _inside: tuple[tuple[Any, int, bytes], ...] = dataclasses.field(default=(), repr=False)

    def __getitem__(self, key: str) -> Array:
        if self.impedance is None:
            raise ParameterError("an earlier release stored this state, and kept nothing inside")
        samples, waves = self.t.shape[-1], []
        for fields, member, data in self._inside:
            x = np.pad(np.frombuffer(data, "<f8").reshape(samples, -1), ((0, 0), (0, 1))).T
            waves.append(Inside(*fields).read(key, member, partial(_differences, x)))
        return np.reshape(waves, self.v.shape)

    def plot_harmonics(self, ax: Any = None) -> Any:
        """Draw each harmonic's power against the input power, and return the matplotlib axes."""
        return _plots.harmonics(self.input_power, self.output_power, ax)

    def plot_trajectory(self, ax: Any = None) -> Any:
        """Draw current against voltage at each input power, and return the matplotlib axes."""
        return _plots.trajectory(self.input_power, self.v, self.i, ax)


def _differences(x: Array, pairs: list[tuple[int, int]]) -> Array:
    return np.array([x[plus] - x[minus] for plus, minus in pairs])


def steady_state(
    device: Any,
    frequency: Any,
    power: Any,
    *,
    bias: Any = 0.0,
    source: Any = 50.0,
    load: Any = 0.0,
    harmonics: int = 5,
    samples: int = 256,
) -> SteadyState:
    """Drive any part with a sine, and return the state that repeats with the drive's period.

    The source, ``bias + sqrt(8*R*watts)*sin(2*pi*frequency*t)``, feeds the anode through `source`
    ohms; `power` is its available power in dBm. A complex `source`, R + jX, has its X at the
    fundamental alone. The cathode goes to ground through `load` ohms, and the output is the power
    in that load. With no load, the output is the wave that returns to the source. All five
    broadcast against each other and against the part's shape.

    The time step is halved until the `harmonics` settle to about 0.01 dB; `samples` is the number
    of points returned. Raises `diodekern.SolveError` if no state is found.
    """
    whole = device_of(device)._ensemble
    is_complex = isinstance(source, _MAY_BE_COMPLEX) and np.iscomplexobj(source)
    ohms = (np.real(source), np.imag(source)) if is_complex else (source, 0.0)
    given = zip(_ROWS, (frequency, power, bias, *ohms, load), strict=True)
    named = [(row.name, np.asarray(row.check(x))) for row, x in given]
    for name, count, most in (("harmonics", harmonics, 1000), ("samples", samples, FINEST // 4)):
        if not 1 <= operator.index(count) <= most:
            raise ParameterError(f"{name} = {count}, but it must be from 1 to {most}")
    flat = np.arange(whole.place.shape[1]).reshape(whole.shape)
    shape = common_shape([*named, ("the device", flat)])
    f, dbm, *rest = (np.broadcast_to(x, shape).ravel() for _, x in (*named, ("", flat)))

    spectra, (v, i) = np.empty((len(f), harmonics)), np.empty((2, len(f), samples))
    mean, impedance = np.empty(len(f)), np.empty(len(f), complex)
    inside: dict[int, tuple[Any, int, bytes]] = {}
    shooter, views = Shooter(harmonics, samples), {}
    for k in np.lexsort((dbm, f, *rest)).tolist():  # each power starts from the one below
        volts, resistance, reactance, ohms, member = (x[k].item() for x in rest)
        circuit, own = whole.circuits[whole.place[0, member]], int(whole.place[1, member])
        try:
            shooter.connect(circuit, own, f[k], volts, complex(resistance, reactance), ohms)
            x = shooter.solve(float(np.sqrt(8e-3 * resistance * 10 ** (dbm[k] / 10))))
        except SolveError as error:
            where = f"{dbm[k]:g} dBm" + (f" and {f[k]:g} Hz" if named[0][1].ndim else "")
            raise SolveError(f"{whole.title(member)}: at {where}, {error}") from None
        (anode, cathode, current), every = shooter.terminals(x), len(x) // samples
        v[k], i[k], mean[k] = (anode - cathode)[::every], current[::every], current.mean()
        spectra[k] = abs(shooter.output_wave(x)) ** 2 / 2e-3  # mW
        with np.errstate(all="ignore"):
            impedance[k] = shooter.spectrum(anode)[0] / shooter.spectrum(current)[0]
        if shooter.bench not in views:
            views[shooter.bench] = tuple(inside_of(shooter.bench, circuit.netlist))
        inside[k] = views[shooter.bench], own, x[::every].astype("<f8").tobytes()

    with np.errstate(divide="ignore"):
        output_power = 10 * np.log10(spectra).reshape(*shape, harmonics)
    t = np.arange(samples) / (samples * named[0][1][..., np.newaxis])
    return SteadyState(
        dbm.reshape(shape).copy(),
        output_power,
        mean.reshape(shape),
        t,
        v.reshape(*shape, samples),
        i.reshape(*shape, samples),
        impedance.reshape(shape)[()],
        tuple(inside[k] for k in range(len(f))),
    )
