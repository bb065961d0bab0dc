"""The package's exceptions and warnings."""

from __future__ import annotations

import importlib
import os
import sys
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from types import FrameType, ModuleType
from typing import TypeVar

import numpy as np

_PACKAGE_FOLDER = os.path.dirname(__file__) + os.sep
_E = TypeVar("_E", bound=Exception)
_NEWEST_USED = {"jax": "ffi"}  # what we use of a library, that its older releases lack
_KEPT: ContextVar[list[ModelWarning] | None] = ContextVar("warnings kept back", default=None)


class ParameterError(ValueError):
    """A parameter has an unknown name, or a value with no meaning."""

    __module__ = "diodekern"
    _parameter = ""  # the one at fault, by its table's name
    _cause = ""  # the message without its opening, for a caller that words its own

    def _about(self, *, parameter: str = "", cause: str = "") -> ParameterError:
        self._parameter, self._cause = parameter or self._parameter, cause or self._cause
        return self


class SolveError(ValueError):
    """An equation has no solution, or none was found."""

    __module__ = "diodekern"


class ModelWarning(UserWarning):
    """A doubtful value was changed or ignored so that the model can be evaluated."""

    __module__ = "diodekern"


def about(subject: object, cause: str, kind: type[_E]) -> _E:
    """Return an error or a warning that reads "subject: cause", and keeps the two apart as well.

    The subject is a file or a card's name. With none, the message is the cause alone.
    """
    if not subject:
        return kind(cause)
    error = kind(f"{subject}: {cause}")
    vars(error).update(_subject=str(subject), _cause=cause)
    return error


def subject_of(error: object) -> str:
    """Return what `about` was told that an error or a warning is about; else ""."""
    return getattr(error, "_subject", "")


def without_subject(error: object, subject: object) -> str:
    """Return the message, less its opening if that names a subject which the caller names too."""
    is_named = subject and subject_of(error) == str(subject)
    return str(vars(error)["_cause"] if is_named else error)


def warn(cause: str, subject: object = None) -> None:
    """Issue a `ModelWarning` that points at the first caller outside the package."""
    warning = about(subject, cause, ModelWarning)
    if (kept := _KEPT.get()) is not None:
        kept.append(warning)
        return
    frame: FrameType | None = sys._getframe()
    level = 1
    while frame is not None and frame.f_code.co_filename.startswith(_PACKAGE_FOLDER):
        frame, level = frame.f_back, level + 1
    warnings.warn(warning, stacklevel=level)


@contextmanager
def quietly() -> Iterator[list[ModelWarning]]:
    """Keep back this thread's warnings, as of the trial cards of a search, and list them.

    `warnings.catch_warnings` would change the filters of the host's other threads too.
    """
    kept: list[ModelWarning] = []
    token = _KEPT.set(kept)
    try:
        with np.errstate(all="ignore"):
            yield kept
    finally:
        _KEPT.reset(token)


def import_extra(module: str, extra: str) -> ModuleType:
    """Import an optional dependency, or say how to install the extra that brings it."""
    cure = f'install it with `pip install ".[{extra}]"` in the diodekern source folder'
    try:
        imported = importlib.import_module(module)
    except ModuleNotFoundError as error:
        raise ImportError(f"this needs {module.partition('.')[0]}; {cure}") from error
    if module in _NEWEST_USED and not hasattr(imported, _NEWEST_USED[module]):
        raise ImportError(f"this needs a newer {module} than {imported.__version__}; {cure}")
    return imported
