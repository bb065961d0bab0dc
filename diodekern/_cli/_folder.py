"""``diodekern fit FOLDER``: fit each device by itself, into one library and one table."""

from __future__ import annotations

import contextlib
import io
import re
import sys
import warnings
from collections.abc import Callable, Iterator, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any

from .._errors import subject_of, warn, without_subject
from .._text.saving import save
from ._output import print_csv, print_table, printable, progress

if TYPE_CHECKING:
    from ..extract import Fit

# What is kept beside measurements, and is none: pictures, notes, archives, and our own output.
_NOT_DATA = (".png", ".jpg", ".jpeg", ".svg", ".pdf", ".md", ".zip", ".py", ".ipynb", ".lib")


def card_name(stem: str) -> str:
    return "D_" + re.sub("[^A-Za-z0-9]+", "_", stem).strip("_")[:40]


def _devices(folders: Sequence[str], table: Path | None) -> dict[str, Path]:
    """Name each device of the folders: a file, or a folder of files that belong together."""
    found: dict[str, Path] = {}
    for entry in (entry for folder in folders for entry in _entries(Path(folder), table)):
        name = plain = card_name(entry.name if entry.is_dir() else entry.stem)
        number = 1
        while name.lower() in map(str.lower, found):  # SPICE's names ignore case
            name = f"{plain}_{(number := number + 1)}"
        found[name] = entry
    if not found:
        raise ValueError(f"there are no files to fit in {', '.join(folders)}")
    return found


def _entries(folder: Path, table: Path | None) -> Iterator[Path]:
    for entry in sorted(folder.iterdir()):
        is_other = entry.name.startswith((".", "~$")) or entry.suffix.lower() in _NOT_DATA
        if not is_other and not (table and entry.resolve() == table.resolve()):
            yield entry


def run(
    folders: Sequence[str],
    table: Path | None,
    fit: Callable[[list[str], str], tuple[Fit[Any], str]],
) -> int:
    """Print the library, headed by the table. Return 1 if some device could not be fitted."""
    fits: dict[str, Fit[Any] | str] = {}
    texts = {}
    entries = _devices(folders, table)
    for name in progress(list(entries), "fitting"):
        entry, files = entries[name], []
        with warnings.catch_warnings(record=True) as said:
            warnings.simplefilter("always")
            try:
                files = list(map(str, _entries(entry, table) if entry.is_dir() else [entry]))
                fits[name], texts[name] = fit(files, name)
            except (ValueError, OSError, ImportError) as error:
                fits[name] = without_subject(error, entry)
        for each in said:
            warn(str(each.message), None if subject_of(each.message) in files else entry)
        if isinstance(fits[name], str):
            print(printable(f"diodekern: error: {entry}: {fits[name]}"), file=sys.stderr)
    rows = _rows(fits, entries)
    shown = [[x if isinstance(x, str) else f"{x:.4g}" for x in row] for row in rows]
    print(*(f"* {line}" for line in _printed(print_table, shown).splitlines()), sep="\n")
    print(*(f"\n{text}" for text in texts.values()), sep="", end="")
    if table:
        save(table, _printed(print_csv, rows).encode("utf-8", "backslashreplace"))
    return 0 if len(texts) == len(fits) else 1 if texts else 2


def _printed(show: Callable[[Any], None], rows: Any) -> str:
    with contextlib.redirect_stdout(io.StringIO()) as text:
        show(rows)
    return text.getvalue()


def _rows(fits: dict[str, Fit[Any] | str], entries: dict[str, Path]) -> list[list[Any]]:
    figures = {name: _figures(fit) for name, fit in fits.items() if not isinstance(fit, str)}
    keys = list(dict.fromkeys(key for each in figures.values() for key in each))
    rows: list[list[Any]] = [["name", "file", *keys, "verdict"]]
    for name, fit in fits.items():
        verdict = f"failed: {fit}" if isinstance(fit, str) else "poor" if fit.poor else "good"
        cells = (figures.get(name, {}).get(key, "") for key in keys)
        rows.append([name, entries[name].name, *cells, verdict])
    return rows


def _figures(fit: Fit[Any]) -> dict[str, float]:
    beside = {"shunt": fit.shunt, "package": fit.package, "photocurrent": fit.photocurrent}
    values = {**fit.values, **(fit.cv.values if fit.cv else {})}
    return {"rms": fit.rms, **values, **{key: x for key, x in beside.items() if x}}
