"""Tables by year and age, whose oldest age may be written as a plus group: 15+."""

import re
from dataclasses import dataclass

import pandas as pd

from baranov.errors import spans
from baranov.inputs.assessment import MAX_YEARS
from baranov.inputs.lowestoft import MAX_AGE
from baranov.inputs.observations import YEAR
from baranov.inputs.tables import Column, Layout, Table

AGE = Column("age", "name")
NUMBER = Column("number", aliases=("catch", "catch_thousands"))
CATCH_AT_AGE = Layout((YEAR, AGE, NUMBER, Column("weight_kg", required=False)), key=("year", "age"))
EFFORT = Layout((YEAR, Column("effort", aliases=("intensity",))), key=("year",))


@dataclass(frozen=True)
class AtAge:
    """Rows with whole ages, and whether the oldest was marked as a plus group."""

    rows: pd.DataFrame
    marked_plus: bool

    def matrix(self, column: str) -> pd.DataFrame:
        """Years down and ages across, without gaps in either. A cell that has no row is NaN."""
        wide = self.rows.pivot(index="year", columns="age", values=column)
        years, ages = (range(axis.min(), axis.max() + 1) for axis in (wide.index, wide.columns))
        return wide.reindex(index=years, columns=ages).astype(float)


def read_ages(table: Table, rows: pd.DataFrame | None = None) -> AtAge:
    """Read the age column of a table, or of one series' rows in it."""
    rows = table.frame if rows is None else rows
    ages, marked = {}, []
    for row, cell in rows["age"].items():
        match = re.fullmatch(r"(\d{1,3})(?:[.,]0{1,2})? ?(\+?)", cell, re.ASCII)
        if not match or int(match[1]) > MAX_AGE:
            raise table.error(f"age '{cell}' is not an age. Write a whole number, or 15+ for a plus group.", row)
        ages[row] = int(match[1])
        marked += [row] * bool(match[2])
    rows = rows.assign(age=pd.Series(ages))
    oldest = rows["age"].max()
    for row in marked:
        if ages[row] != oldest:
            raise table.error(f"age {ages[row]}+ is a plus group, but ages run to {oldest}. Pool the older ones.", row)
    for row in rows.index[rows.duplicated([key for key in ("year", "age") if key in rows])]:
        raise table.error(f"repeats age {ages[row]}. Remove one row, or combine them.", row)
    if "year" in rows and rows["year"].max() - rows["year"].min() >= MAX_YEARS // 4:
        raise table.error(f"has the years {spans(rows['year'])}, which lie too far apart. Correct them.")
    return AtAge(rows, bool(marked))


def cells(chosen: pd.DataFrame) -> str:
    """The true cells of a year-by-age matrix in short, as in 'age 2 in 1956, 1959-1960'."""
    return "; ".join(f"age {age} in {spans(chosen.index[chosen[age]])}" for age in chosen if chosen[age].any())
