"""Touchstone files. scikit-rf parses them, once they are in the form that it reads rightly.

That form is version 1, with S-parameters and whole rows in rising order.
"""

from __future__ import annotations

import io
import os
import re
from collections.abc import Callable
from pathlib import Path

import numpy as np

from .._errors import about, import_extra, warn
from .._text.decoding import decode
from .given import Complex, read_bytes
from .networks import SParameters, both_ways

_REFERENCE = r"r(?: [0-9.][^ ]*)+|r \S+"  # version 1.1 may give one for each port
_OPTIONS = (r"[kmg]?hz", r"[syzgh]", r"db|ma|ri", _REFERENCE)
_DEFAULTS = ("ghz", "s", "ma", "r 50")
_PORTS = {3: 1, 9: 2}  # by the numbers in a row
_NOISE_ROW = 5
# Where a two-port's row in version 2 has N11, N21, N12 and N22.
_PLACES = {
    "21_12": (0, 1, 2, 3),
    "12_21": (0, 2, 1, 3),
    "lower": (0, 1, 1, 2),
    "upper": (0, 1, 1, 2),
}
_KEYWORDS = {
    "version", "number of ports", "two-port data order", "number of frequencies", "reference",
    "number of noise frequencies", "matrix format", "network data", "noise data", "end",
}  # fmt: skip
# For each port: 1 if the matrix takes its current and gives its voltage, and -1 if the reverse.
_DRIVES = {"z": (1, 1), "y": (-1, -1), "h": (1, -1), "g": (-1, 1)}
_ONE_REFERENCE = "renormalise it to one real reference impedance"


def read_touchstone(path: str | os.PathLike[str]) -> SParameters:
    """Read a one-port or two-port Touchstone file, through scikit-rf."""
    file = Path(path)
    if not re.fullmatch(r"\.(?:[syz][12]p|[gh]2p|ts)", file.suffix.lower()):
        cause = "a diode's Touchstone file has a name ending in .s1p, .s2p or .ts"
        raise about(file, cause, ValueError)
    try:
        return _read(decode(read_bytes(file)), file.suffix.lower(), lambda x: warn(x, file))
    except ValueError as error:
        raise about(file, str(error), ValueError) from error


def _read(text: str, suffix: str, say: Callable[[str], None]) -> SParameters:
    parser = import_extra("skrf.io.touchstone", "rf")
    bare = "\n".join(line.partition("!")[0] for line in text.lower().split("\n"))
    bare = re.sub(r"(?s)\[begin information\].*?(?:\[end information\]|\Z)", "", bare)
    lines = [line for raw in bare.split("\n") if (line := raw.strip())]
    unit, kind, form, reference = _options(next((x[1:] for x in lines if x[0] == "#"), ""))
    lines, references = [line for line in lines if line[0] != "#"], reference.split()[1:]
    is_first_version = not (lines and lines[0].startswith("[version]"))
    if is_first_version:
        rows = _rows_of_version_1(lines, suffix, say)
    else:
        sections = _sections(lines)
        rows = _rows_of_version_2(sections, say)
        references = " ".join(sections.get("reference", references)).split()
    if len(set(map(float, references))) != 1:
        raise ValueError(_ONE_REFERENCE)
    # A fall in frequency would be taken for the start of noise data.
    if (rising := sorted(rows, key=lambda row: float(row[0]))) != rows:
        say("its frequencies do not rise, so its rows were sorted")

    # It is told S whatever the file holds, since it scales a normalised Y the wrong way.
    lines = [*_comments(text), f"# {unit} s {form} r {references[0]}", *map(" ".join, rising), ""]
    # Not skrf.Network(path), which first tries to unpickle the file and so could run its contents.
    stream, ports = io.StringIO("\n".join(lines)), _PORTS[len(rows[0])]
    stream.name = f"network.s{ports}p"
    try:
        with np.errstate(all="ignore"):
            touchstone = parser.Touchstone(stream)
            f, s = touchstone.get_sparameter_arrays()
    except Exception as error:  # scikit-rf lets whatever a bad line causes come through
        raise ValueError(f"scikit-rf cannot read it: {error}") from error
    if np.shape(s) != (len(rows), ports, ports) or np.shape(f) != (len(rows),):
        raise ValueError(f"scikit-rf gives the shape {np.shape(s)} for its {len(rows)} rows")
    z0 = np.unique(touchstone.z0)
    if len(z0) != 1 or z0[0].imag or not 0 < z0[0].real < np.inf:
        raise ValueError(_ONE_REFERENCE)
    if not (np.isfinite(f).all() and np.isfinite(s).all()):
        raise ValueError("it does not hold finite one-port or two-port data")
    if kind != "s":
        s = _scattering(s, kind, 1.0 if is_first_version else z0[0].real)
    return SParameters(f, both_ways(s, say), float(z0[0].real))


def _scattering(matrices: Complex, kind: str, z0: float) -> Complex:
    """Return S = D (M + I)^-1 (M - I), where M is normalised to z0 and D holds the `_DRIVES`.

    Nothing goes by way of Z, which a series element lacks.
    """
    ports = matrices.shape[-1]
    if ports == 1 and kind in "gh":
        raise ValueError(f"{kind.upper()}-parameters need two ports")
    drives, identity = np.array(_DRIVES[kind][:ports]), np.eye(ports)
    m = matrices * z0 ** (-np.add.outer(drives, drives) / 2)
    try:
        return np.asarray(drives[:, None] * np.linalg.solve(m + identity, m - identity), complex)
    except np.linalg.LinAlgError:
        raise ValueError(f"its {kind.upper()}-parameters have no finite S-parameters") from None


def _comments(text: str) -> list[str]:
    """A field solver may state its ports' impedances in comments, which scikit-rf obeys."""
    return re.findall(r"(?im)^[ \t]*(! ?port impedance.*)$", text)


def _options(line: str) -> list[str]:
    """Return the unit, parameter, format and reference. Any may be left out, and in any order."""
    words = re.findall(rf"{_REFERENCE}|\S+", " ".join(line.split()))
    found = [[word for word in words if re.fullmatch(pattern, word)] for pattern in _OPTIONS]
    if sum(map(len, found)) < len(words) or max(map(len, found)) > 1:
        raise ValueError(f"its option line, {line.strip()!r}, is not like 'GHz S MA R 50'")
    return [(given or [default])[0] for given, default in zip(found, _DEFAULTS, strict=True)]


def _rows_of_version_1(
    lines: list[str], suffix: str, say: Callable[[str], None]
) -> list[list[str]]:
    widths = [len(line.split()) for line in lines]
    named = 3 if suffix[2:] == "1p" else 9
    if not lines or widths[0] not in _PORTS:  # its rows are wrapped, so only its name can tell
        return _whole_rows(lines, named)
    while widths[-1] == _NOISE_ROW and widths[0] > _NOISE_ROW:
        widths.pop()
    if len(set(widths)) > 1:
        odd = next(k for k, width in enumerate(widths) if width != widths[0])
        raise ValueError(f"row {odd + 1} has {widths[odd]} values, but the first has {widths[0]}")
    if suffix != ".ts" and widths[0] != named:
        say(
            f"its rows are those of a {_PORTS[widths[0]]}-port, "
            "whatever its name says, and are read so"
        )
    return [line.split() for line in lines[: len(widths)]]


def _sections(lines: list[str]) -> dict[str, list[str]]:
    """Return the lines that follow each of version 2's keywords."""
    sections: dict[str, list[str]] = {}
    for line in lines:
        if line[0] == "[":
            keyword, _, line = (part.strip() for part in line[1:].partition("]"))
            if keyword not in _KEYWORDS or keyword in sections:
                raise ValueError(f"[{keyword}] is repeated, or is no keyword of a diode's file")
            own = sections[keyword] = []
        if line:
            own.append(line)
    return sections


def _rows_of_version_2(
    sections: dict[str, list[str]], say: Callable[[str], None]
) -> list[list[str]]:
    def setting(keyword: str, choices: tuple[str, ...], default: str = "") -> str:
        found = " ".join(sections.get(keyword, [default]))
        if found not in choices:
            raise ValueError(f"its [{keyword}] is {found[:40]!r}, and not {' or '.join(choices)}")
        return found

    places: tuple[int, ...] = (0,)
    if setting("number of ports", ("1", "2")) == "2":
        shape = setting("matrix format", ("full", "lower", "upper"), "full")
        order = setting("two-port data order", ("21_12", "12_21"), "21_12")
        if shape == "full" and "two-port data order" not in sections:
            say("it has no [Two-Port Data Order], so S21 is taken to come before S12")
        places = _PLACES[order if shape == "full" else shape]
    rows = _whole_rows(sections.get("network data", []), 3 + 2 * max(places))
    stated = " ".join(sections.get("number of frequencies", [str(len(rows))]))
    if stated.lstrip("0") != str(len(rows)):
        say(f"it has {len(rows)} rows, but its [Number of Frequencies] is {stated[:40]}")
    return [[f, *(x[2 * k + j] for k in places for j in (0, 1))] for f, *x in rows]


def _whole_rows(lines: list[str], width: int) -> list[list[str]]:
    """Join rows that run over several lines. Each begins on a line of its own."""
    rows: list[list[str]] = []
    for line in lines:
        if not rows or len(rows[-1]) >= width:
            rows.append([])
        rows[-1] += line.split()
    if not rows:
        raise ValueError("it does not hold finite one-port or two-port data")
    for k, row in enumerate(rows, 1):
        if len(row) != width:
            raise ValueError(f"row {k} does not have the {width} values that it should")
    return rows
