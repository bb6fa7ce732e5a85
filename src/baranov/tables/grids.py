"""Cells in rows, from delimited text or a DataFrame, before anything is known of their meaning."""

import csv
import io
import re
from collections.abc import Iterator
from dataclasses import dataclass
from itertools import islice
from numbers import Real
from pathlib import Path
from typing import Any

import pandas as pd

from baranov.common.errors import InputError
from baranov.common.limits import MAX_CELLS, MAX_COLUMNS, MAX_ROWS
from baranov.common.notes import Note
from baranov.tables.numbers import Stored

type Row = tuple[int | str, list[str]]

DELIMITERS = ",;\t|"
HEADER_WITHIN = 30


@dataclass(frozen=True)
class Grid:
    """The rows that are not empty, each with its number in the source.

    `default_mark` is the decimal mark to take where no cell shows it. Only text has a `delimiter`.
    """

    source: str
    rows: list[Row]
    default_mark: str | None
    delimiter: str | None = None
    # Whether every row but the header starts with a quoted number, as R writes row names.
    row_names: bool = False

    def error(self, cause: str, row: Any = None) -> InputError:
        return InputError(f"{self.source}{'' if row is None else f', row {row}'}: {cause}")

    def info(self, text: str) -> Note:
        return Note("info", f"{Path(self.source).name}: {text}")

    def warning(self, text: str) -> Note:
        return Note("warning", f"{Path(self.source).name}: {text}")


def check_size(source: str, rows: int, cells: int) -> None:
    if rows > MAX_ROWS or cells > MAX_CELLS:
        raise InputError(
            f"{source}: is over the limit of {MAX_ROWS:,} rows or {MAX_CELLS:,} cells. "
            "Check that it is the right file, and that it holds totals and not single records."
        )


def first_rows(source: str, text: str, delimiter: str) -> list[Row]:
    """Those among which the header must be, or none if the text does not split at this delimiter."""
    try:
        return list(islice(_split(source, text[:1_000_000], delimiter), HEADER_WITHIN))
    except csv.Error:
        return []


def text_grid(source: str, text: str, delimiter: str) -> Grid:
    check_size(source, text.count("\n"), text.count(delimiter))
    try:
        rows = list(_split(source, text, delimiter))
    except csv.Error as error:
        raise InputError(f"{source}: is not CSV ({error}). Look for a quotation mark that is never closed.") from None
    row_names = len(re.findall(rf'^"\d+"[{delimiter}]', text, re.MULTILINE)) == len(rows) - 1
    # Semicolons are the sign of a locale with decimal commas, where '1.234' may be a thousand.
    return Grid(source, rows, None if delimiter == ";" else ".", delimiter, row_names)


def frame_grid(source: str, frame: pd.DataFrame) -> Grid:
    """The header is row 0."""
    check_size(source, len(frame), frame.size)
    rows = enumerate([frame.columns, *frame.itertuples(index=False, name=None)])
    return Grid(source, [(number, [cell_of(value) for value in values]) for number, values in rows], ".")


def cell_of(value: Any) -> str:
    if isinstance(value, str):
        return value.strip()
    if pd.isna(value) is True:
        return ""
    return Stored(value) if isinstance(value, Real) and not isinstance(value, bool) else str(value)


def _split(source: str, text: str, delimiter: str) -> Iterator[Row]:
    reader, start = csv.reader(io.StringIO(text), delimiter=delimiter, skipinitialspace=True), 1
    for cells in reader:
        # A cell that may have taken in whole rows keeps its line ends, by which that is told.
        if any(cells := [cell if "\n" in cell and delimiter in cell else cell.strip() for cell in cells]):
            if any(cells[MAX_COLUMNS:]):
                raise InputError(
                    f"{source}, row {start}: is over the limit of {MAX_COLUMNS:,} columns. Check the file."
                )
            yield start, cells
        start = reader.line_num + 1
