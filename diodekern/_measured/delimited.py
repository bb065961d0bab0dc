"""Find the tables in delimited text: CSV, TSV or blank-separated, with or without a header."""

from __future__ import annotations

import csv
import re
from collections import Counter
from dataclasses import dataclass, field
from functools import partial
from itertools import pairwise, starmap, takewhile
from typing import NamedTuple

from .._text.temperatures import temperature_unit
from . import temperatures
from .cells import TEMPERATURE, VOLTAGE, Heading, parse_cell, parse_heading, parse_unit
from .scales import FACTOR
from .temperatures import is_setting

# In order of preference. The comma is last because it may be a decimal mark.
_DELIMITERS = ("\t", ";", "|", " ", ",")
_COMMENT = re.compile(r"[\s\"]*(?:[#!%*]+|//)\s*")
_MENTION = re.compile(r"(?i)\btemp(?:erature?)?\b(?! ?co)[^,;\t]{0,30}[0-9]")
_HEADER_DEPTH = 4  # rows of names, units and rules that may stand above the numbers
_SAMPLE = 200  # lines that settle the delimiter
_LONG_ROW = 8  # cells
_LONGEST_LINE = 1_000_000
_COMMA_NUMBER = r"[+-]?[0-9]+(?:,[0-9]+)?(?:[eE][+-]?[0-9]+)?"
_COMMAS_FOR_BOTH = re.compile(rf"\s*{_COMMA_NUMBER}(?:,\s+{_COMMA_NUMBER})+,?\s*")
_BUFFER = ("Voltage (V)", "Current (A)", "Resistance", "Time", "Status")  # a Keithley 2400's


class Row(NamedTuple):
    line: int
    cells: list[str]


@dataclass
class DataBlock:
    """One run of rows, with what the file says about it."""

    headings: list[Heading]
    rows: list[Row]
    temp: float | None = None  # Celsius
    temp_doubt: str = ""  # to be said unless the temperature comes from elsewhere
    column_temps: dict[int, float] = field(default_factory=dict)  # by position, from 1
    label: str = ""  # what the file calls this sweep
    area: float | None = None
    pj: float | None = None
    skipped: list[int] = field(default_factory=list)  # lines among the rows that are not data
    doubts: list[str] = field(default_factory=list)  # to be said if this block is used


def read_blocks(text: str, delimiter: str = "") -> list[DataBlock]:
    """Return the runs of numeric rows that are measurements, leaving out a preamble's."""
    lines = _with_one_use_of_commas(_logical_lines(text))
    delimiter = delimiter or _delimiter([line for _, line in lines if not _COMMENT.match(line)])
    lines = _with_settings_on_one_line(lines, delimiter)
    blocks: list[DataBlock] = []
    above: list[tuple[int, str]] = []  # the lines since the last numeric row
    preamble: list[str] = []
    for number, line in lines:
        cells = _split(line, delimiter)
        if not any(cells):
            continue
        sets = _is_label(cells[0]) and is_setting(line)
        if _COMMENT.match(line) or _count_numbers(cells) < 2 or sets:
            above.append((number, line))
            continue
        if above or not blocks:
            texts = [line for _, line in above]
            damaged = list(takewhile(partial(_is_damaged, delimiter, len(cells)), texts[::-1]))
            first = len(above) - len(damaged)
            headings = _headings(texts[:first], delimiter, len(cells))
            if blocks and not _is_named(headings) and _continues(blocks[-1], cells, texts):
                blocks[-1].skipped += [n for n, line in above if not _COMMENT.match(line)]
            else:
                blocks.append(DataBlock(headings, [], skipped=[n for n, _ in above[first:]]))
                _note_temperature(blocks[-1], preamble + texts, delimiter, len(cells))
                preamble = [x for x in preamble + texts if temperatures.in_preamble([x])][-1:]
            above = []
        blocks[-1].rows.append(Row(number, cells))
    if blocks:  # a last row cut short is worth a word, a footer is not
        blocks[-1].skipped += [n for n, line in above if parse_cell(_split(line, delimiter)[0])]
    blocks = [_unpacked(_transposed(block)) for block in _measurements(blocks)]
    for block in blocks:
        _drop_misfits(block, delimiter)
    return blocks


def _logical_lines(text: str) -> list[tuple[int, str]]:
    """Number the lines that are not blank, rejoining a quoted cell that holds a line break."""
    lines: list[tuple[int, str]] = []
    for number, line in enumerate(text.split("\n"), 1):
        if len(line) > _LONGEST_LINE:
            raise ValueError(f"line {number} is too long for a table of measurements")
        is_open = lines and lines[-1][1].count('"') % 2 and len(lines[-1][1]) < _LONGEST_LINE // 90
        if is_open and re.match(r'[^"]{0,99}[^",;\t]"(?:[,;\t]|$)', line):
            lines[-1] = (lines[-1][0], f"{lines[-1][1]} {line}")
        elif line.strip():
            lines.append((number, line))
    return lines


def _with_one_use_of_commas(lines: list[tuple[int, str]]) -> list[tuple[int, str]]:
    """In "0,61, 0,001" the commas that a blank follows are the separators."""
    rows = [line for _, line in lines if re.fullmatch(r"[-+0-9eE,.\s]+", line)]
    both = [row for row in rows if _COMMAS_FOR_BOTH.fullmatch(row)]
    if 2 * len(both) <= len(rows) or not any(re.search(",[0-9]", row) for row in both):
        return lines
    return [(number, re.sub(r",(?![0-9])", ";", line)) for number, line in lines]


def _with_settings_on_one_line(
    lines: list[tuple[int, str]], delimiter: str
) -> list[tuple[int, str]]:
    """Join a temperature to its name, where that is on the line above and no table follows."""
    lines = lines.copy()
    for k, (number, line) in enumerate(lines[:-1]):
        if not re.search(r"(?i)temp|\bt", line) or is_setting(line):
            continue
        below = [_split(_COMMENT.sub("", text, 1), delimiter) for _, text in lines[k + 1 : k + 3]]
        counts = [_count_numbers(cells) for cells in below]
        if (
            len(below) > 1
            and counts[1] >= max(counts[0] - 1, 2)
            and counts[0] >= 2
            and not _is_label(below[1][0])
        ):
            continue
        pairs = [(line.strip(), _COMMENT.sub("", lines[k + 1][1], 1).strip())]
        pairs += zip(_heading_cells(line, delimiter, len(below[0])), below[0], strict=False)
        if _is_named([parse_heading(name) for name, _ in pairs[1:]]):
            continue
        if setting := next(filter(None, starmap(temperatures.as_setting, pairs)), None):
            lines[k : k + 2] = (number, setting), (lines[k + 1][0], "")
    return lines


def _split(line: str, delimiter: str) -> list[str]:
    if delimiter != " " and '"' not in line:
        return [cell.strip() for cell in line.split(delimiter)]
    if delimiter != " ":
        return [
            c.strip() for c in next(csv.reader([line], delimiter=delimiter, skipinitialspace=True))
        ]
    cells: list[str] = []
    for word in re.findall(r'"[^"]*"|\S+', line):
        is_scale = cells and temperature_unit(word) and temperatures.of_cell(cells[-1])
        if is_scale or (cells and parse_unit(word) and parse_cell(cells[-1] + word)):
            cells[-1] += word
        else:
            cells.append(word.strip('"'))
    return cells or [""]


def _count_numbers(cells: list[str]) -> int:
    return sum(parse_cell(cell) is not None for cell in cells)


def _is_damaged(delimiter: str, width: int, line: str) -> bool:
    """Tell whether a line with too few numbers is a row of data all the same."""
    cells = _split(line, delimiter)
    has_number = _count_numbers(cells) > 0 and not is_setting(line)
    return has_number and len(cells) == width and not _is_named(list(map(parse_heading, cells)))


def _delimiter(lines: list[str]) -> str:
    """Choose the delimiter that finds the most numbers, in rows that have two or more."""
    sample = lines[:: len(lines) // _SAMPLE + 1]

    def score(delimiter: str) -> float:
        counts = [_count_numbers(_split(line, delimiter)) for line in sample]
        return sum(count for count in counts if count >= 2)

    scores = {delimiter: score(delimiter) for delimiter in _DELIMITERS}
    # A few numbers in a title must not outvote the order of preference.
    return next(d for d in _DELIMITERS if scores[d] >= 0.8 * max(scores.values()))


def _heading_cells(line: str, delimiter: str, width: int) -> list[str]:
    line = _COMMENT.sub("", line, 1) if re.match(r"\s*(?:[#!%*]|//)(?![,;\t])", line) else line
    if delimiter != " ":
        cells = _split(line, delimiter)
        if len(cells) > 1:
            return cells
    # Blanks separate these names but may also be inside them, so try the surest readings first.
    words = re.findall(r'"[^"]*"|[^\s,]+', line)
    with_units = re.findall(r"[^\s,(\[][^(\[]{0,60}[(\[][^)\]]{0,20}[)\]]", line)
    attached = re.findall(r'"[^"]*"|[^\s,]+(?: ?[(\[][^)\]]{0,20}[)\]]| (?:/|in) \S+)?', line)
    but_units = [word for word in words if word.lower() not in ("unit", "units")]
    for cells in (
        line.split("\t"),
        re.split(r"\s{2,}", line.strip()),
        attached,
        with_units,
        words,
        but_units,
    ):
        if len(cells) == width:
            return [cell.strip(' "') for cell in cells]
    return [" ".join(words)]


def _headings(above: list[str], delimiter: str, width: int) -> list[Heading]:
    """Return the headings in the last lines above a run of numbers: names, then perhaps units."""
    rows = [_heading_cells(line, delimiter, width) for line in above[-_HEADER_DEPTH:]]
    for upper, lower in pairwise(rows):  # a factor may have a row of its own
        for k, cell in enumerate(lower[: len(upper)]):
            if re.fullmatch(rf"[(\[]?(?:[x*\u00d7] ?|(?=10\^)){FACTOR}[)\]]?", cell):
                upper[k], lower[k] = f"{upper[k]} {cell}", ""
    rows = [row for row in rows if sum(bool(re.search(r"[^\W\d_]", cell)) for cell in row) >= 2]
    for k in reversed(range(len(rows))):
        names = rows[k]
        units = [cell.strip("()[]") for cell in names]
        needed = 2 if _is_named([parse_heading(name) for name in names]) else 1
        if (
            k
            and len(rows[k - 1]) == len(units)
            and sum(map(bool, map(parse_unit, units))) >= needed
            and "I" not in units
        ):
            names = [f"{a} ({b})" if b else a for a, b in zip(rows[k - 1], units, strict=True)]
        headings = [parse_heading(name) for name in names]
        if _is_named(headings):
            return headings
    return [parse_heading(name) for name in rows[-1]] if rows and len(rows[-1]) == width else []


def _is_named(headings: list[Heading]) -> bool:
    quantities = {heading.quantity for heading in headings} - {None}
    has_conditions = any(
        not h.quantity and temperatures.in_name(h.text) is not None for h in headings
    )
    return VOLTAGE in quantities and (len(quantities) >= 2 or has_conditions)


def _continues(block: DataBlock, cells: list[str], between: list[str]) -> bool:
    """Tell whether a row after an interruption belongs to the run before it."""
    is_same_shape = len(cells) == len(block.rows[-1].cells)
    is_under_way = len(block.rows) >= 2 or _is_named(block.headings)
    return is_same_shape and is_under_way and not any(map(is_setting, between))


def _note_temperature(block: DataBlock, lines: list[str], delimiter: str, width: int) -> None:
    """Look for one temperature in the preamble, and for one over each column."""
    for line in lines[-_HEADER_DEPTH:]:
        pointed = re.sub("(?<=[0-9]),(?=[0-9])", ".", line) if is_setting(line) else line
        cells = _heading_cells(pointed, delimiter, width)
        found = {
            k: t
            for k, cell in enumerate(cells, 1)
            if (t := temperatures.in_name(cell)) is not None
            and parse_heading(cell).quantity != TEMPERATURE
        }
        if len(found) > 1 or _is_named(list(map(parse_heading, cells))):
            block.column_temps |= found
    if len(set(block.column_temps.values())) > 1:
        return
    if stated := temperatures.in_preamble(lines):
        block.temp, block.temp_doubt = stated
    elif not block.column_temps and (line := next(filter(_MENTION.search, lines), "")):
        block.temp_doubt = f"found no temperature in {line.strip()[:60]!r}"


def _measurements(blocks: list[DataBlock]) -> list[DataBlock]:
    """Keep the longest run and those like it. The rest are settings or statistics."""
    if not blocks:
        raise ValueError("it has no rows with two or more numbers")
    blocks = [block for block in blocks if not _is_settings(block)] or blocks
    named = [block for block in blocks if _is_named(block.headings) and len(block.rows) >= 2]
    main = max(named or blocks, key=lambda block: len(block.rows))
    kept: list[DataBlock] = []
    for block in blocks:
        is_like_main = len(block.rows[-1].cells) == len(main.rows[-1].cells)
        if block is main or (len(block.rows) >= 2 and _is_named(block.headings)):
            kept.append(block)
        elif is_like_main and (kept or (len(block.rows) >= 2 and not named)):
            block.headings = kept[-1].headings if kept else block.headings
            kept.append(block)
        elif kept:
            kept[-1].skipped += [row.line for row in block.rows]
    return kept


def _is_settings(block: DataBlock) -> bool:
    """Tell a few rows that each have their own label, as in a LabVIEW header, from readings."""
    labels = {row.cells[0] for row in block.rows if _is_label(row.cells[0])}
    return len(labels) == len(block.rows) < 6 and len(block.rows[0].cells) < _LONG_ROW


def _transposed(block: DataBlock) -> DataBlock:
    """Turn two long rows, one of voltages and one of readings, into columns."""
    rows = [row.cells for row in block.rows]
    if block.headings or len(rows) != 2 or not _LONG_ROW <= len(rows[0]) == len(rows[1]):
        return block
    pairs = [Row(block.rows[0].line, list(pair)) for pair in zip(*rows, strict=True)]
    if _count_numbers(pairs[0].cells) == 0:
        block.headings = [parse_heading(cell) for cell in pairs.pop(0).cells]
    block.rows = [pair for pair in pairs if any(pair.cells)]
    return block


def _unpacked(block: DataBlock) -> DataBlock:
    """Cut an instrument's buffer, which is all on one line, into readings. Name a Keithley's."""
    if block.headings:
        return block
    cells = [cell for row in block.rows for cell in row.cells if cell]
    values = [number.value(0) for cell in cells[:500] if (number := parse_cell(cell))]
    if len(values) < min(len(cells), 500) or len(cells) < _LONG_ROW:
        return block
    is_one_line = len(block.rows) == 1
    is_keithley = len(cells) % 5 == 0 and (is_one_line or len(cells) == 5 * len(block.rows))
    is_keithley &= _is_monotonic(values[3::5]) and all(x % 1 == 0 and x > 99 for x in values[4::5])
    if is_keithley:
        block.headings = [parse_heading(name) for name in _BUFFER]
    widths = (k for k in range(2, 7) if len(cells) % k == 0 and _is_monotonic(values[::k]))
    if is_one_line and (width := 5 if is_keithley else next(widths, 0)):
        line = block.rows[0].line
        block.rows = [Row(line, cells[k : k + width]) for k in range(0, len(cells), width)]
    return block


def _is_monotonic(values: list[float]) -> bool:
    return len(values) > 1 and sorted(set(values)) in (values, values[::-1])


def _drop_misfits(block: DataBlock, delimiter: str) -> None:
    """Set aside rows whose cells cannot be matched to columns, and labelled rows such as "Mean"."""

    def width(cells: list[str]) -> int:
        return max(k for k, cell in enumerate(cells, 1) if cell)

    usual = Counter(width(row.cells) for row in block.rows).most_common(1)[0][0]
    widest = max(usual, len(block.headings))
    is_numbered = 2 * sum(not _is_label(row.cells[0]) for row in block.rows) > len(block.rows)
    rows = []
    for row in block.rows:
        is_shifted = width(row.cells) > widest or (delimiter == " " and len(row.cells) < usual)
        if is_shifted or (is_numbered and _is_label(row.cells[0])):
            block.skipped.append(row.line)
        else:
            rows.append(row)
    block.rows = rows
    advice = (
        "if the numbers have decimal commas, save it with semicolons or tabs between the columns"
    )
    if 0 < len(block.headings) < usual:
        raise ValueError(
            f"its header names {len(block.headings)} columns but its rows have {usual}; {advice}"
        )
    # "0,6116,0,001000" is four whole numbers, of which the first hardly changes.
    if delimiter == "," and usual > 2 and rows and not _is_named(block.headings):
        is_whole = all(re.fullmatch(r"[-+0-9eE]*", cell) for row in rows for cell in row.cells)
        if is_whole and len({row.cells[0] for row in rows}) < len(rows):
            raise ValueError(f"its commas may be both decimal marks and separators; {advice}")


def _is_label(cell: str) -> bool:
    return cell[:1].isalpha()
