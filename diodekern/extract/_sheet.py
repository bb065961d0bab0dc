"""A card set against a data sheet: what to expect of its values, and the terms that it may have."""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from .._cards.audit import HOT
from .._cards.kinds import KNEE_CURRENT, ROOM, Kind, thermal_voltage
from .._cards.models import Model
from .._diodes.values import Array
from ._card import OpenCard
from ._figures import Figure, measure
from ._points import Points
from ._prior import Prior, Values, near, usual_keg
from ._problem import FitProblem
from ._regions import Regions, divide
from ._search import ModelTerm
from ._solver import by_differences
from ._terms import is_shown, offered

AIM = 2e-3  # a figure missed by this fraction costs as much as a value one width from the usual
# These terms leave the forward curve alone, so come first. So does IBVL, but it ignores heat.
REVERSE_ONLY = ("NBV", "JTUN", "IKR")
_LEAST_ACTIVATION = 0.15  # eV
_MOST_FOLDS = 50.0  # ln(I/IS); beyond it N must grow, or IS would be below what simulators take

Beliefs = dict[str, Prior]


@dataclass(frozen=True)
class SheetProblem(FitProblem):
    """Make a card have some figures. The points are those of them that lie on the I-V curve."""

    figures: Sequence[Figure] = ()

    @classmethod
    def of(cls, card: OpenCard, figures: Sequence[Figure]) -> SheetProblem:
        v, i, temp = np.reshape([f.point() for f in figures if f.is_direct], (-1, 3)).T
        return cls(card, Points(v, i, {"temp": temp}), noise=AIM, figures=figures)

    def named(self, *names: str) -> list[Figure]:
        return [figure for figure in self.figures if figure.name in names]

    @cached_property
    def regions(self) -> Regions:
        is_bv = [figure.name == "bv" for figure in self.figures if figure.is_direct]
        return divide(self.points, np.array(is_bv, dtype=bool))

    def believing(self, beliefs: Beliefs) -> SheetProblem:
        return replace(self, card=self.card.believing(dict.fromkeys(self.card.variables) | beliefs))

    def model(self, values: Values) -> Model:
        """TT goes as the square of a straight line in temperature, so it is never negative."""
        slope = (values | self.card.chosen).get("TTT1")
        if slope is None or "TTT2" in self.card.given:
            return self.card.model(values)
        return self.card.model(values | {"TTT2": float(f"{slope**2 / 4:.8g}")})

    def residuals(self, values: Values) -> tuple[Array, Callable[[], Array]]:
        wanted = np.array([figure.value for figure in self.figures])

        def misses(values: Values) -> Array:
            got = measure(self.model(values), self.figures)
            return np.asarray(np.log(np.maximum(got / wanted, 1e-250)))

        return by_differences(misses, self.card.variables)(values)


def centres(beliefs: Beliefs) -> Values:
    return {k: x.low * (beliefs[x.over].low if x.over else 1) for k, x in beliefs.items()}


def direct_beliefs(sheet: SheetProblem, kind: Kind) -> Beliefs:
    """Return what to expect of the parameters that every card's direct current needs."""
    vf, bv, vt = sheet.named("vf"), sheet.named("bv"), thermal_voltage(sheet.card.given["TNOM"])
    low = (vf or [Figure("vf", kind.knee[1], KNEE_CURRENT, 0.0)])[0]
    top = max([low, *vf], key=lambda figure: figure.at)
    rs = kind.ohmic * top.value / max(top.at, 0.02 if kind.name == "led" else 0.1)
    junction = low.value - min(rs * low.at, low.value / 2)
    folds = math.log(low.at / KNEE_CURRENT)
    n = sheet.card.held.get("N", kind.n[1])
    # What is left of a surge figure would be a knee that no such diode has, so RS takes more.
    if folds > 0 and junction > (most := (kind.knee[1] + kind.knee[2]) / 2 + n * vt * folds):
        rs, junction = (low.value - most) / low.at, most
    n = sheet.card.held.get("N", max(n, junction / (_MOST_FOLDS * vt)))
    is_hot = sheet.points[sheet.regions["forward"]].count_temperatures() > 1
    beliefs = {
        "IS": near(low.at * math.exp(-min(junction / (n * vt), 400)), 15.0),
        "N": Prior(n, n, max(math.log(n) / 2, 0.05), 0.2),
        "RS": near(rs, 1.0),
        "EG": near(kind.gap(junction - n * vt * folds), 0.15 if is_hot else 0.1),
        "XTI": near(kind.xti, 0.3),
    }
    if is_hot:
        beliefs["TRS"] = Prior(0.0, 9e-3, 2e-3, 1e-3)  # a drift region's doubles by 150 C
    if bv:
        beliefs["BV"] = near(bv[0].value, 1.0)
    if is_shown(sheet, "TCV"):
        beliefs |= {"TCV": near(0.0, 1e-2 * bv[0].value), "TBV1": near(0.0, 1e-2)}
    return beliefs


def charge_beliefs(sheet: SheetProblem, kind: Kind) -> Beliefs:
    """A barrier stores no charge, so its Qrr is its capacitance's."""
    cj, trr, qrr = (sheet.named(name) for name in ("cj", "trr", "qrr"))
    beliefs, is_barrier = {}, kind.name in ("schottky", "sic")
    if trr or (qrr and not is_barrier):
        beliefs["TT"] = near(trr[0].value if trr else qrr[0].value / qrr[0].at, 5.0)
        if len({figure.temp for figure in trr + qrr}) > 1:
            beliefs["TTT1"] = near(5e-3, 1.5)
    if cj or (qrr and is_barrier):
        beliefs["CJO"] = near(cj[0].value if cj else 5 * qrr[0].value / qrr[0].test[1], 5.0)
        beliefs |= {"M": near(0.4, 0.4), "VJ": Prior(kind.vj, kind.vj, 0.2, 0.6)}
        if len({figure.at for figure in cj}) < 2:  # no leakage may set them in its place
            beliefs |= {"M": near(0.4, 0.05), "VJ": near(kind.vj, 0.05)}
    return beliefs


def term_beliefs(sheet: SheetProblem, kind: Kind, direct: Beliefs, gap: float) -> list[Beliefs]:
    vf, ir = sheet.named("vf"), sheet.named("ir")
    least = min([figure.value for figure in ir] or [1e3 * direct["IS"].low])
    terms = [{"ISR": near(least / 3, 5.0), "NR": near(1.5 * direct["N"].low, 0.4)}]
    terms += [{"IKF": near(figure.at / 3, 2.0)} for figure in vf[-1:]]
    if len(bv := sheet.named("bv")) > 1:
        folds = abs(math.log(bv[-1].at / bv[0].at)) * thermal_voltage(bv[0].temp)
        slope = abs(bv[-1].value - bv[0].value) / 2 / folds if folds else 0.0  # RS takes some
        terms.append({"NBV": near(max(slope, 2.0), 1.5)})
        terms.append({"IKR": near(math.sqrt(bv[0].at * bv[-1].at), 3.0)})
    elif bv:
        terms.append({"NBV": near(2.0, 1.5)})
    if ir:
        last = max(ir, key=lambda figure: (-figure.temp, figure.at))
        n = near(max(last.at / (2 * thermal_voltage(last.temp)), 2.0), 1.5)
        dialect, share = sheet.card.given.dialect, _activation(kind, last) / gap
        is_ratio = usual_keg(dialect, share, 2.0) != share
        keg = Prior(share, share, 0.5, 0.5, "NTUN" * is_ratio)
        terms.append({"JTUN": near(last.value / 6, 5.0), "NTUN": n, "KEG": keg})
        terms.append({"IBVL": near(last.value, 5.0), "NBVL": n})
    return terms


def _activation(kind: Kind, leakage: Figure) -> float:
    """Return a leakage's energy (eV). One that is large already is tunnelling, and grows less."""
    if leakage.temp > 2 * ROOM:
        return kind.activation
    per_volt = 1 / thermal_voltage(ROOM) - 1 / thermal_voltage(HOT)
    most = math.log(kind.leakage[1] / (2 * leakage.value)) / per_volt
    return min(kind.activation, max(most, _LEAST_ACTIVATION))


def sheet_terms(sheet: SheetProblem, terms: Sequence[Beliefs]) -> list[ModelTerm]:
    """A printed figure holds no noise for a term to mimic, so any gain will do."""
    starts = {next(iter(term)): [centres(term)] for term in terms}
    if sheet.named("ir"):  # a large NR lets ISR leak without conducting
        starts["ISR"].append(starts["ISR"][0] | {"NR": 2.5 * starts["ISR"][0]["NR"]})
    found = [term._replace(gain=1.0) for term in offered(sheet, starts)]
    return sorted(found, key=lambda term: term.switch not in REVERSE_ONLY)
