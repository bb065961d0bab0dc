"""Read a measured curve from a file."""

from __future__ import annotations

import math
import os
import re
from collections.abc import Callable
from dataclasses import dataclass
from itertools import combinations
from pathlib import Path

import numpy as np

from .._cards.parameters import CELSIUS, POSITIVE
from .._diodes.values import Array, Value
from .._errors import about, warn
from .._text.decoding import decode
from . import delimited, mdm, sweeps, workbooks
from .cells import (
    CAPACITANCE,
    CURRENT,
    SOURCE,
    TEMPERATURE,
    VOLTAGE,
    Unit,
    normalise,
    option,
    parse_scaled_unit,
)
from .columns import Choices, Readings, Say, fill_temperatures, read_columns
from .delimited import DataBlock
from .given import one_number, read_bytes
from .polarity import Verdict, is_magnitude, of_capacitance, of_current, opposes
from .temperatures import doubt_of_name, in_name


@dataclass(frozen=True, eq=False)
class Curve:
    """A measured sweep in SI units, anode positive. What the file lacks is None.

    ``temp`` is in Celsius, and ``area`` and ``pj`` are the junction's area and perimeter. Each is
    an array if it changes from point to point.
    """

    __module__ = "diodekern.extract"

    v: Array
    i: Array | None = None
    c: Array | None = None
    temp: Value | None = None
    area: Value | None = None
    pj: Value | None = None


def read_curve(
    path: str | os.PathLike[str],
    *,
    voltage: int | str | None = None,
    current: int | str | None = None,
    capacitance: int | str | None = None,
    voltage_unit: str | None = None,
    current_unit: str | None = None,
    capacitance_unit: str | None = None,
    decimal: str | None = None,
    polarity: str | None = None,
    temp: float | None = None,
    block: int | None = None,
    sheet: int | str | None = None,
    area: float | None = None,
    sense: float | None = None,
    source: int | str | None = None,
) -> Curve:
    """Read an I-V or C-V sweep from delimited text, a workbook or an IC-CAP MDM file.

    The options settle what a file leaves open. ``voltage``, ``current`` and ``capacitance`` choose
    columns, by heading or by number from 1. A unit is text such as ``"mA"`` or ``"0.01 V"``.
    ``decimal`` is ``"."`` or ``","``. ``polarity`` is the terminal that a positive voltage raises,
    ``"anode"`` or ``"cathode"``. ``temp`` (Celsius) replaces the file's. ``block`` picks one
    of several sweeps, from 1, and ``sheet`` one of a workbook's. ``area`` replaces the file's, and
    is the cm^2 by which a density is multiplied.

    ``sense`` is the ohms of a resistor in series, for a file with two voltages and no current. They
    are two of ``source`` (across both), ``voltage`` (the diode) and ``current`` (the resistor).

    Each guess gives a `ModelWarning`, and a file that cannot be read a ValueError. Both name the
    option to use.
    """
    keys = {VOLTAGE: voltage, CURRENT: current, CAPACITANCE: capacitance, SOURCE: source}
    chosen = {quantity: key for quantity, key in keys.items() if key is not None}
    texts = {VOLTAGE: voltage_unit, CURRENT: current_unit, CAPACITANCE: capacitance_unit}
    units = {
        quantity: _unit(quantity, text) for quantity, text in texts.items() if text is not None
    }
    if decimal not in (None, ".", ","):
        raise ValueError(f"decimal is {decimal!r}, but it must be '.' or ','")
    if polarity not in (None, "anode", "cathode"):
        raise ValueError(f"polarity is {polarity!r}, but it must be 'anode' or 'cathode'")
    temp = None if temp is None else one_number(temp, "temp", "C", CELSIUS)
    area = None if area is None else one_number(area, "area", "a", POSITIVE)
    sense = None if sense is None else one_number(sense, "sense", "ohm", POSITIVE)
    if source is not None and sense is None:
        raise ValueError(f"{option(SOURCE)} goes with {option('sense')}")
    choices = Choices(chosen, units, decimal, sense, area, temp, os.fspath(path))
    file = Path(path)
    doubts: list[str] = []
    flaws: list[str] = []  # of the file itself, which may be why it cannot be read
    known: dict[int, tuple[DataBlock, Readings, list[str]]] = {}

    def read(block: DataBlock, say: Say = lambda _: None) -> Readings:
        if id(block) not in known:
            said = list(block.doubts)
            known[id(block)] = block, read_columns(block, choices, said.append), said
        for doubt in known[id(block)][2]:
            say(doubt)
        return known[id(block)][1]

    try:
        title, blocks = _blocks(read_bytes(file), sheet, flaws)
        for each in blocks:
            fill_temperatures(each)
        if not chosen and sense is None:
            blocks = [part for whole in blocks for part in sweeps.side_by_side(whole)]
        blocks = [
            part for whole in blocks for part in sweeps.divide(whole, lambda b: read(b).values)
        ]
        blocks = _select(blocks, block, read, doubts.append)
        parts = [read(each, doubts.append) for each in blocks]
        joined = {key: np.concatenate([p.values[key] for p in parts]) for key in parts[0].values}
        v, i, c = _orient(joined, polarity, all(p.is_reverse for p in parts), doubts.append)
        found = _temperature(parts, (title, file.stem), doubts.append) if temp is None else temp
        if found is not None and not np.all(CELSIUS.holds(found)):
            raise ValueError(f"{np.min(found):g} C is not a temperature; set {option('temp')}")
        size = area or _each("area", [b.area for b in blocks], parts)
        pj = _each("pj", [b.pj for b in blocks], parts)
    except ValueError as error:
        raise about(file, ". As it stands, ".join([*flaws[-1:], str(error)]), ValueError) from None
    for doubt in dict.fromkeys(flaws + doubts):
        warn(doubt, file)
    return Curve(v, i, c, found, size, pj)


def _unit(quantity: str, text: str) -> Unit:
    unit = parse_scaled_unit(normalise(text))
    if unit is None or unit.quantity != quantity:
        raise ValueError(f"{quantity}_unit is {text!r}, which is not a unit of {quantity}")
    return unit


def _blocks(data: bytes, sheet: int | str | None, flaws: list[str]) -> tuple[str, list[DataBlock]]:
    """Return the name of the sheet, if there is one, and its sweeps."""
    if workbooks.is_workbook(data):
        page = workbooks.read_sheet(data, sheet, flaws)
        return page.title, delimited.read_blocks(normalise(page.text), "\t")
    if sheet is not None:
        raise ValueError(f"it is not a workbook, so it takes no {option('sheet')}")
    text = normalise(decode(data))
    if re.search(r"^[ \t]*#[ \t]*[kmg]?hz\b", text, re.IGNORECASE | re.MULTILINE):
        raise ValueError("it is a Touchstone file, which read_touchstone reads")
    return "", mdm.read_blocks(text) if mdm.is_mdm(text) else delimited.read_blocks(text)


def _select(
    blocks: list[DataBlock], number: int | None, read: Callable[[DataBlock], Readings], say: Say
) -> list[DataBlock]:
    """Return the sweep asked for; or all, if they can be of one diode."""
    if number is not None:
        if not 1 <= number <= len(blocks):
            raise ValueError(f"{option('block')} is {number}, but it has {len(blocks)} sweeps")
        return [blocks[number - 1]]
    if any(read(block).values.keys() != read(blocks[0]).values.keys() for block in blocks):
        raise ValueError(f"its sweeps hold different quantities; pick one with {option('block')}")
    conditions = [(read(block).temp, block.area, block.pj) for block in blocks]
    for j, k in combinations(range(min(len(blocks), 100)), 2):
        if conditions[j] == conditions[k] and sweeps.differ(
            *(read(blocks[n]).values for n in (j, k))
        ):
            names = [f"{n + 1} ({blocks[n].label!r})" if blocks[n].label else n + 1 for n in (j, k)]
            raise ValueError(
                f"of its {len(blocks)} sweeps, {names[0]} and {names[1]} are different curves; "
                f"pick one with {option('block')}"
            )
    if len(set(conditions)) < len(blocks):
        say(f"joined its {len(blocks)} sweeps; {option('block')} picks one")
    return blocks


def _orient(
    table: dict[str, Array], polarity: str | None, is_reverse: bool, say: Say
) -> tuple[Array, Array | None, Array | None]:
    """Return voltage, current and capacitance with the anode positive."""
    v, i, c = table[VOLTAGE], table.get(CURRENT), table.get(CAPACITANCE)
    if i is not None and is_magnitude(v, i):
        say("its currents have no sign, so they were given that of the voltage")
        i = np.copysign(i, v)
    elif i is not None and opposes(v, i):
        say("its currents flow against the voltage, so they were negated")
        i = -i
    if polarity is not None:
        verdict = Verdict(polarity == "cathode")
    elif is_reverse and v.min() > -0.01 * v.max():
        verdict = Verdict(True, "its headings name reverse values")
    elif is_reverse and v.max() <= 0:
        verdict = Verdict(False)
    elif c is not None:
        verdict = of_capacitance(v, c)
    else:
        assert i is not None
        verdict = of_current(v, i)
    if verdict.doubt:
        taken, other = ("cathode", "anode") if verdict.is_reversed else ("anode", "cathode")
        say(
            f"took the voltage as the {taken}'s ({verdict.doubt}); "
            f"set {option('polarity')} to {taken} to confirm, or to {other}"
        )
    if verdict.is_reversed:
        return 0.0 - v, None if i is None else 0.0 - i, c
    return v, i, c


def _each(name: str, stated: list[Value | None], parts: list[Readings]) -> Value | None:
    """Return a condition of the sweeps: one value, or one for each point if they differ."""
    pairs = zip(stated, parts, strict=True)
    values = np.concatenate(
        [np.full(len(part.values[VOLTAGE]), math.nan if x is None else x) for x, part in pairs]
    )
    if np.isnan(values).all():
        return None
    if np.isnan(values).any():
        raise ValueError(
            f"only some of its sweeps give their {name}; set {option(name)} or {option('block')}"
        )
    return float(values[0]) if np.all(values == values[0]) else values


def _temperature(parts: list[Readings], names: tuple[str, ...], say: Say) -> Value | None:
    """Take the temperature from a column, else from the header, else from a name."""
    found = _each("temp", [part.values.get(TEMPERATURE, part.temp) for part in parts], parts)
    for name in names:
        if found is None and (found := in_name(name)) is not None:
            say(
                f"took the temperature, {found:.5g} C, from its name; {option('temp')} overrides it"
            )
    if found is None and (doubt := next(filter(None, map(doubt_of_name, names)), None)):
        say(f"{doubt}, and is passed over; set {option('temp')}")
    return found
