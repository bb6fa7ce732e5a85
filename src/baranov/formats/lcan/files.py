"""The data file of LCAN, and the lengths that its command file states."""

from pathlib import Path

import pandas as pd

from baranov.common.notes import Note
from baranov.formats.records import Records
from baranov.tables.reader import Table


def read_data(path: Path) -> Table:
    records, rows, previous = Records(path), {}, -1.0
    while not records.finished:
        values = records.row("a length and its catch")
        if len(values) != 2 or min(values) < 0:
            raise records.error("needs a length and its catch, neither negative. Is the file cut short? Correct it.")
        if values[0] <= previous:
            raise records.error(f"length {values[0]:g} follows {previous:g}. List each class once, in rising order.")
        rows[records.line], previous = values, values[0]
    return Table(str(path), pd.DataFrame.from_dict(rows, orient="index", columns=["length", "number"]))


def read_range(records: Records, table: Table, notes: list[Note]) -> float:
    """Check XLMIN and XLMAX against the data, which is the only sign of a data file cut short. Returns DL."""
    shortest, longest, width = records.numbers(3, "XLMIN, XLMAX and DL")
    first, last = table.frame["length"].iloc[[0, -1]]
    if width <= 0:
        raise records.error(f"DL is {width:g}. Give the width of a class.")
    if longest > last + width * (1 + 1e-6):
        raise records.error(
            f"XLMAX is {longest:g}, but the classes of {table.source} end at {last + width:g}. "
            "That file may have been cut short; restore it, or correct XLMAX."
        )
    if shortest != first or longest < last:
        text = f"XLMIN and XLMAX give {shortest:g} to {longest:g}. As in LCAN, all of {table.name} is used regardless."
        notes.append(Note("warning", text))
    return width
