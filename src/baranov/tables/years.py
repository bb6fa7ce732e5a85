"""Years as they are kept: 2000, the fishing year 2000/01, or a date."""

import re
from collections.abc import Collection

import pandas as pd

from baranov.common.notes import Note
from baranov.tables.conventions import Conventions
from baranov.tables.grids import Grid
from baranov.tables.numbers import Stored
from baranov.tables.vocabulary import part_named

_YEAR = r"(?:1[6-9]|2[01])\d\d"
_PAIR = re.compile(rf"[Xx]?({_YEAR}) ?[-/_\u2013\u2014] ?(\d\d?|{_YEAR})|[Xx]({_YEAR})\.(\d\d|{_YEAR})", re.ASCII)
_TIME = r"(?:[ T]\d\d?:\d\d.*)?"
_DATE = re.compile(rf"{_YEAR}([-/.])\d\d?\1\d\d?{_TIME}|\d\d?([-/.])\d\d?\2{_YEAR}{_TIME}", re.ASCII)
_WITH_PART = re.compile(rf"({_YEAR})[-/ ]?(\D.*)|(?:\d\d?[-/ ])?(\D+|[QqTt][1-4])[-/ ]({_YEAR})|(\d\d?)[-/]({_YEAR})")
# A spreadsheet that takes the number 2000 for a date shows the 2000th day after 1899.
_DAY_NUMBERS = 1905


def _pair(cell: str) -> tuple[int, int] | None:
    found = _PAIR.fullmatch(cell)
    return (int(found[1] or found[3]), int(found[2] or found[4])) if found else None


def fishing_year(cell: str) -> int | None:
    """The first year of '2000/01' or '2000-2001'."""
    pair = _pair(cell)
    return pair[0] if pair and pair[1] in (pair[0] + 1, (pair[0] + 1) % 100) else None


def dated_year(cell: str) -> int | None:
    """The year of a date, a month or a quarter. Whether the day or the month comes first does not bear on it."""
    if _DATE.fullmatch(cell):
        try:
            return pd.Timestamp(cell.replace("T", " ").split(" ")[0]).year
        except ValueError:
            return None
    if pair := _pair(cell):
        return pair[0] if 1 <= pair[1] <= 12 else None
    if not (found := _WITH_PART.fullmatch(cell)):
        return None
    if found[5]:
        return int(found[6]) if 1 <= int(found[5]) <= 12 else None
    return int(found[1] or found[4]) if part_named(found[2] or found[3]) in ("quarter", "month") else None


def is_year(cell: str) -> bool:
    return bool(re.fullmatch(rf"{_YEAR}(\.0)?", cell) or fishing_year(cell) or dated_year(cell))


def read_years(
    grid: Grid, cells: Collection[str], conventions: Conventions, notes: list[Note]
) -> tuple[dict[str, str], bool]:
    """The year of each cell that is more than a number, and whether they are dates within the years."""
    fishing = {cell: year for cell in cells if (year := fishing_year(cell))}
    dated = {cell: year for cell in cells if (year := dated_year(cell))}
    # 2000-01 is January if another cell, such as 2000-02, can only be a month.
    if fishing and not any(_pair(cell) for cell in dated.keys() - fishing.keys()):
        last, example = conventions.fishing_year == "last", min(fishing)
        text = f"the fishing year {example} is read as {fishing[example] + last}, and so on."
        if conventions.fishing_year is None and conventions.stated_in:
            text += (
                f" If your other tables name it by its second year, add {conventions.setting('fishing_year', 'last')}."
            )
        notes.append(grid.info(text))
        return {cell: Stored(year + last) for cell, year in fishing.items()}, False
    if only_fishing := fishing.keys() - dated.keys():
        odd = min(cell for cell in dated.keys() - fishing.keys() if _pair(cell))
        raise grid.error(f"has fishing years such as {min(only_fishing)}, but {odd} is not one. Correct it.")
    if dated and set(dated.values()) == {_DAY_NUMBERS} and len(dated) > 1:
        raise grid.error(f"its years are shown as dates of {_DAY_NUMBERS}. Format those cells as numbers, and save it.")
    if dated:
        example = min(dated)
        notes.append(grid.info(f"dates are read as their calendar years: {example} is {dated[example]}."))
    return {cell: Stored(year) for cell, year in dated.items()}, bool(dated)
