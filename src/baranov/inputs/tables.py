"""The one reader of tidy tables, from CSV files or DataFrames."""

import csv
import io
import math
import re
import unicodedata
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any, Literal

import pandas as pd

from baranov.errors import InputError
from baranov.inputs.numbers import MISSING, NumberStyle
from baranov.inputs.text import read_text

type Rows = list[tuple[int, list[str]]]

_HEADER_WITHIN = 30


@dataclass(frozen=True)
class Column:
    """A column to look for. Numbers may be missing (NaN) unless they are part of the key, and are never negative."""

    name: str
    kind: Literal["integer", "number", "name"] = "number"
    aliases: tuple[str, ...] = ()
    required: bool = True


@dataclass(frozen=True)
class Layout:
    """A table's columns, and those of them that identify a row."""

    columns: tuple[Column, ...]
    key: tuple[str, ...]


@dataclass(frozen=True)
class Table:
    """A table as read, sorted by its key. The frame's index is the row number in the source."""

    source: str
    frame: pd.DataFrame

    @property
    def name(self) -> str:
        """The source without its folder, for notes that end up in a report."""
        return Path(self.source).name

    def error(self, cause: str, row: Any = None) -> InputError:
        return InputError(f"{self.source}{'' if row is None else f', row {row}'}: {cause}")

    def rows_for(self, column: str, name: str) -> pd.DataFrame:
        """The rows of one fleet or series, whatever the letter case or spacing of its name."""
        return self.frame[self.frame[column].map(fold) == fold(name)]

    def other_names(self, column: str, names: Iterable[str]) -> list[str]:
        """The names in a column that are none of these."""
        known = {fold(name) for name in names}
        return list({fold(name): name for name in self.frame[column] if fold(name) not in known}.values())


def fold(name: str) -> str:
    """The form in which names are compared: 'Purse seine' is 'purse_seine'."""
    return re.sub(r"[\s_-]+", "_", unicodedata.normalize("NFKC", name).strip().casefold())


def read_table(path: Path, layout: Layout) -> Table:
    """Read a file separated by commas, semicolons, tabs or bars. Title rows and other columns are passed over."""
    text = read_text(path)
    splits = {delimiter: _split(text, delimiter) for delimiter in ",;\t|"}
    candidates = [
        (len(_positions(cells, layout)), -start, delimiter)
        for delimiter, rows in splits.items()
        for start, (_, cells) in enumerate(rows[:_HEADER_WITHIN])
    ]
    if not candidates:
        raise InputError(f"{path}: is empty or is not CSV. It needs the columns {_wanted(layout)}.")
    _, start, delimiter = max(candidates, key=lambda candidate: candidate[:2])
    rows = splits[delimiter][-start:]
    # Semicolons are the sign of a locale with decimal commas, where '1.234' may be a thousand.
    return _parse(str(path), rows[0][1], rows[1:], layout, None if delimiter == ";" else ".")


def table_from_frame(source: str, frame: pd.DataFrame, layout: Layout) -> Table:
    """Put a DataFrame through the same checks as a file. Rows are numbered from 1."""
    if not isinstance(frame, pd.DataFrame):
        raise InputError(f"{source}: is a {type(frame).__name__}. Give a pandas DataFrame.")
    rows = [
        (number, ["" if pd.isna(cell) else str(cell).strip() for cell in cells])
        for number, cells in enumerate(frame.itertuples(index=False), start=1)
    ]
    return _parse(source, [str(name) for name in frame.columns], rows, layout, ".")


def _split(text: str, delimiter: str) -> Rows:
    reader = csv.reader(io.StringIO(text), delimiter=delimiter, skipinitialspace=True)
    try:
        rows = [(reader.line_num, [cell.strip() for cell in cells]) for cells in reader]
    except csv.Error:
        return []
    return [(number, cells) for number, cells in rows if any(cells)]


def _positions(header: Sequence[str], layout: Layout) -> dict[Column, list[int]]:
    folded = [fold(cell) for cell in header]
    found = {
        column: [place for place, name in enumerate(folded) if name in (column.name, *column.aliases)]
        for column in layout.columns
    }
    return {column: places for column, places in found.items() if places}


def _wanted(layout: Layout) -> str:
    return ", ".join(" or ".join((column.name, *column.aliases)) for column in layout.columns if column.required)


def _locate(source: str, header: list[str], layout: Layout) -> dict[Column, int]:
    positions = _positions(header, layout)
    for column in layout.columns:
        places = positions.get(column, [])
        if column.required and not places:
            raise InputError(
                f"{source}: has no column '{column.name}' (its header reads: {', '.join(header)[:200]}). "
                f"It needs the columns {_wanted(layout)}."
            )
        if len(places) > 1:
            names = " and ".join(f"'{header[place]}'" for place in places)
            raise InputError(f"{source}: the columns {names} both give {column.name}. Keep one.")
    return {column: places[0] for column, places in positions.items()}


def _parse(source: str, header: list[str], rows: Rows, layout: Layout, default_mark: str | None) -> Table:
    places = _locate(source, header, layout)
    if not rows:
        raise InputError(f"{source}: has a header but no rows. Add the data.")
    width = max(place for place, name in enumerate(header) if name) + 1
    for number, cells in rows:
        # A short row may be a file cut off, and a long one a decimal comma that shifted the columns.
        if any(cells[width:]) or len(cells) <= max(places.values()):
            raise InputError(
                f"{source}, row {number}: has {len(cells)} cells under a header of {width}. Give each row one cell "
                "for each column, put quotes round any cell that holds the separator, and remove notes below the table."
            )
    numeric = [place for column, place in places.items() if column.kind != "name"]
    style = NumberStyle.shown_by({cells[place] for _, cells in rows for place in numeric}, default_mark)

    records: dict[int, dict[str, Any]] = {}
    seen: dict[tuple[Any, ...], int] = {}
    for number, cells in rows:
        record = records[number] = {}
        for column, place in places.items():
            try:
                record[column.name] = _cell(cells[place], column, style, column.name in layout.key)
            except ValueError as cause:
                known = f" ({_identity(record, layout)})" if _identity(record, layout) else ""
                raise InputError(f"{source}, row {number}{known}: {column.name} '{cells[place]}' {cause}") from None
        key = tuple(fold(v) if isinstance(v, str) else v for name, v in record.items() if name in layout.key)
        if key and seen.setdefault(key, number) != number:
            raise InputError(
                f"{source}, row {number}: repeats row {seen[key]} ({_identity(record, layout)}). "
                "Remove one, or combine them into one row."
            )
    frame = pd.DataFrame.from_dict(records, orient="index")
    frame = frame.sort_values([name for name in layout.key if name in frame], kind="stable")
    return Table(source, frame.reindex(columns=[column.name for column in layout.columns]))


def _identity(record: dict[str, Any], layout: Layout) -> str:
    return ", ".join(f"{name} {record[name]}" for name in layout.key if name in record)


def _cell(cell: str, column: Column, style: NumberStyle, in_key: bool) -> str | int | float:
    if column.kind == "name":
        if not cell:
            raise ValueError("is empty. Write the name on every row.")
        return cell
    if cell.lower() in MISSING and (in_key or column.kind == "integer"):
        raise ValueError("is missing. Fill it in on every row, or remove the row.")
    if fold(cell) in ("total", "totals", "sum"):
        raise ValueError("marks a row of totals. Remove that row.")
    value = style.read(cell)
    if value < 0:
        raise ValueError("is negative. Correct it; if it stands for a missing value, leave the cell empty.")
    if column.kind == "integer":
        if value != math.floor(value) or value > 1e9:
            raise ValueError("is not a whole number of a usable size. Correct it.")
        return int(value)
    return value
