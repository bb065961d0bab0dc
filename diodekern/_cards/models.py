"""Models: checked, immutable parameter cards."""

from __future__ import annotations

import inspect
from collections.abc import Callable, Mapping, Sequence
from functools import cached_property
from typing import Any, TypeVar

import numpy as np

from .._diodes.diode import Diode
from .._diodes.values import Value, common_shape, pack, unpack
from .._errors import ParameterError, warn
from .._storage import FORMAT, View, opened
from . import tables
from .bsim4 import Bsim4Instance
from .conversion import convert
from .curves import Miss
from .element import Instance
from .pair import diode_or_pair
from .parameters import Table
from .writing import write_card

_M = TypeVar("_M", bound="Model")

_EXTRAS = ("cautions", "bins", "misses")  # attributes that few models have, and that format 1 lacks

TBV1_IS_TCV = (
    "TBV1 is ngspice's TCV here, as in ngspice 45 and later: it lowers BV in V/K, where PSpice "
    "and LTspice raise BV by that fraction. ngspice 39 ignores it"
)


class Model:
    """What the four kinds of model share.

    Parameter names ignore case and take every alias. A value is a number, an array or a SPICE
    string such as ``"2.2pF"``. Pass a mapping where a name is a Python keyword: ``{"is": 1e-14}``.
    """

    _dialect: str
    _has_dialects = False  # whether the constructor takes one
    _table: Table  # the card's parameters
    _element_table: Table  # what `instance` takes
    _bins: tuple[Model, ...] = ()  # the cards that a transistor's size chooses among
    _misses: tuple[tuple[Any, ...], ...] = ()  # of a converted card
    _cautions: tuple[str, ...] = ()  # what was ignored or guessed when the card was read

    def __init__(
        self, params: Mapping[str, Any] | None = None, /, *, name: str | None = None, **more: Any
    ) -> None:
        if name is not None and not isinstance(name, str):
            raise ParameterError(f"name must be text, not {name!r}")
        self._name = name
        self._params: dict[str, Any] = {}
        self._annotations: dict[str, str] = {}
        # Parameters that a card gives as expressions in the temperature, as text. Their entries in
        # _params are the values at the nominal temperature.
        self._formulas: dict[str, str] = {}
        for doubt in self._update(params, more):
            warn(doubt)

    def _update(self, params: Mapping[str, Any] | None, more: Mapping[str, Any]) -> list[str]:
        """Check and store parameters, on a model that no caller has seen yet. Return any doubts."""
        if params is not None and not hasattr(params, "items"):
            raise TypeError(
                f"params must be a mapping of names to values, not {type(params).__name__}; "
                "parse_model reads the text of a card"
            )
        spelled: dict[str, str] = {}
        for key, given in [*(params.items() if params is not None else ()), *more.items()]:
            name = self._canonical(key)
            if name in spelled:
                message = f"{name} is given twice, as {spelled[name]} and as {key}"
                raise ParameterError(message)._about(parameter=name)
            spelled[name] = key
            row = self._table.find(name)
            if row is None:
                self._annotations[name] = str(given)
            else:
                try:
                    self._params[name] = row.check(given)
                except ParameterError as error:
                    error._about(parameter=name)
                    raise
                self._formulas.pop(name, None)
        common_shape(self._params.items())
        return self._check_together(spelled)

    def _canonical(self, key: str) -> str:
        """Return the table's name for any spelling of a parameter or an annotation."""
        if not isinstance(key, str):
            raise ParameterError(f"parameter names are text, not {key!r}")
        row = self._table.find(key)
        if row is not None:
            return row.name
        if key.upper() in tables.ANNOTATIONS:
            return key.upper()
        if key.upper() == "T_REL_LOCAL":
            raise ParameterError("T_REL_LOCAL needs an AKO parent card with T_ABS; give T_ABS")
        raise ParameterError(self._table.unknown(key, tables.CARDS + tables.ELEMENTS))

    def _check_together(self, changed: Mapping[str, str]) -> list[str]:
        """Apply the rules that a table row cannot express, and return what to warn of."""
        return []

    @property
    def name(self) -> str | None:
        """The name on the card, if it has one."""
        return self._name

    @property
    def dialect(self) -> str:
        """Whose equations these are: a junction's dialect, "bsim3" or "bsim4"."""
        return self._dialect

    @property
    def params(self) -> Mapping[str, Any]:
        """The parameters that were given, under their main names."""
        return View(self._params)

    @property
    def annotations(self) -> Mapping[str, str]:
        """Notes on the card that enter no equation, such as MFG and IAVE, as text."""
        return View(self._annotations)

    def __getitem__(self, key: str) -> Any:
        """Return a parameter as given, else its default; None if it has no one value."""
        row = self._table.find(key) if isinstance(key, str) else None
        if row is None:
            return self._annotations.get(self._canonical(key))
        name = row.name
        if name in self._params:
            return self._params[name]
        if self._bins:
            first, *others = (card[name] for card in self._bins)
            return first if all(np.array_equal(first, other) for other in others) else None
        return self[row.default] if isinstance(row.default, str) else row.default

    def __contains__(self, key: str) -> bool:
        """Tell whether a parameter or annotation was given, under any spelling."""
        row = self._table.find(key)
        return row.name in self._params if row else key.upper() in self._annotations

    __iter__ = None  # or Python would iterate by calling model[0]; use model.params

    def replace(self: _M, params: Mapping[str, Any] | None = None, /, **more: Any) -> _M:
        """Return a copy with some parameters, or the ``name``, changed."""
        copy = object.__new__(type(self))
        copy._dialect, copy._table = self._dialect, self._table
        copy._element_table = self._element_table
        Model.__init__(copy, name=more.pop("name", self._name))
        copy._params.update(self._params)
        copy._annotations.update(self._annotations)
        copy._formulas.update(self._formulas)
        copy._cautions = self._cautions
        for doubt in copy._update(params, more):
            warn(doubt)
        copy._bins = tuple(card.replace(params, **more) for card in self._bins)
        return copy

    def instance(self: _M, **element: Any) -> Diode[_M]:
        """Return the diode that this card gives at one size and temperature.

        The keywords are the element's parameters and the circuit's options. They ignore case, and
        any but a switch may be an array.
        """
        return Diode(self, element) if "RSW" not in self._params else self._with_rsw(element)

    def _with_rsw(self, element: Mapping[str, Any]) -> Diode:
        return diode_or_pair(self, element)  # type: ignore[no-any-return]

    def __init_subclass__(cls) -> None:
        if "_element_table" in vars(cls):
            cls.instance = _documented_instance(cls)  # type: ignore[method-assign]

    def _instantiate(self, element: Mapping[str, Any]) -> Instance:
        for caution in self._cautions:
            warn(caution)
        if self._table is tables.BSIM4:
            return Bsim4Instance(self, element)
        return Instance(self, element)

    @cached_property
    def _kernel_inputs(self) -> Mapping[str, Value]:
        """The given parameters that the kernel takes, by its names."""
        rows = ((self._table.find(name), value) for name, value in self._params.items())
        return {row.kernel_name: value for row, value in rows if row and row.kernel_name}

    @cached_property
    def _arrays(self) -> list[tuple[str, Value]]:
        return [item for item in self._params.items() if not isinstance(item[1], float)]

    def to_card(self, name: str | None = None) -> str:
        """Return the model as a ``.model`` card, which `parse_model` reads back to an equal model.

        The dialect and the annotations go in a comment above it, where no simulator minds them.

        >>> print(JunctionModel(IS="2.5n", N=1.8, dialect="ngspice").to_card("D1"), end="")
        * diodekern: dialect=ngspice
        .model D1 D (IS=2.5e-09 N=1.8)
        """
        return write_card(self, self._name if name is None else name)

    def convert(self, dialect: str, **options: Any) -> JunctionModel:
        """Only a `JunctionModel` has other dialects to be converted to."""
        raise ParameterError(f"{self._table.title} cannot be converted; only a junction's card can")

    def __getstate__(self) -> tuple[Any, ...]:
        values = pack(self._params | self._annotations)
        extras = {key: getattr(self, f"_{key}") for key in _EXTRAS if getattr(self, f"_{key}")}
        return FORMAT, self._dialect, self._name, values, self._formulas, extras

    def __setstate__(self, state: Any) -> None:
        if isinstance(state, dict):  # format 1 gives the formulas after the model is made
            self._formulas = state["_formulas"]
            return
        dialect, name, values, formulas, *extras = opened(state)
        options = {"dialect": dialect} if self._has_dialects else {}
        type(self).__init__(self, unpack(values), name=name, **options)
        self._formulas = dict(formulas)
        for key, value in extras[0].items() if extras else ():
            setattr(self, f"_{key}", value)

    def __eq__(self, other: object) -> bool:
        """Models are equal if kind, dialect, given parameters and annotations are; not names."""
        if not isinstance(other, Model):
            return NotImplemented
        return (
            self._table is other._table
            and self._annotations == other._annotations
            and self._formulas == other._formulas
            and self._bins == other._bins
            and self._params.keys() == other._params.keys()
            and all(np.array_equal(v, other._params[k]) for k, v in self._params.items())
        )

    def __hash__(self) -> int:
        scalars = frozenset((k, v) for k, v in self._params.items() if isinstance(v, float))
        return hash((self._dialect, scalars))

    def __repr__(self) -> str:
        words = [f"{key}={value!r}" for key, value in (self._params | self._annotations).items()]
        if self._has_dialects and self._dialect != "bsim3":
            words.append(f"dialect={self._dialect!r}")
        if self._name is not None:
            words.append(f"name={self._name!r}")
        text = f"{type(self).__name__}({', '.join(words)})"
        return f"<{text} in {len(self._bins)} bins>" if self._bins else text


def _documented_instance(kind: type[Model]) -> Callable[..., Any]:
    """Return `Model.instance` with one kind's keywords, for help() and for completion."""

    def instance(self: Model, **element: Any) -> Diode:
        return Diode(self, element) if "RSW" not in self._params else self._with_rsw(element)

    elements = [
        kind._element_table,
        *([tables.BSIM4_ELEMENT] if kind._element_table is tables.MOS_ELEMENT else []),
    ]
    rows, word = list({row.name: row for t in elements for row in t}.values()), inspect.Parameter
    lines = [f"{r.name:10} {r.meaning}{f' [{r.unit}]' if r.unit else ''}" for r in rows]
    instance.__doc__ = "\n".join([inspect.cleandoc(Model.instance.__doc__ or ""), "", *lines])
    instance.__qualname__ = f"{kind.__name__}.instance"
    first, rest = word("self", word.POSITIONAL_OR_KEYWORD), word("element", word.VAR_KEYWORD)
    keywords = [word(row.name, word.KEYWORD_ONLY, default=row.default) for row in rows]
    instance.__signature__ = inspect.Signature([first, *keywords, rest])  # type: ignore[attr-defined]
    return instance


class JunctionModel(Model):
    """A pn or Schottky diode, by one simulator's equations.

    `dialect` is "hspice" (levels 1 and 3), "pspice", "ltspice", "ngspice46", or "ngspice", which is
    version 39 and is also spelled "ngspice39".

    >>> model = JunctionModel(IS="2.5n", N=1.8, CJO="4pF", dialect="pspice")
    >>> model["cj0"], model["NR"]
    (4e-12, 2.0)
    """

    __module__ = "diodekern"
    _has_dialects = True
    _element_table = tables.JUNCTION_ELEMENT

    def __init__(
        self,
        params: Mapping[str, Any] | None = None,
        /,
        *,
        dialect: str = "hspice",
        name: str | None = None,
        **more: Any,
    ) -> None:
        self._dialect = tables.dialect_named(dialect)
        self._table = tables.DIALECTS[self._dialect]
        super().__init__(params, name=name, **more)

    def convert(
        self,
        dialect: str,
        *,
        current: float | None = None,
        temps: Sequence[float] = (-40.0, 125.0),
        **size: Any,
    ) -> JunctionModel:
        """Return the card that comes nearest to this one in another simulator. See its `misses`.

        Parameters are translated where the equations allow it, and fitted where they do not: first
        at the card's own temperature, and then the temperature laws, at `temps`. The forward curve
        counts from 10 uA to `current`, by default the card's IAVE or 0.1 A. `size` is keywords of
        `instance`, such as `area` and `pj`, at which to compare; a LEVEL 3 card needs one.

        >>> lt = JunctionModel(IS="2.7n", N=1.84, RS=0.57, IKF="44m", dialect="ltspice")
        >>> abs(lt.convert("ngspice46", temps=[]).misses["forward"].size) < 0.005
        True
        """
        return convert(self, tables.dialect_named(dialect), current, temps, size)

    def _blank(self, dialect: str) -> JunctionModel:
        """Return a card of the same name in another dialect, with no parameters."""
        return JunctionModel(dialect=dialect, name=self._name)

    @property
    def misses(self) -> Mapping[str, Miss]:
        """For a card made by `convert`, how far it is from the original at worst; else empty.

        The keys are those of "forward", "leakage", "breakdown" and "capacitance" that the original
        has. Each value has a `size`, in volts or as a fraction, and the `temp` and `at` of it.
        """
        return {name: Miss(*miss) for name, *miss in self._misses}

    def _check_together(self, changed: Mapping[str, str]) -> list[str]:
        doubts = []
        if "T_ABS" in self._params and "T_REL_GLOBAL" in self._params:
            message = "T_ABS and T_REL_GLOBAL both set the temperature; give only one"
            raise ParameterError(message)._about(parameter="T_ABS")
        if changed.get("TCV", "").upper() == "TBV1":
            doubts.append(TBV1_IS_TCV)
        if "BV" in changed:
            bv = self._params["BV"]
            if np.any(bv < 0):
                doubts.append("BV is negative; its magnitude is used")
                self._params["BV"] = next(r for r in self._table if r.name == "BV").check(abs(bv))
            if self._dialect != "hspice" and np.any(bv == 0):
                doubts.append("BV = 0 is read as no breakdown")
        return doubts

    def __getitem__(self, key: str) -> Any:
        is_gap = self._params.get("TLEV") == 2 and self._table.find("GAP1") is not None
        if is_gap and self._canonical(key) == "EG":
            return self._params.get("EG", 1.16)
        return super().__getitem__(key)


class FowlerNordheimModel(Model):
    """Tunnelling through a thin oxide: HSPICE's LEVEL 2 diode."""

    __module__ = "diodekern"
    _dialect = "hspice"
    _table = tables.FOWLER_NORDHEIM
    _element_table = tables.FOWLER_NORDHEIM_ELEMENT

    def _check_together(self, changed: Mapping[str, str]) -> list[str]:
        self._params.pop("LEVEL", None)  # it can only be 2, so giving it makes no other model
        return []


class MosDiodeModel(Model):
    """The source or drain junction of a transistor. The anode is the p side.

    `dialect` is "bsim3", for versions 3.1 to 3.3, or "bsim4", whose `instance` needs `w` and `l`.

    >>> model = MosDiodeModel(CJS=1e-3, CJD=2e-3, CJSWS=0, dialect="bsim4")
    >>> drain = model.instance(w=1e-6, l=1e-7, area=1e-12, side="drain")
    >>> print(f"{drain.evaluate(0.0).c:.3g} F")
    2e-15 F
    """

    __module__ = "diodekern"
    _has_dialects = True
    _dialect = "bsim3"
    _table = tables.MOS
    _element_table = tables.MOS_ELEMENT

    def __init__(
        self,
        params: Mapping[str, Any] | None = None,
        /,
        *,
        dialect: str = "bsim3",
        name: str | None = None,
        **more: Any,
    ) -> None:
        if not isinstance(dialect, str) or dialect.lower() not in ("bsim3", "bsim4"):
            raise ParameterError(f"dialect = {dialect!r}, but it must be bsim3 or bsim4")
        if dialect.lower() == "bsim4":
            self._dialect, self._table = "bsim4", tables.BSIM4
            self._element_table = tables.BSIM4_ELEMENT
        super().__init__(params, name=name, **more)

    def _check_together(self, changed: Mapping[str, str]) -> list[str]:
        if self._dialect == "bsim4" or "VERSION" not in changed:
            return []
        version = self._params["VERSION"]
        if np.all(version >= 3.2):  # these all have the one junction, so it makes no other model
            del self._params["VERSION"]
        if np.any(version < 3.1):
            return ["the junction of BSIM3 before 3.1 is not modelled; that of 3.1 is used"]
        return []

    @property
    def bins(self) -> tuple[Model, ...]:
        """The cards that `instance` chooses among by size; empty unless the model is binned."""
        return self._bins


def binned(name: str | None, bins: Sequence[Model]) -> MosDiodeModel:
    """Return one model for the cards ``name.1``, ``name.2`` and so on, in the file's order."""
    first = bins[0]
    shared = {
        key: value
        for key, value in first.params.items()
        if all(key in other and np.array_equal(other[key], value) for other in bins)
    }
    model = MosDiodeModel(shared | dict(first.annotations), dialect="bsim4", name=name)
    model._bins = tuple(bins)
    return model


class IdealDiodeModel(Model):
    """LTspice's piecewise-linear diode, set by RON, ROFF and VFWD. It stores no charge."""

    __module__ = "diodekern"
    _dialect = "ltspice"
    _table = tables.IDEAL
    _element_table = tables.IDEAL_ELEMENT
