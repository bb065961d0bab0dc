"""What a heading says has been done to its readings: a factor, a logarithm, or 1/C^2."""

from __future__ import annotations

import re
from collections.abc import Callable
from typing import Literal, NamedTuple

import numpy as np

from .._diodes.values import Array

_PLAIN = r"[0-9]{0,9}[.,]?[0-9]{1,20}"
_POWER = (
    r"10 ?(?:\^|\*\*) ?(?:\([+-]?[0-9]{1,2}\)|\{[+-]?[0-9]{1,2}\}|[+-]?[0-9]{1,2})|10-[0-9]{1,2}"
)
_TIMES = r"[xX*\u00d7\u00b7\u22c5]"
FACTOR = (
    rf"(?:(?:1 ?{_TIMES} ?)?(?:{_POWER})|(?:{_PLAIN})?[eE][+-]?[0-9]{{1,2}}|{_PLAIN})"
    r"(?![0-9.]| ?\^|\*\*)"
)
# As a part of the unit, in "(0.01 V)" or "I/10^-3 A". It then multiplies the readings.
_IN_THE_UNIT = re.compile(
    rf"(?:(?<=[(\[/])|(?<= in )) ?(?P<times>{_TIMES} ?)?(?P<factor>{FACTOR}) ?{_TIMES}? ?"
    r"(?=(?P<unit>[^\W\d][^()\[\]]*|1/[^()\[\]]+)(?:[)\]]|$))"
)
# Anywhere else. In "I x 10^3 (A)" and "I (A) x 10^-3" alike, the readings are in milliamperes.
_LOOSE = re.compile(
    # After a sign for times, which is no letter of a word, and no part of a size such as 10x10
    rf"(?<![0-9])(?<![0-9] )(?:(?<![^\W\d_])|(?<=^[IVUCJ])(?=.10)|(?=[^xX]))"
    rf"{_TIMES} ?({FACTOR})(?![^\W_])"
    # before one
    rf"|(?<![\w.^-])({FACTOR}) ?(?:[*\u00d7\u00b7\u22c5]|[xX](?![^\W_]))(?! ?[0-9])"
    # a power of ten that has no unit after it
    rf"|(?<![\w.^-])(?=10 ?[\^*]|[0-9.]*[eE]-|10-[0-9]+[)\]])({FACTOR})(?! ?[^\W_])"
    # one that opens or ends the heading, or has brackets to itself
    rf"|^(?=10+[ ^*]|1[eE]|0[.,]0*1 )({FACTOR}) (?=[IVUJC]\w{{0,2}}\b)"
    rf"|(?<=[)\]]) ?(?=1[eE])({FACTOR})$|(?<=[(\[])(0[.,]0*1)(?=[)\]])"
    # or a divisor.
    rf"|/ ?({FACTOR})(?= ?(?:[(\[]|$))"
)
_LOGARITHM = re.compile(
    r"(?i)(?P<name>log_?10|log_?e(?![a-z])|ln|lg|log)(?=[ _(\[|]|[IJ](?![a-z]{2}))"
)
_INVERSE_SQUARE = re.compile(
    r"(?i)(?:1 ?/|inv_?) ?\(?(c[a-z]?)\)? ?(?:\^|\*\*)?2\)?|\(1 ?/ ?(c[a-z]?)\)\^?2"
    r"|(c[a-z]?) ?(?:\^|\*\*)\(?-2\)?"
)
_PER_FARAD_SQUARED = re.compile(
    r"(?:(?P<length>[cmu\u03bc]?m)\^?4[ *\u00b7.]?|1 ?)?"
    r"(?:/ ?\(?(?P<a>[a-zA-Z\u03bc]?F)\)?\^?2|(?P<b>[a-zA-Z\u03bc]?F)\^?\(?-2\)?)"
    r"(?:[ *\u00b7.]?(?P<after>[cmu\u03bc]?m)\^?4)?"
)

Transform = Literal["", "log", "log10", "ln", "1/C^2"]


class Scale(NamedTuple):
    """A column's numbers, times `factor`, are the `function` of the readings."""

    factor: float = 1.0
    written: str = ""  # the factor, in the heading's words
    is_loose: bool = False  # the heading does not say whether it multiplies or has multiplied
    function: Transform = ""

    def undo(self, values: Array) -> Array:
        """Return the readings' magnitudes, or NaN where there is none."""
        with np.errstate(all="ignore"):
            if self.function == "1/C^2":
                return np.where(values > 0, values, np.nan) ** -0.5
            return np.exp(values) if self.function == "ln" else 10.0**values


def factor_of(text: str) -> float:
    """Return the value of text that matches `FACTOR`."""
    if power := re.fullmatch(
        r"(?:1 ?. ?)?10(?: ?(?:\^|\*\*) ?[({]?|(?=-))([+-]?[0-9]+)[)}]?", text
    ):
        return float(f"1e{power[1]}")
    return float(("1" if text[0] in "eE" else "") + text.replace(",", "."))


def split_scale(text: str, is_unit: Callable[[str, str], bool]) -> tuple[str, Scale]:
    """Return a heading as it would be for the plain readings, and what was taken out of it.

    `is_unit` tells whether some text is a unit of the quantity that a name stands for.
    """
    function: Transform = ""
    if after := re.fullmatch(r"(?i)(.+)[_ ](log|log10|ln)", text):
        text = f"{after[2]} {after[1]}"
    if match := _LOGARITHM.match(text):
        name = match["name"].lower().replace("_", "")
        function = "log" if name == "log" else "log10" if name in ("lg", "log10") else "ln"
        text = re.sub(r"(?i)\||\babs\b", "", text[match.end() :]).strip(" _")
        for _ in "ab":  # as in log(abs(I))
            text = re.sub(r"^[(\[]((?:[^()\[\]]|[(\[][^()\[\]]*[)\]])*)[)\]]", r"\1", text)
    elif match := _INVERSE_SQUARE.match(text):
        function, text = "1/C^2", "C " + _PER_FARAD_SQUARED.sub(_as_farads, text[match.end() :])

    scale = Scale(function=function)
    match = _IN_THE_UNIT.search(text)
    if match and is_unit(text[: match.start()], match["unit"]):
        factor = factor_of(match["factor"])
        scale = Scale(factor, match[0].strip(), bool(match["times"]) and factor > 1, function)
        text = text[: match.start()] + text[match.end() :]
    while match := _LOOSE.search(text):
        factor = factor_of(next(filter(None, match.groups())))
        if factor != 1:
            # Two factors are never applied: 0 is refused where the column is used.
            scale = Scale(0.0 if scale.written else factor, match[0].strip(), True, function)
        text = re.sub(r"[(\[] *[)\]]", "", f"{text[: match.start()]} {text[match.end() :]}")
    return " ".join(text.split()).strip("_") if scale != Scale() else text, scale


def _as_farads(match: re.Match[str]) -> str:
    length = match["length"] or match["after"]
    return (match["a"] or match["b"]) + (f"/{length}2" if length else "")
