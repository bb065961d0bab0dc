from collections.abc import Callable, Mapping, Sequence
from typing import Any, TypeAlias

import numpy as np

Array: TypeAlias = np.ndarray[Any, np.dtype[np.float64]]

OPERATIONS: dict[str, tuple[int, int, int]]
INPUTS: dict[str, int]
CONSTANTS: dict[str, int]
BY_EQUATIONS: int
TABLES_DIGEST: int
TABLE_VERSION: int
ADDRESSES: dict[str, int]

def reals(
    x: object, name: str, unit: str, parse: Callable[[str], float] | None = None
) -> float | np.ndarray[Any, Any]: ...
def require_float64(array: object, name: str) -> object: ...
def backend() -> str: ...
def backends() -> list[str]: ...
def use_backend(name: str) -> None: ...
def math(function: str, x: Array, y: Array) -> None: ...
def solar(
    operation: str, inputs: tuple[Any, ...], outputs: tuple[Array, ...], extremes: Array
) -> int: ...
def solar_series(
    parameters: tuple[Array, ...], copies: Array, runs: Any, i: Array, v: Array, r: Array
) -> int: ...

class Kernel:
    def __init__(
        self, model: int, shape: tuple[int, ...], inputs: Mapping[str, float | Array]
    ) -> None: ...
    @property
    def address(self) -> int: ...
    @property
    def size(self) -> int: ...
    @property
    def varies(self) -> bool: ...
    @property
    def area_counts_units(self) -> bool: ...
    @property
    def all_charge_lags(self) -> bool: ...
    def tabulated(self, low: float, high: float, rtol: float) -> Kernel: ...
    @property
    def tables(self) -> bytes: ...
    @property
    def coverage(self) -> float: ...
    def notes(self) -> dict[str, int]: ...
    def stored(self, slot: int) -> float | bytes: ...

class Operation:
    name: str
    inputs: dict[str, str]
    kinds: str
    def __init__(
        self,
        name: str,
        inputs: dict[str, str],
        kinds: str,
        result: type = tuple,
        first: Operation | None = None,
    ) -> None: ...
    def apply(
        self,
        diode: Any,
        given: tuple[Any, ...],
        out: Any = None,
        workers: int | None = 1,
        option: int = 0,
    ) -> Any: ...
    def apply_one(self, diode: Any, kernel: Kernel, x: Any, out: Any, workers: int) -> Any: ...
    def bind(self, diode: Any, v: Any, out: Any) -> Callable[[], None]: ...

STEPS: dict[str, tuple[int, int, int]]
KINDS: dict[str, int]
SOLVED: int
RAN_AWAY: int
NOT_TRIED: int
CEILING: float

def fold(step: str, arguments: tuple[Any, ...]) -> float: ...
def fold_rows(step: str, rows: Array) -> Array: ...

class Load:
    def __init__(self, words: Any, kernels: Sequence[Kernel], numbers: Array) -> None: ...
    @property
    def memory_size(self) -> int: ...

class Bank:
    def __init__(
        self,
        kernel: Kernel,
        which: Any,
        nodes: Any,
        vectors: Sequence[Array | None],
        matrices: Sequence[Array | None],
        entries: Sequence[Any],
        last: Array | None,
        start: Array | None,
        free_step: float,
        resistors: tuple[Array, Any, Any] | None,
    ) -> None: ...

class Stamper:
    def _attach(
        self,
        shape: tuple[int, ...],
        banks: list[Bank],
        load: Load | None,
        memory: Array | None,
        targets: Sequence[Array | None],
        starts: Sequence[Any],
        sparse: list[Any],
    ) -> None: ...
    def _restart_load(self) -> None: ...
    def __call__(self, x: Any, time: Any = 0.0) -> int: ...

class Solver:
    def __init__(
        self,
        load: Load,
        start: Any,
        column: Any,
        kinds: Any,
        direction: Array,
        first_step: float,
        is_monotone: bool,
    ) -> None: ...
    def point(self, drive: float, probes: Any) -> list[float] | None: ...
    def sweep(
        self, members: Any, drive: Array, order: Any, probes: Any, time: float, patience: int
    ) -> tuple[Array, Array, Any, Any]: ...
    def respond(
        self, members: Any, x: Array, which: Any, w: Array, read: int, probes: Any
    ) -> np.ndarray[Any, np.dtype[np.complex128]]: ...
    def charges(self, members: Any, x: Array, tangents: Array) -> Array: ...
    def transient(
        self,
        member: int,
        x: Array,
        drive: tuple[Array, Array, Any],
        times: Array,
        stops_at_times: bool,
        tolerance: float,
        least_step: float,
        probes: Any,
    ) -> tuple[int, int, float, Array]: ...
    def period(
        self, member: int, x: Array, drive: tuple[float, ...], current: int
    ) -> tuple[int, int]: ...

class Table:
    def __init__(
        self, terminal: Callable[[Array], Any], low: float, high: float, rtol: float
    ) -> None: ...
    @property
    def coverage(self) -> float: ...
    def point(self, v: float) -> tuple[float, float, float] | None: ...
    def look_up(self, v: Array, i: Array, g: Array, vj: Array) -> Any: ...

class Terminals:
    def __init__(self, solver: Solver, probes: Any, table: Table | None) -> None: ...
