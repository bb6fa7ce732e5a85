"""What each heading stands for, where it is not a column's own name. Every reading that is assumed gets a note."""

import re
from collections.abc import Sequence
from dataclasses import replace
from itertools import pairwise

from baranov.common.errors import suggest
from baranov.common.notes import Note
from baranov.tables.cells import is_total, label_of
from baranov.tables.conventions import Conventions
from baranov.tables.grids import Row, check_size
from baranov.tables.headers import Body, Header, year_of
from baranov.tables.layout import LENGTH_UNITS, QUANTITY, UNIT, UNITS, UNREAD, Column, fold, split_unit, words
from baranov.tables.masses import stated_mass, without_mass
from baranov.tables.numbers import MISSING, is_number
from baranov.tables.vocabulary import (
    describes_a_fish,
    is_other_measure,
    means,
    names_catch,
    part_named,
    plain,
    without_catch,
)
from baranov.tables.years import is_year

_PERIODS = ("quarter", "month", "season")


def interpret(body: Body, names: Sequence[str], conventions: Conventions, notes: list[Note]) -> Body:
    """The body with a column assigned to every heading that can be told. `names` are the series to expect."""
    body = _mapped(_with_units_row(body), names, conventions)
    reading = _Reading(body, names, conventions, notes)
    reading.find_keys()
    reading.find_splits()
    reading.find_names()
    reading.find_further_columns()
    if QUANTITY not in reading.header.positions:
        reading.stack_parts()
        reading.find_values()
    if reading.assumed:
        notes.append(body.grid.info(f"{', '.join(reading.assumed)}."))
    return reading.body


def _with_units_row(body: Body) -> Body:
    """A row of units below the header joins it."""
    units = [cell.strip("()[] ") for cell in body.rows[0][1]] if len(body.rows) > 1 else []
    filled = [unit for unit in units if unit not in ("", "-")]
    if not filled or any(map(is_number, filled)) or len(units) > len(body.header.cells):
        return body
    if not all(words(unit) in UNITS or (stated_mass(unit) and not without_mass(unit)) for unit in filled):
        return body
    cells = list(body.header.cells)
    for place, unit in enumerate(units):
        if unit in filled and split_unit(cells[place])[1] != UNITS.get(words(unit), unit):
            cells[place] = f"{cells[place]} ({unit})"
    return replace(body, header=Header(cells, body.header.layout), rows=body.rows[1:])


def _mapped(body: Body, names: Sequence[str], conventions: Conventions) -> Body:
    """Apply the user's `columns`. A heading keeps the unit that it states, whatever it is mapped to."""
    layout, written = body.header.layout, body.header.cells
    cells, assigned = list(written), dict[int, Column]()
    for name, given in conventions.columns.items():
        key = f"columns.{conventions.table}.{name}"
        for heading in [given] if isinstance(given, str) else given:
            places = _places_of(heading, written)
            if len(places) != 1:
                raise body.grid.error(
                    f"has {'no' if not places else 'more than one'} heading '{heading}', which {key} names. "
                    f"Its header reads: {', '.join(written)[:200]}."
                )
            if (place := places[0]) in assigned or cells[place] != written[place]:
                raise body.grid.error(f"{key} names '{heading}', and so does another key. Remove one.")
            if name in ("ignore", "sum_over"):
                if name == "sum_over" and not layout.adds_up:
                    raise body.grid.error(f"only catches and numbers of fish can be added up. Remove {key}.")
                assigned[place] = UNREAD if name == "ignore" else Column(f"'{heading}'", "part", required=False)
                continue
            column = _column_named(body, name, names)
            if column is None and not any(fold(name).startswith(fold(series)) for series in names) and names:
                known = [*(column.name for column in layout.columns), *names, "ignore", "sum_over"]
                raise body.grid.error(f"{key} names no column or series of this table. {suggest(name, known)}")
            cells[place] = _renamed(body, written[place], name, column)
            if column is not None:
                assigned[place] = column
    return replace(body, header=Header(cells, layout, assigned))


def _places_of(heading: str, written: list[str]) -> list[int]:
    """As it is written; or else whatever its case; or else without its unit."""
    for form in (str, fold, lambda cell: fold(split_unit(without_mass(cell))[0])):
        if places := [place for place, cell in enumerate(written) if cell and form(cell) in (heading, fold(heading))]:
            return places
    return []


def _column_named(body: Body, name: str, names: Sequence[str]) -> Column | None:
    layout = body.header.layout
    if own := next((column for column in layout.columns if name in column.names), None):
        return own
    if fold(name) in map(fold, names):
        return None
    if layout.value == "catch_t" and not without_catch(without_mass(name)):
        return layout["catch_t"]
    return next((column for column in layout.columns if column.resembles(name)), None)


def _renamed(body: Body, heading: str, name: str, column: Column | None) -> str:
    """The heading to read in place of a mapped one."""
    ours, theirs = split_unit(name)[1], split_unit(heading)[1]
    if body.header.layout.value == "catch_t" and (column is None or column.name == "catch_t"):
        unit = heading.removeprefix(without_mass(heading)).strip(" _,.()[]") if stated_mass(heading) else ""
        if column is None:
            return f"{name} ({unit or 'fish'})" if unit or theirs == "n" else name
        # catch_t is the column's name and states no unit, so a title's still counts.
        return heading if name == "catch_t" else f"{heading} ({name})"
    if column is None:
        return name
    if ours and theirs in UNITS.values() and ours != theirs and column.name != "catch_n":
        raise body.grid.error(f"'{heading}' is in {theirs}, but {name} is in {ours}. Convert it, and head it {name}.")
    if (theirs == "%" or "%" in heading) and "%" not in column.units and column.name != "value":
        raise body.grid.error(f"'{heading}' is a percentage. Divide it by 100, and head it {name}.")
    return f"{heading} ({ours})" if ours and not theirs and name != column.name else heading


class _Reading:
    """A body whose headings are assigned one after another, the surest first."""

    def __init__(self, body: Body, names: Sequence[str], conventions: Conventions, notes: list[Note]) -> None:
        self.body, self.names, self.conventions, self.notes = body, names, conventions, notes
        self.layout, self.expected = body.header.layout, {fold(name) for name in names}
        self.assumed: list[str] = []

    @property
    def header(self) -> Header:
        return self.body.header

    def lacks(self, column: Column) -> bool:
        return column not in self.header.positions

    def is_series(self, place: int) -> bool:
        """Whether a heading is the name of an expected series, but for its unit."""
        cell = self.header.cells[place]
        forms = [cell, split_unit(cell)[0]]
        if self.layout.value == "catch_t":
            forms += [without_mass(cell), without_catch(without_mass(cell))]
        return self.body.has_numbers(place) and not self.expected.isdisjoint(map(fold, forms))

    def free(self, *names: str) -> list[int]:
        """The places of the headings that are not yet read; with `names`, those that are usual for these columns."""
        usual = (p for p in self.header.others if not names or any(means(self.header.cells[p], n) for n in names))
        return [place for place in usual if not self.is_series(place)]

    def filled(self, place: int) -> set[str]:
        return {cell for cell in self.body.column(place) if cell.lower() not in MISSING}

    def holds_years(self, place: int) -> bool:
        """Most cells will do, so that an odd one is refused with its row."""
        return 2 * sum(map(is_year, self.filled(place))) > len(self.filled(place))

    def assign(self, place: int, column: Column, *, noted: bool = True) -> None:
        header = self.header
        self.body = replace(self.body, header=Header(header.cells, self.layout, {**header.assigned, place: column}))
        if noted:
            self.assumed.append(f"'{header.cells[place]}' is read as {column.name.replace('catch_t', 'the catch')}")

    def assign_one(self, places: list[int], column: Column) -> None:
        if len(places) > 1:
            first, second = (self.header.cells[place] for place in places[:2])
            raise self.body.grid.error(
                f"both '{first}' and '{second}' could give {column.name}. "
                f"To read '{first}', {self.conventions.naming(column.name, first)}; and likewise for another."
            )
        if places:
            self.assign(places[0], column)

    def find_keys(self) -> None:
        keys = [c for c in self.layout.columns if c.name in self.layout.key and (c.is_axis or c.name == "year")]
        for column in filter(self.lacks, keys):
            places = self.free(column.name)
            if column.name == "year" and not places:
                places = [p for p in self.free(*_PERIODS, "date") if self.holds_years(p)][:1]
            self.assign_one(places, column)
        absent, cells = list(filter(self.lacks, keys)), self.header.cells
        if len(absent) != 2 or not cells or cells[0] or not self.filled(0):
            return
        # A matrix as R writes it, with no heading over the names of its rows.
        year, axis = sorted(absent, key=lambda column: column.is_axis)
        if year.is_axis or not axis.is_axis:
            return
        if sum(year_of(cell) is not None for cell in cells) > 1 and all(label_of(c, axis) for c in self.filled(0)):
            self.assign(0, axis, noted=False)
            text = f"the first column has no heading, and is read as {axis.name}."
            if self.body.column(0) == [str(row + 1) for row in range(len(self.body.rows))]:
                self.notes.append(self.body.grid.warning(f"{text} Check that it does not just number the rows."))
            else:
                self.notes.append(self.body.grid.info(text))
        elif self.holds_years(0):
            self.assign(0, year, noted=False)
            self.assumed.append("the first column has no heading, and is read as year")

    def find_splits(self) -> None:
        """Sex and season go to the layout's own columns if it has them, and are otherwise to be added up."""
        own = {name: column for column in self.layout.columns for name in column.names}
        for split in ("sex", *_PERIODS, "date"):
            column = own.get("season" if split in _PERIODS else split)
            for place in self.free(split)[:1]:
                if column and self.lacks(column) and (column.kind == "name" or all(map(is_number, self.filled(place)))):
                    self.assign(place, column)
                elif self.layout.adds_up and (split != "date" or self.holds_years(place)):
                    name = f"'{self.header.cells[place]}'" if split in own else split
                    self.assign(place, Column(name, "part", required=False), noted=False)
        if self.layout.value == "catch_t":
            self._find_unit()

    def _find_unit(self) -> None:
        """The column of a catch's units, by its heading or its cells; and any remark that speaks of another unit."""
        texts = {place: sorted(self.filled(place))[:50] for place in self.free() if not self.body.has_numbers(place)}
        bare = [p for p, cells in texts.items() if cells and all(stated_mass(c) and not without_mass(c) for c in cells)]
        for place in [*self.free("unit"), *(p for p in bare if all(self.body.column(p)))][:1]:
            self.assign(place, UNIT, noted=False)
            texts.pop(place, None)
        for place, cells in texts.items():
            if odd := [
                cell for cell in cells if (mass := stated_mass(cell, title=True)) and mass.tonnes not in (1, None)
            ]:
                text = f"the column '{self.header.cells[place]}' says '{odd[0][:60]}', and is not read. Check the unit."
                self.notes.append(self.body.grid.warning(text))

    def find_names(self) -> None:
        if (column := self.layout.named_by) is None:
            return
        for place in self.header.positions.get(column, []):
            # 'Index' over numbers holds an index's values, and not its name.
            cells, value = self.filled(place), self.layout.values
            numbers = all(map(is_number, cells)) and self.expected.isdisjoint(map(fold, cells))
            if numbers and value and value.name == "value" and self.lacks(value) and place not in self.header.assigned:
                several = [p for p in self.header.others if self.is_series(p)]
                if not several and not self.free("value") and self.header.across is None:
                    self.assign(place, value)
        if self.lacks(column):
            places = [p for p in self.free(column.name) if self.filled(p)]
            naming = [p for p in places if not self.expected.isdisjoint(map(fold, self.filled(p)))]
            if not naming and len(self.names) != 1:
                naming = [p for p in places if not self.body.has_numbers(p)]
            self.assign_one(naming, column)

    def find_further_columns(self) -> None:
        for column in self.layout.measures:
            if column is not self.layout.values and self.lacks(column):
                unit = split_unit(column.name)[1]
                places = [
                    place
                    for place in self.free(column.name)
                    if split_unit(self.header.cells[place])[1] in (unit, *column.units)
                    or (column.name in ("se", "se_log") and self.body.has_numbers(place))
                ]
                self.assign_one(places, column)

    def stack_parts(self) -> None:
        """Quarters, months or sexes that run across the header go down the rows instead."""
        value, header = self.layout.values, self.header
        if not self.layout.adds_up or value is None or not self.lacks(value):
            return
        splits = {place: part_named(header.cells[place]) for place in self.free()}
        split = max(("quarter", "month", "sex"), key=list(splits.values()).count)
        places = [place for place, found in splits.items() if found == split]
        rest = [p for p in header.others if p not in places and self.body.has_numbers(p)]
        if len(places) < 2 or not all(is_total(header.cells[place]) for place in rest):
            return
        width, rows = len(header.cells), list[Row]()
        check_size(self.body.grid.source, len(self.body.rows) * len(places), len(self.body.rows) * len(places) * width)
        for number, cells in self.body.rows:
            if len(cells) <= max(places) or any(cells[width:]):
                raise self.body.grid.error(
                    f"has {len(cells)} cells under a header of {width}. Give it as many.", number
                )
            cells = (cells + [""] * width)[:width]
            rows += [(f"{number}, column '{header.cells[p]}'", [*cells, header.cells[p], cells[p]]) for p in places]
        assigned = {**header.assigned, **dict.fromkeys([*places, *rest], UNREAD), width + 1: value}
        assigned[width] = Column(f"{split}s" if any(split in c.names for c in self.layout.columns) else split, "part")
        headings = [*header.cells, split, value.name.removesuffix("_t")]
        self.body = replace(self.body, header=Header(headings, self.layout, assigned), rows=rows)

    def find_values(self) -> None:
        value, named_by, cells = self.layout.values, self.layout.named_by, self.header.cells
        if value is None or not self.lacks(value) or any(c.name == "catch_n" for c in self.header.positions):
            return
        unnamed = named_by is not None and self.lacks(named_by)
        if self.header.across not in (None, named_by) or (unnamed and any(map(self.is_series, self.header.others))):
            return
        numeric = [place for place in self.header.others if self.body.has_numbers(place)]
        if value.name == "number":
            numeric = [place for place in numeric if not self._numbers_the_rows(place)]
        if self._holds_single_fish(value, numeric) or (unnamed and len(self.names) > 1):
            return
        # With no numbers anywhere, the cells under a usual heading are what is wrong.
        candidates = numeric or [p for p in self.header.others if self._is_usual(cells[p], value)]
        possible = [p for p in candidates if self._could_be(cells[p], value) and (numeric or value.name != "number")]
        usual = [place for place in possible if self._is_usual(cells[place], value)]
        if unnamed and not self.names:
            # Nothing says which series to expect, so a heading of its own is a series' name.
            self.assign_one(usual if len(possible) == 1 else [], value)
        elif usual:
            self.assign_one(usual, value)
            if unnamed and (rest := [cells[place] for place in possible if place not in usual]):
                text = f"'{cells[usual[0]]}' is taken for '{self.names[0]}', and not {', '.join(rest)[:200]}. Check it."
                self.notes.append(self.body.grid.warning(text))
        elif len(possible) == 1:
            self.assign(possible[0], value, noted=False)
            what = f"the {value.name.removesuffix('_t')}" + (f" of '{self.names[0]}'" if unnamed else "")
            text = f"'{cells[possible[0]]}' is the only column that could hold {what}, and is read as that."
            self.notes.append(self.body.grid.warning(text))

    def _numbers_the_rows(self, place: int) -> bool:
        """'No' over 1, 2, 3 and so on is each fish's serial number, and not a count."""
        serials = [
            int(cell) for cell in self.body.column(place) if cell.isascii() and cell.isdecimal() and len(cell) < 12
        ]
        steps = [after - before for before, after in pairwise(serials)]
        return len(serials) > 7 and (
            steps.count(1) > 0.8 * len(steps) or sorted(serials) == [*range(1, len(serials) + 1)]
        )

    def _is_usual(self, heading: str, value: Column) -> bool:
        if value.name == "catch_t":
            return not without_catch(re.sub(r"[(\[].*", "", without_mass(heading)))
        return means(heading, value.name) or (
            value.name == "number" and names_catch(heading) and not without_catch(heading)
        )

    def _could_be(self, heading: str, value: Column) -> bool:
        if value.name == "effort":
            return means(heading, "effort") or not is_other_measure(heading)
        if is_other_measure(heading) or any(means(heading, name) for name in ("sex", *_PERIODS, "date", "year")):
            return False
        if value.name == "number":
            mass = stated_mass(heading)
            return not describes_a_fish(heading) and (mass is None or mass.tonnes is None)
        if value.name == "catch_t":
            rate = "/" in heading or {"per", "par", "por"} & set(plain(heading).split())
            # 'Value' alone is a tidy table's name for anything, but 'Landed value' is money.
            other = means(heading, "value") or {"value", "valeur", "valor"} & set(plain(heading).split())
            return plain(heading) == "value" or not ((rate and stated_mass(heading) is None) or other)
        return value.name == "value" and (
            bool(without_catch(without_mass(heading))) or "/" in heading or is_total(heading)
        )

    def _holds_single_fish(self, value: Column, numeric: list[int]) -> bool:
        """A composition with no column that could hold numbers of fish has a row for each fish."""
        header, layout = self.header, self.layout
        axis = next((column for column in layout.columns if column.is_axis), None)
        if value.name != "number" or layout.named_by is None or axis is None or self.lacks(axis):
            return False
        if any(self._is_usual(header.cells[place], value) for place in numeric):
            return False
        known = [places[0] for column, places in header.positions.items() if column.name in layout.key]
        keys = list(
            zip(
                *map(self.body.column, known + [p for p, c in header.assigned.items() if c.kind == "part"]), strict=True
            )
        )
        classes = self.body.column(header.positions[axis][0])
        repeated = len(set(keys)) < len(keys)
        if doubtful := [header.cells[p] for p in numeric if not describes_a_fish(header.cells[p])]:
            if not repeated:
                return False
            raise self.body.grid.error(
                f"has no column 'number', and '{doubtful[0]}' may or may not count fish. If it does, "
                f"{self.conventions.naming('number', doubtful[0])}. If each row is one fish, "
                f"{self.conventions.naming('ignore', doubtful[0])}."
            )
        # Rows that never repeat, though their classes do, are a tally that lacks its numbers.
        if not repeated and (len(set(classes)) <= len(classes) / 2 or len(classes) < 8):
            return False
        self.body = replace(self.body, header=replace(header, single_fish=True))
        return True


def title_length_unit(body: Body) -> str | None:
    """The unit of length that the title gives: 'Lengths (mm)', but not 'mesh of 40 mm'."""
    spelt = {"millimet": "mm", "milimet": "mm", "centimet": "cm"}
    found = set(re.findall(r"(?<!\d )\b(mm\b|cm\b|mill?imet|centimet)", plain(" ".join(body.titles))))
    units = {spelt.get(unit, unit) for unit in found}
    return units.pop() if len(units) == 1 and units <= set(LENGTH_UNITS) else None
