"""The table of terms: which readings can show each. A term that none can show is not fitted."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import NamedTuple

from .._cards.kinds import KINDS, thermal_voltage
from ._card import OFFSET, PACKAGE, SHUNT
from ._prior import Values, usual_keg
from ._problem import FitProblem
from ._search import ALLOWANCE, CLEAR, SIZED, SLIGHT, ModelTerm

_POTENTIALS = (0.7, 0.5, 0.9, 0.6, 0.4, 1.8)  # V


class TermRow(NamedTuple):
    region: str  # where the term acts; see `_regions`
    readings: int = 1  # the fewest there that can show it
    temperatures: int = 1
    two_shapes: bool = False
    needs: str = ""  # as in `ModelTerm`
    gain: float = SLIGHT


# By the parameter that switches each on, in the order to try them. Drifts come early, lest others
# stand in for them.
TABLE = {
    "BV": TermRow("breakdown", 2),
    SHUNT: TermRow("ohmic", 2, gain=ALLOWANCE),
    OFFSET: TermRow("forward", 7, gain=1.7),
    "EG": TermRow("saturation", temperatures=2),
    "TCV": TermRow("breakdown", temperatures=2, needs="BV"),
    "TBV1": TermRow("breakdown", temperatures=2, needs="BV"),
    "JSW": TermRow("saturation", two_shapes=True),
    "RS": TermRow("conduction"),
    "XTI": TermRow("saturation", temperatures=3, gain=1.0),
    "TRS": TermRow("conduction", temperatures=2, needs="RS"),
    "ISR": TermRow("saturation", 2, gain=ALLOWANCE),
    "IKF": TermRow("forward", 2, gain=ALLOWANCE),
    # VJ and M belong to the capacitance. They can mimic any small misfit, so must do much better.
    "VJ": TermRow("forward", 4, needs="ISR", gain=2.5),
    "NS": TermRow("saturation", two_shapes=True, needs="JSW", gain=CLEAR),
    "TIKF": TermRow("forward", temperatures=2, needs="IKF", gain=CLEAR),
    "N": TermRow("reverse", 2, gain=CLEAR),
    "NBV": TermRow("reverse", 2, needs="BV"),
    "JTUN": TermRow("reverse", gain=CLEAR),
    "KEG": TermRow("reverse", temperatures=2, needs="JTUN"),
    "IBVL": TermRow("reverse", 2, needs="BV", gain=CLEAR),
    "IKR": TermRow("reverse", 3, needs="BV", gain=CLEAR),
    "CJP": TermRow("all", two_shapes=True),
    "CTA": TermRow("all", temperatures=2, needs="CJO"),
    "TPB": TermRow("all", temperatures=2, needs="CJO"),
    "CTP": TermRow("all", temperatures=2, needs="CJP"),
    "TPHP": TermRow("all", temperatures=2, needs="CJP"),
    PACKAGE: TermRow("reverse", 5, gain=2.0),  # M and VJ can nearly stand in for it
}


def is_shown(problem: FitProblem, name: str) -> bool:
    row = TABLE[name]
    there = problem.points[problem.regions[row.region]]
    is_enough = len(there) >= row.readings and there.count_temperatures() >= row.temperatures
    return is_enough and (not row.two_shapes or there.has_two_shapes())


def offered(problem: FitProblem, starts: Mapping[str, Sequence[Values]]) -> list[ModelTerm]:
    """List the terms with starts that the card leaves open, and that the readings can show."""
    terms = [ModelTerm(starts[k], row.needs, row.gain) for k, row in TABLE.items() if starts.get(k)]
    return [term for term in terms if term.is_open(problem.card) and is_shown(problem, term.switch)]


def current_terms(problem: FitProblem, values: Values) -> list[ModelTerm]:
    card, points = problem.card, problem.points
    n, top = card.value("N", values), float(abs(points.density()).max())
    reach = -points.v.min() / thermal_voltage(points.nominal_temperature())
    leaky = [max(reach / folds, 1.5) for folds in (1, 6, 20)]  # nearly linear, then steeper
    tunnels = [{"JTUN": SIZED, "NTUN": x} for x in leaky]
    if is_shown(problem, "KEG"):
        share = KINDS["silicon"].activation / card.value("EG", values)
        tunnels = [t | {"KEG": usual_keg(card.given.dialect, share, t["NTUN"])} for t in tunnels]
    starts: dict[str, list[Values]] = {
        **{name: [{name: 0.0}] for name in ("TCV", "TBV1", "TRS", "TIKF")},
        SHUNT: [{SHUNT: SIZED}],
        "JSW": [{"JSW": SIZED}],
        "RS": [{"RS": 0.01 / top}],
        "XTI": [{"XTI": 3.0}],
        "ISR": [{"ISR": SIZED, "NR": x * n} for x in (2, 6)],
        "IKF": [{"IKF": x * top} for x in (3, 0.03)],
        "VJ": [{"VJ": vj, "M": 0.35} for vj in _POTENTIALS],
        "NS": [{"NS": n}, {"NS": 1.5 * n, "JSW": SIZED}],
        "JTUN": tunnels,
        "IBVL": [{"IBVL": SIZED, "NBVL": x} for x in leaky],
        "IKR": [{"IKR": -3 * float(points.density().min())}],
    }
    if not problem.regions["forward"].any():  # N then shapes a leakage, or HSPICE's breakdown
        is_felt = "IS" in values or "NBV" not in card.variables
        starts |= {"ISR": [{"ISR": SIZED}], "N": [{"N": 1.0}] * is_felt}
    return offered(problem, starts)


def capacitance_terms(problem: FitProblem) -> list[ModelTerm]:
    starts = {name: [{name: 0.0}] for name in ("CTA", "TPB", "CTP", "TPHP")}
    starts["CJP"] = [{"CJP": SIZED, "PHP": 0.7, "MJSW": 0.33}]
    return offered(problem, starts | {PACKAGE: [{PACKAGE: SIZED}]})
