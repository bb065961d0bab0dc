"""A sheet of a workbook, as the text that saving it with tabs would give.

openpyxl reads .xlsx, since it can also tell a formula. python-calamine reads .xls, .xlsb and .ods.
"""

from __future__ import annotations

import io
import re
import warnings
import zipfile
from collections.abc import Iterable, Iterator, Sequence
from typing import Any, NamedTuple

from .._errors import import_extra
from .._text.temperatures import temperature_unit
from .cells import option, parse_cell, parse_unit
from .given import LARGEST_FILE

_UNREADABLE = "it is not a workbook that can be read; save the sheet as CSV or as .xlsx"
_UNSAVED = "#UNSAVED"  # stands for a formula that no spreadsheet has worked out
_CURE = "open the workbook in a spreadsheet program and save it"
_MOST_CELLS = LARGEST_FILE // 4  # the empty ones too
_ODS_UNSAVED = re.compile(rb"<table:table-cell(?![^<>]*value-type=)[^<>]*\btable:formula=")


class Worksheet(NamedTuple):
    title: str
    rows: list[list[str]]
    is_hidden: bool

    @property
    def text(self) -> str:
        return "\n".join(map("\t".join, self.rows))

    @property
    def holds_table(self) -> bool:
        counts = (sum(x == _UNSAVED or bool(parse_cell(x)) for x in row) for row in self.rows)
        return sum(count >= 2 for count in counts) >= 2


def is_workbook(data: bytes) -> bool:
    return data.startswith((b"PK\x03\x04", b"\xd0\xcf\x11\xe0"))


def read_sheet(data: bytes, sheet: int | str | None, flaws: list[str]) -> Worksheet:
    """Return the sheet chosen, or the only one that holds a table. Add to `flaws` what it lacks."""
    sheets = _sheets(data, flaws)
    if sheet is None:
        found = [each for each in sheets if each.holds_table]
        found = [each for each in found if not each.is_hidden] or found
        problem = f"{len(found) or 'none'} of its sheets hold a table of numbers"
    else:
        wanted = str(sheet).strip().lower()
        found = [each for each in sheets if each.title.strip().lower() == wanted]
        found = found or [each for k, each in enumerate(sheets, 1) if str(k) == wanted]
        problem = f"it has no sheet {sheet!r}"
    if len(found) != 1:
        listing = ", ".join(repr(each.title) for each in found or sheets)
        raise ValueError(f"{problem}; choose among {listing} with {option('sheet')}")
    (chosen,) = found
    if chosen.is_hidden and sheet is None:
        flaws.append(f"its only table is on the hidden sheet {chosen.title!r}")
    if lines := [k for k, row in enumerate(chosen.rows, 1) if _UNSAVED in row]:
        flaws.append(
            f"formulas in {len(lines)} of its rows, from row {lines[0]}, have no saved value; "
            + _CURE
        )
    return chosen


def _sheets(data: bytes, flaws: list[str]) -> list[Worksheet]:
    is_xlsx = data.startswith(b"PK") and _look_into_archive(data, flaws)
    library = import_extra("openpyxl" if is_xlsx else "python_calamine", "excel")
    room = _MOST_CELLS

    def bounded(rows: Iterable[Sequence[Any]]) -> Iterator[Sequence[Any]]:
        nonlocal room
        for row in rows:
            if (room := room - len(row) - 1) < 0:
                raise OverflowError(f"it has more than {_MOST_CELLS} cells, which is the limit")
            yield row

    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")  # of styles and charts that openpyxl leaves out
            pages = (_of_openpyxl if is_xlsx else _of_calamine)(library, data)
            return [
                Worksheet(title, _texts(bounded(rows)), hidden) for title, rows, hidden in pages
            ]
    except (KeyboardInterrupt, SystemExit):
        raise
    except BaseException as error:  # a damaged part can cause anything, even a panic in Rust
        raise ValueError(str(error) if room < 0 else f"{_UNREADABLE} ({error})") from None


def _look_into_archive(data: bytes, flaws: list[str]) -> bool:
    """Check what a zipped workbook unpacks to, and tell whether it is an .xlsx."""
    try:
        with zipfile.ZipFile(io.BytesIO(data)) as archive:
            names = archive.namelist()
            is_bounded = sum(member.file_size for member in archive.infolist()) <= 4 * LARGEST_FILE
            is_ods = is_bounded and "content.xml" in names
            if is_ods and _ODS_UNSAVED.search(archive.read("content.xml")):
                flaws.append(f"some of its formulas have no saved value; {_CURE}")
    except Exception:  # zipfile lets the errors of every decompressor come through
        raise ValueError(_UNREADABLE) from None
    if not is_bounded:
        raise ValueError(
            f"it unpacks to more than {4 * LARGEST_FILE >> 20} MiB, which is the limit"
        )
    return not (is_ods or "xl/workbook.bin" in names)


class _Cell(NamedTuple):
    value: Any
    unit: str = ""  # that its format shows
    is_formula: bool = False


_Page = tuple[str, Iterable[Sequence[_Cell]], bool]  # its title, its rows and whether it is hidden


def _of_openpyxl(openpyxl: Any, data: bytes) -> Iterator[_Page]:
    def cell(saved: Any, typed: Any) -> _Cell:
        shown = re.findall(r'"([^"]*)"', saved.number_format or "")
        unit = next((x for x in map(str.strip, shown) if parse_unit(x) or temperature_unit(x)), "")
        return _Cell(saved.value, unit, typed.data_type == "f" and saved.data_type == "n")

    books = (openpyxl.load_workbook(io.BytesIO(data), True, data_only=x) for x in (True, False))
    for saved, typed in zip(*(book.worksheets for book in books), strict=True):
        saved.reset_dimensions()  # some instruments write a wrong size
        typed.reset_dimensions()
        rows = (list(map(cell, *pair)) for pair in zip(saved.rows, typed.rows, strict=True))
        yield saved.title, rows, saved.sheet_state != "visible"


def _of_calamine(calamine: Any, data: bytes) -> Iterator[_Page]:
    book = calamine.CalamineWorkbook.from_filelike(io.BytesIO(data))
    for about in book.sheets_metadata:
        if about.typ == calamine.SheetTypeEnum.WorkSheet:
            page = book.get_sheet_by_name(about.name)
            if (page.total_height + 1) * (page.total_width + 1) > _MOST_CELLS:
                raise OverflowError(f"a sheet has more than {_MOST_CELLS} cells")
            rows = (list(map(_Cell, row)) for row in page.to_python(skip_empty_area=False))
            yield about.name, rows, about.visible != calamine.SheetVisibleEnum.Visible


def _texts(rows: Iterable[Sequence[_Cell]]) -> list[list[str]]:
    """A program that cannot calculate saves no value for a formula, or 0 for every one."""
    cells = list(rows)
    results = [cell.value for row in cells for cell in row if cell.is_formula]
    unsaved = (None, 0) if len(results) > 1 and not any(results) else (None,)
    return [
        [_UNSAVED if cell.is_formula and cell.value in unsaved else _text(cell) for cell in row]
        for row in cells
    ]


def _text(cell: _Cell) -> str:
    value = cell.value
    if type(value) not in (int, float):
        return "" if value is None else " ".join(str(value).replace('"', "").split())
    if value % 1 == 0 and abs(value) < 1e15:
        return f"{int(value)} {cell.unit}".strip()
    # With an exponent, 1.234 cannot be taken for thousands.
    return f"{value!r}{'' if 'e' in repr(value) else 'e0'} {cell.unit}".strip()
