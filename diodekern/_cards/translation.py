"""A junction card in another dialect's words, as far as the equations allow that exactly."""

from __future__ import annotations

import math
from functools import cache

from .._constants import ZERO_CELSIUS
from .._native import core
from .base import ParameterSet
from .geometry import Size
from .parameters import Table
from .tables import DIALECTS, HSPICE, KERNEL_CODES, NGSPICE, NGSPICE46

Inputs = dict[str, float]  # a card under the kernel's names, which all dialects share

# n*vt must stay the same, and so must XTI/n.
_PER_THERMAL_VOLTAGE = ("N", "NR", "NS", "NBV", "NBVL", "NTUN", "XTI", "XTITUN")
# Parameters that mean nothing unless one of some others is set.
_NEEDS = {
    key: users.split()
    for keys, users in {
        "NR": "ISR", "IBV NBV IBVL TCV TBV1 TBV2": "BV", "NBVL": "IBVL", "NS IKP": "JSW",
        "NTUN XTITUN KEG": "JTUN JTUNSW", "PHP MJSW FCS": "CJP", "VJ M": "CJO ISR",
        "FC DCAP": "CJO CJP",
    }.items()
    for key in keys.split()
}  # fmt: skip
_NGSPICES = NGSPICE, NGSPICE46
_NOT_PER_SCALM = ("IKF", "IKR", "EXPLI")


@cache
def _thermal_slope(dialect: str) -> float:
    """Return k/q [V/K], as the kernel has it."""
    kernel = core.Kernel(KERNEL_CODES[DIALECTS[dialect]], (), {"TEMP": 1 - ZERO_CELSIUS})
    return 1 / float(kernel.stored(core.CONSTANTS["INV_A"]))


def names_in(table: Table) -> dict[str, str]:
    """Return a dialect's name for each of the kernel's."""
    return {row.kernel_name: row.name for row in table if row.kernel_name}


def translate(model: ParameterSet, dialect: str, size: Size, has_own_size: bool) -> Inputs:
    """Return the inputs that come nearest to `model` without fitting.

    If the card `has_own_size`, and the new dialect cannot say so, the area is folded in.
    """
    source, target = model._table, DIALECTS[dialect]
    given = {k: model[name] for k, name in names_in(source).items() if model[name] is not None}
    _state_what_is_implied(given, model, target)
    if given.get("LEVEL") == 3 and (scalm := model.params.get("SCALM")):
        _rescale(given, source, scalm**-2, 1 / scalm, _NOT_PER_SCALM)
    if has_own_size and not target.find("AREA"):
        _rescale(given, source, float(size.area), 1.0)

    ratio = _thermal_slope(model.dialect) / _thermal_slope(dialect)
    given |= {key: given[key] * ratio for key in _PER_THERMAL_VOLTAGE if key in given}
    _move_breakdown_drift(given, target)
    if given.get("BV") and given.get("IBVL") and not target.find("IBVL"):
        _low_level_breakdown_as_tunnelling(given, _thermal_slope(dialect))
    if (source is HSPICE) != (target is HSPICE) and "NTUN" in given:
        # Only HSPICE does not divide the temperature law of tunnelling by NTUN.
        factor = given["NTUN"] / ratio if source is HSPICE else 1 / given["NTUN"]
        given |= {key: given[key] * factor for key in ("KEG", "XTITUN")}
    _avoid_limits(given, target)
    kept = {
        k: x for k, x in given.items() if any(map(given.get, _NEEDS.get(k, ()))) or k not in _NEEDS
    }
    return {key: x for key, x in kept.items() if key in names_in(target)}


def _state_what_is_implied(given: Inputs, model: ParameterSet, target: Table) -> None:
    if model._table is HSPICE:
        given |= {"NS": given["N"], "NBV": given["N"]}
        if given.pop("DCAP", 2) == 2:
            given |= {"FC": 0.0, "FCS": 0.0}
    elif model._table in _NGSPICES and target in _NGSPICES and "NS" not in model:
        del given["NS"]  # giving it changes the temperature law
    if not given.get("BV"):
        given.pop("BV", None)


def _rescale(
    given: Inputs, table: Table, area: float, length: float, exempt: tuple[str, ...] = ()
) -> None:
    factors = {"A/a": area, "F/a": area, "ohm*a": 1 / area, "A/p": length, "F/p": length}
    for row in table:
        if row.kernel_name in given and row.kernel_name not in exempt:
            given[row.kernel_name] *= factors.get(row.unit, 1.0)


def _move_breakdown_drift(given: Inputs, target: Table) -> None:
    """TBV1 raises BV by a fraction. TCV lowers it: by volts in TLEV 0, and else by a fraction."""
    if given.get("TBV1") and target.find("TCV"):
        given |= {"TCV": -given["TBV1"], "TLEV": 1.0}
    elif given.get("TCV") and "BV" in given and not target.find("TCV"):
        given["TBV1"] = -given["TCV"] / (1.0 if given["TLEV"] else given["BV"])


def _low_level_breakdown_as_tunnelling(given: Inputs, thermal_slope: float) -> None:
    """IBVL*(e^(-(v + BV)/a) - e^(-BV/a)) is JTUN*(e^(-v/a) - 1), with JTUN = IBVL*e^(-BV/a).

    With BV linear in T, that JTUN has the activation energy BV*(1 - TBV1*Tn).
    """
    nominal = given["TNOM"] + ZERO_CELSIUS
    exponent = given["BV"] / (given["NBVL"] * thermal_slope * nominal)
    if exponent < 200 and given["EG"]:  # a steeper term could overflow in a simulator
        energy = given["BV"] * (1 - given["TBV1"] * nominal)
        given |= {"JTUN": given["IBVL"] * math.exp(-exponent), "NTUN": given["NBVL"]}
        given |= {"KEG": energy / given["EG"], "XTITUN": 0.0}


def _avoid_limits(given: Inputs, target: Table) -> None:
    """Keep clear of where the new dialect would change a value, or lacks a law."""
    if target is HSPICE:
        given |= {"DCAP": 1.0} if given["FC"] else {}
        return
    if target is NGSPICE46 and "VP" in given:
        given["VP"] = min(given["VP"], 1.0)
    if given.get("TLEVC", 0) > 1:
        given["TLEVC"] = 1.0 if given["TLEVC"] == 2 else 0.0
    if target is NGSPICE:
        given["M"] = min(given["M"], 0.9)
        if given["FC"] * given["VJ"] > 1:  # moving FC leaves reverse bias as it was
            given["FC"] = 0.7 / given["VJ"]
