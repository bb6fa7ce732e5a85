"""The one reader of tables: from text, a workbook or a DataFrame, long or wide, to a tidy frame."""

import math
import re
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from baranov.common.errors import InputError
from baranov.common.limits import MAX_LABELS
from baranov.common.notes import Note
from baranov.tables.cells import label_of, read_cell
from baranov.tables.grids import DELIMITERS, Grid, first_rows, frame_grid, text_grid
from baranov.tables.headers import (
    Body,
    Header,
    aligned,
    best_header,
    find_body,
    note_passed_over,
    note_unit_column,
    require_columns,
)
from baranov.tables.layout import AND_OVER, LENGTH_UNITS, QUANTITY, Column, Layout, fold, split_unit
from baranov.tables.numbers import NumberStyle, is_number, reads_either_way
from baranov.tables.text import decode, read_bytes
from baranov.tables.wide import Record, wide_records
from baranov.tables.workbooks import is_workbook, sheet_grid, split_sheet

_NAMES_A_SERIES = re.compile(r"^(fleet|fishery|gear|index|name|series|source|survey)s?(.?(code|id|no|number))?$", re.I)


@dataclass(frozen=True)
class Table:
    """A table as read, sorted by its key. The frame's index says where each row is in the source.

    `units` holds those that the source states, by column.
    """

    source: str
    frame: pd.DataFrame
    notes: tuple[Note, ...] = ()
    units: Mapping[str, str] = field(default_factory=dict)

    @property
    def name(self) -> str:
        """The source without its folder, for notes that end up in a report."""
        return Path(self.source).name

    def error(self, cause: str, row: Any = None) -> InputError:
        return InputError(f"{self.source}{'' if row is None else f', row {row}'}: {cause}")

    def rows_for(self, column: str, name: str) -> pd.DataFrame:
        """The rows of one fleet or series, whatever the letter case or spacing of its name."""
        names = self.frame[column]
        return self.frame[names.isin([written for written in names.unique() if fold(written) == fold(name)])]

    def other_names(self, column: str, names: Iterable[str]) -> list[str]:
        """The names in a column that are none of these."""
        known = {fold(name) for name in names}
        return list({fold(name): name for name in self.frame[column].unique() if fold(name) not in known}.values())

    def ends_in_plus_group(self, rows: pd.DataFrame, column: str) -> bool:
        """Whether the last age or length of these rows is written as a plus group. No other may be."""
        marked = rows[column][rows[AND_OVER.name] == 1] if AND_OVER.name in rows else rows[column][:0]
        for row, value in marked[marked != rows[column].max()].items():
            raise self.error(_not_last(column, value, rows[column].max()), row)
        return not marked.empty

    def check_length_unit(self, unit: str, key: str) -> None:
        for column, stated in self.units.items():
            if stated in LENGTH_UNITS and stated != unit:
                raise self.error(f"gives {column} in {stated}, but {key} is {unit}. Use one unit.")


def read_table(path: Path, layout: Layout, names: Sequence[str] = (), usual_sheet: str = "") -> Table:
    """Read delimited text, or a sheet written as 'stock.xlsx#Catch'. `names` are the series to expect."""
    (file, sheet), notes = split_sheet(path), list[Note]()
    raw = read_bytes(file)
    if is_workbook(raw):
        grid = sheet_grid(file, raw, sheet, usual_sheet, notes)
    elif sheet is not None:
        raise InputError(f"{file}: is not a workbook, so it has no sheet '{sheet}'. Save it as .xlsx.")
    else:
        text = decode(file, raw, names)
        present = [delimiter for delimiter in DELIMITERS if delimiter in text] or [","]
        fits = {delimiter: best_header(first_rows(str(file), text, delimiter), layout)[0] for delimiter in present}
        delimiter = max(fits, key=fits.__getitem__)
        # Spaces come last, as the words of a title could pass for a header.
        if not fits[delimiter][0] and fits[delimiter][1] < 2:
            delimiter = " "
        grid = text_grid(str(file), text, delimiter)
    return _table(find_body(grid, layout), names, notes)


def table_from_frame(source: str, frame: pd.DataFrame, layout: Layout, names: Sequence[str] = ()) -> Table:
    """Put a DataFrame through the same checks as a file. Rows are numbered from 1."""
    if not isinstance(frame, pd.DataFrame):
        raise InputError(f"{source}: is a {type(frame).__name__}. Give a pandas DataFrame.")
    # A pivot leaves the years in the index.
    in_index, in_columns = (Header(list(map(str, axis)), layout).positions for axis in (frame.index.names, frame))
    if levels := [places[0] for column, places in in_index.items() if column not in in_columns]:
        frame = frame.reset_index(level=[frame.index.names[level] for level in levels])
    return _table(find_body(frame_grid(source, frame), layout, start=0), names, [])


def _table(body: Body, names: Sequence[str], notes: list[Note]) -> Table:
    grid, header, layout = body.grid, body.header, body.header.layout
    across, named_by = header.across, layout.named_by
    unnamed = named_by if named_by not in (*header.positions, across) and len(names) == 1 else None
    require_columns(body, [unnamed, *([across, *layout.measures] if across else [])])
    body = aligned(body, notes)
    note_unit_column(body, notes)
    if across:
        records = wide_records(body, across, names, notes)
    else:
        note_passed_over(body, notes)
        places = {column: found[0] for column, found in header.positions.items() if column != QUANTITY}
        records = [(number, {column: cells[p] for column, p in places.items()}) for number, cells in body.rows]
    if unnamed:
        _check_one_series(body, unnamed)
        notes.append(grid.info(f"has no column '{unnamed.name}', so all its rows are taken for '{names[0]}'."))
        records = [(place, record | {unnamed: names[0]}) for place, record in records]

    frame = _values(grid, layout, records, _style(grid, records, across, notes), across)
    if not across:
        _refuse_sums(grid, frame)
    units = {c.name: unit for c, found in header.positions.items() if (unit := split_unit(header.cells[found[0]])[1])}
    for column in layout.columns:
        if column.is_axis:
            _read_marks(grid, layout, column, records, frame, units)
        if column.name in layout.key and column.name in frame and frame[column.name].nunique() > MAX_LABELS:
            raise grid.error(f"has over the limit of {MAX_LABELS} different values of {column.name}. Pool them.")
    frame = frame.sort_values([name for name in layout.key if name in frame], kind="stable")
    columns = [column.name for column in layout.columns] + [AND_OVER.name] * (AND_OVER.name in frame)
    return Table(grid.source, frame.reindex(columns=columns), tuple(notes), units)


def _check_one_series(body: Body, unnamed: Column) -> None:
    for place in body.header.others:
        heading, cells = body.header.cells[place], set(body.column(place)) - {""}
        if len(cells) > 1 and (not any(map(is_number, cells)) or _NAMES_A_SERIES.search(heading)):
            raise body.grid.error(
                f"has no column '{unnamed.name}', and its rows differ in '{heading}'. "
                f"If that names the {unnamed.name}, rename it; if not, add the column."
            )


def _style(grid: Grid, records: list[Record], across: Column | None, notes: list[Note]) -> NumberStyle:
    cells = [cell for _, record in records for c, cell in record.items() if c.kind != "name" and c != across]
    style = NumberStyle.shown_by(cells)
    if style.mark is not None:
        return style
    if grid.delimiter in ("\t", "|", " ") and (doubtful := [c for c in cells if "." in c and reads_either_way(c)]):
        notes.append(grid.warning(f"the point in {doubtful[0]} is read as a decimal point, not a mark of thousands."))
    return NumberStyle(grid.default_mark)


def _values(
    grid: Grid, layout: Layout, records: list[Record], style: NumberStyle, across: Column | None
) -> pd.DataFrame:
    rows: list[dict[str, Any]] = []
    seen: dict[tuple[Any, ...], int | str] = {}
    # Most cells repeat, as years and names do.
    known: dict[tuple[str, type, str], Any] = {}
    folded: dict[Any, Any] = {}
    order = [*layout.columns, AND_OVER]
    for place, record in records:
        row: dict[str, Any] = {}
        rows.append(row)
        for column in order:
            if (cell := record.get(column)) is None:
                continue
            if (value := known.get(written := (column.name, type(cell), cell))) is None:
                try:
                    value = known[written] = read_cell(cell, column, style, column.name in layout.key)
                except ValueError as cause:
                    which = f" ({_identity(row, layout)})" if _identity(row, layout) else ""
                    raise grid.error(f"{column.name} '{cell[:60]}' {cause}", f"{place}{which}") from None
                if isinstance(value, str):
                    folded[value] = fold(value)
            row[column.name] = value
        key = tuple(folded.get(row[name], row[name]) for name in layout.key if name in row)
        if key and seen.setdefault(key, place) != place:
            wide = f" The table is read as wide, as it has no column '{across.name}'." if across else ""
            raise grid.error(
                f"repeats row {seen[key]} ({_identity(row, layout)}). Remove one, or combine them into one row.{wide}",
                place,
            )
    return pd.DataFrame(rows, index=[place for place, _ in records])


def _identity(row: dict[str, Any], layout: Layout) -> str:
    return ", ".join(f"{name} {row[name]}" for name in layout.key if name in row)


def _refuse_sums(grid: Grid, frame: pd.DataFrame) -> None:
    """A row of totals without a label, in which even the year or length was added up."""
    numbers = frame.select_dtypes("number").dropna(axis=1, how="all")
    with np.errstate(over="ignore"):
        sums, last = numbers.iloc[:-1].sum(), numbers.iloc[-1]
    if len(frame) > 4 and (last > 0).sum() > 1 and all(map(math.isclose, sums, last)):
        raise grid.error("is the sum of the rows above it. Remove that row of totals.", frame.index[-1])


def _read_marks(
    grid: Grid, layout: Layout, column: Column, records: list[Record], frame: pd.DataFrame, units: dict[str, str]
) -> None:
    """Record the plus groups and the unit that are written with ages or lengths."""
    labels = {cell: label for cell in {record[column] for _, record in records} if (label := label_of(cell, column))}
    for unit in sorted({label.unit for label in labels.values() if label.unit in LENGTH_UNITS}):
        if units.setdefault(column.name, str(unit)) != unit:
            raise grid.error(f"gives {column.name} in both {units[column.name]} and {unit}. Use one unit.")
    marked = np.array([record[column] in labels and labels[record[column]].plus for _, record in records])
    if marked.any() and "year" in layout.key:
        # Whether it is a series' last depends on the years that the settings use.
        frame[AND_OVER.name] = np.where(marked, 1.0, frame.get(AND_OVER.name, np.nan))
        return
    values = frame[column.name]
    for row, value in values[marked & (values != values.max())].items():
        raise grid.error(_not_last(column.name, value, values.max()), row)


def _not_last(column: str, value: float, last: float) -> str:
    return f"{column} {value:g}+ is a plus group, but {column}s run to {last:g}. Pool those above it, in every year."
