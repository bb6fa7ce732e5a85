"""The one reader of tables: from text, a workbook or a DataFrame, long or wide, to a tidy frame."""

import math
import re
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from baranov.common.errors import InputError
from baranov.common.limits import MAX_LABELS
from baranov.common.notes import Note
from baranov.tables.cells import label_of, read_cell
from baranov.tables.classes import by_lower_bounds, count_fish
from baranov.tables.conventions import Conventions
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
from baranov.tables.layout import AND_OVER, HEADING, LENGTH_UNITS, QUANTITY, UNREAD, Column, Layout, fold, split_unit
from baranov.tables.masses import stated_mass, stated_multiple
from baranov.tables.meanings import interpret, title_length_unit
from baranov.tables.numbers import NumberStyle, is_number, reads_either_way
from baranov.tables.sums import sum_over
from baranov.tables.table import Table, not_last
from baranov.tables.text import decode, read_bytes
from baranov.tables.tonnes import tonnes_in_a_unit
from baranov.tables.vocabulary import class_point, is_known, means, plain
from baranov.tables.wide import Record, wide_records
from baranov.tables.workbooks import is_workbook, sheet_grid, split_sheet
from baranov.tables.years import read_years

__all__ = ["Table", "read_table", "table_from_frame"]

_TIDY = Conventions()
_DATE = Column("date", "part")
_NAMES_A_SERIES = re.compile(r"^(fleet|fishery|gear|index|name|series|source|survey)s?(.?(code|id|no|number))?$", re.I)


def read_table(
    path: Path, layout: Layout, names: Sequence[str] = (), usual_sheet: str = "", conventions: Conventions = _TIDY
) -> Table:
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
        fits = {
            delimiter: best_header(first_rows(str(file), text, delimiter), layout, conventions)[0]
            for delimiter in present
        }
        delimiter = max(fits, key=fits.__getitem__)
        # Spaces come last, as the words of a title could pass for a header.
        if not fits[delimiter][0] and fits[delimiter][1] < 2:
            delimiter = " "
        grid = text_grid(str(file), text, delimiter)
    return _table(find_body(grid, layout, conventions), names, conventions, notes)


def table_from_frame(
    source: str, frame: pd.DataFrame, layout: Layout, names: Sequence[str] = (), conventions: Conventions = _TIDY
) -> Table:
    """Put a DataFrame through the same checks as a file. Rows are numbered from 1."""
    if not isinstance(frame, pd.DataFrame):
        raise InputError(f"{source}: is a {type(frame).__name__}. Give a pandas DataFrame.")
    # A pivot leaves the years in the index.
    in_index, in_columns = (Header(list(map(str, axis)), layout).positions for axis in (frame.index.names, frame))
    if levels := [places[0] for column, places in in_index.items() if column not in in_columns]:
        frame = frame.reset_index(level=[frame.index.names[level] for level in levels])
    elif any(
        is_known(str(name), column) for name in frame.index.names if name not in frame for column in layout.columns
    ):
        frame = frame.reset_index()
    return _table(find_body(frame_grid(source, frame), layout, conventions, start=0), names, conventions, [])


def _table(body: Body, names: Sequence[str], conventions: Conventions, notes: list[Note]) -> Table:
    body, records = _records(interpret(body, names, conventions, notes), names, conventions, notes)
    grid, header, layout = body.grid, body.header, body.header.layout
    parts = [column for column in header.positions if column.kind == "part"]
    parts += _read_years(body, records, parts, conventions, notes)
    factors = tonnes_in_a_unit(body, records, names, conventions, notes) if layout.value == "catch_t" else []
    frame = _values(body, records, parts, _style(grid, records, header.across, notes), conventions)
    if factors and "catch_t" in frame:
        # Dividing keeps 1200 kg at exactly 1.2 t.
        frame["catch_t"] = frame["catch_t"] * np.maximum(factors, 1) / np.maximum(1 / np.array(factors), 1)
        for row in frame.index[np.isinf(frame["catch_t"])]:
            raise grid.error("its catch is too large to be a measurement. Correct it.", row)
    if not header.across:
        _refuse_sums(grid, frame)
    units = _units(body)
    for column in layout.columns:
        if column.is_axis:
            _read_marks(grid, layout, column, records, frame, units)
        labelled = column.name in layout.key and column.name in frame and not (header.single_fish and column.is_axis)
        if labelled and frame[column.name].nunique() > MAX_LABELS:
            raise grid.error(f"has over the limit of {MAX_LABELS} different values of {column.name}. Pool them.")
    if "length" in layout.key and "length" not in units and (unit := title_length_unit(body)):
        units["length"] = unit
    frame = frame.sort_values([name for name in layout.key if name in frame], kind="stable")
    splits = [part.name for part in parts]
    columns = [column.name for column in layout.columns] + [AND_OVER.name] * (AND_OVER.name in frame) + splits
    headed = conventions if header.across and header.across is layout.named_by else None
    table = Table(grid.source, frame.reindex(columns=columns), tuple(notes), units, headed, ", ".join(body.titles))
    weighed = stated_mass(table.title, title=True)
    if layout.adds_up and layout.named_by is None and weighed and weighed.tonnes:
        table = table.noting("its title gives a unit of weight, but its cells are read as numbers of fish.", "warning")
    if header.single_fish:
        table = table.noting(f"its fish are pooled over {' and '.join(splits)}.") if splits else table
        return count_fish(table, layout, next(c.name for c in layout.columns if c.is_axis), conventions)
    if splits:
        table = sum_over(table, layout.key, splits)
    if "length" in layout.key and layout.adds_up:
        return by_lower_bounds(table, layout, _class_point(body, records), conventions)
    return table


def _records(
    body: Body, names: Sequence[str], conventions: Conventions, notes: list[Note]
) -> tuple[Body, list[Record]]:
    """The body once it is checked, and its cells by column, with one record for each row of the long form."""
    header, layout = body.header, body.header.layout
    across, named_by = header.across, layout.named_by
    unnamed = named_by if named_by not in (*header.positions, across) and len(names) == 1 else None
    supplied = [across, *layout.measures] if across or header.single_fish else []
    require_columns(body, [unnamed, *supplied], conventions)
    body = aligned(body, notes)
    note_unit_column(body, notes)
    if across:
        records = wide_records(body, across, names, notes)
    else:
        note_passed_over(body, conventions, notes)
        places = {column: found[0] for column, found in header.positions.items() if column not in (QUANTITY, UNREAD)}
        catch = [header.cells[place] for column, place in places.items() if column.name == "catch_t"]
        heading = {HEADING: catch[0]} if catch else {}
        records = [(number, {c: cells[p] for c, p in places.items()} | heading) for number, cells in body.rows]
    if unnamed:
        _check_one_series(body, unnamed, conventions)
        notes.append(body.grid.info(f"has no column '{unnamed.name}', so all its rows are taken for '{names[0]}'."))
        records = [(place, record | {unnamed: names[0]}) for place, record in records]
    return body, records


def _read_years(
    body: Body, records: list[Record], parts: list[Column], conventions: Conventions, notes: list[Note]
) -> list[Column]:
    """Put a year in place of each fishing year or date. Gives the further part by which dates split the rows."""
    layout = body.header.layout
    year = next((column for column in layout.columns if column.name == "year"), None)
    if year is None or year not in records[0][1]:
        return []
    years, dated = read_years(body.grid, {record[year] for _, record in records}, conventions, notes)
    split = dated and layout.adds_up and all(part.name != _DATE.name for part in parts)
    for _, record in records if years else ():
        if split:
            record[_DATE] = record[year]
        record[year] = years.get(record[year], record[year])
    return [_DATE] * split


def _units(body: Body) -> dict[str, str]:
    header = body.header
    read = {column.name: header.cells[found[0]] for column, found in header.positions.items() if column.kind != "part"}
    units = {name: unit for name, heading in read.items() if (unit := split_unit(heading)[1])}
    if header.layout.value == "number" and "number" not in units:
        counted_in = {1e3: "thousands", 1e6: "millions"}.get(stated_multiple(", ".join(body.titles)) or 1)
        units |= {"number": counted_in} if counted_in else {}
    if units.get("length", "") not in LENGTH_UNITS and "length" in read:
        # 'Length (mid-point, cm)'
        units.pop("length", None)
        for unit in {"mm", "cm"}.intersection(plain(read["length"]).split()):
            units["length"] = unit
    return units


def _class_point(body: Body, records: list[Record]) -> str | None:
    """What the heading or the title calls the lengths. A title may speak of a central stock or the Lower Bay."""
    header = body.header
    length = header.layout["length"]
    if any((label := label_of(cell, length)) and label.ranged for cell in {record[length] for _, record in records}):
        return "lower_bounds"
    heading = [header.cells[place] for place in header.positions.get(length, [])]
    telling = r"mid ?points?|class cent(re|er)s?|centres? de classe|milieux? de classe|marcas? de clase|puntos? medios?"
    telling += r"|lower (bound|limit|edge)s?|(borne|limite)s? inferi\w+"
    titles = [found[0] for title in body.titles if (found := re.search(telling, plain(title)))]
    return next(filter(None, map(class_point, heading + titles)), None)


def _check_one_series(body: Body, unnamed: Column, conventions: Conventions) -> None:
    for place in body.header.others:
        heading, cells = body.header.cells[place], set(map(fold, body.column(place))) - {""}
        names_series = _NAMES_A_SERIES.search(heading) or means(heading, unnamed.name)
        if len(cells) > 1 and (names_series or not (any(map(is_number, cells)) or body.header.single_fish)):
            other = "sum_over" if body.header.layout.adds_up and not body.header.single_fish else "ignore"
            if_not = conventions.naming(other, heading) if conventions.stated_in else "add the column"
            raise body.grid.error(
                f"has no column '{unnamed.name}', and its rows differ in '{heading}'. "
                f"If that names the {unnamed.name}, {conventions.naming(unnamed.name, heading)}. If not, {if_not}."
            )


def _style(grid: Grid, records: list[Record], across: Column | None, notes: list[Note]) -> NumberStyle:
    cells = [
        cell for _, record in records for c, cell in record.items() if c.kind not in ("name", "part") and c != across
    ]
    style = NumberStyle.shown_by(cells)
    if style.mark is not None:
        return style
    if grid.delimiter in ("\t", "|", " ") and (doubtful := [c for c in cells if "." in c and reads_either_way(c)]):
        notes.append(grid.warning(f"the point in {doubtful[0]} is read as a decimal point, not a mark of thousands."))
    return NumberStyle(grid.default_mark)


def _values(
    body: Body, records: list[Record], parts: list[Column], style: NumberStyle, conventions: Conventions
) -> pd.DataFrame:
    grid, layout, single_fish = body.grid, body.header.layout, body.header.single_fish
    identifying = [*layout.key, *(part.name for part in parts)]
    rows: list[dict[str, Any]] = []
    seen: dict[tuple[Any, ...], int | str] = {}
    # Most cells repeat, as years and names do.
    known: dict[tuple[str, type, str], Any] = {}
    folded: dict[Any, Any] = {}
    order = [*layout.columns, *parts, AND_OVER]
    for place, record in records:
        row: dict[str, Any] = {}
        rows.append(row)
        for column in order:
            if (cell := record.get(column)) is None:
                continue
            if (value := known.get(written := (column.name, type(cell), cell))) is None:
                try:
                    in_key = column.name in layout.key and column.required and not (single_fish and column.is_axis)
                    value = known[written] = read_cell(cell, column, style, in_key)
                except ValueError as cause:
                    which = f" ({_identity(row, layout)})" if _identity(row, layout) else ""
                    raise grid.error(f"{column.name} '{cell[:60]}' {cause}", f"{place}{which}") from None
                if isinstance(value, str):
                    folded[value] = fold(value)
            row[column.name] = value
        key = tuple(folded.get(row[name], row[name]) for name in identifying if name in row)
        if key and not single_fish and seen.setdefault(key, place) != place:
            remedy = _repeat_remedy(body, (seen[key], place), conventions)
            raise grid.error(f"repeats row {seen[key]} ({_identity(row, layout)}). {remedy}", place)
    return pd.DataFrame(rows, index=[place for place, _ in records])


def _repeat_remedy(body: Body, places: tuple[int | str, int | str], conventions: Conventions) -> str:
    """Removing one of two rows that are different parts of a year would lose data."""
    header, across, layout = body.header, body.header.across, body.header.layout
    rows = {str(number): cells for number, cells in body.rows}
    first, second = (rows.get(str(place)) or rows.get(re.split("[,/]", str(place))[0]) for place in places)
    unread = [p for p in header.others if across is None or not body.has_numbers(p)]
    differing = [header.cells[p] for p in unread if first and second and first[p] != second[p]]
    wide = f" The table is read as wide, as it has no column '{across.name}'." if across else ""
    if not layout.adds_up:
        by = f"They differ in '{differing[0]}', but the" if differing else "The"
        return f"{by} model takes one value for each {' and '.join(layout.key)}. Give one row for them all.{wide}"
    if not across and layout.value == "number" and layout.named_by and conventions.stated_in:
        counts = header.cells[header.positions[layout["number"]][0]]
        wide = f" If each row is one fish, and '{counts}' is no count, {conventions.naming('ignore', counts)}."
    if differing and conventions.stated_in:
        adding = conventions.naming("sum_over", differing[0])
        return f"They differ in '{differing[0]}'. To add up such rows, {adding}.{'' if across else wide}"
    return f"If one is a copy or a correction, remove the other. If they are parts, add them up into one row.{wide}"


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
        raise grid.error(not_last(column.name, value, values.max()), row)
