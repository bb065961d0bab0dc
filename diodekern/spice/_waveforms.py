"""V and I lines: a constant, or SIN, PULSE, PWL or EXP as a law of the time.

A part has no .tran line, from which SPICE takes the times that are left out. So an edge of no
length is a jump, a pulse with no width or period stays, and any other such time must be given.
"""

from __future__ import annotations

import math
import re
from collections.abc import Callable
from itertools import chain, pairwise
from typing import NamedTuple

from .._circuits.branches import GROUND, Branch
from .._text.terms import TIME, Law
from ._behaviour import Behaviour, across
from ._controlled import table_of
from ._elements import Element
from ._words import split_list

_WAVEFORM = re.compile(r"(?<![^\s,)])(sine?|pulse|pwl|exp|sffm|am|trnoise|trrandom)\b", re.I)
_AFTER_WAVEFORM = re.compile(r"(?<![^\s,)])(?:[ad]c\b|load\s*$|[a-z]\w*\s*=(?!=))", re.IGNORECASE)
_TABLE = re.compile(r"(?:table|tbl)\s*=\s*(?=\()", re.IGNORECASE)
# LTspice's load: a resistor of 0.25 V/i below 0 V, constant from 0.5 V, and a parabola between.
_LOAD = "if(i > 0, i*uplim(4*v, 1, 1), i)"
_FADED = 30.0  # time constants, after which an exponential is over


class _Wave(NamedTuple):
    law: Law
    corners: list[float]  # s
    period: float = 0.0  # after which they come again
    cycles: float = 0.0


def source(e: Element) -> list[Branch | Behaviour]:
    """Read ``[[DC] value] [AC ...] [waveform]``. A stimulus for AC is no part of a device."""
    if e.letter == "I" and (table := _TABLE.match(e.tail)):
        e.keywords = {}
        points = split_list(e.tail[table.end() :])
        return [Behaviour("B", e.key, e.nodes, table_of(e, across(*e.nodes), points))]
    words, wave = list(e.words), None
    found = next((m for m in _WAVEFORM.finditer(e.tail) if _is_outside(e.tail[: m.start()])), None)
    if found:
        after = _AFTER_WAVEFORM.search(e.tail, found.end())
        end = after.start() if after else len(e.tail)
        words = e.bare_words(f"{e.tail[: found.start()]} {e.tail[end:]}")
        wave = _waveform(e, found[1].upper(), split_list(e.tail[found.end() : end]))
    e.allow("dc", "ac", "m", *(["rser", "cpar"] if e.letter == "V" else []))
    is_load = e.letter == "I" and _take_load(words, bool(found))
    lower = [word.lower() for word in words]
    if "ac" in lower:
        start = lower.index("ac")
        del words[start : lower.index("dc", start) if "dc" in lower[start:] else None]
    values = [re.sub(r"(?i)^dc(?=[({])", "", word) for word in words if word.lower() != "dc"]
    values += [e.keywords["dc"]] if "dc" in e.keywords else []
    if len(values) > 1:
        raise e.refusal("it must have one value")
    law = e.law(values[0]) if values else 0.0
    timing = []
    if wave is not None:
        law = e.plain("if(t > 0, wave, dc)", t=TIME, wave=wave.law, dc=law) if values else wave.law
        numbers = wave.period, wave.cycles, *wave.corners
        timing.append(Branch("T", f"{e.key} corners", (GROUND, GROUND), constants=numbers))
    if is_load:
        law = e.plain(_LOAD, i=law, v=across(*e.nodes))
    return [Behaviour("U" if e.letter == "V" else "B", e.key, e.nodes, law), *timing]


def _take_load(words: list[str], has_waveform: bool) -> bool:
    """Remove the flag LOAD, which follows the value: in its place it is a parameter's name."""
    lower = [word.lower() for word in words if word.lower() != "dc"]
    is_flag = lower[-1:] == ["load"] and (has_waveform or len(lower) > 1)
    if is_flag:
        words.pop()
    return is_flag


def _is_outside(before: str) -> bool:
    """Tell whether what follows a text lies outside every expression, as exp() may not."""
    is_open = before.count("{") > before.count("}") or before.count("(") > before.count(")")
    return not (is_open or before.count("'") % 2 or before.rstrip()[-1:] in tuple("+-*/="))


def _waveform(e: Element, kind: str, words: list[str]) -> _Wave:
    if kind == "PWL":
        return _piecewise(e, words)
    if kind not in _SHAPES:
        raise e.refusal(f"the waveform {kind} is not modelled")
    shape, least, most = _SHAPES[kind]
    if not least <= len(words) <= most:
        raise e.refusal(f"its {kind} needs from {least} to {most} numbers, not {len(words)}")
    return shape(e, *map(e.value, words))


def _sine(
    e: Element, mean: float, peak: float, f: float, delay: float = 0.0, decay: float = 0.0,
    phase: float = 0.0, cycles: float = 0.0,
) -> _Wave:  # fmt: skip
    if not f:
        raise e.refusal("its SIN needs a frequency")
    t = e.plain("uramp(t - delay)", t=TIME, delay=delay)
    t = e.plain("min(t, end)", t=t, end=cycles / abs(f)) if cycles else t
    angles = {"w": 2 * math.pi * f, "phase": phase * math.pi / 180}
    text = "mean + peak*exp(-decay*t)*sin(w*t + phase)"
    law = e.plain(text, mean=mean, peak=peak, decay=decay, t=t, **angles)
    return _Wave(law, [delay + n / abs(f) for n in (0.0, 0.25, cycles)])


def _pulse(
    e: Element, low: float, high: float, delay: float = 0.0, rise: float = 0.0, fall: float = 0.0,
    width: float | None = None, period: float = 0.0, cycles: float = 0.0,
) -> _Wave:  # fmt: skip
    if min(rise, fall, width or 0.0, period, cycles) < 0:
        raise e.refusal("the times of its PULSE must be >= 0")
    t = since = e.plain("t - delay", t=TIME, delay=delay)
    if period:
        t = e.plain("t - period*floor(uramp(t)/period)", t=t, period=period)
        t = e.plain("if(s < end, t, 0)", s=since, end=cycles * period, t=t) if cycles else t
    points = [(0.0, low), (rise, high)]
    # A width of 0 is one that is not given, save to LTspice.
    if width is not None and (width or e.dialect == "ltspice"):
        points += (rise + width, high), (rise + width + fall, low)
    return _Wave(_through(e, t, points), [delay + time for time, _ in points], period, cycles)


def _exponential(
    e: Element, low: float, high: float, start: float, rise: float, end: float, fall: float
) -> _Wave:
    if not (rise > 0 and fall > 0):
        raise e.refusal("the time constants of its EXP must be > 0")
    up, down = (
        e.plain("exp(-uramp(t - t0)/tau)", t=TIME, t0=t0, tau=tau)
        for t0, tau in ((start, rise), (end, fall))
    )
    law = e.plain("low + (high - low)*(down - up)", low=low, high=high, up=up, down=down)
    return _Wave(law, [start, start + _FADED * rise, end, end + _FADED * fall])


def _piecewise(e: Element, words: list[str]) -> _Wave:
    """LTspice's +time is since the last point. ngspice's R= repeats from a time, and TD= delays."""
    for word in words:
        if word.lower().startswith(("repeat", "file", "time_scale", "value_scale", "trigger")):
            raise e.refusal(f"{word.upper()} in a PWL is not modelled")
    if not words or len(words) % 2:
        raise e.refusal("its PWL needs pairs of numbers")
    points: list[tuple[float, float]] = []
    for time, value in zip(words[::2], words[1::2], strict=True):
        is_relative = time[0] == "+" and points and not e.dialect.startswith(("ngspice", "hspice"))
        points.append((e.value(time) + (points[-1][0] if is_relative else 0.0), e.value(value)))
    if any(later < earlier for (earlier, _), (later, _) in pairwise(points)):
        raise e.refusal("the times of its PWL must not fall")
    delay = e.value(e.keywords.pop("td", "0"))
    t = e.plain("t - delay", t=TIME, delay=delay)
    again, last = e.value(e.keywords.pop("r", "-1")), points[-1][0]
    if again >= 0:
        if not again < last:
            raise e.refusal("R= must be before the last time of its PWL")
        t = e.plain(
            "if(t > last, again + (t - again) % (last - again), t)", t=t, last=last, again=again
        )
    corners = [delay + time for time, _ in points]
    return _Wave(_through(e, t, points), corners, last - again if again >= 0 else 0.0)


def _through(e: Element, t: Law, points: list[tuple[float, float]]) -> Law:
    numbers = {f"p{k}": number for k, number in enumerate(chain(*points))}
    return e.plain(f"table(t, {', '.join(numbers)})", t=t, **numbers)


# Each with the least and the most numbers that it takes.
_SHAPES: dict[str, tuple[Callable[..., _Wave], int, int]] = {
    "SIN": (_sine, 3, 7), "SINE": (_sine, 3, 7), "PULSE": (_pulse, 2, 8),
    "EXP": (_exponential, 6, 6),
}  # fmt: skip
