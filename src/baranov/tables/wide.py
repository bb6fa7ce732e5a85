"""Wide tables, in which ages, lengths, years or series run across, as the records of a long one."""

import re
from collections.abc import Sequence
from typing import NamedTuple

from baranov.common.errors import suggest
from baranov.common.notes import Note
from baranov.tables.cells import is_total, label_of
from baranov.tables.grids import check_size
from baranov.tables.headers import Body, Header, year_of
from baranov.tables.layout import ANY_UNIT, HEADING, QUANTITY, UNIT, Column, Layout, fold, split_unit, words
from baranov.tables.masses import stated_mass
from baranov.tables.numbers import MISSING

# Where a record is in the source, as its errors name it, and its cells.
type Record = tuple[int | str, dict[Column, str]]


class Heading(NamedTuple):
    """A column of a wide table: its place, its age, length, year or series, and what it holds if it says so."""

    place: int
    label: str
    holds: Column | None = None


def wide_records(body: Body, across: Column, names: Sequence[str], notes: list[Note]) -> list[Record]:
    """`names` are the series that the settings expect."""
    grid, header, layout = body.grid, body.header, body.header.layout
    first = next(
        place for place, cell in enumerate(header.cells) if cell or place in header.assigned
    )  # row names may stand before it
    for place in range(first, len(header.cells)):
        if not header.cells[place] and place not in header.assigned and body.has_numbers(place):
            raise grid.error(f"column {place + 1} has numbers but no heading. Give it its {across.name}, or remove it.")
    headings = _series(body, names) if across.kind == "name" else _classes(body, across, notes)
    check_size(grid.source, len(body.rows) * len(headings), 0)
    _refuse_repeats(body, across, headings)
    beside = _beside(body, across, headings)
    # An empty cell is no observation; but the model should hear of a year's series, or an age, that has none.
    kept = {h.place for h in headings if "year" in layout.key and (across.kind == "name" or _empty(body, h.place))}

    records: dict[tuple[object, ...], tuple[list[int | str], str, dict[Column, str]]] = {}
    for number, cells in body.rows:
        quantity, common = _quantity(body, number, cells), {column: cells[place] for column, place in beside.items()}
        # Rows that give different quantities for the same fish make one record.
        stacked = [fold(cell) for column, cell in common.items() if column.name in layout.key or column.kind == "part"]
        row = tuple(stacked) if QUANTITY in header.positions else number
        for place, label, holds in headings:
            if cells[place].lower() in MISSING and place not in kept:
                continue
            numbers, _, record = records.setdefault((row, fold(label)), ([], header.cells[place], {across: label}))
            if (holds or quantity) in record:
                raise grid.error(f"repeats the {(holds or quantity).name} of an earlier row. Remove one.", number)
            numbers += [number] * (number not in numbers)
            for column, cell in common.items():
                if column.shared and cell and record.get(column, cell) not in ("", cell):
                    raise grid.error(f"has another {column.name} than row {numbers[0]}. Give one.", number)
                record[column] = record.get(column) or cell
            record[holds or quantity] = cells[place]
            if (holds or quantity).name == "catch_t" and QUANTITY in header.positions:
                record[HEADING] = cells[header.positions[QUANTITY][0]]
            elif (holds or quantity).name == "catch_t" and across.kind == "name":
                record[HEADING] = header.cells[place]
    if not records:
        raise grid.error("has a header but no values. Add the data.")
    if "year" in layout.key and (blank := [n for n, cells in body.rows if _blank(cells, headings)]):
        notes.append(grid.info(f"there are no values in row {', '.join(map(str, blank))[:200]}."))
    return [(f"{'/'.join(map(str, rows))}, column '{heading}'", record) for rows, heading, record in records.values()]


def _empty(body: Body, place: int) -> bool:
    return all(cell.lower() in MISSING for cell in body.column(place))


def _blank(cells: list[str], headings: list[Heading]) -> bool:
    return all(cells[heading.place].lower() in MISSING for heading in headings)


def _classes(body: Body, across: Column, notes: list[Note]) -> list[Heading]:
    """The columns of ages, lengths or years. Any other with numbers might be one of them, so none is lost unsaid."""
    headings, grid = [], body.grid
    for place in body.header.others:
        cell = body.header.cells[place]
        if label := (label_of(cell, across) and cell) if across.is_axis else year_of(cell):
            headings.append(Heading(place, label))
        elif not body.has_numbers(place):
            continue
        elif is_total(cell):
            notes.append(grid.info(f"the column '{cell}' is taken for a sum, and is not read."))
        elif re.search(r"[\d+<>]|plus|older|over|^pg$", cell, re.IGNORECASE):
            example = "3 or 15+, by its lower bound" if across.is_axis else "1998"
            raise grid.error(f"the heading '{cell}' is not one {across.name}. Write it as in {example}, or remove it.")
        else:
            beside = " or ".join(column.name for column in body.header.layout.measures if column.shared)
            remedy = f" If it gives {beside}, name it so." if beside else ""
            notes.append(grid.warning(f"the column '{cell}' is no {across.name}, and is not read.{remedy}"))
    return headings


def _series(body: Body, names: Sequence[str]) -> list[Heading]:
    """The columns of fleets or indices: 'survey', 'longline (t)', or a further column of one, 'survey_cv'."""
    header, expected = body.header, {fold(name) for name in names}
    places = [p for p in header.others if body.has_numbers(p) or fold(header.cells[p]) in expected]
    known = expected | {fold(form) for p in places for form in (header.cells[p], split_unit(header.cells[p])[0])}
    headings = []
    for place in places:
        cell = header.cells[place]
        if fold(cell) in expected:
            headings.append(Heading(place, cell))
        else:
            headings.append(_further(place, cell, header.layout, known) or _in_unit(body, place, expected))
    return headings


def _further(place: int, cell: str, layout: Layout, known: set[str]) -> Heading | None:
    plain = fold(re.sub(r"[()\[\]]|\.(?=\D)", " ", cell))
    for column in layout.measures:
        for own in column.names if column.name.startswith("se") else [column.name]:
            for name in (plain.removesuffix(f"_{own}"), plain.removeprefix(f"{own}_")):
                if name != plain and name in known:
                    return Heading(place, name, column)
    return None


def _in_unit(body: Body, place: int, expected: set[str]) -> Heading:
    cell, layout = body.header.cells[place], body.header.layout
    name, unit = split_unit(cell)
    if unit is None or layout.value is None:
        return Heading(place, cell)
    stem, wanted = split_unit(layout.value)
    for column in layout.measures:
        if column.name == f"{stem}_{unit}":
            return Heading(place, name, column)
    if wanted == "t" and stated_mass(cell):
        return Heading(place, cell)
    if wanted and fold(name) in expected:
        raise body.grid.error(f"the column '{cell}' is not in {wanted}. Convert it, and name it '{name}'.")
    suits = layout[layout.value].units
    # 'survey (se)' is no second column of the survey's values, and is reported as a series that nothing uses.
    alone = not any(fold(other) == fold(name) for other in body.header.cells)
    return Heading(place, name if alone and fold(name) in expected and (unit in suits or suits == ANY_UNIT) else cell)


def _refuse_repeats(body: Body, across: Column, headings: list[Heading]) -> None:
    seen: dict[tuple[str, str | None], int] = {}
    for place, label, holds in headings:
        first = seen.setdefault((fold(label), holds.name if holds else body.header.layout.value), place)
        if first != place:
            raise body.grid.error(
                f"columns {first + 1} and {place + 1} are both {across.name} '{label}'. Keep one; "
                "put blocks that stand side by side one below the other, with a column that names them."
            )


def _beside(body: Body, across: Column, headings: list[Heading]) -> dict[Column, int]:
    """The columns whose cell goes with every value in its row."""
    layout = body.header.layout
    beside = {
        column: places[0]
        for column, places in body.header.positions.items()
        if column in (*layout.columns, UNIT) or column.kind == "part"
    }
    labels = list(dict.fromkeys(fold(heading.label) for heading in headings))
    for column in set(layout.measures) & beside.keys():
        heading = body.header.cells[beside[column]]
        if across.kind == "name" and len(labels) > 1:
            example = f"{labels[0]}_{column.name}"
            raise body.grid.error(f"the column '{heading}' could be that of any series. Name it as in '{example}'.")
        if across.kind != "name" and not (column.shared and across.is_axis):
            raise body.grid.error(
                f"the column '{heading}' needs a value for each {across.name}. Remove it, or give it rows of its own, "
                "named in a column 'quantity'."
            )
    return beside


def _quantity(body: Body, number: int | str, cells: list[str]) -> Column:
    """What a row's cells hold."""
    layout = body.header.layout
    if QUANTITY not in body.header.positions:
        return layout[str(layout.value)]
    named = cells[body.header.positions[QUANTITY][0]]
    for column in Header([named], layout).positions.keys() & set(layout.measures):
        return column
    remedy = suggest(words(named), [column.name for column in layout.measures])
    raise body.grid.error(f"there is no quantity '{named}'. {remedy}", number)
