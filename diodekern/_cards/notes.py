"""The words for what the kernel notes while it prepares a diode (DK_NOTES in csrc/slots.h)."""

from __future__ import annotations

from collections.abc import Mapping

import numpy as np

from .._errors import ParameterError, about, warn

_ERRORS = {
    "LIMIT_TOO_LOW": "ILIMIT and REVILIMIT must exceed the current at which conduction starts",
    "TWO_JUNCTIONS": "RSW makes the device two diodes in parallel, where one is needed; choose "
    'one with part="bottom" or part="sidewall"',
    "TRAP_SLOPE": "a tunnelling emission coefficient is 0 or less at this temperature",
    "NOT_FINITE": "the parameters are so extreme, at this size and temperature, that they overflow",
}
_WARNINGS = {
    "POTENTIAL_FLOORED": "a junction potential is below 0.01 V at this temperature; 0.01 V is used",
    "POTENTIAL_CUT": "FC times the junction potential exceeds 1 V; the potential is cut to 1/FC",
    "FC_CUT": "FC or FCS is 1 or more; 0.95 is used",
    "GRADING_CUT": "the grading exponent M is above 0.9; 0.9 is used",
    "IS_RAISED": "IS is below 1e-28; 1e-28 is used",
    "SATURATION_HELD": "a saturation current is outside 1e-250 to 1e30 A at this temperature; "
    "it is held at that bound",
    "BV_FLOORED": "BV is so low that breakdown would start in forward bias; it starts at 0 V",
    "BV_NEGATIVE": "BV is negative at this temperature, so breakdown starts in forward bias",
    "BREAKDOWN_OFF": "IBV and IBVL are 0, so in this dialect the diode never breaks down, whatever "
    "BV is; give IBV the current at BV",
    "STEEP_DRIFT": "with so large a grading exponent, the temperature law moves the capacitance by "
    "over 1% a kelvin; trust this card only at its own temperature",
    "KNEE_OFF": "TIKF takes IKF to zero or below at this temperature; the knee is left out",
    "RS_FLOORED": "RS is negative at this temperature; 0 is used",
    "NEGATIVE_CHARGE": "a capacitance or TT is negative at this temperature",
    "MOS_FLOORED": "a junction potential below 0.1 V, or a negative JS, JSW or capacitance, "
    "is raised to that bound, as in BSIM",
}


def report(notes: Mapping[str, int], name: str | None, shape: tuple[int, ...]) -> None:
    """Raise or warn for each note, given with the flat index of the first diode that has it."""

    def message(text: str, first: int) -> str:
        index = [int(k) for k in np.unravel_index(first, shape)] if shape else None
        return text + (f" (first at {index})" if index else "")

    for note, first in notes.items():
        if note in _ERRORS:
            raise about(name, message(_ERRORS[note], first), ParameterError)
    for note, first in notes.items():
        warn(message(_WARNINGS[note], first), name)
