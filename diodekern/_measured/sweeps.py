"""Tell sweeps apart where a file runs them together, and see whether they are of one curve."""

from __future__ import annotations

from collections import Counter
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import replace
from itertools import combinations

import numpy as np

from .._diodes.values import Array
from .cells import CAPACITANCE, CURRENT, TEMPERATURE, VOLTAGE
from .delimited import DataBlock, Row
from .temperatures import in_name

Columns = Mapping[str, Array]

LINE = "line"  # the key, in a table, of each row's line in the file
_MOST_SWEEPS = 24
_FEWEST_ROWS = 3


def differ(a: Columns, b: Columns) -> bool:
    """Tell whether two sweeps at one temperature disagree, by more than noise or drift would."""
    quantity = CURRENT if CURRENT in a else CAPACITANCE
    if TEMPERATURE in a and abs(a[TEMPERATURE].mean() - b[TEMPERATURE].mean()) > 3:
        return False
    order = np.argsort(b[VOLTAGE])
    is_shared = (a[VOLTAGE] >= b[VOLTAGE].min()) & (a[VOLTAGE] <= b[VOLTAGE].max())
    v, y = a[VOLTAGE][is_shared], a[quantity][is_shared]
    if len(v) < _FEWEST_ROWS:
        return False
    # Each reading is held to the other sweep's neighbours, since a line between them is too high.
    ends = [
        np.searchsorted(b[VOLTAGE][order], v, "right") - 1,
        np.searchsorted(b[VOLTAGE][order], v),
    ]
    other = np.clip(y, *np.sort(b[quantity][order][np.array(ends)], axis=0))
    size = np.maximum(abs(y), abs(other))
    is_large = size > 0.01 * max(abs(a[quantity]).max(), abs(b[quantity]).max())
    is_off = abs(y - other) > 0.3 * size
    return bool(np.count_nonzero(is_off & is_large) >= max(0.4 * np.count_nonzero(is_large), 2))


def side_by_side(block: DataBlock) -> list[DataBlock]:
    """Split columns of readings that each have a temperature of their own into sweeps."""
    headings, temps = block.headings, block.column_temps
    voltages = [k for k, heading in enumerate(headings) if heading.quantity == VOLTAGE]
    readings = [
        k for k, heading in enumerate(headings) if heading.quantity in (CURRENT, CAPACITANCE)
    ]
    readings = readings or [k - 1 for k in temps if k - 1 not in voltages and k <= len(headings)]
    if not voltages or len(readings) < 2:
        return [block]
    parts, is_paired = [], len(voltages) == len(readings)
    for k in readings:
        v = voltages[readings.index(k)] if is_paired else voltages[0]
        temp = temps.get(k + 1, temps.get(v + 1) if is_paired else None)
        if temp is None or not (is_paired or len(voltages) == 1):
            return [block]
        # The other columns stay as blanks, so that a message gives this one's true number.
        rows = [
            Row(line, [cell if j in (v, k) else "" for j, cell in enumerate(cells)])
            for line, cells in block.rows
            if "".join(cells[k : k + 1])
        ]
        parts.append(replace(block, rows=rows, temp=temp, column_temps={}))
    return parts if len({part.temp for part in parts}) == len(parts) else [block]


def divide(block: DataBlock, read: Callable[[DataBlock], Columns]) -> list[DataBlock]:
    """Split a block by a column of labels, or where the sweep starts again, if the parts differ."""
    try:
        table = read(block)
    except ValueError:  # to be raised if this block is used
        return [block]
    lines = set(table[LINE].tolist())
    rows = [row for row in block.rows if row.line in lines]
    if len(rows) != len(table[LINE]):  # they were all on one line
        return [block]
    for labels in _labellings([row.cells for row in rows], table[VOLTAGE]):
        counts = Counter(labels)
        if not 2 <= len(counts) <= _MOST_SWEEPS or min(counts.values()) < _FEWEST_ROWS:
            continue
        masks = {label: np.array(labels) == label for label in counts}
        parts = [{key: x[mask] for key, x in table.items()} for mask in masks.values()]
        # Repeats of one setting, which a column of coarse readings also gives, are no sweeps.
        is_swept = all(np.ptp(part[VOLTAGE]) > 0.25 * np.ptp(table[VOLTAGE]) for part in parts)
        if is_swept and any(differ(a, b) for a, b in combinations(parts, 2)):
            return [
                replace(
                    block,
                    rows=[row for row, is_in in zip(rows, mask, strict=True) if is_in],
                    temp=block.temp if in_name(label) is None else in_name(label),
                    label=label,
                )
                for label, mask in masks.items()
            ]
    return [block]


def _labellings(rows: Sequence[list[str]], v: Array) -> Iterator[list[str]]:
    for k in range(max(map(len, rows))):
        labels, last = [], ""
        for cells in rows:  # a label may stand on the first row of its sweep alone
            labels.append(last := (cells[k] if k < len(cells) else "") or last)
        yield labels
    restarts = np.cumsum(abs(np.diff(v, prepend=v[0])) > 0.7 * np.ptp(v))
    yield [f"run {k + 1}" for k in restarts]
