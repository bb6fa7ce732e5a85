"""The Lowestoft VPA files that ICES working groups keep, read into tidy tables."""

from pathlib import Path

import numpy as np
import pandas as pd

from baranov.common.arrays import Floats
from baranov.common.limits import MAX_AGES, MAX_SERIES, MAX_YEARS_AT_AGE
from baranov.common.notes import Note
from baranov.formats.records import Records
from baranov.tables.layout import fold

_FORMS = {1: "a row for each year", 2: "one row for all years", 3: "one value", 5: "one value for each year"}


def is_lowestoft(path: Path) -> bool:
    return path.suffix.lower() == ".dat"


def read_matrix(path: Path, notes: list[Note]) -> pd.Series:
    """A file of values by year and age. Negative values are the format's mark for missing."""
    records = Records(path)
    records.text("the title", may_be_blank=True)
    records.row("the sex and file codes")
    years, ages = _span(records, "year", 9999), _span(records, "age", MAX_AGES - 1)
    form = records.numbers(1, "the code for the layout")[0]
    if form not in _FORMS:
        choices = "; ".join(f"{code} for {words}" for code, words in _FORMS.items())
        raise records.error(f"the code for the layout is {form:g}. Use {choices}.")
    labels = [f"the row for {year}" for year in years] if form in (1, 5) else ["the row for all years"]
    values = _block(records, labels, len(ages) if form in (1, 2) else 1, notes)
    if not records.finished:
        notes.append(Note("warning", f"{path.name}: what follows line {records.line} is beyond its years, and unread."))
    _note_abrupt_end(records, notes)
    values = np.broadcast_to(_missing_if_negative(values, path.name, notes), (len(years), len(ages)))
    return pd.Series(values.ravel(), pd.MultiIndex.from_product([years, ages], names=["year", "age"]))


def read_surveys(path: Path, notes: list[Note]) -> pd.DataFrame:
    """A tuning file, as year, index, age, value, start and end. Values are divided by the effort beside them."""
    records, parts = Records(path), dict[str, pd.DataFrame]()
    records.text("the title", may_be_blank=True)
    code = records.row("the code for the number of surveys")[0]
    while not parts or not records.finished:
        name = records.text("a survey's name")
        if len(parts) == MAX_SERIES:
            raise records.error(f"the file goes on past the limit of {MAX_SERIES} surveys. Keep those that you use.")
        if fold(name) in parts:
            raise records.error(f"there are two surveys named '{name}'. Rename one.")
        years = _span(records, "year", 9999)
        *_, start, end = records.numbers(4, f"the two codes and the timing of '{name}'")
        if not 0 <= start <= end <= 1:
            raise records.error(f"'{name}' runs from {start:g} to {end:g}. Give fractions of the year, in order.")
        ages = _span(records, "age", MAX_AGES - 1)
        block = _block(records, [f"the row of '{name}' for {year}" for year in years], 1 + len(ages), notes)
        block = _missing_if_negative(block, f"{path.name}, '{name}'", notes)
        effort = np.where(block[:, :1] > 0, block[:, :1], np.nan)
        index = pd.MultiIndex.from_product([years, ages], names=["year", "age"])
        columns = {"index": name, "value": (block[:, 1:] / effort).ravel(), "start": start, "end": end}
        parts[fold(name)] = pd.DataFrame(columns, index).reset_index()
    # The code is 100 plus the number of surveys, but many files hold a placeholder.
    if 100 + len(parts) < code < 200:
        raise records.error(
            f"the file ends after {len(parts)} of the {code - 100:g} surveys that its second line promises. "
            "Restore the rest, or correct that line."
        )
    _note_abrupt_end(records, notes)
    return pd.concat(parts.values(), ignore_index=True)


def _span(records: Records, what: str, highest: int) -> range:
    first, last = records.numbers(2, f"the first and last {what}")
    start = records.whole(first, f"the first {what}", 0, highest)
    return range(start, records.whole(last, f"the last {what}", start, min(highest, start + MAX_YEARS_AT_AGE - 1)) + 1)


def _block(records: Records, labels: list[str], width: int, notes: list[Note]) -> Floats:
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


def _note_abrupt_end(records: Records, notes: list[Note]) -> None:
    if records.ends_abruptly:
        notes.append(Note("info", f"{records.path.name} has no final line end. Check that its last number is whole."))
