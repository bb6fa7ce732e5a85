"""Weights at age that were measured, and that differ by year, season, category and fleet."""

from dataclasses import dataclass, field

import numpy as np

from baranov.common.arrays import Floats, Integers
from baranov.common.errors import spans
from baranov.config.context import InputContext
from baranov.models.age.categories import Categories
from baranov.models.age.timing import Year
from baranov.tables.layout import fold

# The sources that are no fleet or survey. The second is spawning output for each fish, maturity included.
STOCK, SPAWNING = "stock", "spawning"


@dataclass
class Weights:
    context: InputContext
    categories: Categories
    year: Year
    ages: Integers
    sources: dict[str, str]  # as written, by their folded names
    last_year: int
    used: set[str] = field(default_factory=set)
    _read: dict[tuple[str, int, int], Floats] = field(default_factory=dict)

    def first_of(self, *names: str | None) -> str | None:
        """The first of these sources that the table has."""
        source = next((fold(name) for name in names if name and fold(name) in self.sources), None)
        self.used |= {source} if source else set()
        return source

    def tonnes(self, source: str, season: int, category: int, years: Integers) -> Floats:
        """By (year, age). A year without rows has those of the last year before it, or else the first."""
        if (key := (source, season, category)) not in self._read:
            self._read[key] = self._by_year(*key)
        return self._read[key][np.clip(years, self.context.years[0], self.last_year) - self.context.years[0]]

    def _by_year(self, source: str, season: int, category: int) -> Floats:
        table, whose = self.context.tables["weights"], f"'{self.sources[source]}'"
        rows = self.year.rows_in(
            table, self.categories.rows_in(table, table.rows_for("source", source), category), season
        )
        whose += f" for {self.categories.names[category]}" * (len(self.categories) > 1)
        whose += f" in {self.year.names[season]}" * self.year.is_stated
        if rows.empty or rows.duplicated(["year", "age"]).any():
            raise table.error(f"needs one weight of {whose} for each year and age. Add them, or remove the repeated.")
        cells = rows.pivot(index="year", columns="age", values="weight_kg")
        if len(beyond := cells.columns.difference(self.ages)):
            raise table.error(f"has age {spans(beyond)}, which the model lacks. Remove it, or extend the model's ages.")
        cells = cells.reindex(columns=self.ages)
        for year, gaps in cells.isna()[cells.isna().any(axis=1)].iterrows():
            raise table.error(f"{whose} has no weight at age {spans(gaps.index[gaps])} in {year}. Add it.")
        if len(cells) > 1 and len(lacking := np.setdiff1d(self.context.years, cells.index)):
            self.context.info(
                f"{table.name}: {whose} has no rows for {spans(lacking)}, "
                "which take those of the year before, or the first."
            )
        years = np.arange(self.context.years[0], self.last_year + 1)
        return cells.to_numpy()[np.maximum(np.searchsorted(cells.index, years, side="right") - 1, 0)] / 1000


def read_weights(context: InputContext, categories: Categories, year: Year, ages: Integers) -> Weights:
    table, after = context.tables.get("weights"), int(context.years[-1]) + 1
    if table is None:
        return Weights(context, categories, year, ages, {}, after)
    last = int(np.clip(table.frame["year"].max(), after, after + 100))
    return Weights(context, categories, year, ages, {fold(name): name for name in table.frame["source"].unique()}, last)
