"""Choose a block's columns and convert them to SI units."""

from __future__ import annotations

import math
import re
import shlex
from collections import Counter
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from functools import cached_property, partial
from itertools import product
from typing import Any, NamedTuple

import numpy as np

from .._diodes.values import Array
from .._text.temperatures import temperature_unit, to_celsius
from . import sensing, shapes, temperatures
from .cells import (
    CAPACITANCE,
    CURRENT,
    SOURCE,
    TEMPERATURE,
    VOLTAGE,
    Heading,
    Number,
    Unit,
    option,
    parse_cell,
    parse_unit,
)
from .delimited import DataBlock
from .sweeps import LINE

Say = Callable[[str], None]

_SI = {VOLTAGE: "V", CURRENT: "A", CAPACITANCE: "F"}
_OVERFLOW = 1e30  # instruments report an overload as 9.9e37, 9.91e37 or 199.999e99
_MOST_GUESSED = 12  # columns with no name
_PROGRAMMED = re.compile("set|source|src|prog|force|nominal|control", re.IGNORECASE)
_DERIVED = re.compile(r"(?i:abs|fit|\||delta)|^(?:d[VUIC]\b|[\u0394\u03b4\u03c3\u00b1]|u\()")
_REVERSE = re.compile(r"(?i)(?:revers|leak|sperr)(?!.*(?:scan|sweep))|^[VUI][ _]?rev$")
_AT_THE_ANODE = re.compile(r"(?i:anode|diode)|^A[VI]$")


@dataclass(eq=False)
class Column:
    position: int  # from 1, as in messages and options
    heading: Heading
    cells: list[str]
    neighbour: list[str]  # the cells to the right, where some instruments put each reading's unit

    def __str__(self) -> str:
        return (
            f"{self.position} ({self.heading.text!r})" if self.heading.text else f"{self.position}"
        )

    @cached_property
    def numbers(self) -> list[Number | None]:
        return [parse_cell(cell) for cell in self.cells]

    @cached_property
    def units(self) -> list[Unit | None]:
        """Each row's own unit: in the cell, or alone in the next one."""
        beside = [parse_unit(cell) for cell in self.neighbour]
        if {"T", "F"} >= set(self.neighbour):  # flags for true and false, not farads
            beside = [None] * len(beside)
        return [n and (n.unit or unit) for n, unit in zip(self.numbers, beside, strict=True)]

    @cached_property
    def temperatures(self) -> list[tuple[float, str | None] | None]:
        return [temperatures.of_cell(cell) for cell in self.cells]

    @cached_property
    def is_temperature(self) -> bool:
        """By its heading, or by cells such as "85C". Unheaded, "10K" and "1F" are parts' values."""
        filled = [cell for cell in self.cells if cell]
        if self.heading.quantity == TEMPERATURE:
            return 2 * sum(map(bool, self.temperatures)) > len(filled)
        if self.heading.quantity or not filled or not filled[0][-1].isalpha():
            return False
        if self.heading.name.lower() == "t":
            return all(found and found[1] for found in map(temperatures.of_cell, set(filled)))
        return all(
            temperatures.of_cell(cell) and temperatures.in_name(cell) is not None
            for cell in set(filled)
        )

    @cached_property
    def quantity(self) -> str | None:
        if self.is_temperature:
            return TEMPERATURE
        stated = Counter(unit.quantity for unit in self.units if unit)
        if stated:
            return stated.most_common(1)[0][0]
        return self.heading.quantity

    @cached_property
    def plain(self) -> Array:
        """The numbers without units, good enough to judge the column by."""
        return self.aligned[np.isfinite(self.aligned)]

    @cached_property
    def aligned(self) -> Array:
        """The same, with NaN for each other cell."""
        if self.is_temperature:
            return np.array([found[0] if found else np.nan for found in self.temperatures])
        values = np.array([number.value(0) if number else np.nan for number in self.numbers])
        return np.where(self.is_reading(values), values, np.nan)

    def is_reading(self, x: Any) -> Any:
        """Tell a number from an overload. A small capacitance's 1/C^2 can be larger still."""
        return abs(x) < (1e37 if self.heading.scale.function == "1/C^2" else _OVERFLOW)

    @property
    def is_numeric(self) -> bool:
        return self.is_temperature or 2 * len(self.plain) > len(self.cells)

    @property
    def varies(self) -> bool:
        return bool(np.any(self.plain != self.plain[0]))

    @property
    def is_counter(self) -> bool:
        return bool(self.plain[0] in (0, 1) and np.all(np.diff(self.plain) == 1))

    @property
    def marks(self) -> set[str]:
        """The decimal marks that this column certainly uses."""
        return {n.mark for n in self.numbers if n and n.mark and not n.is_ambiguous}


class Choices(NamedTuple):
    """What the user has settled."""

    columns: Mapping[str, int | str]  # by quantity, or SOURCE
    units: Mapping[str, Unit]
    decimal: str | None
    sense: float | None  # ohm
    area: float | None  # cm^2, for a density
    temp: float | None  # C; it replaces the file's, so any doubt of that goes unsaid
    file: str  # for a message that shows a command


class Readings(NamedTuple):
    values: dict[str, Array]  # by quantity, in SI units and Celsius; and each row's LINE
    temp: float | None
    is_reverse: bool  # the headings say that positive values are reverse ones


def read_columns(block: DataBlock, choices: Choices, say: Say) -> Readings:
    """Return the block's quantities, without its unreadable rows."""
    columns = _columns(block)
    marks = set().union(*(column.marks for column in columns))

    def convert(column: Column, quantity: str) -> Array:
        if quantity == TEMPERATURE:
            return _celsius(column, say if choices.temp is None else lambda _: None)
        given = choices.units.get(quantity)
        factor = given.factor if given else _factor(column, quantity, say)
        values = _convert(column, quantity, given, factor, choices.decimal, marks, block)
        _doubt_unit(column, quantity, values, given is not None, say)
        if (unit := given or parse_unit(column.heading.unit)) and unit.is_density:
            if choices.area is None:
                say(f"column {column} is a density, read for 1 cm^2; {option('area')} sets that")
            values *= choices.area or 1.0
        return values

    if choices.sense is None:
        found = _choose(columns, choices, say)
        values = {quantity: convert(column, quantity) for quantity, column in found.items()}
        if CURRENT in found and found[CURRENT].heading.scale.function:  # which has lost its sign
            values[CURRENT] = np.copysign(values[CURRENT], values[VOLTAGE])
    else:
        found, volts = _choose_sensed(
            columns, choices.columns, partial(convert, quantity=VOLTAGE), say
        )
        v, drop = sensing.diode_and_resistor(volts)
        values = {VOLTAGE: v, CURRENT: drop / choices.sense}
        values |= {
            c.quantity: convert(c, TEMPERATURE) for c in columns if c.quantity == TEMPERATURE
        }
    values[LINE] = np.array([row.line for row in block.rows], float)
    readable = np.all([abs(array) < _OVERFLOW for array in values.values()], axis=0)
    lost = [row.line for row, ok in zip(block.rows, readable, strict=True) if not ok]
    if skipped := sorted(block.skipped + lost):
        more = f" and {len(skipped) - 8} more" if len(skipped) > 8 else ""
        say(f"skipped lines with no valid reading: {', '.join(map(str, skipped[:8]))}{more}")
    if np.count_nonzero(readable) < 2:
        raise ValueError("it has fewer than two rows of readings")
    if VOLTAGE in found and not found[VOLTAGE].varies:
        raise ValueError(
            f"the voltage, column {found[VOLTAGE]}, never changes; choose with {option(VOLTAGE)}"
        )
    if block.temp_doubt and TEMPERATURE not in values and choices.temp is None:
        say(f"{block.temp_doubt}; {option('temp')} overrides it")
    used = [found[key] for key in (CURRENT, CAPACITANCE, VOLTAGE, SOURCE) if key in found]
    return Readings(
        {quantity: array[readable] for quantity, array in values.items()},
        _temperature(block, [column.position for column in used]),
        choices.sense is None and _is_reverse([column.heading.name for column in used]),
    )


def fill_temperatures(block: DataBlock) -> None:
    """Repeat a temperature in the blank cells under it, with which it may have been merged."""
    for column in (
        c for c in _columns(block, numeric=False) if not all(c.cells) and c.is_temperature
    ):
        last = next(filter(None, column.cells), "")
        for row in block.rows:
            row.cells.extend([""] * (column.position - len(row.cells)))
            last = row.cells[column.position - 1] = row.cells[column.position - 1] or last


def _temperature(block: DataBlock, positions: list[int]) -> float | None:
    """Take the temperature over these columns, or to their left as in a merged cell."""
    stated = block.column_temps
    places = [k for k in (*positions, *range(positions[0] - 1, 0, -1)) if k in stated]
    return stated[places[0]] if places else block.temp


def _is_reverse(names: list[str]) -> bool:
    """VR alone may be a resistor's voltage, but not beside IR or a capacitance."""
    is_marked = all(re.fullmatch(r"(?i)[VUI][ _]?[RZ]|C\w{0,2}", name) for name in names)
    return is_marked or any(_REVERSE.search(name) for name in names)


def _choose_sensed(
    columns: list[Column],
    chosen: Mapping[str, int | str],
    read: Callable[[Column], Array],
    say: Say,
) -> tuple[dict[str, Column], dict[str, Array]]:
    """Find two voltages, and what each lies across. Return the columns and their values by role."""
    advice = (
        f"choose two of {option(SOURCE)} across both, {option(VOLTAGE)} across the diode "
        f"and {option(CURRENT)} across the resistor"
    )
    given = {role: _find(columns, role, key) for role, key in chosen.items()}
    spare = [c for c in columns if c not in given.values() and c.varies and not c.is_counter]
    spare = [c for c in spare if c.quantity == VOLTAGE] or [
        c for c in spare if not c.quantity and not re.match("(?i)t(?:ime)?$", c.heading.name)
    ]
    if len(given) + len(spare) > 2:
        roles = {sensing.named_role(c.heading.name): c for c in spare}
        spare = [roles[k] for k in (VOLTAGE, CURRENT, SOURCE) if k in roles.keys() - given.keys()]
        spare = spare[: max(2 - len(given), 0)]
    pair = [*given.values(), *spare]
    if len({column.position for column in pair}) != 2 or len(pair) > 2 or CAPACITANCE in given:
        raise ValueError(f"a sense resistor needs two voltages among {_listing(columns)}; {advice}")
    volts = [read(column) for column in pair]
    found = sensing.find_roles(
        volts, [*given, *(sensing.named_role(c.heading.name) for c in spare)]
    )
    if found is None:
        raise ValueError(f"cannot tell what columns {_listing(pair)} lie across; {advice}")
    if spare:
        words = [f"column {c} across {sensing.ACROSS[k]}" for k, c in zip(found, pair, strict=True)]
        say(f"took {' and '.join(words)}; if that is wrong, {advice}")
    return dict(zip(found, pair, strict=True)), dict(zip(found, volts, strict=True))


def _columns(block: DataBlock, numeric: bool = True) -> list[Column]:
    width = max((len(row.cells) for row in block.rows), default=0)
    cells = [[r.cells[k] if k < len(r.cells) else "" for r in block.rows] for k in range(width + 1)]
    headings = block.headings + [Heading()] * width
    columns = [Column(k + 1, headings[k], cells[k], cells[k + 1]) for k in range(width)]
    return [column for column in columns if not numeric or column.is_numeric]


def _listing(columns: list[Column]) -> str:
    words = [
        str(c) if c.heading.text else f"{c} ({c.plain.min():.3g} to {c.plain.max():.3g})"
        for c in columns[:12]
    ]
    return ", ".join(words) + ", ..." * (len(columns) > 12) or "none"


def _choose(columns: list[Column], choices: Choices, say: Say) -> dict[str, Column]:
    found = {quantity: _find(columns, quantity, key) for quantity, key in choices.columns.items()}
    if len({column.position for column in found.values()}) < len(found):
        raise ValueError("one column is chosen for two quantities")
    voltages = [c for c in columns if c.quantity == VOLTAGE and c.varies]
    has_reading = {CURRENT, CAPACITANCE} & {*found, *(column.quantity for column in columns)}
    if len(voltages) > 1 and not has_reading:
        raise ValueError(
            f"columns {_listing(voltages)} are voltages, and none is a current; choose it with "
            f"{option(CURRENT)}, or give the ohms of a resistor in series with {option('sense')}"
        )
    readings = [] if found.keys() - {VOLTAGE} else [CURRENT, CAPACITANCE]
    for quantity in (VOLTAGE, *readings, TEMPERATURE):
        candidates = [c for c in columns if c.quantity == quantity and c not in found.values()]
        if quantity in readings and any(
            c.quantity in readings and not c.heading.scale.function for c in columns
        ):
            candidates = [c for c in candidates if not c.heading.scale.function]
        if quantity == VOLTAGE and (reading := found.get(CURRENT) or found.get(CAPACITANCE)):
            before = [c for c in candidates if c.position < reading.position]
            is_paired = len({c.heading.text for c in candidates}) == 1 and not any(
                c.quantity == reading.quantity and c.position < candidates[0].position
                for c in columns
            )
            candidates = before[-1:] if before and is_paired else candidates
        if quantity not in found and candidates:
            found[quantity] = _best(candidates, quantity, say)
    if VOLTAGE in found and found.keys() & {CURRENT, CAPACITANCE}:
        return found
    return _guess(columns, found, choices.file, say)


def _find(columns: list[Column], quantity: str, key: int | str) -> Column:
    wanted = str(key).strip().lower()
    matches = [c for c in columns if wanted in (c.heading.text.lower(), c.heading.name.lower())]
    matches = [c for c in columns if wanted == str(c.position)] or matches
    if len(matches) != 1:
        raise ValueError(
            f"{option(quantity)} is {key!r}, which names {'several' if matches else 'none'} of "
            f"its numeric columns: {_listing(columns)}"
        )
    return matches[0]


def _best(candidates: list[Column], quantity: str, say: Say) -> Column:
    """Prefer a column that varies, was measured, belongs to the anode and has a unit."""
    tests: tuple[Callable[[Column], object], ...] = (
        lambda column: column.varies,
        lambda column: not _PROGRAMMED.search(column.heading.text),
        lambda column: not _DERIVED.search(column.heading.text),
        lambda column: _AT_THE_ANODE.search(column.heading.text),
        lambda column: "meas" in column.heading.text.lower(),
        lambda column: column.heading.name.lower() != "id" or not column.is_counter,
        lambda column: not column.heading.unit or parse_unit(column.heading.unit),
        lambda column: not getattr(parse_unit(column.heading.unit), "is_density", False),
    )
    for test in tests:
        candidates = [column for column in candidates if test(column)] or candidates
    if quantity == VOLTAGE and [c.heading.text[:2] == "V(" for c in candidates] == [False, True]:
        # A simulator writes the source that it swept, then the nodes that were asked for.
        say(f"took column {candidates[1]} as the voltage; if that is wrong, set {option(VOLTAGE)}")
        return candidates[1]
    if len(candidates) > 1 and quantity != TEMPERATURE:
        raise ValueError(
            f"columns {_listing(candidates)} could each be the {quantity}; "
            f"choose with {option(quantity)}"
        )
    return candidates[0]


def _guess(
    columns: list[Column], found: dict[str, Column], file: str, say: Say
) -> dict[str, Column]:
    """Assign unnamed columns: as the one reading that is a diode's, or else in order."""
    needed = [VOLTAGE] * (VOLTAGE not in found)
    needed += [CURRENT] * (not found.keys() & {CURRENT, CAPACITANCE})
    spare = [c for c in columns if c not in found.values() and c.quantity is None]
    if len(spare) > len(needed):
        spare = [column for column in spare if column.varies and not column.is_counter]
    readings = [] if CAPACITANCE in found else _diode_readings(spare, found)
    advice = f"choose with {option(VOLTAGE)} and {option(CURRENT)} or {option(CAPACITANCE)}"
    if len(readings) == 1:
        guessed = {quantity: readings[0][quantity] for quantity in needed}
    elif len(spare) == len(needed):
        guessed = dict(zip(needed, spare, strict=True))
    else:
        example = found | (readings[0] if readings else dict(zip(needed, spare, strict=False)))
        flags = [f"--{key} {c.position}" for key, c in example.items() if key != TEMPERATURE]
        command = f", as in: diodekern fit {shlex.quote(file)} {' '.join(flags)}" * (len(flags) > 1)
        raise ValueError(
            f"cannot tell which of its columns, {_listing(columns)}, to use; {advice}{command}"
        )
    found = found | guessed
    if CURRENT in guessed:
        v, i = found[VOLTAGE].plain, found[CURRENT].plain
        if v.min() < 0 < i.min() and i.max() < 30 * i.min():
            raise ValueError(
                f"column {found[CURRENT]} could be a capacitance or a leakage; {advice}"
            )
    if CURRENT in found and _spread(found[VOLTAGE].plain) > 3 * _spread(found[CURRENT].plain):
        raise ValueError(f"column {found[VOLTAGE]} does not look like the voltage; {advice}")
    words = " and ".join(f"column {c} as the {quantity}" for quantity, c in guessed.items())
    say(f"took {words}; if that is wrong, {advice}")
    return found


def _diode_readings(spare: list[Column], found: dict[str, Column]) -> list[dict[str, Column]]:
    if len(spare) > _MOST_GUESSED:
        return []
    columns = [*spare, *found.values()]
    places = (
        [columns.index(found[quantity])] if quantity in found else range(len(spare))
        for quantity in (VOLTAGE, CURRENT)
    )
    pairs = [(v, i) for v, i in product(*places) if v != i]
    pairs = shapes.diode_readings([column.aligned for column in columns], pairs)
    return [{VOLTAGE: columns[v], CURRENT: columns[i]} for v, i in pairs]


def _spread(values: Array) -> float:
    """Return the largest value over the median: modest for a voltage, huge for an exponential."""
    return float(abs(values).max()) / max(float(np.median(abs(values))), 1e-200)


def _convert(
    column: Column,
    quantity: str,
    given: Unit | None,
    factor: float,
    decimal: str | None,
    marks: set[str],
    block: DataBlock,
) -> Array:
    """Return a column in SI units, with NaN where a cell is not a number."""
    written = column.heading.unit
    unit = given or parse_unit(written)
    if written and not any(column.units) and not unit:
        raise ValueError(
            f"column {column} is in {written!r}, which is no unit of {quantity} that is known "
            f"here; set {option(quantity + '_unit')}"
        )
    own_marks = column.marks
    if not marks and not any(n and not n.mark and abs(n.value(0)) >= 100 for n in column.numbers):
        marks = {"."}  # but 1.080 after a bare 950 may be thousands
    is_scaled = any(each and each.power for each in column.units)
    values, scale = np.full(len(column.cells), np.nan), column.heading.scale
    shift = round(math.log10(factor))  # a power of ten goes into the digits, and is rounded once
    for k, (number, row_unit) in enumerate(zip(column.numbers, column.units, strict=True)):
        if number is None or not column.is_reading(number.value(0)):
            continue
        where = f"line {block.rows[k].line}: {column.cells[k]!r}"
        used = given or row_unit or unit
        if not used and is_scaled and number.value(0):
            raise ValueError(f"{where} lacks the unit that other rows have")
        if used and used.quantity != quantity:
            raise ValueError(
                f"{where} is a {used.quantity}, not a {quantity}; "
                f"set {option(quantity)} or {option(quantity + '_unit')}"
            )
        grouped = number.is_ambiguous and _is_grouped(number.mark, decimal, own_marks, marks, where)
        power = used.power if used and not scale.function else 0
        values[k] = number.value(power + shift, grouped=grouped)
    values *= factor / float(f"1e{shift}")
    return scale.undo(values) * 10.0 ** (unit.power if unit else 0) if scale.function else values


def _factor(column: Column, quantity: str, say: Say) -> float:
    """Return what the heading says that the numbers are to be multiplied by."""
    scale, unit = column.heading.scale, parse_unit(column.heading.unit)
    advice = f"set {option(quantity + '_unit')}, as in '0.001 {_SI[quantity]}'"
    if scale.function == "log":
        say(f"took column {column} as logarithms to base 10; if they are natural, head it ln")
    factor = scale.factor
    if scale.is_loose or not factor:
        # Either way of reading it is in use, but no diode carries kiloamperes or holds kilofarads.
        is_clear = quantity != VOLTAGE and factor and not 1e-3 < factor < 1e3
        if not is_clear or (unit and unit.power) or scale.function not in ("", "1/C^2"):
            raise ValueError(
                f"cannot tell whether {scale.written!r} in the heading of column {column} has "
                f"multiplied its numbers, or is to; {advice}"
            )
        factor = (max if scale.function else min)(factor, float(f"{1 / factor:.15g}"))
    if scale.is_loose or (factor > 1 and scale.written.isdigit()):
        say(f"multiplied column {column} by {factor:g}; if that is wrong, {advice}")
    return factor


def _celsius(column: Column, say: Say) -> Array:
    """Return a column of temperatures, with NaN where a cell is none."""
    values, is_bare = np.full(len(column.cells), np.nan), False
    for k, (found, beside) in enumerate(zip(column.temperatures, column.neighbour, strict=True)):
        if found:
            unit = found[1] or temperature_unit(column.heading.unit)
            unit = unit or (None if beside == "F" else temperature_unit(beside))  # F may be a flag
            values[k], is_bare = to_celsius(found[0], unit or "C"), is_bare or not unit
    if is_bare:
        say(f"column {column} has no unit: taken as C; {option('temp')} overrides it")
    elif column.heading.name[:1].lower() != "t" and "K" in column.cells[0]:
        say(f"took column {column} as temperatures; {option('temp')} overrides it")
    return values


def _is_grouped(mark: str, decimal: str | None, own: set[str], marks: set[str], where: str) -> bool:
    """Decide whether the mark in a number such as 1,234 separates thousands."""
    if decimal:
        return mark != decimal
    if len(own) == 1:
        return mark not in own
    if marks == {mark}:
        return False
    raise ValueError(f"{where} could be a fraction or thousands; set {option('decimal')} to . or ,")


def _doubt_unit(column: Column, quantity: str, values: Array, is_given: bool, say: Say) -> None:
    """Say so if a unit was assumed where it is in doubt."""
    if is_given or column.heading.unit or any(column.units):
        return
    peak = np.max(abs(values[abs(values) < _OVERFLOW]), initial=0)
    advice = f"set {option(quantity + '_unit')}"
    if peak > (1e-4 if quantity == CAPACITANCE else 1e7):
        raise ValueError(
            f"column {column} has no unit, and {peak:g} is not in {_SI[quantity]}; {advice}"
        )
    if peak > (100 if quantity == VOLTAGE else 0.2):
        say(
            f"column {column} has no unit, so its largest value is taken as {peak:g} "
            f"{_SI[quantity]}; if it is in m{_SI[quantity]} or another unit, {advice}"
        )
