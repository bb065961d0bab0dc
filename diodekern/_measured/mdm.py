"""IC-CAP's measured data files: a header that declares every variable, then blocks of rows."""

from __future__ import annotations

import re
from collections.abc import Callable

from .._text.numbers import parse_number
from .._text.temperatures import parse_temperature
from .cells import CAPACITANCE, CURRENT, TEMPERATURE, VOLTAGE, Heading
from .delimited import DataBlock, Row

_MODES = {"V": (VOLTAGE, "V"), "I": (CURRENT, "A"), "C": (CAPACITANCE, "F")}
_SECTIONS = ("ICCAP_INPUTS", "ICCAP_OUTPUTS", "ICCAP_VALUES", "USER_INPUTS")
_TEMPERATURES = ("TEMP", "TEMPERATURE", "T", "TAMB", "TA", "TJ", "TEMP_C", "TCHUCK")


def is_mdm(text: str) -> bool:
    return re.search(r"^[ \t]*BEGIN_HEADER\b", text, re.MULTILINE | re.IGNORECASE) is not None


def read_blocks(text: str) -> list[DataBlock]:
    """Return one block for each BEGIN_DB ... END_DB."""
    declared: dict[str, list[str]] = {}  # a variable's mode, then its two nodes
    values: dict[str, str] = {}
    blocks: list[DataBlock] = []
    own: list[dict[str, str]] = []  # each block's values, which beat the header's
    section = ""
    for number, line in enumerate(text.split("\n"), 1):
        words = line.split()
        if not words or words[0].startswith("!"):
            continue
        key = words[0].upper()
        if key in (*_SECTIONS, "END_HEADER", "END_DB", "BEGIN_DB"):
            section = key
            if key == "BEGIN_DB":
                blocks.append(DataBlock([], []))
                own.append({})
        elif section in ("ICCAP_INPUTS", "ICCAP_OUTPUTS"):
            declared[key] = [word.upper() for word in words[1:4]]
        elif section == "ICCAP_VALUES":
            values[key.rpartition(".")[2]] = " ".join(words[1:]).strip('" ')
        elif section == "BEGIN_DB":
            _add_line(blocks[-1], Row(number, words), declared, own[-1])
    if section != "END_DB" or not blocks:
        raise ValueError("it is an MDM file that stops before END_DB")
    for block, swept in zip(blocks, own, strict=True):
        if not block.rows:
            raise ValueError("it is an MDM file with an empty block")
        temps = (
            _value(swept, _TEMPERATURES, parse_temperature),
            _value(values, _TEMPERATURES[:2], parse_temperature),
        )
        block.temp = next((t for t in temps if t is not None), None)
        block.area, block.pj = _geometry(block, declared, swept, values)
    return blocks


def _add_line(
    block: DataBlock, row: Row, declared: dict[str, list[str]], own: dict[str, str]
) -> None:
    key = row.cells[0].upper()
    if key in ("ICCAP_VAR", "USER_VAR") and len(row.cells) == 3:
        name, text = row.cells[1:]
        mode = declared.get(name.upper(), [])[:1]
        if mode in (["T"], ["F"], ["W"]) and name.upper() not in _TEMPERATURES[:2]:
            if name.upper() == "T" and _value({name: text}, (name,)):
                block.temp_doubt = f"{name} = {text} is declared as a time, and is no temperature"
            return  # a time, a frequency or a power, whatever its name
        if mode not in (["V"], ["I"]):
            own[name.upper().rpartition(".")[2]] = text.strip('"')
        elif mode == ["V"] and _value({name: text}, (name,)):
            block.doubts.append(f"{name} is held at {text} V, and is not subtracted from the sweep")
    elif key.startswith("#"):
        names = " ".join(row.cells).lstrip("#").split()
        block.headings = [_heading(name, declared) for name in names]
    elif len(row.cells) == len(block.headings):
        block.rows.append(row)
    else:
        raise ValueError(
            f"line {row.line} has {len(row.cells)} values for {len(block.headings)} named columns"
        )


def _heading(name: str, declared: dict[str, list[str]]) -> Heading:
    if name.upper() in _TEMPERATURES[:2]:
        return Heading(name, name, TEMPERATURE, "C")
    mode = "".join(declared.get(name.upper(), [])[:1])
    return Heading(name, name, *_MODES.get(mode, (None, "")))


def _value(
    values: dict[str, str], names: tuple[str, ...], parse: Callable[[str], float] = parse_number
) -> float | None:
    for name in names:
        if values.get(name):
            try:
                return parse(values[name].replace(",", "."))
            except ValueError as error:
                raise ValueError(f"{name}: {error}") from None
    return None


def _geometry(
    block: DataBlock, declared: dict[str, list[str]], swept: dict[str, str], values: dict[str, str]
) -> tuple[float | None, float | None]:
    """Return a diode's area and perimeter, or those of the transistor terminal that was swept."""
    nodes = {node for h in block.headings for node in declared.get(h.name.upper(), [])[1:]}
    terminal = nodes & {"D", "S"}
    suffix = terminal.pop() if len(terminal) == 1 else "?"
    try:
        area, pj = (
            _value(swept if swept.keys() & set(names) else values, names)
            for names in (("AREA", f"A{suffix}"), ("PJ", "PERIM", "PERIMETER", f"P{suffix}"))
        )
    except ValueError:  # these names are only a convention, and may hold any text
        return None, None
    return (area, pj) if area else (None, None)
