"""The diode: a card at one size and temperature, or an array of them."""

from __future__ import annotations

import math
import operator
from collections.abc import Callable, Mapping, Sequence
from typing import TYPE_CHECKING, Any, Generic, Protocol, SupportsIndex, TypeAlias, overload

import numpy as np

from .._errors import ParameterError, warn
from .._native import core
from .._storage import FORMAT, View, opened
from . import operations as ops
from .base import KernelDiode, Recipe
from .parts import TwoTerminal
from .recovery import charge_lag
from .results import Derivatives, Evaluation, Heated, Limited, Noise, Terminal
from .sensitivity import sensitivities
from .stamping import Stamper
from .thermal import heated
from .values import Array, pack, require, unpack


class Instantiable(Protocol):
    def _instantiate(self, element: Mapping[str, Any]) -> Recipe: ...


if TYPE_CHECKING:
    from typing_extensions import TypeVar

    _M = TypeVar("_M", bound=Instantiable, default=Any, covariant=True)
else:
    from typing import TypeVar

    _M = TypeVar("_M")

# Results are typed as floats for floats, which holds for one diode; a bank gives arrays for them.
# Anything else may be a container, which gives its own kind.
_Floats: TypeAlias = "np.ndarray[Any, Any] | list[float]"


class Diode(KernelDiode, TwoTerminal, Generic[_M]):
    """What `model.instance(...)` returns. It never changes, so threads may share it.

    Units are SI and the anode is positive. Every method broadcasts its inputs against `shape` by
    numpy's rules, and gives floats for floats. A NaN input gives NaN at that point only.

    Where a method takes `out`, that is one float64 array for each result. `workers` is the most
    threads to use; as in scipy.fft, -1 means one for each CPU.
    """

    __module__ = "diodekern"
    _tabulation: tuple[float, float, float] | None = None  # what `tabulate` was given
    _untabulated: Diode[_M] | None = None  # and what it was called on

    def __init__(self, model: _M, element: Mapping[str, Any]) -> None:
        self._model = model
        self._recipe = recipe = model._instantiate(element)
        self._kernel, self._shape, self._element = recipe.kernel, recipe.shape, recipe.element
        self._has_unsaid_vp = "VP" in recipe.inputs

    @property
    def model(self) -> _M:
        """The card that this diode was made from."""
        return self._model

    @property
    def element(self) -> Mapping[str, Any]:
        """The keywords that `instance` was given."""
        return View(self._element)

    @overload
    def evaluate(self, v: float, out: None = None, workers: int = 1) -> Evaluation[float]: ...
    @overload
    def evaluate(self, v: _Floats, out: Any = None, workers: int = 1) -> Evaluation[Array]: ...
    @overload
    def evaluate(self, v: Any, out: Any = None, workers: int = 1) -> Evaluation[Any]: ...
    def evaluate(self, v: Any, out: Any = None, workers: int = 1) -> Any:
        """Return i, g = di/dv, q and c = dq/dv at voltages `v` over the junction alone.

        >>> import diodekern as dk
        >>> i, g, q, c = dk.JunctionModel(IS=1e-14, CJO="2p").instance().evaluate(0.6)
        >>> print(f"{i:.3g} A, {c:.3g} F")
        0.000139 A, 2.75e-12 F
        """
        if self._has_unsaid_vp:
            self._leave_out_vp()
        return ops.EVALUATE.apply_one(self, self._kernel, v, out, workers)

    @overload
    def current(self, v: float, out: None = None, workers: int = 1) -> float: ...
    @overload
    def current(self, v: _Floats, out: Any = None, workers: int = 1) -> Array: ...
    @overload
    def current(self, v: Any, out: Any = None, workers: int = 1) -> Any: ...
    def current(self, v: Any, out: Any = None, workers: int = 1) -> Any:
        """Return the current alone at junction voltages `v`, which saves the work of the charge."""
        return ops.CURRENT.apply_one(self, self._kernel, v, out, workers)

    @overload
    def terminal(self, v: float, out: None = None, workers: int = 1) -> Terminal[float]: ...
    @overload
    def terminal(self, v: _Floats, out: Any = None, workers: int = 1) -> Terminal[Array]: ...
    @overload
    def terminal(self, v: Any, out: Any = None, workers: int = 1) -> Terminal[Any]: ...
    def terminal(self, v: Any, out: Any = None, workers: int = 1) -> Any:
        """Return i, g = di/dv and the junction's voltage vj, with `v` across junction and RS."""
        return ops.TERMINAL.apply_one(self, self._kernel, v, out, workers)

    @overload
    def voltage(self, i: float, out: None = None, workers: int = 1) -> float: ...
    @overload
    def voltage(self, i: _Floats, out: Any = None, workers: int = 1) -> Array: ...
    @overload
    def voltage(self, i: Any, out: Any = None, workers: int = 1) -> Any: ...
    def voltage(self, i: Any, out: Any = None, workers: int = 1) -> Any:
        """Return the terminal voltages at which the currents `i` flow.

        Raises SolveError if some current flows at no voltage. `out` is filled even then, with NaN
        at those points.
        """
        return ops.VOLTAGE.apply_one(self, self._kernel, i, out, workers)

    def heated(
        self,
        v: Any = None,
        *,
        i: Any = None,
        rth: Any = None,
        ceiling: Any = 600.0,
        out: Any = None,
        workers: int = 1,
    ) -> Heated[Any]:
        """Return where a cold diode comes to rest, at terminal voltages `v` or at currents `i`.

        Its own power warms it by ``rise = rth*v*i`` above its temperature. `rth` [K/W] is that of
        the whole device, by default the card's RTH0. `loop_gain` is rth*dW/dT, with the source
        held; it is below 1, and runaway sets in where it reaches 1.

        Raises SolveError if some point has no stable rise up to `ceiling` [K]. `out` is filled even
        then: a point that runs away has an infinite rise, and NaN for the rest.

        >>> import diodekern as dk
        >>> diode = dk.JunctionModel(IS="1n", N=1.7, RS=0.05, dialect="ngspice").instance()
        >>> v, i, rise, loop_gain = diode.heated(i=1.0, rth=50)
        >>> print(f"{v:.3f} V, {rise:.1f} K")
        0.918 V, 45.9 K
        """
        return heated(self, v, i, rth, ceiling, out, workers)  # type: ignore[no-any-return]

    @overload
    def admittance(self, v: float, f: float) -> complex: ...
    @overload
    def admittance(self, v: _Floats, f: _Floats) -> np.ndarray[Any, np.dtype[np.complex128]]: ...
    @overload
    def admittance(self, v: Any, f: Any) -> Any: ...
    def admittance(self, v: Any, f: Any) -> Any:
        """Return Y = 1/(RS + 1/(g + j*2*pi*f*c)) [S], at terminal voltages `v` and `f` in Hz.

        With VP the charge lags, by the dialect's own law; see the manual's equations.
        """
        return ops.ADMITTANCE.apply(self, (v, f))

    @overload
    def noise(self, v: float, f: float) -> Noise[float]: ...
    @overload
    def noise(self, v: _Floats, f: _Floats) -> Noise[Array]: ...
    @overload
    def noise(self, v: Any, f: Any) -> Noise[Any]: ...
    def noise(self, v: Any, f: Any) -> Any:
        """Return current noise densities [A^2/Hz] at terminal voltages `v` and frequencies `f`.

        `shot` and `flicker` lie across the junction and `thermal` across RS. `total` is what the
        three together drive through a short circuit between the terminals.
        """
        return ops.NOISE.apply(self, (v, f))

    @overload
    def derivatives(self, v: float) -> Derivatives[float]: ...
    @overload
    def derivatives(self, v: _Floats) -> Derivatives[Array]: ...
    @overload
    def derivatives(self, v: Any) -> Derivatives[Any]: ...
    def derivatives(self, v: Any) -> Any:
        """Return the second and third derivatives of i and q at junction voltages `v`."""
        self._leave_out_vp()
        return ops.DERIVATIVES.apply(self, (v,))

    @overload
    def sensitivity(self, v: float, name: str, terminal: bool = False) -> Evaluation[float]: ...
    @overload
    def sensitivity(self, v: _Floats, name: str, terminal: bool = False) -> Evaluation[Array]: ...
    @overload
    def sensitivity(
        self, v: Any, name: str | Sequence[str], terminal: bool = False
    ) -> Evaluation[Any]: ...
    def sensitivity(self, v: Any, name: str | Sequence[str], terminal: bool = False) -> Any:
        """Return the derivatives of i, g, q and c by a parameter, at fixed voltages `v`.

        `name` is a parameter of the card, "temp", "area", or "pj" ("perimeter" for a MOS diode).
        For a list of names, each result gains a leading axis.
        With `terminal`, `v` lies across RS too, and g and c are slopes by that voltage.
        """
        self._leave_out_vp()
        return sensitivities(self, v, name, terminal)

    @overload
    def limit(self, new: float, old: float) -> Limited[float, bool]: ...
    @overload
    def limit(
        self, new: _Floats, old: _Floats
    ) -> Limited[Array, np.ndarray[Any, np.dtype[np.bool_]]]: ...
    @overload
    def limit(self, new: Any, old: Any) -> Limited[Any, Any]: ...
    def limit(self, new: Any, old: Any) -> Any:
        """Shorten Newton steps of the junction voltage, from `old` to `new`, as SPICE does.

        An iteration in which any step was `limited` has not converged.
        """
        return ops.LIMIT.apply(self, (new, old))

    def tabulate(self, low: float, high: float, rtol: float = 1e-9) -> Diode[_M]:
        """Return a quicker copy, which answers from polynomials between `low` and `high` volts.

        They serve `evaluate`, `current`, `terminal` and stamping. i, q and vj are within `rtol` of
        the equations' own, and g and c within that plus 1e-15 of |i/v| and |q/v|. The equations
        answer wherever that cannot be met, and outside the range.

        A bank shares one table if its diodes differ only in ``area`` or ``m``. Any other bank keeps
        the equations, with a warning.
        """
        table = checked_table(low, high, rtol)
        plain = self._untabulated or self
        copy = object.__new__(type(self))
        vars(copy).update(vars(plain), _kernel=plain._kernel.tabulated(*table))
        copy._tabulation, copy._untabulated = table, plain
        if copy._kernel.coverage < 0.5 and 0 not in self._shape:
            cause = "its diodes differ in more than size" if self._shape else "rtol is too small"
            warn(
                f"a table can answer only {copy._kernel.coverage:.0%} of this range, most likely "
                f"because {cause}; the equations answer the rest"
            )
        return copy

    def bind(self, v: Any, out: Any, terminal: bool = False) -> Callable[[], None]:
        """Return a call that does `evaluate(v, out)`, or `terminal`, with no checks or allocation.

        It reads whatever `v` holds at the time, so change `v` in place. All the arrays must be
        contiguous float64, of one shape that the diode's broadcasts to.
        """
        if not terminal:
            self._leave_out_vp()
        return (ops.TERMINAL if terminal else ops.EVALUATE).bind(self, v, out)

    def stamper(
        self,
        anode: Any,
        cathode: Any,
        *,
        current: Any,
        charge: Any = None,
        conductance: Any = None,
        capacitance: Any = None,
        internal: Any = None,
        ground: int = -1,
        limit: bool = False,
    ) -> Stamper:
        """Return a call, `stamp(x)`, that adds the diodes into a simulator's nodal equations.

        `anode` and `cathode` are indices into the solution vector x, or `ground`. `current` and
        `charge` are vectors like x, and get what leaves each node. `conductance` and `capacitance`
        get their Jacobians: dense arrays, or scipy CSR or CSC matrices that hold every entry
        needed. Leading axes on the vectors and on dense matrices make a batch of circuits.

        RS is solved for inside the call, unless `internal` gives each diode a node between RS and
        its junction. With `limit`, each bias is limited against that of the call before.
        """
        if charge is not None or capacitance is not None:
            self._leave_out_vp()
        nodes = {"anode": anode, "cathode": cathode, "internal": internal}
        vectors = {"current": current, "charge": charge}
        matrices = {"conductance": conductance, "capacitance": capacitance}
        return Stamper(self, nodes, vectors, matrices, ground, limit)

    def _leave_out_vp(self) -> None:
        """Say, once for this diode, that a charge is being given without its lag."""
        if self._has_unsaid_vp:
            self._has_unsaid_vp = False
            if charge_lag(self):
                warn("VP is left out: this is the charge at rest; admittance and Assembly lag it")

    def __reduce_ex__(self, protocol: SupportsIndex) -> Any:
        """A table is not stored, but made again."""
        if self._tabulation:
            return operator.methodcaller("tabulate", *self._tabulation), (self._untabulated,)
        return super().__reduce_ex__(protocol)

    def __getstate__(self) -> tuple[Any, ...]:
        return FORMAT, self._model, pack(self._element)

    def __setstate__(self, state: tuple[Any, ...]) -> None:
        model, element = opened(state)
        Diode.__init__(self, model, unpack(element))

    def __repr__(self) -> str:
        words = ", ".join(f"{key}={value!r}" for key, value in self._element.items())
        return f"{self._model!r}.instance({words})" + (
            f".tabulate{self._tabulation}" if self._tabulation else ""
        )


def checked_table(low: object, high: object, rtol: object) -> tuple[float, float, float]:
    def single(given: object, name: str, unit: str) -> float:
        number = core.reals(given, name, unit)
        if not isinstance(number, float):
            raise ParameterError(f"{name} must be a single number, not an array")
        return number

    start, stop, tolerance = (
        single(low, "low", "V"),
        single(high, "high", "V"),
        single(rtol, "rtol", ""),
    )
    require(math.isfinite(start), "low", start, "finite")
    require(start < stop < math.inf, "high", stop, f"finite, and above low = {start!r}")
    require(0 < tolerance < 1, "rtol", tolerance, "between 0 and 1")
    return start, stop, tolerance
