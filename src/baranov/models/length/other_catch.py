"""Catches beside the fishery's own table: its further series, and the known removals of other fleets."""

from dataclasses import dataclass

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from baranov.common.arrays import Floats
from baranov.common.errors import spans
from baranov.config.context import InputContext
from baranov.data.observations import VALUE, series_rows
from baranov.data.units import check_series
from baranov.models.length.schema import LengthSettings, Removals
from baranov.tables.layout import UNITS, YEAR, Column, Layout, words
from baranov.tables.reader import Table

OTHER_CATCH = Layout(
    (
        YEAR,
        Column("series", "name"),
        VALUE,
        Column("unit", "name"),
        Column("cv", required=False),
        Column("discard_mortality", required=False),
    ),
    key=("year", "series"),
    value="value",
)
# The column of the catch table that each unit belongs in, and its size there.
_UNITS = {
    "t": ("catch_t", 1.0),
    "kg": ("catch_t", 1e-3),
    "n": ("catch_n", 1.0),
    "thousands": ("catch_n", 1e3),
    "millions": ("catch_n", 1e6),
}


@dataclass(frozen=True)
class Removal:
    """By year: the animals that another fleet kills, in tonnes or, where `counted`, in numbers."""

    name: str
    amount: Floats
    counted: NDArray[np.bool_]

    @property
    def curve(self) -> str:
        return f"{self.name}_removals"


def other_series(context: InputContext, source: str, key: str, years: tuple[int, int] | None = None) -> pd.DataFrame:
    """A series' rows of other_catch, with their values as catch_t or catch_n."""
    table = context.table("other_catch", key)
    rows = series_rows(context, table, "series", source, years).assign(catch_t=np.nan, catch_n=np.nan)
    for row, written in rows["unit"].items():
        if (unit := UNITS.get(words(written), "")) not in _UNITS:
            raise table.error(f"the unit '{written}' is not known. Use one of {', '.join(_UNITS)}.", row)
        column, size = _UNITS[unit]
        rows.loc[row, column] = size * rows["value"][row]
    return rows


def sources_in(settings: LengthSettings) -> list[str]:
    """The series of other_catch that the settings use."""
    fleet = settings.fleet
    named = [fleet.landings_source, fleet.total_catch and fleet.total_catch.source]
    return [source for source in (*named, *(one.source for one in settings.removals.values())) if source]


def amounts(context: InputContext, table: Table, name: str, rows: pd.DataFrame) -> tuple[pd.Series, pd.Series]:
    """By year: the catch in whichever unit it has, and whether that is numbers."""
    for row in rows.index[rows["catch_t"].notna() & rows["catch_n"].notna()]:
        raise table.error(f"'{name}' has both catch_t and catch_n. Give a year one or the other.", row)
    rows = rows.set_index("year")
    check_series(context, table, name, rows["catch_n"])
    return rows["catch_t"].fillna(rows["catch_n"]), rows["catch_n"].notna()


def read_removal(context: InputContext, name: str, stated: Removals) -> Removal:
    key, years = f"removals.{name}", context.years
    if stated.source is None:
        table = context.table("catch", key)
        rows = series_rows(context, table, "fleet", name, stated.years).assign(discard_mortality=np.nan)
        for row in rows.index[rows[["discard_ratio", "discard_t"]].gt(0).any(axis=1)]:
            raise table.error(f"'{name}' is under [removals], which has no discards. Add them to its catch.", row)
    else:
        table, rows = context.table("other_catch", key), other_series(context, stated.source, key, stated.years)
    for row in rows.index[rows["discard_mortality"] > 1]:
        raise table.error("discard_mortality is the share that dies, from 0 to 1. Correct it.", row)
    amount, counted = amounts(context, table, name, rows)
    check_series(context, table, name, amount[~counted])
    first, last = stated.years or years[[0, -1]]
    wanted = years[(years >= first) & (years <= last)]
    if (lacking := amount.reindex(wanted).isna()).any():
        raise table.error(
            f"the catch of '{name}' is missing for {spans(wanted[lacking])}. Add it, with 0 for a year without any, "
            f"or give {key}.years, outside which it is zero."
        )
    dying = rows.set_index("year")["discard_mortality"]
    if dying.notna().all() and stated.discard_mortality is not None:
        context.warn(f"{key}.discard_mortality is not used, as {table.name} has one for every year.")
    elif dying.notna().any() and dying.isna().any() and stated.discard_mortality is None:
        raise table.error(
            f"'{name}' has no discard_mortality for {spans(dying.index[dying.isna()])}. "
            f"Add it, or give {key}.discard_mortality for those years."
        )
    dying = dying.fillna(1.0 if stated.discard_mortality is None else stated.discard_mortality)
    dead = (amount * dying).reindex(years, fill_value=0.0).to_numpy(dtype=float)
    counts = counted.reindex(years, fill_value=False).to_numpy(dtype=bool)
    totals = [f"{dead[which].sum():,.1f} {unit}" for which, unit in ((~counts, "t"), (counts, "animals"))]
    shown = totals if counts.any() else totals[:1]
    context.info(f"'{name}' kills {' and '.join(shown)} in {spans(wanted)}, which is taken as exact.")
    return Removal(name, dead, counts)
