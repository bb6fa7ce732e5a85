"""Tables by year and age, whose oldest age may be written as a plus group: 15+."""

from dataclasses import dataclass

import pandas as pd

from baranov.common.errors import spans
from baranov.common.limits import MAX_YEARS_AT_AGE
from baranov.tables.layout import AGE, ANY_UNIT, COUNTS, YEAR, Column, Layout
from baranov.tables.reader import Table

NUMBER = Column("number", aliases=("catch", "catch_thousands"), units=COUNTS)
CATCH_AT_AGE = Layout((YEAR, AGE, NUMBER, Column("weight_kg", required=False)), key=("year", "age"), value="number")
EFFORT = Layout((YEAR, Column("effort", aliases=("intensity",), units=ANY_UNIT)), key=("year",))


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
    """A table's rows, or those of one series in it."""
    rows = table.frame if rows is None else rows
    if "year" in rows and rows["year"].max() - rows["year"].min() >= MAX_YEARS_AT_AGE:
        raise table.error(
            f"has the years {spans(rows['year'])}, which lie too far apart for the limit of {MAX_YEARS_AT_AGE}. "
            "Correct them."
        )
    return AtAge(rows, table.ends_in_plus_group(rows, "age"))


def cells(chosen: pd.DataFrame) -> str:
    """The true cells of a year-by-age matrix in short, as in 'age 2 in 1956, 1959-1960'."""
    return "; ".join(f"age {age} in {spans(chosen.index[chosen[age]])}" for age in chosen if chosen[age].any())
