"""A diode whose sidewall has a resistance of its own, RSW, and so a junction voltage of its own."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from functools import cached_property
from operator import methodcaller
from typing import Any

import numpy as np

from .._diodes.diode import Diode
from .._diodes.parts import TwoTerminal, delivered
from .._diodes.results import Evaluation, Heated, Noise, Terminal
from .._diodes.thermal import rth_of
from .base import ParameterSet
from .element import checked, size_of


def diode_or_pair(model: ParameterSet, given: Mapping[str, Any]) -> Any:
    """This is `Model.instance` for a card that has RSW."""
    element = checked(model, given)
    is_apart = np.any((model["RSW"] > 0) & (size_of(model, element).perimeter > 0))
    return (
        DiodePair(model, element) if is_apart and not element.get("part") else Diode(model, given)
    )


class DiodePair(TwoTerminal):
    """Two diodes in parallel: `parts` holds the bottom and the sidewall, each a `Diode`.

    It has the calls that act at the terminals. Whatever needs one junction voltage, such as
    `evaluate` or `stamper`, is done on each of the parts.
    """

    def __init__(self, model: ParameterSet, element: Mapping[str, Any]) -> None:
        self.model, self.element = model, element
        self.parts = tuple(Diode(model, {**element, "part": k}) for k in ("bottom", "sidewall"))
        self.shape = self.parts[0].shape

    @property
    def effective(self) -> Mapping[str, Any]:
        """The bottom's parameters, as in effect."""
        return self.parts[0].effective

    def terminal(self, v: Any, out: Any = None, workers: int = 1) -> Terminal[Any]:
        """Return i and g = di/dv of the two together, and the bottom's junction voltage."""
        bottom, side = (part.terminal(v, None, workers) for part in self.parts)
        return Terminal(*delivered([bottom.i + side.i, bottom.g + side.g, bottom.vj], out))

    def voltage(self, i: Any, out: Any = None, workers: int = 1) -> Any:
        """Return the terminal voltages at which the currents `i` flow, or raise SolveError."""
        return self._device.voltage(i, out)

    def admittance(self, v: Any, f: Any) -> Any:
        """Return Y [S] at terminal voltages `v` and frequencies `f`."""
        bottom, side = (part.admittance(v, f) for part in self.parts)
        return bottom + side

    def noise(self, v: Any, f: Any) -> Noise[Any]:
        """Return the sums of the two parts' noise densities [A^2/Hz]."""
        return Noise(*map(sum, zip(*(part.noise(v, f) for part in self.parts), strict=True)))

    def sensitivity(self, v: Any, name: str | Sequence[str], terminal: bool = False) -> Any:
        """Return the derivatives of i, g, q and c by a parameter. It needs ``terminal=True``."""
        if not terminal:
            raise ValueError("with RSW the diode has two junction voltages; pass terminal=True")
        both = (part.sensitivity(v, name, True) for part in self.parts)
        return Evaluation(*map(sum, zip(*both, strict=True)))

    def heated(
        self,
        v: Any = None,
        *,
        i: Any = None,
        rth: Any = None,
        ceiling: Any = 600.0,
        out: Any = None,
        workers: int = 1,
    ) -> Heated[Any]:
        """Return where the cold pair comes to rest, as `Diode.heated` does."""
        rth = rth_of(self.parts[0]) if rth is None else rth
        return self._device.heated(v, i=i, rth=rth, ceiling=ceiling, out=out)  # type: ignore[no-any-return]

    def tabulate(self, low: float, high: float, rtol: float = 1e-9) -> DiodePair:
        """Return a quicker copy, in which each of the parts has its table."""
        other = DiodePair(self.model, self.element)
        other.parts = tuple(part.tabulate(low, high, rtol) for part in self.parts)
        return other

    @cached_property
    def _device(self) -> Any:
        return self._as_device()

    @property
    def _terminals_in_c(self) -> Any:
        return self._device._terminals_in_c

    def __getattr__(self, name: str) -> Any:
        raise AttributeError(
            f"with RSW the diode is two in parallel, and has no {name}; use each of its .parts"
        )

    def __reduce__(self) -> tuple[Any, ...]:
        if table := self.parts[0]._tabulation:
            return methodcaller("tabulate", *table), (DiodePair(self.model, self.element),)
        return methodcaller("instance", **self.element), (self.model,)

    def __repr__(self) -> str:
        words = ", ".join(f"{key}={value!r}" for key, value in self.element.items())
        return f"{self.model!r}.instance({words})"
