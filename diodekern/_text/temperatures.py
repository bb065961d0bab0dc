"""Temperatures and their differences. They are not SPICE numbers: K is no kilo, and F no femto."""

from __future__ import annotations

import re
import unicodedata
from collections.abc import Callable
from decimal import Decimal

from .._constants import ZERO_CELSIUS
from .numbers import parse_number, split_number

# The size of each scale's degree in kelvin, as a fraction, and its reading at 0 C.
_SCALES = {
    "C": (1, 1, Decimal(0)),
    "K": (1, 1, Decimal(str(ZERO_CELSIUS))),
    "F": (5, 9, Decimal(32)),
}
_SCALE = re.compile(
    r"(?:[^\x00-\x7f]{1,2}|deg(?:rees?)?\.?|[o?])?[ _]?"
    r"(c|k|f|celsius|centigrade|kelvins?|fahrenheit)"
)
_DEGREES = re.compile(r"[\xb0o]|deg(?:rees?)?\.?", re.IGNORECASE)
_WRITTEN = re.compile(
    r"(?P<sign>[+-]?) *(?P<digits>(?:[0-9]+\.?[0-9]*|\.[0-9]+)(?:[eE][+-]?[0-9]{1,3})?)"
    r" *(?P<unit>.*)"
)
_SMALL = re.compile(r"[munp]", re.IGNORECASE)  # SPICE's prefixes that name no scale
_MOST_KILO = 2  # 2k may well mean 2000, but 4.2k is liquid helium


def temperature_unit(text: str) -> str | None:
    """Return "C", "K" or "F" for the usual ways of writing a temperature's unit."""
    match = _SCALE.fullmatch(unicodedata.normalize("NFKC", text).lower())
    return match[1][0].upper() if match else None


def to_celsius(value: float | Decimal, unit: str) -> float:
    """Convert in decimal, so that 298.15 K is 25 C exactly."""
    return to_kelvins(Decimal(str(value)) - _SCALES[unit][2], unit)


def to_kelvins(difference: Decimal, unit: str) -> float:
    numerator, denominator, _ = _SCALES[unit]
    return float(difference * numerator / denominator)


def split_temperature(text: str) -> tuple[Decimal, str | None] | None:
    """Return the number in "85", "- 40 C" or "300K", and its scale if it names one."""
    plain = re.sub("[\u2010-\u2013\u2212]", "-", unicodedata.normalize("NFKC", text)).strip()
    if (match := _WRITTEN.fullmatch(plain)) is None:
        return None
    number, unit = Decimal(match["sign"] + match["digits"]), match["unit"]
    if not unit or _DEGREES.fullmatch(unit):
        return number, None
    if unit == "mK":
        return number / 1000, "K"
    scale = temperature_unit(unit)
    return None if scale is None else (number, scale)


def parse_temperature(text: str) -> float:
    """Return "25", "25 C", "298.15K" or "77F" in Celsius. Raise ValueError for anything else."""
    return to_celsius(*_read(text, "a temperature, such as 25, 298.15K or 77F"))


def parse_difference(text: str) -> float:
    """Return a difference of temperatures, such as "10", "10K", "10 C" or "18F", in kelvin."""
    return to_kelvins(*_read(text, "a difference of temperatures, such as 10, 10K or 18F"))


def reader_for(unit: str) -> Callable[[str], float]:
    """Return what reads text given for a value in `unit`. C is Celsius, and K a difference."""
    return {"C": parse_temperature, "K": parse_difference}.get(unit, parse_number)


def _read(text: str, wanted: str) -> tuple[Decimal, str]:
    found = split_temperature(text)
    if found is None:
        text = text.strip()
        if _SMALL.fullmatch(text[-1:]) and (scaled := split_number(text)) and not scaled[1]:
            return Decimal(repr(scaled[0])), "C"
        raise ValueError(f"{text!r} is not {wanted}")
    number, scale = found
    if 0 < abs(number) <= _MOST_KILO and re.search(r"[0-9.]k\s*$", text):
        raise ValueError(
            f"the k in {text!r} may be kilo or kelvin; write {number * 1000} or {number}K"
        )
    if abs(number) > 1e300:
        raise ValueError(f"{text!r} is not {wanted}")
    return number, scale or "C"
