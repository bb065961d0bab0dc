"""The design of S. Wong and C. Hu's zener macro model.

Three branches lie in parallel: a forward diode D1, a leakage resistor RL, and breakdown,

    k --(+ Vbv -)--|D2>|--+--|<D3|--+--Rz-- a
                          +--Izg->--+

D2 makes the knee. D3 carries whatever part of Izg the reverse current I leaves, and so cancels
D2's drop at the test current, together with that drop's dependence on temperature:

    V(I) = Vbv + N2 vt ln(1 + I/Is) - N3 vt ln(1 + (Izg - I)/Is) + Rz I
    Z(I) = dV/dI = Rz + N2 h(I),        h(I) = vt (1/I + (N3/N2)/(Izg - I))

Vbv is 1 mA in a resistor, copied by a controlled source, so that it can drift as a resistor does.
"""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from .._cards.models import JunctionModel
from .._circuits.branches import SPICE_TNOM, NetlistLine
from .._circuits.device import from_parts
from .._constants import NGSPICE_K_OVER_Q, ZERO_CELSIUS
from .._diodes.values import Array
from .._errors import ParameterError, warn
from ._datasheet import DataSheet

_IS = 2.5e-15  # A, of D2 and D3
_HEADROOM = 1.1  # Izg/Izm
_REFERENCE = 1e-3  # A
_COLDEST, _HOTTEST = -65.0, 200.0  # Celsius: the widest range for which zeners are rated
_TRY_TYPICAL = "; data sheets give a maximum for zzk, so try a typical value"


class Breakdown(NamedTuple):
    """The breakdown branch at the data sheet's temperature, whose thermal voltage is `vt`."""

    vbv: float
    n2: float
    n3: float
    rz: float
    izg: float
    vt: float

    def drop(self, i: float) -> float:
        """Return V(i) - Vbv."""
        knee = self.n2 * math.log1p(i / _IS) - self.n3 * math.log1p((self.izg - i) / _IS)
        return self.vt * knee + self.rz * i


class Design(NamedTuple):
    """Every value in the model. Resistances and drifts are about `tnom`."""

    forward: JunctionModel
    breakdown: Breakdown
    tnom: float
    tc_vbv: float = 0.0  # 1/K
    rl: tuple[float, float, float] | None = None  # ohms, tc1, tc2

    def parts(self) -> list[NetlistLine]:
        b = self.breakdown
        # Wong and Hu leave EG at 1.11, and then Is grows as exp(EG/(N vt)): with a sharp knee,
        # so a small N, it reaches amperes when hot. Equal EG and XTI cancel between D2 and D3
        # whatever they are, so we take the least that every SPICE accepts.
        card = {"IS": _IS, "EG": 0.1, "XTI": 0.0, "TNOM": self.tnom}
        parts = [
            NetlistLine("d1", "a k", self.forward),
            NetlistLine("ibv", "0 ref", _REFERENCE),
            self._resistor("rbv", "ref 0", b.vbv / _REFERENCE, self.tc_vbv, 0.0),
            NetlistLine("ev", "k n5 ref 0", 1.0),
            NetlistLine("d2", "n5 n4", JunctionModel(card, N=b.n2, dialect="ngspice")),
        ]
        n3 = "n3" if b.rz else "a"  # SPICE would make 0 ohm into 1 milliohm
        parts += [
            NetlistLine("d3", f"{n3} n4", JunctionModel(card, N=b.n3, dialect="ngspice")),
            NetlistLine("izg", f"n4 {n3}", b.izg),
        ]
        if b.rz:
            parts.append(NetlistLine("rz", "n3 a", b.rz))
        if self.rl:
            parts.append(self._resistor("rl", "k a", *self.rl))
        return parts

    def _resistor(self, name: str, nodes: str, ohms: float, tc1: float, tc2: float) -> NetlistLine:
        """Expand the same parabola about 27 C, since a resistor's line cannot name its TNOM."""
        d = SPICE_TNOM - self.tnom
        factor = 1.0 + d * (tc1 + d * tc2)
        return NetlistLine(name, nodes, ohms * factor, ((tc1 + 2 * d * tc2) / factor, tc2 / factor))


def design(sheet: DataSheet, forward: JunctionModel) -> Design:
    """Return the model whose terminals, with all three branches conducting, match the sheet."""
    # D1 and RL take some of the current from the breakdown branch, and it takes some of the
    # leakage from RL. Each is a small correction to the other, so a few rounds settle both.
    d1 = forward.instance(temp=sheet.tnom)
    g_rl, v_knee = 0.0, sheet.vz
    for _ in range(200):
        v = np.array([v_knee, sheet.vz])
        i_d1, g_d1, _ = d1.terminal(-v)
        i = np.array([sheet.izk, sheet.izt]) + i_d1 - g_rl * v
        g = 1 / np.array([sheet.zzk, sheet.zzt]) - g_d1 - g_rl
        if min(*i, *g) <= 0:
            break
        model = Design(forward, _fit_breakdown(sheet, i, 1 / g), sheet.tnom)
        before = g_rl, v_knee
        v_knee = model.breakdown.vbv + model.breakdown.drop(i[0])
        if v_knee <= (sheet.vr or 0.0):
            raise ParameterError(
                f"zzk = {sheet.zzk:g} ohm makes so soft a knee that izk = {sheet.izk:g} A flows at "
                f"{v_knee:.3g} V, which is not above {f'vr = {sheet.vr:g}' if sheet.vr else 0} V"
                + _TRY_TYPICAL
            )
        if sheet.ir is not None:
            g_rl = float(_leakage_conductance(sheet, model, {sheet.tnom: sheet.ir})[0])
        if np.allclose(before, (g_rl, v_knee), rtol=1e-11, atol=0):
            if model.breakdown.rz == 0:
                warn(
                    f"zzk = {sheet.zzk:g} ohm is more than the model can reach with "
                    f"zzt = {sheet.zzt:g} ohm; zzt is met, and the knee is sharper than zzk says"
                )
            return _fit_drift(sheet, _fit_leakage(sheet, model, g_rl))
    culprit = f"ir = {sheet.ir:g} A at vr = {sheet.vr:g} V" if g_rl else "the forward diode"
    raise ParameterError(
        f"the leakage of {culprit} leaves no room for a knee of zzk = {sheet.zzk:g} ohm "
        f"at izk = {sheet.izk:g} A"
    )


def _fit_breakdown(sheet: DataSheet, currents: Array, impedances: Array) -> Breakdown:
    """Solve Z(I) for N2 and Rz at the knee and test currents, then V(I) for Vbv."""
    (ik, it), (zk, zt) = currents.tolist(), impedances.tolist()
    izg = _HEADROOM * sheet.izm
    vt = NGSPICE_K_OVER_Q * (sheet.tnom + ZERO_CELSIUS)
    rho = sheet.rho or math.log1p(it / _IS) / math.log1p((izg - it) / _IS)  # equal drops at `it`
    hk, ht = (vt * (1 / i + rho / (izg - i)) for i in (ik, it))
    if zk * ht < zt * hk:
        n2 = (zk - zt) / (hk - ht)
        rz = zt - n2 * ht
    else:  # Rz would be negative
        n2, rz = zt / ht, 0.0
    branch = Breakdown(0.0, n2, rho * n2, rz, izg, vt)
    if branch.drop(it) >= sheet.vz:
        raise ParameterError(f"rho = {rho:g} leaves more than vz = {sheet.vz:g} V over the knee")
    return branch._replace(vbv=sheet.vz - branch.drop(it))


def _leakage_conductance(sheet: DataSheet, model: Design, leakage: dict[float, float]) -> Array:
    """Return the 1/RL that `model` needs at each temperature to leak the given currents at vr."""
    assert sheet.vr is not None
    device = from_parts("the zener", model._replace(rl=None).parts(), list(leakage), 0.0)
    others = -device.terminal(-sheet.vr).i
    for (temp, wanted), least in zip(leakage.items(), others, strict=True):
        if least >= wanted:
            is_d1 = -model.forward.instance(temp=temp).terminal(-sheet.vr).i > least / 2
            cause = "the forward diode" if is_d1 else f"the knee set by zzk = {sheet.zzk:g} ohm"
            raise ParameterError(
                f"{'ir' if temp == sheet.tnom else f'ir_at[{temp:g}]'} = {wanted:g} A cannot be "
                f"met: at vr = {sheet.vr:g} V, {cause} already passes {least:.3g} A"
                + ("" if is_d1 else _TRY_TYPICAL)
            )
    conductance: Array = (np.array(list(leakage.values())) - others) / sheet.vr
    return conductance


def _fit_leakage(sheet: DataSheet, model: Design, g_rl: float) -> Design:
    """Add RL(T) = RL (1 + tc1 dT + tc2 dT^2)."""
    if not g_rl:
        return model
    if not sheet.ir_at:
        return model._replace(rl=(1 / g_rl, 0.0, 0.0))
    dt = np.array(list(sheet.ir_at)) - sheet.tnom
    ratio = g_rl / _leakage_conductance(sheet, _fit_drift(sheet, model), dict(sheet.ir_at))
    if dt.size > 1:  # least squares, in relative error
        basis = np.transpose([dt / ratio, dt**2 / ratio])
        tc1, tc2 = np.linalg.lstsq(basis, 1 - 1 / ratio, rcond=None)[0].tolist()
        _check_parabola(tc1, tc2, sheet)
    else:
        # A straight line would reach zero just past a hot point. This parabola has its lowest
        # point at the leakier of the two temperatures, so it is positive everywhere.
        r, d = ratio.item(), dt.item()
        tc1, tc2 = (2 * (r - 1) / d if r < 1 else 0.0), abs(r - 1) / d**2
    return model._replace(rl=(1 / g_rl, tc1, tc2))


def _check_parabola(tc1: float, tc2: float, sheet: DataSheet) -> None:
    """Refuse an RL that reaches zero among the sheet's temperatures, and warn of one near them."""
    stated = [sheet.tnom, *sheet.ir_at]
    zeros = [sheet.tnom + root.real for root in np.roots([tc2, tc1, 1.0]) if root.imag == 0]
    if any(min(stated) <= temp <= max(stated) for temp in zeros):
        raise ParameterError(
            "ir_at changes too steeply: a parabola through its points takes the leakage "
            "resistance through zero; give only the hottest point"
        )
    zeros = [temp for temp in zeros if _COLDEST <= temp <= _HOTTEST]
    if zeros:
        nearest = min(zeros, key=lambda temp: abs(temp - sheet.tnom))
        warn(
            f"the leakage resistance fitted to ir_at reaches zero at {nearest:.0f} C, and the "
            "model is useless from there on; with only the hottest point in ir_at it never does"
        )


def _fit_drift(sheet: DataSheet, model: Design) -> Design:
    """Set Vbv's temperature coefficient so that the terminal voltage at izt drifts by tvz."""
    # The drift is linear in the coefficient, so two trials give it.
    trial = 1e-3
    with_none, with_trial = (
        voltage_drift(model._replace(tc_vbv=tc), sheet.izt, sheet.tnom) for tc in (0.0, trial)
    )
    wanted = sheet.tvz / 100 * sheet.vz
    tc = float(trial * (wanted - with_none) / (with_trial - with_none))
    return model._replace(tc_vbv=round(tc, 12))  # the digits beyond are the differences' rounding


def voltage_drift(model: Design, current: float, temp: float | Array) -> Array:
    """Return dV/dT (V/K) at a reverse current, by a central difference over 0.1 K."""
    device = from_parts("the zener", model.parts(), np.add.outer([-0.05, 0.05], temp), 0.0)
    colder, hotter = -device.voltage(-current)
    slope: Array = (hotter - colder) / 0.1
    return slope
