"""A zener diode made from its data sheet."""

from __future__ import annotations

import math
from collections.abc import Iterable, Mapping
from typing import Any

from .._cards.audit import Duty, audit
from .._cards.kinds import KINDS
from .._cards.models import JunctionModel
from .._cards.parameters import CELSIUS
from .._circuits.branches import check_name, write_subckt
from .._circuits.device import Device, from_parts
from .._constants import LEAST_IS
from .._diodes.values import real_array
from .._errors import ParameterError, warn
from .._text.temperatures import parse_temperature
from ._datasheet import DataSheet, check_sheet, scalar
from ._wong_hu import design, voltage_drift

_BELOW_THE_KNEE = 0.5  # of VBV; where leakage is read if the sheet gives no VR


class Zener:
    """Wong and Hu's macro model, designed to meet a data sheet.

    Values are magnitudes in V, A and ohm, as numbers or SPICE text. Impossible ones raise
    `diodekern.ParameterError`, which names them.

    vz, izt, zzt   the zener voltage, the current it is tested at, and the impedance there
    izk, zzk       the current at the knee, and the impedance there
    izm            the greatest zener current; the breakdown branch saturates at 1.1 times this
    ir, vr         the leakage current, and the voltage it is measured at
    ir_at          the leakage at other temperatures, as {Celsius: A}
    tvz            the temperature coefficient of vz, in %/K
    forward        the forward diode: a JunctionModel, or a mapping of ngspice's parameters
    vf, ift        a forward voltage and its test current; they set the forward diode's IS
    tnom           the temperature of the data sheet, in Celsius
    rho            N3/N2; by default it gives the two knee diodes equal drops at izt
    """

    __module__ = "diodekern.macro"

    def __init__(
        self,
        *,
        vz: float | str,
        izt: float | str,
        zzt: float | str,
        izk: float | str,
        zzk: float | str,
        izm: float | str,
        ir: float | str | None = None,
        vr: float | str | None = None,
        ir_at: Mapping[Any, Any] | None = None,
        tvz: float | str = 0.0,
        forward: JunctionModel | Mapping[str, Any] | None = None,
        vf: float | str | None = None,
        ift: float | str | None = None,
        tnom: float | str = 25.0,
        rho: float | str | None = None,
        name: str = "zener",
    ) -> None:
        check_name(name)
        self._name = name
        self._sheet = check_sheet(
            ir_at or {}, vz=vz, izt=izt, zzt=zzt, izk=izk, zzk=zzk, izm=izm, ir=ir, vr=vr,
            vf=vf, ift=ift, rho=rho, tvz=tvz, tnom=tnom,
        )  # fmt: skip
        self._design = design(self._sheet, _forward_diode(self._sheet, forward))
        if findings := self._audit():
            warn(f"the design is doubtful: {'; '.join(findings)}")

    def _audit(self) -> list[str]:
        """Return the ways in which the model is unlike a real diode, short of breakdown."""
        sheet = self._sheet
        known = ("growth", "cold growth", "hot leakage") if sheet.ir_at else ()
        volts = sheet.vr or _BELOW_THE_KNEE * self._design.breakdown.vbv
        duty = Duty(KINDS["silicon"], volts, sheet.ift or sheet.izm, sheet.ir or 0.0, known)
        return audit(self.instance, duty)

    @property
    def values(self) -> Mapping[str, float]:
        """The designed values at tnom: VBV, N2, N3, RZ, IZG and RL (infinite without `ir`)."""
        b, rl = self._design.breakdown, self._design.rl
        leak = rl[0] if rl else math.inf
        return {"VBV": b.vbv, "N2": b.n2, "N3": b.n3, "RZ": b.rz, "IZG": b.izg, "RL": leak}

    def instance(self, *, temp: Any = None, gmin: Any = 0.0) -> Device:
        """Return the device at `temp` (Celsius, by default tnom). Breakdown is at negative bias."""
        temp = self._sheet.tnom if temp is None else temp
        return from_parts(self._name, self._design.parts(), temp, gmin)

    def figures(self, temp: Any = None) -> dict[str, Any]:
        """Measure the model as its data sheet does, at `temp` (Celsius, by default tnom).

        The keys are vz, zzt, vzk (the voltage at izk), zzk, tvz and i0 (the reverse current that
        flows at 0 V), and also ir and vf if the data sheet has them.
        """
        sheet = self._sheet
        temp = real_array(sheet.tnom if temp is None else temp, "temp", "C", parse_temperature)
        device = self.instance(temp=temp)
        found = {}
        for v_key, z_key, current in (("vz", "zzt", sheet.izt), ("vzk", "zzk", sheet.izk)):
            v = device.voltage(-current)
            found[v_key], found[z_key] = -v, 1 / device.terminal(v).g
        tvz = 100 * voltage_drift(self._design, sheet.izt, temp) / sheet.vz
        found["tvz"] = tvz if temp.ndim else float(tvz)
        if sheet.vr is not None:
            found["ir"] = -device.terminal(-sheet.vr).i
        found["i0"] = -device.terminal(0.0).i
        if sheet.ift is not None:
            found["vf"] = device.voltage(sheet.ift)
        return found

    def report(self, temps: Iterable[float] = ()) -> str:
        """Return a table of the data sheet beside the model, at tnom and at further `temps`."""
        sheet = self._sheet
        extra = [scalar("temp", temp, CELSIUS) for temp in temps]
        columns = list(dict.fromkeys([sheet.tnom, *sorted([*sheet.ir_at, *extra])]))
        found = self.figures(columns)
        rows = [["", "at", "data sheet", *(f"model {temp:g} C" for temp in columns)]]
        for key, unit, condition in (
            ("vz", "V", f"{sheet.izt:g} A"),
            ("zzt", "ohm", f"{sheet.izt:g} A"),
            ("tvz", "%/K", f"{sheet.izt:g} A"),
            ("vzk", "V", f"{sheet.izk:g} A"),
            ("zzk", "ohm", f"{sheet.izk:g} A"),
            ("ir", "A", f"{sheet.vr or 0:g} V"),
            ("i0", "A", "0 V"),
            ("vf", "V", f"{sheet.ift or 0:g} A"),
        ):
            if key not in found:
                continue
            label, stated = f"{key.capitalize()} ({unit})", getattr(sheet, key, None)
            # The central difference leaves a rounding error where the drift is zero.
            model = [f"{round(x, 8) + 0.0 if key == 'tvz' else x:.5g}" for x in found[key]]
            rows.append([label, condition, "" if stated is None else f"{stated:.5g}", *model])
            for temp, current in sheet.ir_at.items() if key == "ir" else ():
                cells = [x if t == temp else "" for t, x in zip(columns, model, strict=True)]
                rows.append([label, f"{condition}, {temp:g} C", f"{current:.5g}", *cells])
        widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
        lines = ("  ".join(map(str.ljust, row, widths)).rstrip() for row in rows)
        return "\n".join([*lines, *(f"fails a check: {x}" for x in self._audit())]) + "\n"

    def to_subckt(self) -> str:
        """Return a ``.subckt`` with the pins anode and cathode, headed by the report."""
        comments = ["Wong-Hu zener macro model; pins: anode, cathode", *self.report().splitlines()]
        return write_subckt(self._name, self._design.parts(), comments)

    def __getstate__(self) -> dict[str, Any]:
        """Pickle the constructor's keywords, which every later release accepts."""
        return self._sheet._asdict() | {"forward": self._design.forward, "name": self._name}

    def __setstate__(self, keywords: dict[str, Any]) -> None:
        Zener.__init__(self, **keywords)

    def __repr__(self) -> str:
        return f"<Zener {self._name}: {self._sheet.vz:g} V at {self._sheet.izt:g} A>"


def _forward_diode(
    sheet: DataSheet, forward: JunctionModel | Mapping[str, Any] | None
) -> JunctionModel:
    """Return the forward diode's model, with IS set to give `vf` at `ift` if the sheet has them."""
    if not isinstance(forward, JunctionModel):
        forward = JunctionModel(forward, dialect="ngspice")
        forward = forward if "TNOM" in forward else forward.replace(TNOM=sheet.tnom)
    diode = forward.instance(temp=sheet.tnom)
    if diode.shape:
        raise ParameterError("the forward diode's parameters must be single numbers, not arrays")
    if sheet.vf is None or sheet.ift is None:
        return forward
    current = sheet.ift - (sheet.vf * sheet.ir / sheet.vr if sheet.ir and sheet.vr else 0.0)
    if current <= 0:
        raise ParameterError(f"ift = {sheet.ift:g} A is less than what ir and vr leak at vf")
    vj = sheet.vf - diode.series_resistance * current
    for _ in range(100 if vj > 0 else 0):  # once is enough unless IKF or ISR bends the curve
        excess = diode.current(vj) / current
        if abs(excess - 1) < 1e-12:
            return forward
        forward = forward.replace(IS=forward["IS"] / excess)
        if forward["IS"] < LEAST_IS:  # simulators raise it to this
            break
        diode = forward.instance(temp=sheet.tnom)
    raise ParameterError(
        f"no IS gives vf = {sheet.vf:g} V at ift = {sheet.ift:g} A with the forward diode's "
        f"N = {forward['N']:g} and RS = {forward['RS']:g} ohm"
    )
