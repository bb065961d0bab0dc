"""The members of a device's shape: each one's circuit, and broadcasting a measurement over them."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterable, Mapping
from functools import partial, reduce
from typing import Any

import numpy as np

from .._diodes import containers
from .._diodes.labels import Labels
from .._diodes.values import Shape, common_shape, real_array
from .._errors import SolveError
from .branches import Netlist
from .circuit import Circuit
from .members import member_of
from .solver import Unsolved, explained

_UNITS = {"v": "V", "i": "A", "f": "Hz", "z0": "ohm", "rth": "K/W", "ceiling": "K"}


def _spread(x: Any, shape: Shape) -> Any:
    """Broadcast and flatten. np.broadcast_to alone would cost as much as solving ten points."""
    return (x if x.shape == shape else np.full(shape, x)).ravel()


class Ensemble:
    """`batches` are some flat indices of the shape, each with the netlist that they share."""

    def __init__(
        self, name: str, shape: Shape, labels: Labels, batches: Iterable[tuple[Any, Netlist]]
    ) -> None:
        self.name, self.shape, self.labels = name, shape, labels
        self.circuits: list[Circuit] = []
        self.place = np.zeros(
            (2, math.prod(shape)), np.intp
        )  # each member's circuit, and place in it
        for members, netlist in batches:
            self.place[:, members] = [len(self.circuits)] * len(members), range(len(members))
            self.circuits.append(Circuit(netlist, len(members)))

    def batches(self) -> list[tuple[list[int], Netlist]]:
        members = np.argsort(self.place[0], kind="stable")
        shares = np.split(members, np.cumsum([c.members for c in self.circuits], dtype=int))
        return [(x.tolist(), c.netlist) for x, c in zip(shares, self.circuits, strict=False)]

    def singles(self) -> list[Netlist]:
        """Return each member's own netlist, in C order."""
        return [member_of(self.circuits[k].netlist, member) for k, member in self.place.T]

    def each(self, numbers: Iterable[Any]) -> Any:
        """Return a number for each member, given one, or an array, for each circuit."""
        result = np.empty(self.place.shape[1])
        for (members, _), values in zip(self.batches(), numbers, strict=True):
            result[members] = np.ravel(values)
        return result.reshape(self.shape) if self.shape else float(result[0])

    def apply(self, measure: Callable[..., Any], kinds: str, **given: Any) -> list[Any]:
        """Return each row of a circuit's measurement, in the arguments' own kind of container."""
        units = {name: _UNITS[name] for name in given}
        return self.on_plain(partial(self.sweep, measure, units, kinds), kinds, **given)

    def on_plain(self, function: Callable[..., list[Any]], kinds: str, **given: Any) -> list[Any]:
        units = {name: _UNITS[name] for name in given}
        task = containers.Task(function, units, kinds, self.shape, self.labels)
        return containers.apply(task, list(given.values()))

    def sweep(
        self, measure: Callable[..., Any], units: Mapping[str, str], kinds: str, *given: Any
    ) -> list[Any]:
        """Broadcast the arguments, and give each circuit its share of them as flat arrays."""
        arrays = {
            name: real_array(x, name, units[name]) for name, x in zip(units, given, strict=True)
        }
        shape = common_shape([*arrays.items(), ("the device", self.place[0].reshape(self.shape))])
        flat = [_spread(x, shape) for x in arrays.values()]
        result = np.full((len(kinds), len(flat[0])), np.nan, complex if "c" in kinds else float)
        members = _spread(self.place[1].reshape(self.shape), shape)
        for k, points in enumerate(self._shares(shape, reduce(np.logical_or, map(np.isnan, flat)))):
            own = [members[points], *(x[points] for x in flat)]
            try:
                if own[0].size:
                    result[:, points] = measure(self.circuits[k], *own)
            except SolveError as error:
                raise self._explained(error, k, own, units) from None
        return list(result.reshape(len(kinds), *shape)) if shape else result.ravel().tolist()

    def _shares(self, shape: Shape, is_missing: Any) -> list[Any]:
        """Return an index of each circuit's points, without those that are missing."""
        if len(self.circuits) == 1 and not is_missing.any():
            return [slice(None)]
        circuits = _spread(self.place[0].reshape(self.shape), shape)
        known = np.flatnonzero(~is_missing)
        known = known[np.argsort(circuits[known], kind="stable")]
        return np.split(known, circuits[known].searchsorted(np.arange(1, len(self.circuits))))

    def _explained(
        self, error: SolveError, circuit: int, points: list[Any], units: Mapping[str, str]
    ) -> SolveError:
        """Name the member that failed and, if the solver did, the point."""
        text, member = str(error), points[0][0]
        if isinstance(error, Unsolved):
            member, *values = (x[error.failure.point] for x in points)
            pairs = zip(values[:2], units.values(), strict=False)
            where = ", ".join(f"{x:g} {unit}" for x, unit in pairs)
            hint = ": the device may be unable to carry that current" if "i" in units else ""
            text = explained(error.failure, f"at {where}", hint)
        flat = np.flatnonzero((self.place[0] == circuit) & (self.place[1] == member))[0]
        return SolveError(f"{self.title(flat)}: {text}")

    def title(self, flat: int) -> str:
        index = [int(n) for n in np.unravel_index(flat, self.shape)] if self.shape else ""
        return f"{self.name}{index}"

    def __reduce__(self) -> tuple[Any, ...]:
        """For dask's workers. A Device stores the batches itself."""
        return Ensemble, (self.name, self.shape, self.labels, self.batches())
