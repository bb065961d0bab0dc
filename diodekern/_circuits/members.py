"""Building every member of a device's shape, in as few batches as their topologies allow."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterator, Sequence
from typing import Any

import numpy as np

from .._cards.stacking import Stack
from .._diodes.diode import Diode
from .._diodes.values import Indices, Shape
from .._errors import ParameterError
from .._text.batches import Batch, Diverges
from .branches import Branch, Netlist, Pick
from .stateful import lags


def built(build: Callable[[Pick], Netlist], shape: Shape) -> Iterator[tuple[Indices, Netlist]]:
    """Yield some flat indices of the shape, with the netlist that they share."""
    waiting = [np.arange(math.prod(shape))] if 0 not in shape else []
    while waiting:
        members = waiting.pop()
        try:
            with np.errstate(all="ignore"):
                netlist = build(_picker(shape, members))
            yield members, _plain(netlist) if len(members) > 1 else netlist
        except (Diverges, ParameterError) as error:
            if len(members) == 1:
                raise
            # Halves lead to the first member that is refused, which then says why in its own words.
            side = error.side if isinstance(error, Diverges) else None
            if side is None:
                side = np.arange(len(members)) < len(members) // 2
            waiting += members[~side], members[side]


def _picker(shape: Shape, members: Indices) -> Pick:
    def pick(value: Any) -> Any:
        if not isinstance(value, np.ndarray):
            return value
        own = np.broadcast_to(value, shape).flat[members].astype(float)
        return float(own[0]) if np.all(own == own[0]) else own.view(Batch)

    return pick


def _plain(netlist: Netlist) -> Netlist:
    """Return a batch with ordinary arrays, if its members agree in the unknowns that they need."""
    for b in netlist.branches:
        choices = [b.value == 0] if b.letter == "R" else []
        if b.diode is not None:
            choices += b.diode.series_resistance > 0, lags(b.diode)
        for choice in choices:
            bool(np.ravel(choice).view(Batch))
    return _mapped(netlist, np.ndarray, np.array)


def _mapped(netlist: Netlist, kind: type, function: Callable[[Any], Any]) -> Netlist:
    """Apply a function to those of the numbers that are of some kind."""

    def each(x: Any) -> Any:
        return function(x) if isinstance(x, kind) else x

    branches = [
        b._replace(value=each(b.value), constants=tuple(map(each, b.constants)), temp=each(b.temp))
        for b in netlist.branches
    ]
    return Netlist(branches, netlist.pins, each(netlist.temp))


def stored(netlist: Netlist) -> tuple[Any, ...]:
    """Return plain values, which a pickle can hold whatever numpy's version."""
    branches, pins, temp = _mapped(netlist, np.ndarray, np.ndarray.tolist)
    return [tuple(b) for b in branches], pins, temp


def restored(state: tuple[Any, ...]) -> Netlist:
    return _mapped(Netlist([Branch(*b) for b in state[0]], *state[1:]), list, np.array)


def member_of(netlist: Netlist, k: int) -> Netlist:
    """Return one member of a batch, with single numbers."""
    single = _mapped(netlist, np.ndarray, lambda x: float(x[k]))
    for place, b in enumerate(single.branches):
        if b.diode is not None and b.diode.shape:
            one = _one_of(b.diode, np.unravel_index(k, b.diode.shape))
            single.branches[place] = b._replace(diode=one)
    return single


def joined(batches: Sequence[tuple[Sequence[int], Netlist]]) -> Netlist | None:
    """Return one netlist with the numbers of all the batches, and the diodes of the largest.

    None if they differ in more than their numbers.
    """
    bare = [
        [b._replace(value=0, constants=(), diode=None, temp=0) for b in x.branches]
        for _, x in batches
    ]
    if any(each != bare[0] for each in bare):
        return None
    order = np.argsort(np.concatenate([members for members, _ in batches]))

    def whole(numbers: Sequence[Any]) -> Any:
        pairs = zip(numbers, batches, strict=True)
        return np.concatenate([np.broadcast_to(x, len(members)) for x, (members, _) in pairs])[
            order
        ]

    largest = max(batches, key=lambda batch: len(batch[0]))[1]
    alike = zip(largest.branches, *(netlist.branches for _, netlist in batches), strict=True)
    branches = [
        b._replace(
            value=whole([x.value for x in each]),
            constants=tuple(map(whole, zip(*(x.constants for x in each), strict=True))),
        )
        for b, *each in alike
    ]
    return largest._replace(branches=branches)


def _one_of(bank: Diode, index: tuple[Any, ...]) -> Diode:
    if not bank.shape:
        return bank
    if isinstance(bank, Stack):
        member = bank.members[index[0]]
        places = zip(index[::-1], member.shape[::-1], strict=False)
        return _one_of(member, tuple(k % length for k, length in places)[::-1])

    def picked(values: Any) -> dict[str, float]:
        arrays = ((name, x) for name, x in values.items() if isinstance(x, np.ndarray))
        return {name: float(np.broadcast_to(x, bank.shape)[index]) for name, x in arrays}

    own = picked(bank.model.params)
    return Diode(
        bank.model.replace(own) if own else bank.model, {**bank.element, **picked(bank.element)}
    )
