from collections.abc import Mapping, Sequence
from typing import Any

from ._parameters import Array

OPERATIONS: dict[str, tuple[int, int, int]]
INPUTS: dict[str, int]
CONSTANTS: dict[str, int]
SHARED_FROM: int
TABLE_VERSION: int
ADDRESSES: dict[str, int]

def backend() -> str: ...
def backends() -> list[str]: ...
def use_backend(name: str) -> None: ...
def math(function: str, x: Array, y: Array) -> None: ...

class Kernel:
    def __init__(
        self, model: int, shape: tuple[int, ...], inputs: Mapping[str, float | Array]
    ) -> None: ...
    @property
    def address(self) -> int: ...
    @property
    def varies(self) -> bool: ...
    @property
    def area_counts_units(self) -> bool: ...
    def notes(self) -> dict[str, int]: ...
    def stored(self, slot: int) -> float | bytes: ...
    def quick(self, op: int, x: Any, out: Any, workers: Any, count: int, result: Any) -> Any: ...

class Job:
    def __init__(
        self,
        kernel: Kernel,
        operation: str,
        option: int,
        inputs: Sequence[Array],
        outputs: Sequence[Array],
        which: Any,
    ) -> None: ...
    def run(self, start: int, stop: int) -> int: ...
    def __call__(self) -> None: ...

class Stamp:
    def __init__(
        self,
        kernel: Kernel,
        which: Any,
        nodes: Any,
        vectors: Sequence[Array | None],
        matrices: Sequence[Array | None],
        entries: Sequence[Any],
        last: Array | None,
        resistors: tuple[Array, Any, Any] | None,
    ) -> None: ...
    def run(self, x: object, shape: tuple[int, ...]) -> int | None: ...
