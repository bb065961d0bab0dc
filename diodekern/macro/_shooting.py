"""Reaching a steady state: from a coarse grid and a lower power, to a grid that is fine enough.

csrc/circuit/shooting.c solves one period on one grid.
"""

from __future__ import annotations

import math

import numpy as np

from .._circuits.bench import Bench, Source
from .._circuits.circuit import AnyArray, Circuit
from .._circuits.solver import Unsolved, explained
from .._circuits.wiring import spelled
from .._diodes.values import Array
from .._errors import SolveError
from .._native import core
from ._integrals import Integral, has_mean, integrals_of

FINEST = 2**17
_COARSEST = 32  # samples in the grid that finds the way to a solution
# The error falls fourfold as the grid doubles, so a change of 3e-3 leaves about 0.01 dB.
_SETTLED = 3e-3
_FLOOR = 1e-8  # of the fundamental current: changes below this are not pursued
_LATE = 1.0  # s: the time that laws see, by which any switch for starting up has turned


class _NoState(SolveError):
    """Shooting did not converge."""


class Shooter:
    """A part between a source and a load. It remembers its last state, to start the next from.

    A state has a row of all the unknowns for each sample.
    """

    def __init__(self, harmonics: int, samples: int) -> None:
        self._harmonics, self._samples = harmonics, samples
        self._benches: dict[tuple[Circuit, float, float, tuple[Integral, ...]], Bench] = {}
        self._setting: object = None

    def connect(
        self,
        circuit: Circuit,
        member: int,
        frequency: float,
        bias: float,
        source: complex,
        load: float,
    ) -> None:
        if self._setting == (setting := (circuit, member, frequency, bias, source, load)):
            return
        self._setting, self._circuit, self._member = setting, circuit, member
        self._frequency, self._bias, self._source, self._load = frequency, bias, source, load
        self._start = math.ceil(_LATE * frequency) / frequency
        self._integrals = integrals_of(circuit.branches, frequency)
        self._solve_dc(self._integrals)

    def _solve_dc(self, leaky: tuple[Integral, ...]) -> None:
        circuit, ohms, bias = self._circuit, self._source.real, self._bias
        if (key := (circuit, ohms, self._load, leaky)) not in self._benches:
            branches = [*circuit.branches, *(each.leak() for each in leaky)]
            drive = Source(1.0, ohms, self._load or None)
            self._benches[key] = Bench(branches, circuit.members, drive, True)
        self.bench, self._leaky = self._benches[key], leaky
        try:
            self._rest = self.bench.solver.solutions(
                np.array([self._member]), np.array([bias]), self._start
            )
        except Unsolved as error:
            self.bench.require_well_posed()
            raise SolveError(explained(error.failure, f"at a bias of {bias:g} V")) from None
        self._amplitude, self._coarse = 0.0, self._rest.repeat(_COARSEST, axis=0)

    def terminals(self, x: Array) -> tuple[Array, Array, Array]:
        """Return the anode's voltage, the cathode's, and the current."""
        anode, cathode = self.bench.ends
        return x[:, anode], x[:, cathode] * (cathode >= 0), x[:, self.bench.current]

    def spectrum(self, wave: Array) -> AnyArray:
        return np.fft.rfft(wave)[1 : self._harmonics + 1] * (2 / wave.size)

    def output_wave(self, x: Array) -> AnyArray:
        """Return the harmonics of the outgoing power wave, in sqrt(W) at the peak."""
        anode, cathode, current = self.terminals(x)
        if self._load:
            return self.spectrum(cathode / np.sqrt(self._load))
        wave = self.spectrum(anode - self._source.real * current)
        if self._source.imag:
            wave[0] += 1j * self._source.imag * self.spectrum(current)[0]
        wave /= 2 * np.sqrt(self._source.real)
        return wave

    def solve(self, amplitude: float) -> Array:
        """Return the state, on a multiple of the samples that is fine enough for the harmonics."""
        if not self._integrals:
            return self._refined(amplitude)
        if self._leaky != self._integrals:
            self._solve_dc(self._integrals)
        try:
            x = self._refined(amplitude)
        except SolveError:  # a mean that only the leak holds can be too large for the circuit
            means = dict.fromkeys(self._integrals, math.inf)
        else:
            waves = {each: x[:, self.bench.node[each.node]] for each in self._integrals}
            means = {each: y.mean() for each, y in waves.items() if has_mean(y)}
            if not means:
                return x
        return self._held(amplitude, means)

    def _held(self, amplitude: float, means: dict[Integral, float]) -> Array:
        """Return the state in which feedback holds those integrals that had a mean with a leak."""
        self._solve_dc(tuple(each for each in self._integrals if each not in means))
        try:
            x = self._refined(amplitude)
        except _NoState:
            unheld = list(means)
        else:
            node, now = self.bench.node, x.mean(axis=0)
            unheld = [k for k, mean in means.items() if k.is_unheld(mean, now[node[k.node]])]
            if not unheld:
                return x
        names = " or ".join(sorted({each.element for each in unheld})[:3])
        raise SolveError(
            f"no periodic steady state was found: the integral in {names} has none unless its "
            "integrand has a mean of 0, or feedback makes it so; use transient"
        )

    def _refined(self, amplitude: float) -> Array:
        self._coarse = self._step_source(amplitude, self._coarse, self._amplitude)
        self._amplitude, count = amplitude, self._samples
        while count < max(32 * self._harmonics, 8 * _COARSEST):
            count *= 2
        grids = [count >> k for k in range(count.bit_length(), 0, -1) if count >> k > _COARSEST]
        grids += [count << k for k in range(FINEST.bit_length()) if count << k <= FINEST]

        x, before = self._coarse, None
        for grid in grids:
            x = self._step_source(amplitude, _resampled(x, grid), amplitude)
            wave = abs(self.output_wave(x))
            if grid >= count and before is not None:
                fundamental = abs(self.spectrum(x[:, self.bench.current])[0])
                floor = _FLOOR * np.sqrt(self._source.real) * fundamental
                if (abs(wave - before) <= _SETTLED * wave + floor).all():
                    self._require_periodic(amplitude, x)
                    return x
            before = wave
        raise _NoState(f"the harmonics had not settled with {grids[-1]} samples a period")

    def _solved(self, amplitude: float, guess: Array, start: float) -> Array | None:
        solver, x = self.bench.solver, np.array(guess, order="C")
        drive = self._frequency, self._bias, amplitude, self._source.imag, start
        with solver.kernel() as kernel:
            status, culprit = kernel.period(self._member, x, drive, self.bench.current)
        if status == core.RAN_AWAY:
            raise SolveError(explained(solver.unsolved(status, culprit).failure, "sets in"))
        return x if status == core.SOLVED else None

    def _step_source(self, amplitude: float, x: Array, start: float) -> Array:
        """Source stepping: solve at `amplitude`, from the state `x` at amplitude `start`."""
        targets = [amplitude]
        for _ in range(60):
            found = self._solved(targets[-1], x, self._start)
            if found is not None:
                x, start = found, targets.pop()
                if not targets:
                    return x
            elif start == targets[-1]:  # a new grid, on which the old state is no help
                x, start = self._rest.repeat(len(x), axis=0), 0.0
            elif len(targets) < 12:
                targets.append((start + targets[-1]) / 2)
            else:
                break
        raise _NoState("no periodic steady state was found")

    def _require_periodic(self, amplitude: float, x: Array) -> None:
        """Refuse a part whose laws read the time, and give another state a period later."""
        timed = [spelled(law.name) for law in self.bench.wiring.laws if None in law.reads]
        if timed:
            later = self._solved(amplitude, x, self._start + 1 / self._frequency)
            current = self.bench.current
            if later is None or abs(later - x)[:, current].max() > 1e-4 * abs(x[:, current]).max():
                raise SolveError(
                    f"{' or '.join(timed[:3])} varies with the time, and not with this period"
                )


def _resampled(x: Array, samples: int) -> Array:
    before, share = np.divmod(np.arange(samples) * len(x), samples)
    resampled: Array = (
        x[before] + (x[(before + 1) % len(x)] - x[before]) * (share / samples)[:, None]
    )
    return resampled
