"""The composite RF diode of F. Sischka's "Diode Modeling Tutorial"."""

# Annotations are not postponed here: dataclasses would look for KW_ONLY in the wrong module.
import dataclasses
from typing import Any

from .._cards.models import JunctionModel
from .._cards.parameters import NONNEGATIVE, Parameter
from .._circuits.branches import SPICE_TNOM, NetlistLine, check_name, write_subckt
from .._circuits.device import Device, from_parts
from .._errors import ParameterError

_DIODES = ("main", "low", "saturation", "reverse", "depletion")
_VALUES = ("reverse_resistance", "depletion_resistance", "resistance", "inductance")
_PADS = ("anode_pad", "cathode_pad")


@dataclasses.dataclass(frozen=True, eq=False)
class RfDiode:
    """A diode assembled from one part for each feature of its measured curves.

    ::

        a --inductance-- n1 --resistance-- n2 --|saturation>|-- n3 --|main>|----------- k
        |                |                 |                    +----|low>|------------+
        anode_pad        |                 +--depletion_resistance--|depletion>|-------+
        |                +--reverse_resistance--|<reverse|-----------------------------+
        ground                                                    ground--cathode_pad--+

    The five diodes are junction models, used as given. All but `main` may be None. Values are in
    ohms and henries, and each pad is a pair (farads, ohms) in series.
    """

    __module__ = "diodekern.macro"

    main: JunctionModel
    _: dataclasses.KW_ONLY
    low: JunctionModel | None = None
    saturation: JunctionModel | None = None
    reverse: JunctionModel | None = None
    reverse_resistance: Any = 0.0
    depletion: JunctionModel | None = None
    depletion_resistance: Any = 0.0
    resistance: Any = 0.0
    inductance: Any = 0.0
    anode_pad: tuple[Any, Any] | None = None
    cathode_pad: tuple[Any, Any] | None = None
    name: str = "rf_diode"

    def __post_init__(self) -> None:
        check_name(self.name)
        for key in _DIODES:
            model = getattr(self, key)
            if not isinstance(model, JunctionModel) and (model is not None or key == "main"):
                raise TypeError(f"{key} must be a JunctionModel, not {type(model).__name__}")
        for key in _VALUES:
            object.__setattr__(self, key, _nonnegative(key, getattr(self, key)))
        for key in _PADS:
            pad = getattr(self, key)
            if pad is None:
                continue
            if not isinstance(pad, tuple | list) or len(pad) != 2:
                raise ParameterError(f"{key} = {pad!r}, but it must be a pair (farads, ohms)")
            object.__setattr__(self, key, tuple(_nonnegative(key, value) for value in pad))
        for key in ("reverse", "depletion"):
            if getattr(self, key) is None and not _is_zero(getattr(self, f"{key}_resistance")):
                raise ParameterError(f"{key}_resistance is given, but there is no {key} diode")

    def replace(self, **parts: Any) -> "RfDiode":
        """Return a copy with some parts changed."""
        return dataclasses.replace(self, **parts)

    def instance(self, *, temp: Any = SPICE_TNOM, gmin: Any = 0.0) -> Device:
        """Return the device at `temp` (Celsius), with `gmin` (S) across each junction."""
        return from_parts(self.name, self._parts(), temp, gmin)

    def to_subckt(self) -> str:
        """Return a ``.subckt`` with the pins anode and cathode. The pads go to node 0."""
        return write_subckt(self.name, self._parts(), ["Composite RF diode; pins: anode, cathode"])

    def _parts(self) -> list[NetlistLine]:
        parts = []

        def series(name: str, start: str, end: str, value: Any) -> str:
            """Add an element and return its far node. SPICE would make 0 ohm into 1 milliohm."""
            if value is None or _is_zero(value):
                return start
            parts.append(NetlistLine(name, f"{start} {end}", value))
            return end

        n1 = series("llead", "a", "n1", self.inductance)
        n2 = series("rs", n1, "n2", self.resistance)
        n3 = series("dsat", n2, "n3", self.saturation)
        parts.insert(
            0, NetlistLine("dmain", f"{n3} k", self.main)
        )  # first, as `terminal` reports it
        series("dlow", n3, "k", self.low)
        series("drev", "k", series("rrev", n1, "nrev", self.reverse_resistance), self.reverse)
        series("dcv", series("rcv", n2, "ncv", self.depletion_resistance), "k", self.depletion)
        for pin, pad in (("a", self.anode_pad), ("k", self.cathode_pad)):
            if pad is not None and not _is_zero(pad[0]):
                series(f"cpad{pin}", pin, series(f"rpad{pin}", "0", f"n{pin}", pad[1]), pad[0])
        return parts


def _nonnegative(name: str, value: Any) -> Any:
    return Parameter(name, None, "SI", NONNEGATIVE, "").check(value)


def _is_zero(value: Any) -> bool:
    return isinstance(value, float) and value == 0
