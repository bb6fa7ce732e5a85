"""A sheet of an xlsx workbook as a grid. Formulas give the results saved with them; nothing is calculated or run."""

import io
import re
import warnings
import zipfile
from collections.abc import Iterator
from contextlib import closing, contextmanager
from itertools import islice
from pathlib import Path
from typing import Any

from baranov.common.errors import InputError, suggest
from baranov.common.limits import MAX_BYTES, MAX_CELLS
from baranov.common.notes import Note
from baranov.tables.grids import HEADER_WITHIN, Grid, Row, cell_of, check_size
from baranov.tables.layout import fold
from baranov.tables.numbers import is_number

_ZIP, _OLD_EXCEL = b"PK\x03\x04", b"\xd0\xcf\x11\xe0"
_LAST_ROW = 2**20
_SAVE_AGAIN = "Save it as an Excel workbook (.xlsx), or as CSV."


def split_sheet(path: Path) -> tuple[Path, str | None]:
    """The file and the sheet of 'stock.xlsx#Catch'."""
    named = re.fullmatch(r"(.+?\.(?:xls[xmb]?|ods))#(.*)", path.name, re.IGNORECASE)
    return (path.with_name(named[1]), named[2] or None) if named else (path, None)


def is_workbook(raw: bytes) -> bool:
    return raw.startswith((_ZIP, _OLD_EXCEL))


def sheet_grid(path: Path, raw: bytes, sheet: str | None, usual_name: str, notes: list[Note]) -> Grid:
    """The sheet that is named; or else the one with the usual name, or the only one that holds a table."""
    if raw.startswith(_OLD_EXCEL):
        raise InputError(f"{path}: is an old .xls workbook, or one with a password. {_SAVE_AGAIN}")
    with _as_input_error(path):
        never_calculated = _inspect(path, raw)
        with _open(raw, results=False) as book:
            title = _choose(path, book, sheet, usual_name)
            if sheet is None and len(book.worksheets) > 1:
                notes.append(
                    Note("info", f"{path.name}: {usual_name or 'the table'} is read from the sheet '{title}'.")
                )
            source = f"{path}#{title}"
            rows = list(_rows(source, book[title]))
        if any(cell.startswith("=") for _, cells in rows for cell in cells):
            with _open(raw, results=True) as book:
                rows = list(_with_results(dict(rows), book[title], never_calculated))
    # Numbers kept as text come from another program, whose decimal mark is not known.
    return Grid(source, rows, None)


@contextmanager
def _as_input_error(path: Path) -> Iterator[None]:
    try:
        with warnings.catch_warnings(action="ignore"):  # of styles and extensions that hold no values
            yield
    except InputError:
        raise
    except Exception as error:  # openpyxl passes on whatever a damaged part makes Python raise
        cause = f"{type(error).__name__}: {error}"[:120]
        raise InputError(f"{path}: is not a whole xlsx workbook ({cause}). {_SAVE_AGAIN}") from None


def _inspect(path: Path, raw: bytes) -> bool:
    """Refuse a file that would swell when it is opened. Returns whether its formulas await their first calculation."""
    with zipfile.ZipFile(io.BytesIO(raw)) as archive:
        parts = archive.infolist()
        # These two methods are read no further than the size that a part declares.
        if any(part.compress_type not in (zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED) for part in parts):
            raise InputError(f"{path}: is not packed as workbooks are. {_SAVE_AGAIN}")
        too_large = InputError(
            f"{path}: unpacks to over the limit of {MAX_BYTES // 10**6} MB or {MAX_CELLS:,} elements. "
            "Copy the tables to a workbook of their own."
        )
        if sum(part.file_size for part in parts) > MAX_BYTES or len(parts) > 10_000:
            raise too_large
        if "content.xml" in archive.namelist():
            raise InputError(f"{path}: is an OpenDocument spreadsheet. {_SAVE_AGAIN}")
        elements, pending = 0, False
        for part in parts:
            with archive.open(part) as stream:
                content = stream.read(part.file_size + 1).replace(b"\0", b"")
            if (elements := elements + content.count(b"<") - content.count(b"</")) > MAX_CELLS:
                raise too_large
            if b"<!ENTITY" in content and not part.filename.startswith("xl/media/"):
                raise InputError(f"{path}: declares XML entities, which no spreadsheet program writes. {_SAVE_AGAIN}")
            pending |= part.filename.endswith("workbook.xml") and bool(re.search(rb'fullCalcOnLoad="[1t]', content))
    return pending


def _open(raw: bytes, results: bool) -> Any:
    from openpyxl import load_workbook  # slow to import, and most assessments have no workbook

    return closing(load_workbook(io.BytesIO(raw), read_only=True, data_only=results, keep_links=False))


def _choose(path: Path, book: Any, sheet: str | None, usual_name: str) -> str:
    titles = [found.title for found in book.worksheets]
    if sheet in titles:
        return str(sheet)
    if len(alike := [title for title in titles if fold(title) == fold(sheet or usual_name)]) == 1:
        return alike[0]
    if sheet is not None:
        raise InputError(f"{path}: has no sheet '{sheet}'. {suggest(sheet, titles)}")
    tables = titles if len(titles) == 1 else [title for title in titles if _holds_table(path, book[title])]
    if len(tables) != 1:
        example = f"{path.name}#{(tables or titles)[0]}"
        raise InputError(f"{path}: has the sheets {', '.join(titles)}. Name the one to read, as in '{example}'.")
    return tables[0]


def _holds_table(path: Path, sheet: Any) -> bool:
    rows = [[cell for cell in cells if cell] for _, cells in islice(_rows(str(path), sheet), HEADER_WITHIN + 2)]
    return sum(len(cells) > 1 and any(is_number(cell) or cell[0] == "=" for cell in cells) for cells in rows) > 1


def _rows(source: str, sheet: Any) -> Iterator[Row]:
    sheet.reset_dimensions()  # some programs state a size that leaves rows out
    count = size = 0
    for number, values in enumerate(sheet.iter_rows(values_only=True), start=1):
        size += len(values)
        check_size(source, number if number > _LAST_ROW else count, size)
        # An array formula is an object, and not its text.
        cells = ["" if value is None else "=" if hasattr(value, "ref") else cell_of(value) for value in values]
        if any(cells):
            count += 1
            yield number, cells


def _with_results(formulas: dict[int | str, list[str]], sheet: Any, never_calculated: bool) -> Iterator[Row]:
    """A formula without a result stays as it is written, to be refused if the table needs that cell."""
    sheet.reset_dimensions()
    for number, saved in enumerate(sheet.iter_rows(), start=1):
        cells = formulas.get(number, [])
        for place, result in enumerate(saved[: len(cells)]):
            # Programs that write formulas but cannot calculate them leave no result, or a zero.
            lacking = (result.value is None and result.data_type != "str") or (never_calculated and not result.value)
            if cells[place].startswith("=") and not lacking:
                cells[place] = cell_of(result.value)
        if any(cells):
            yield number, cells
