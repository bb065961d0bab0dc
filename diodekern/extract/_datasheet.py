"""A card from a data sheet: the most ordinary diode of its kind that has the figures given."""

from __future__ import annotations

import math
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from .._cards.audit import BELOW_BREAKDOWN, LEAST_RATING, Duty, audit
from .._cards.kinds import KINDS, KNEE_CURRENT, Kind, identify, thermal_voltage
from .._cards.models import JunctionModel, Model
from .._cards.parameters import CELSIUS
from .._diodes.values import Array
from .._errors import ParameterError, quietly, warn
from .._measured.given import one_number
from ._assumed import assumption_notes
from ._card import open_card
from ._figures import Figure, measure, read, refuse_impossible
from ._prior import Values
from ._result import STEADY, Fit, failures, for_simulator, judged, limited, steadying
from ._search import best_of, select
from ._sheet import (
    AIM,
    REVERSE_ONLY,
    Beliefs,
    SheetProblem,
    centres,
    charge_beliefs,
    direct_beliefs,
    sheet_terms,
    term_beliefs,
)
from ._solver import Solution, rms
from ._sound import Span, duty_of, made_sound, reach_note
from ._terms import is_shown

_POOR, _POOR_RECOVERY = 0.02, 0.1  # the most by which a figure may be missed
_KNEE_WIDTHS = (0.02, 0.05)  # V; of the prior that keeps reverse figures from moving the knee
_ROUNDS = 4  # at most, of fitting TT and the rest in turn, since each moves the other's figures
_LEAST_VJ = 0.3  # V
_BRIDGED = 0.6  # V; between drops further apart, the curve may be 100 mV either way
_ABSENT = {"CJO": "no capacitance", "TT": "no stored charge", "BV": "no breakdown"}
_ORDER = ("IS", "BV", "CJO", "TT", "EG", "JTUN", "ISR", "IBVL", "N", "M", "RS")  # first fixed first
_GENTLE = 10 * KNEE_CURRENT  # A; up to here RS adds little, so a slope gives N


def from_datasheet(
    vf: Any = (),
    ir: Any = (),
    cj: Any = (),
    bv: Any = (),
    trr: Any = (),
    *,
    qrr: Any = (),
    rl: float | None = None,
    temp: float = 25.0,
    kind: str | None = None,
    dialect: str = "ngspice",
    name: str | None = None,
    fixed: Mapping[str, Any] | None = None,
) -> Fit[Model]:
    """Make a card from whichever figures a data sheet gives. ``print(fit)`` compares the two.

    Each maps test conditions to values: ``vf={amps: volts}``, ``ir={volts: amps}``,
    ``cj={reverse volts: farads}`` and ``bv={amps: volts}``. They hold at ``temp`` (Celsius), unless
    a key is a pair such as ``(amps, 125)``. ``trr={(IF, IR, IRR): seconds}`` is the time to recover
    from IF, by a step that draws IR through ``rl`` ohms, until IRR flows (IR/10 if left out);
    Celsius may follow. ``qrr={(IF, amps per second, volts, Celsius): coulombs}`` is the charge that
    flows back when the current is ramped down, until the diode blocks those volts.
    The other keywords are those of `fit_iv`. Impossible figures raise `ParameterError`.
    """
    temp = one_number(temp, "temp", "C", CELSIUS)
    given = {"vf": vf, "ir": ir, "bv": bv, "cj": cj, "trr": trr, "qrr": qrr}
    sheet = [f for key, x in given.items() if x is not None for f in read(key, x, temp, rl)]
    if not sheet:
        raise ParameterError(f"give at least one of {', '.join(given)}")
    refuse_impossible(sheet)
    nearest = sorted(sheet, key=lambda figure: (abs(figure.temp - temp), figure.at))
    model = JunctionModel(fixed, dialect=dialect, name=name)
    card = open_card(model if "TNOM" in model else model.replace(TNOM=temp), kind=kind)
    # A capacitance that levels off, as a thin layer's does, would otherwise take VJ to nothing.
    potential = card.variables["VJ"]._replace(low=_LEAST_VJ)
    card = replace(card, variables={**card.variables, "VJ": potential})
    whole = SheetProblem.of(card, nearest)
    family = _identified(whole)
    direct, stored = direct_beliefs(whole, family), charge_beliefs(whole, family)
    law = card.free({k: direct.pop(k).low for k in ("EG", "XTI") if not is_shown(whole, k)})
    chosen = {"IBV": whole.named("bv")[0].at} if whole.named("bv") and "IBV" not in model else {}
    whole = SheetProblem.of(card.holding(**law, **chosen), nearest)
    with quietly():
        problem, solution, timing, said = _fitted(whole, family, direct, stored, law)
        found = solution.values | timing.values
        values = {k: float(f"{found[k]:.6g}") for k in card.variables if k in found}
        made = problem.model(values)
        got = measure(made, sheet)
    undetermined = {*_undetermined(solution), *_undetermined(timing)}
    loose = [k for k in values if k in undetermined]
    law = {key: problem.card.held[key] for key in law}
    notes = [for_simulator(card), *assumption_notes(law, family, card.kind), *said]
    notes += limited(card, values)
    if loose:
        words = ", ".join(f"{model._canonical(k)} = {values[k]:.3g}" for k in loose)
        notes.append(f"assumed {words}: the figures leave that open")
    notes += _remarks(whole, made, rl)
    failed = [*failures(made), *audit(made.instance, _duty(whole, values, family))]
    values = {model._canonical(key): p for key, p in values.items()}
    return _report(made, values, sheet, got, notes, (*loose, *law), failed)


def _identified(sheet: SheetProblem) -> Kind:
    """Judge by the drop nearest to the knee, and by the slope from there to the next."""
    vf = sheet.named("vf")
    if not vf:
        return sheet.card.kind or KINDS["silicon"]
    near, *others = sorted(
        (f for f in vf if f.temp == vf[0].temp), key=lambda f: abs(math.log(f.at / KNEE_CURRENT))
    )
    slopes = [(f.value - near.value) / math.log(f.at / near.at) for f in others if f.at != near.at]
    is_gentle = bool(slopes) and max(near.at, others[0].at) <= _GENTLE
    n = slopes[0] / thermal_voltage(near.temp) if is_gentle else 1.0
    blocks = max(-float(sheet.points.v.min()), 0.0)
    return identify(near.value, near.at, temp=near.temp, n=n, blocks=blocks, given=sheet.card.kind)


def _fitted(
    whole: SheetProblem, kind: Kind, direct: Beliefs, stored: Beliefs, law: Values
) -> tuple[SheetProblem, Solution, Solution, list[str]]:
    """Fit the capacitance, the direct current, and then the recovery and those two in turn.

    The recovery has a solution of its own, so that one which no TT gives cannot bend the others.
    Also return some notes.
    """
    optional = term_beliefs(whole, kind, direct, whole.card.value("EG", centres(direct)))
    recoveries = whole.named("trr", "qrr") if "TT" in stored else []
    others = [figure for figure in whole.figures if figure not in recoveries]
    static = {key: usual for key, usual in stored.items() if key in ("CJO", "VJ", "M")}
    # VJ and M shape the recombination current, and TT adds to the capacitance at 0 V.
    charges = SheetProblem.of(whole.card, [figure for figure in others if not figure.is_direct])
    shape = charges.believing(static).solve(centres(static)).values
    dc = SheetProblem.of(whole.card.holding(**shape), whole.named("vf", "ir", "bv"))
    beliefs = direct | {name: usual for term in optional for name, usual in term.items()}
    dc, found = _direct_current(dc.believing(beliefs), kind, centres(direct), optional)
    rest = replace(SheetProblem.of(whole.card, others), limits=dc.limits).believing(
        beliefs | static
    )
    values = shape | found.values
    for _ in range(_ROUNDS):
        held = whole.card.holding(**values)
        least = measure(held.model({}), recoveries)
        late = [figure for figure, x in zip(recoveries, least, strict=True) if x > figure.value]
        aims = SheetProblem.of(held, [figure for figure in recoveries if figure not in late])
        transit = aims.believing(stored).solve(centres(stored) if aims.figures else {})
        problem = rest.holding(**transit.values)
        problem = problem.holding(**(steady := steadying(problem.model(values))))
        terms, duty = sheet_terms(problem, optional), _duty(whole, values, kind)
        problem, solution, said = made_sound(problem, problem.solve(values), terms, duty, law)
        values, got = solution.values, measure(problem.model(solution.values), aims.figures)
        if np.allclose(np.log(got / [f.value for f in aims.figures]), transit.residuals, atol=AIM):
            break
    said += [
        f"the capacitance alone outlasts {figure}; are its conditions right?" for figure in late
    ]
    return problem, solution, transit, said + [STEADY] * bool(steady)


def _direct_current(
    sheet: SheetProblem, kind: Kind, start: Values, optional: list[Beliefs]
) -> tuple[SheetProblem, Solution]:
    """Fit the forward figures, and then add the reverse ones without moving the knee."""
    forward = SheetProblem.of(sheet.card, vf := sheet.named("vf"))
    plain = forward.solve(start)
    amps = min([KNEE_CURRENT, *(figure.at / 10 for figure in vf)])

    def knee(values: Values) -> float:
        return float(sheet.model(values).instance(temp=sheet.card.given["TNOM"]).voltage(amps))

    if len(vf) < len(sheet.figures):
        usual = knee(select(forward, plain, sheet_terms(forward, optional)).values)
        below, above = (width * kind.junctions for width in _KNEE_WIDTHS)

        def moved(values: Values) -> Array:
            shift = knee(values) - usual
            return np.array([shift / (above if shift > 0 else below)])

        sheet = replace(sheet, limits=(moved,))
    if not sheet.figures:
        return sheet, plain
    terms = sheet_terms(sheet, optional)
    # With the reverse terms in from the start, IS is not drawn up to stand in for them.
    reverse = {k: p for t in terms if t.switch in REVERSE_ONLY for k, p in t.starts[0].items()}
    first = best_of(sheet, [plain.values, plain.values | reverse], every=True)
    return sheet, select(sheet, first, terms)


def _duty(sheet: SheetProblem, values: Values, kind: Kind) -> Duty:
    """A sheet gives its leakage at the rated voltage, however near that is to breakdown."""
    bv, ir = sheet.card.value("BV", values), sheet.named("ir")
    if not len(sheet.points):
        return Duty(kind, BELOW_BREAKDOWN * bv or LEAST_RATING, KNEE_CURRENT)
    duty = duty_of(sheet, kind, bv)
    room = [figure for figure in ir if figure.temp == ir[0].temp]
    if room and not bv:
        return duty._replace(reverse=room[-1].at, leakage=room[-1].value)
    return duty._replace(leakage=room[-1].value if room else 0.0)


def _remarks(sheet: SheetProblem, model: Model, rl: object) -> Iterator[str]:
    if (trr := sheet.named("trr")) and rl is None:
        yield f"assumed a load of {trr[0].test[2]:g} ohm for trr; rl= (--rl) sets it"
    is_hot = len({figure.temp for figure in sheet.named("trr", "qrr")}) > 1
    if is_hot and "TT" in model and not model._table.find("TTT1"):
        yield f"TT cannot change with temperature in {model.dialect}; it can in ngspice"
    if lacks := [words for key, words in _ABSENT.items() if key not in model]:
        yield f"for want of a figure, the card has {', '.join(lacks)}"
    if len(sheet.points):
        yield reach_note(_span(sheet.named("vf")), _span(sheet.named("ir")))


def _span(figures: Sequence[Figure]) -> list[Span]:
    """Return the test conditions that the figures at one temperature bridge."""
    own = [figure for figure in figures if figure.temp == figures[0].temp]
    if own and own[0].name == "ir":
        return [Span(-own[-1].at, -own[0].at, own[0].temp)]
    while len(own) > 1 and own[-1].value - own[-2].value > _BRIDGED:
        own.pop()
    return [Span(own[0].at, own[-1].at, own[0].temp)] if own else []


def _undetermined(solution: Solution) -> Iterator[str]:
    """Yield each value whose effect on the figures those before it could also have."""
    names = list(solution.values)
    kept: list[Array] = []
    for name in dict.fromkeys([*(k for k in _ORDER if k in names), *names]):
        effect = solution.jacobian[:, names.index(name)] * solution.values[name]
        if np.linalg.matrix_rank(np.array([*kept, effect]), tol=AIM) > len(kept):
            kept.append(effect)
        else:
            yield name


def _report(
    model: Model, values: Values, sheet: list[Figure], got: Array,
    notes: list[str], assumed: tuple[str, ...], failed: list[str],
) -> Fit[Model]:  # fmt: skip
    ratios = np.maximum(got / [figure.value for figure in sheet], 1e-250)
    rows = [("figure", "data sheet", "card", "miss")] + [
        (str(f), f.show(f.value), f.show(x), f"{round(100 * (ratio - 1), 1) + 0.0:+.1f}%")
        for f, x, ratio in zip(sheet, got, ratios, strict=True)
    ]
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    allowed = [_POOR_RECOVERY if f.test else _POOR for f in sheet]
    missed = [f for f, x, most in zip(sheet, ratios, allowed, strict=True) if abs(x - 1) > most]
    if missed:
        warn(f"no card has all these figures: it misses {'; '.join(map(str, missed))}")
    v, i, temp = np.reshape([f.point() for f in sheet if f.is_direct], (-1, 3)).T
    findings = judged(failed)
    r = np.log(ratios)
    return Fit(
        model, values, dict.fromkeys(values, math.inf), r, rms(r),
        bool(missed or findings), {}, tuple(notes), v, None, assumed, findings,
        ("i", v, i, {"temp": temp}) if len(v) else (),
        tuple("  ".join(map(str.ljust, row, widths)).rstrip() for row in rows),
    )  # fmt: skip
