"""The Lowestoft VPA files that ICES working groups keep, read into tidy tables."""

from collections.abc import Callable
from pathlib import Path

import numpy as np
import pandas as pd

from baranov.common.arrays import Floats
from baranov.common.errors import InputError
from baranov.common.limits import MAX_AGES, MAX_SERIES, MAX_YEARS_AT_AGE
from baranov.common.notes import Note
from baranov.formats.lowestoft.records import LowestoftRecords
from baranov.tables.layout import fold

_FORMS = {1: "a row for each year", 2: "one row for all years", 3: "one value", 5: "one value for each year"}


def is_lowestoft(path: Path) -> bool:
    return path.suffix.lower() == ".dat"


def read_matrix(path: Path, notes: list[Note]) -> pd.Series:
    """A file of values by year and age. NA and negative values are missing."""
    records = LowestoftRecords(path)
    records.label("the title", may_be_blank=True)
    records.row("the sex and file codes")
    years, ages = _span(records, "year", 9999), _span(records, "age", MAX_AGES - 1)
    form = records.numbers(1, "the code for the layout")[0]
    if form not in _FORMS:
        choices = "; ".join(f"{code} for {words}" for code, words in _FORMS.items())
        raise records.error(f"the code for the layout is {form:g}. Use {choices}.")
    labels = [f"the row for {year}" for year in years] if form in (1, 5) else ["the row for all years"]
    values = _block(records, labels, len(ages) if form in (1, 2) else 1, notes)
    if records.upcoming is not None:
        notes.append(Note("warning", f"{path.name}: what follows line {records.line} is beyond its years, and unread."))
    _note_abrupt_end(records, notes)
    values = np.broadcast_to(_missing_if_negative(values, path.name, notes), (len(years), len(ages)))
    return pd.Series(values.ravel(), pd.MultiIndex.from_product([years, ages], names=["year", "age"]))


def read_surveys(path: Path, notes: list[Note], is_used: Callable[[str], bool] = lambda name: True) -> pd.DataFrame:
    """A tuning file, as year, index, age, value, start and end. Values are divided by the effort beside them.

    A survey of biomass has no age. One that is not used may be damaged, and is then passed over.
    """
    records, parts, count = LowestoftRecords(path), dict[str, pd.DataFrame](), 0
    records.label("the title", may_be_blank=True)
    code = records.row("the code for the number of surveys")[0]
    while not count or records.upcoming is not None:
        name, count = records.label("a survey's name"), count + 1
        if count > MAX_SERIES:
            raise records.error(f"the file goes on past the limit of {MAX_SERIES} surveys. Keep those that you use.")
        start, used = records.line, is_used(name)
        if used and fold(name) in parts:
            raise records.error(f"there are two surveys named '{name}'. Rename one.")
        try:
            parts.setdefault(fold(name), _survey(records, name, notes if used else []))
        except InputError as error:
            if used:
                raise InputError(
                    f"{error} Or leave '{name}' out, with use = false under its name in [surveys]."
                ) from None
            notes.append(Note("info", f"{path.name}: '{name}' is not used, and could not be read."))
            records.line = start
            records.pass_rows()
    # The code is 100 plus the number of surveys, but many files hold a placeholder.
    if 100 + count < code < 200:
        raise records.error(
            f"the file ends after {count} of the {code - 100:g} surveys that its second line promises. "
            "Restore the rest, or correct that line."
        )
    _note_abrupt_end(records, notes)
    columns = ["year", "age", "index", "value", "start", "end"]
    return pd.concat(parts.values(), ignore_index=True) if parts else pd.DataFrame(columns=columns)


def _survey(records: LowestoftRecords, name: str, notes: list[Note]) -> pd.DataFrame:
    years = _span(records, "year", 9999)
    *_, start, end = records.numbers(4, f"the two codes and the timing of '{name}'")
    if not 0 <= start <= end <= 1:
        text = (
            f"'{name}' runs from {start:g} to {end:g}, which are not fractions of the year in order, and are not used."
        )
        notes.append(Note("warning", f"{records.path.name}: {text}"))
        start = end = np.nan
    first, last = records.numbers(2, "the first and last age")
    ages = [np.nan] if first < 0 and last < 0 else list(_range(records, "age", first, last, MAX_AGES - 1))
    block = _block(records, [f"the row of '{name}' for {year}" for year in years], 1 + len(ages), notes)
    # A number alone may be the next survey's name.
    if records.is_row(extra := records.upcoming or "") and len(extra.replace(",", " ").split()) > 1:
        records.text("a row")
        raise records.error(f"'{name}' has more rows than years. Correct its first and last year.")
    block = _missing_if_negative(block, f"{records.path.name}, '{name}'", notes)
    effort = np.where(block[:, :1] > 0, block[:, :1], np.nan)
    cells = {"year": np.repeat(years, len(ages)), "age": np.tile(ages, len(years))}
    return pd.DataFrame(cells | {"index": name, "value": (block[:, 1:] / effort).ravel(), "start": start, "end": end})


def _span(records: LowestoftRecords, what: str, highest: int) -> range:
    first, last = records.numbers(2, f"the first and last {what}")
    return _range(records, what, first, last, highest)


def _range(records: LowestoftRecords, what: str, first: float, last: float, highest: int) -> range:
    start = records.whole(first, f"the first {what}", 0, highest)
    return range(start, records.whole(last, f"the last {what}", start, min(highest, start + MAX_YEARS_AT_AGE - 1)) + 1)


def _block(records: LowestoftRecords, labels: list[str], width: int, notes: list[Note]) -> Floats:
    """Groups narrow the header's ages to drop the oldest, so rows may all be longer than it says."""
    rows = [records.numbers(width, labels[0], spare=MAX_AGES)]
    rows += [records.numbers(len(rows[0]), label) for label in labels[1:]]
    if spare := len(rows[0]) - width:
        text = f"{records.path.name}: rows have {spare} more values than the header has ages. Those are left out."
        notes.append(Note("warning", text))
    return np.array(rows)[:, :width]


def _missing_if_negative(values: Floats, source: str, notes: list[Note]) -> Floats:
    if count := (values < 0).sum():
        notes.append(Note("info", f"{source}: {count} negative values are read as missing."))
    return np.where(values < 0, np.nan, values)


def _note_abrupt_end(records: LowestoftRecords, notes: list[Note]) -> None:
    if records.ends_abruptly:
        notes.append(Note("info", f"{records.path.name} has no final line end. Check that its last number is whole."))
