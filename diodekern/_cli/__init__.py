"""The ``diodekern`` command.

Each command is a module with ``add_parser(commands)``, which returns its parser, and ``run(args)``,
which returns the exit status. Anything slow to load is imported inside ``run``.
"""

from __future__ import annotations

import argparse
import importlib
import io
import os
import pkgutil
import re
import sys
import warnings
from collections.abc import Sequence
from typing import Any

from .. import ModelWarning, __version__
from ._output import printable

_COMMANDS = [module.name for module in pkgutil.iter_modules(__path__) if module.name[0] != "_"]
_EPILOG = """\
examples:
  diodekern list examples/1n4148.lib
  diodekern sweep examples/1n4148.lib D1N4148 --from 0 --to 1
  diodekern sweep --help

exit status: 0 done; 1 check found something; 2 a mistake in the command or its input"""


class _ArgumentParser(argparse.ArgumentParser):
    """Keeps the layout of examples, and takes ``-500m`` or ``-1e-3`` as a value, not a flag."""

    def __init__(self, **options: Any) -> None:
        options.setdefault("formatter_class", argparse.RawDescriptionHelpFormatter)
        options.setdefault("allow_abbrev", False)  # or a new flag could break a user's script
        super().__init__(**options)
        self._negative_number_matcher = re.compile(r"-\.?[0-9]")


class _Closed(io.StringIO):
    """Standard output after ``>&-``. A command that only writes a file can do without it."""

    def write(self, text: str) -> int:
        raise OSError("standard output is closed")


def _parser(argv: Sequence[str]) -> argparse.ArgumentParser:
    parser = _ArgumentParser(
        prog="diodekern",
        description="Look inside SPICE diode libraries, evaluate their models and make new ones.",
        epilog=_EPILOG,
    )
    parser.add_argument("--version", action="store_true", help="print the version and stop")
    commands = parser.add_subparsers(title="commands", metavar="COMMAND")
    for name in argv[:1] if argv and argv[0] in _COMMANDS else _COMMANDS:
        module = importlib.import_module(f"{__name__}.{name}")
        module.add_parser(commands).set_defaults(run_command=module.run)
    return parser


def _say(kind: str, message: object) -> None:
    print(f"diodekern: {kind}: {printable(' '.join(str(message).splitlines()))}", file=sys.stderr)


def _describe(error: Exception) -> object:
    if isinstance(error, OSError) and error.filename is not None:
        if isinstance(error, PermissionError) and os.name == "nt" and os.path.isdir(error.filename):
            return f"{error.filename}: Is a directory"  # Windows calls opening one a denial
        return f"{error.filename}: {error.strerror}"
    if isinstance(error, KeyError) and error.args:
        return error.args[0]  # str() would put it in quotes
    return str(error) or type(error).__name__


def _run(argv: Sequence[str]) -> int:
    parser = _parser(argv)
    args = parser.parse_args(argv)
    if args.version:
        print("diodekern", __version__)
        return 0
    if not hasattr(args, "run_command"):
        parser.print_help(sys.stderr)
        return 2
    said: set[str] = set()

    def show_once(message: Warning | str, *_: object, **__: object) -> None:
        if str(message) not in said:
            said.add(str(message))
            _say("warning", message)

    with warnings.catch_warnings():
        warnings.simplefilter("always", ModelWarning)
        warnings.showwarning = show_once
        status: int = args.run_command(args)
    sys.stdout.flush()
    return status


def main(argv: Sequence[str] | None = None) -> int:
    """Run one command and return its exit status."""
    if sys.stderr is None:  # closed by 2>&-. print would send messages to standard output instead
        sys.stderr = io.StringIO()
    if sys.stdout is None:
        sys.stdout = _Closed()
    if hasattr(sys.stdout, "reconfigure"):  # a name may hold letters that the terminal lacks
        sys.stdout.reconfigure(errors="backslashreplace")
    try:
        return _run(sys.argv[1:] if argv is None else argv)
    except SystemExit as stop:  # argparse, after --help or a usage error
        return int(stop.code or 0)
    except BrokenPipeError:  # the reader, such as `head`, has all it wants
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        return 141
    except KeyboardInterrupt:
        return 130
    except (ValueError, KeyError, OSError, ImportError, MemoryError) as error:
        _say("error", _describe(error))
        return 2
