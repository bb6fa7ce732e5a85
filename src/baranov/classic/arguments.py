"""Checking the data and numbers that the classic methods are given."""

import math
from os import PathLike
from pathlib import Path

import pandas as pd

from baranov.common.errors import InputError
from baranov.common.notes import Note
from baranov.data.at_age import NUMBER, AtAge, read_ages
from baranov.formats.lowestoft.files import is_lowestoft, read_matrix
from baranov.tables.conventions import Conventions
from baranov.tables.layout import AGE, Column, Layout
from baranov.tables.reader import Table, read_table, table_from_frame

type Source = str | PathLike[str] | pd.DataFrame

HIGHEST_RATE = 20.0
_UNSTATED = Conventions(length_labels=None)
_CATCH = Layout((Column("year", "integer", required=False), AGE, NUMBER), key=("year", "age"), value="number")


def table_of(source: Source, name: str, layout: Layout, notes: list[Note]) -> Table:
    if isinstance(source, str | PathLike):
        table = read_table(Path(source), layout, usual_sheet=name, conventions=_UNSTATED)
    else:
        table = table_from_frame(name, source, layout, conventions=_UNSTATED)
    notes += table.notes
    return table


def positive(name: str, value: float, highest: float = math.inf) -> float:
    if not (0 < value <= highest and math.isfinite(value)):
        limit = f" and at most {highest:g}" if highest < math.inf else ""
        raise InputError(f"{name} is {value:g}. Give a number above zero{limit}.")
    return float(value)


def catch_at_age(source: Source, notes: list[Note]) -> tuple[Table, AtAge]:
    """A tidy table or a Lowestoft file. The rows have no year column if the table has none."""
    if isinstance(source, str | PathLike) and is_lowestoft(Path(source)):
        table = table_from_frame(str(source), read_matrix(Path(source), notes).reset_index(name="number"), _CATCH)
        notes.append(Note("warning", f"{table.name} cannot mark a plus group. If its oldest age is one, leave it out."))
    else:
        table = table_of(source, "catch", _CATCH, notes)
    return table, read_ages(table, table.frame.drop(columns=["year"] if table.frame["year"].isna().all() else []))


def chosen_ages(table: Table, catch: AtAge, ages: tuple[int, int] | None, notes: list[Note]) -> pd.DataFrame:
    """The year-by-age matrix over true ages: these methods follow year classes, which a plus group mixes."""
    matrix = catch.matrix("number")
    youngest, oldest = matrix.columns[0], matrix.columns[-1] - catch.marked_plus
    first, last = ages or (youngest, oldest)
    if not youngest <= first < last <= oldest:
        raise table.error(
            f"has the single ages {youngest} to {oldest}, and the method needs two or more of them, "
            f"not {first} to {last}. Choose ages within that range."
        )
    if catch.marked_plus and ages is None:
        notes.append(Note("info", f"{table.name}: the plus group, {oldest + 1}+, mixes year classes and is left out."))
    return matrix.loc[:, first:last]
