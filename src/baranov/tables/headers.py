"""Finding a table's header among its rows, and checking that the rows below line up with it."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from difflib import get_close_matches
from functools import cached_property

from baranov.common.notes import Note
from baranov.tables.cells import is_total, label_of
from baranov.tables.conventions import Conventions
from baranov.tables.grids import HEADER_WITHIN, Grid, Row, check_size
from baranov.tables.layout import AND_OVER, QUANTITY, UNREAD, Column, Layout, fold, split_unit, words
from baranov.tables.numbers import MISSING, is_number
from baranov.tables.vocabulary import is_known, means, plain
from baranov.tables.years import dated_year, fishing_year

# What pandas and R call a column of row names that has been read and saved again.
_NO_NAME = re.compile(r"Unnamed: \d+|\.\.\.\d+|X")


@dataclass(frozen=True)
class Header:
    """A row taken as the header of a layout. `assigned` holds the places whose headings do not name their columns."""

    cells: list[str]
    layout: Layout
    assigned: Mapping[int, Column] = field(default_factory=dict)
    single_fish: bool = False

    @cached_property
    def positions(self) -> dict[Column, list[int]]:
        """Where each column stands. A heading that only resembles its name counts if none is that name."""
        named = {place: cell for place, cell in enumerate(self.cells) if cell[:1].isalpha() or not cell.isascii()}
        named = {place: cell for place, cell in named.items() if place not in self.assigned}
        folded = {place: fold(cell) for place, cell in named.items()}
        columns = (*self.layout.columns, AND_OVER, QUANTITY)
        exact = {column: [place for place in named if folded[place] in column.names] for column in columns}
        free = sorted(named.keys() - {place for places in exact.values() for place in places})
        found = {c: exact[c] or [place for place in free if c.resembles(named[place])] for c in columns}
        for column in self.assigned.values():
            found[column] = [place for place, own in self.assigned.items() if own is column]
        return {column: places for column, places in found.items() if places}

    @cached_property
    def across(self) -> Column | None:
        """The column of the key that runs along the header, if the table is wide."""
        layout = self.layout
        key = [layout[name] for name in layout.key if layout[name].required or name == "year"]
        absent = [column for column in key if column not in self.positions]
        if self.single_fish or (QUANTITY not in self.positions and (layout.value is None or absent == key)):
            return None
        for column in absent[::-1]:
            if column.is_axis and sum(label_of(cell, column) is not None for cell in self.cells) > 1:
                return column
        # With a column for the values (catch_n will do for catch_t), other headings are only further columns.
        if layout.value and split_unit(layout.value)[0] in [split_unit(column.name)[0] for column in self.positions]:
            return None
        for column in absent:
            if column.name == "year" and sum(year_of(cell) is not None for cell in self.cells) > 1:
                return column
        return layout.named_by if absent == [layout.named_by] and self.others else None

    @property
    def others(self) -> list[int]:
        """The places of the headings that are no column's."""
        taken = {place for places in self.positions.values() for place in places}
        return [place for place, cell in enumerate(self.cells) if cell and place not in taken]

    @property
    def score(self) -> int:
        found = sum(column in self.positions for column in self.layout.columns) + (QUANTITY in self.positions)
        return found and found + (self.across is not None)

    def fit(self, mapped: Sequence[str]) -> int:
        """The score, with the headings that are usual for a column or that the user has mapped."""
        headings = [self.cells[place] for place in self.others[:100]]
        usual = 0
        if sum(map(bool, self.cells)) > 1 and not any(is_number(cell) and year_of(cell) for cell in self.cells[:2]):
            absent = [column for column in self.layout.columns if column not in self.positions]
            short = [cell for cell in headings if len(cell) < 40 and not is_number(cell)]
            usual = min(sum(any(is_known(cell, column) for cell in short) for column in absent), len(short))
        return self.score + usual + 2 * len(set(map(fold, mapped)) & set(map(fold, self.cells)))


@dataclass(frozen=True)
class Body:
    """A header with the rows below it, all of one width, and the text above it."""

    grid: Grid
    header: Header
    rows: list[Row]
    titles: list[str]
    above: Sequence[Row] = ()

    def column(self, place: int) -> list[str]:
        return [cells[place] if place < len(cells) else "" for _, cells in self.rows]

    def has_numbers(self, place: int) -> bool:
        return any(is_number(cells[place]) for _, cells in self.rows if place < len(cells))


def year_of(heading: str) -> str | None:
    found = re.fullmatch(r"[XxYy]?([12]\d{3})(\.0)?", heading, re.ASCII)
    return found[1] if found else heading if fishing_year(heading) or dated_year(heading) else None


def best_header(rows: Sequence[Row], layout: Layout, conventions: Conventions) -> tuple[tuple[int, int], int]:
    """How well the likeliest header fits, by its known columns and then by its width; and its place among the rows."""
    mapped = [one for given in conventions.columns.values() for one in ([given] if isinstance(given, str) else given)]
    rows = rows[:HEADER_WITHIN]
    fits = [(Header(cells, layout).fit(mapped), _width(cells)) for _, cells in rows]
    # A title such as 'Catch, by fleet' can sound like a header, but is narrower than the rows below it.
    widths = [width for _, width in fits]
    for place, (_, cells) in enumerate(rows[:-1]):
        if widths[place] < min(widths[place + 1 : place + 3]) - 1 or not any(map(is_number, _next_cells(rows, place))):
            fits[place] = Header(cells, layout).score, widths[place]
    best = max(fits, default=(0, 0))
    return best, fits.index(best) if fits else 0


def find_body(grid: Grid, layout: Layout, conventions: Conventions, start: int | None = None) -> Body:
    if not grid.rows:
        raise grid.error(f"is empty. It needs the columns {layout.wanted}.")
    if start is None:
        start = best_header(grid.rows, layout, conventions)[1]
    above, (_, cells), rows = grid.rows[:start], grid.rows[start], grid.rows[start + 1 :]
    if grid.row_names and all(len(row) == len(cells) + 1 for _, row in rows):
        cells = ["", *cells]
    if cells and _NO_NAME.fullmatch(cells[0]):
        cells = ["", *cells[1:]]
    titles = [cell for _, row in above for cell in row if cell]
    if rows and (joined := _joined(cells, rows[0][1])):
        titles += [cell for cell in cells if cell and cell not in joined]
        cells, rows = joined, rows[1:]
    return Body(grid, Header(cells, layout), rows, titles, above)


def require_columns(body: Body, supplied: Sequence[Column | None], conventions: Conventions) -> None:
    """Refuse a header that has a column twice, or lacks one other than those `supplied` in another way."""
    grid, header = body.grid, body.header
    for column, places in header.positions.items():
        if len(places) > 1 and column not in (QUANTITY, UNREAD):
            names = " and ".join(f"'{header.cells[place]}'" for place in places[:5])
            raise grid.error(f"the columns {names} both give {column.name}. Keep one.")
    _refuse_data_above(grid, header, body.above)
    for column in header.layout.columns:
        counted = any(other.name == "catch_n" for other in header.positions)
        needed = column.required or (column.name == header.layout.value == "catch_t" and not counted)
        if needed and column not in header.positions and column not in supplied:
            remedy = f"It needs the columns {header.layout.wanted}."
            if near := _near_miss(header, column):
                remedy = _rename(near, column, conventions)
            elif conventions.stated_in:
                remedy += f" If it has that column under another heading, {conventions.naming(column.name, 'HEADING')}."
            raise grid.error(
                f"has no column '{column.name}' (its header reads: {', '.join(header.cells)[:200]}). {remedy}"
            )


def aligned(body: Body, notes: list[Note]) -> Body:
    """The body with every row as wide as the widest, once it is sure that no cell has slipped into another column."""
    grid, header, rows = body.grid, body.header, body.rows
    if not rows:
        raise grid.error("has a header but no rows. Add the data.")
    named = _width(header.cells)
    used = named if header.across or grid.delimiter == " " else max(map(max, header.positions.values())) + 1
    widths = {len(cells) for _, cells in rows}
    for number, cells in rows if grid.delimiter else ():
        if any(line.count(grid.delimiter or "") >= max(named - 1, 1) for line in _run_on_lines(cells)):
            raise grid.error("has a quotation mark that takes in the rows after it. Close it, or remove it.", number)
        # A short row may be a file cut off, and a long one a decimal comma that shifted the columns.
        shifted = grid.delimiter == "," and len(cells) > len(header.cells) and len(widths) > 1
        if (any(cells[named:]) or len(cells) < used or shifted) and not is_total(cells[0]):
            raise grid.error(
                f"has {len(cells)} cells under a header of {named}. Give each row one cell for each column, put "
                "quotes round any cell that holds the separator, and remove notes below the table.",
                number,
            )
    if grid.delimiter == "," and min(widths) > len(header.cells):
        notes.append(grid.warning("its rows have more cells than its header. Check that no number holds a comma."))
    width = max(len(header.cells), *widths)
    check_size(grid.source, len(rows), len(rows) * width)
    rows = [(number, cells + [""] * (width - len(cells))) for number, cells in rows]
    _refuse_words_and_totals(grid, header, rows)
    return replace(body, header=replace(header, cells=header.cells + [""] * (width - len(header.cells))), rows=rows)


def note_passed_over(body: Body, conventions: Conventions, notes: list[Note]) -> None:
    """A misspelt optional column would otherwise be lost without a word."""
    header = body.header
    absent = [column for column in header.layout.measures if column not in header.positions]
    near = {heading: column for column in absent[::-1] if (heading := _near_miss(header, column))}
    passed = [header.cells[place] for place in header.others if body.has_numbers(place)]
    for heading in passed:
        first = plain(heading).partition(" ")[0]
        if first in ("sd", "stdev", "sigma") and (se := next((c for c in absent if c.name == "se"), None)):
            near[heading] = se
        if heading in near and not header.single_fish:
            remedy = _rename(heading, near[heading], conventions)
            notes.append(body.grid.warning(f"the column '{heading}' is not read. {remedy}"))
        elif header.layout.value == "catch_t" and first.startswith(("discard", "rejet", "descarte")):
            near[heading] = header.layout["catch_t"]
            notes.append(body.grid.warning(f"the column '{heading}' is not read, so the catch leaves out discards."))
    if rest := [heading for heading in passed if heading not in near or header.single_fish]:
        notes.append(body.grid.info(f"these columns are not read: {', '.join(rest)[:200]}."))


def note_unit_column(body: Body, notes: list[Note]) -> None:
    """Only a catch is converted by a column of units."""
    for place in body.header.others:
        if means(heading := body.header.cells[place], "unit"):
            stated = ", ".join(sorted(set(body.column(place)) - {""}))[:80]
            notes.append(body.grid.info(f"the column '{heading}' ({stated}) is not read, and nothing is converted."))


def _next_cells(rows: Sequence[Row], place: int) -> list[str]:
    """The cells of the next row, and of the one after if the next is shorter, as a row of units is."""
    filled = [[cell for cell in cells if cell] for _, cells in rows[place + 1 : place + 3]]
    below = filled[0] + (
        filled[-1] if len(filled[0]) < len(filled[-1]) or max(map(len, filled[0]), default=0) < 3 else []
    )
    return [cell[:4] if year_of(cell) else cell for cell in below]


def _width(cells: list[str]) -> int:
    return max((place + 1 for place, cell in enumerate(cells) if cell), default=0)


def _joined(upper: list[str], lower: list[str]) -> list[str] | None:
    """A header in two rows: 'Year' merged down beside 'Age' merged across, with the ages below it."""
    upper, lower = (row + [""] * (max(len(upper), len(lower)) - len(row)) for row in (upper, lower))
    spanned = [above for above, below in zip(upper, lower, strict=True) if below]
    first = next((place for place, cell in enumerate(upper) if cell), 0)
    if len(spanned) < 2 or any(spanned[1:]) or lower[first]:
        return None
    return [below or above for above, below in zip(upper, lower, strict=True)]


def _run_on_lines(cells: list[str]) -> list[str]:
    return [line for cell in cells if "\n" in cell for line in cell.split("\n")[1:]]


def _refuse_data_above(grid: Grid, header: Header, above: Sequence[Row]) -> None:
    """Sorting a sheet can carry the header down among the data."""
    numeric = [places[0] for column, places in header.positions.items() if column.kind != "name" and column.required]
    for number, cells in above if numeric else ():
        if sum(map(is_number, cells)) > 1 and all(place < len(cells) and is_number(cells[place]) for place in numeric):
            raise grid.error("holds numbers above the header. Move the header to the top, or remove the row.", number)


def _refuse_words_and_totals(grid: Grid, header: Header, rows: list[Row]) -> None:
    for row, what in (
        (rows[0], "If it gives units or more headings, move them into the header, as in 'Catch (kg)'."),
        (rows[-1], "If it is a note, move it above the header, where any unit that it gives is read."),
    ):
        filled = [cell for cell in row[1] if cell.lower() not in MISSING]
        keys = [row[1][places[0]] for c, places in header.positions.items() if c.kind != "name" and c.required]
        if filled and keys and not any(map(is_number, filled)) and not any(cell[:1].isdigit() for cell in keys):
            raise grid.error(
                f"holds no numbers ('{filled[0][:40]}'). {what}",
                row[0],
            )
    *data, (number, last) = rows
    for place in range(len(last)):
        is_read = any(place in places for c, places in header.positions.items() if c not in (QUANTITY, UNREAD))
        if data and not is_read and is_total(last[place]) and not any(is_total(cells[place]) for _, cells in data):
            raise grid.error(f"'{last[place]}' marks a row of totals. Remove that row.", number)


def _near_miss(header: Header, column: Column) -> str | None:
    """An unread heading that looks meant for a column: misspelt, or in another unit."""
    headings = {header.cells[place]: words(split_unit(header.cells[place])[0]) for place in header.others[:200]}
    stems = [split_unit(name)[0] for name in column.names]
    near = (h for h, stem in headings.items() if get_close_matches(stem, stems, cutoff=0.85) or means(h, column.name))
    return next(near, None)


def _rename(heading: str, column: Column, conventions: Conventions) -> str:
    unit, wanted = split_unit(heading)[1], split_unit(column.name)[1]
    if unit and unit != wanted and unit not in column.units:
        return f"If '{heading}' gives that, convert it to {wanted or 'a plain number'} and name it {column.name}."
    in_unit = f" in {wanted}" if wanted else ""
    return f"If '{heading}' gives {column.name}{in_unit}, {conventions.naming(column.name, heading)}."
