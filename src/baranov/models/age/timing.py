"""The order of the year: its seasons, and the moments within them."""

from dataclasses import dataclass

import pandas as pd

from baranov.common.errors import suggest
from baranov.config.context import InputContext
from baranov.models.age.fleet_schema import Moment
from baranov.models.age.layouts import labels_in
from baranov.models.age.schema import AgeSettings
from baranov.tables.layout import fold
from baranov.tables.reader import Table

# The seasons of a year for which the file names none. The first and last exist only if they have some of M.
_STEPS = _BEFORE, _FISHING, _AFTER = "before_fishing", "fishing", "after_fishing"


@dataclass(frozen=True)
class Instant:
    """A `Moment` with its season's number. `growth` is added to age; None stands for the growth curve's own offset."""

    season: int
    proportion: float = 0.0
    between: str = "fished"
    growth: float | None = None


@dataclass(frozen=True)
class Year:
    context: InputContext
    names: list[str]
    mortality: list[float]  # each season's share of M
    growth: list[float | None]
    is_stated: bool

    def __len__(self) -> int:
        return len(self.names)

    def season(self, key: str, name: str | None) -> int:
        """The first, if none is named."""
        folded = [fold(one) for one in self.names]
        if name is not None and fold(name) not in folded:
            known = self.names if self.is_stated else _STEPS
            raise self.context.error(key, f"there is no season '{name}'. {suggest(name, known)}")
        return 0 if name is None else folded.index(fold(name))

    def seasons_in(self, table: Table, rows: pd.DataFrame) -> pd.Series:
        """The number of each row's season, and -1 where it names none."""
        written = labels_in(rows, "season")
        return written.map({one: self.season(f"data ({table.name})", one) if one else -1 for one in written.unique()})

    def rows_in(self, table: Table, rows: pd.DataFrame, season: int) -> pd.DataFrame:
        return rows[self.seasons_in(table, rows).isin([season, -1])]

    @property
    def only_fishing_season(self) -> int | None:
        return self.names.index(_FISHING) if not self.is_stated else 0 if len(self) == 1 else None

    def fished(self, season: int) -> Instant:
        return Instant(season, growth=self.growth[season])

    def instant(self, key: str, moment: Moment) -> Instant:
        step, proportion = moment.step, moment.proportion
        if step == _BEFORE and step not in self.names and (not self.is_stated or proportion == 0):
            step, proportion = self.names[0], 0.0
        elif step == _AFTER and step not in self.names and not self.is_stated:
            step, proportion = _FISHING, 1.0
        season = self.season(f"{key}.step", step)
        growth = self.growth[season] if moment.growth is None else moment.growth
        return Instant(season, proportion, moment.between or "linear", growth)


def read_year(context: InputContext, settings: AgeSettings) -> Year:
    timing = settings.timing
    if settings.seasons is None:
        before, after = timing.m_before_fishing, timing.m_after_fishing
        shares = {
            step: share
            for step, share in zip(_STEPS, (before, 1 - before - after, after), strict=True)
            if share or step == _FISHING
        }
        return Year(context, list(shares), list(shares.values()), [None] * len(shares), False)
    if timing.m_before_fishing or timing.m_after_fishing:
        raise context.error("timing", "shares M among three steps, and [seasons] does so too. Remove these shares.")
    seasons = settings.seasons.values()
    if abs((total := sum(season.mortality for season in seasons)) - 1) > 0.005:
        raise context.error("seasons", f"their shares of M sum to {total:g}. Make them sum to 1.")
    if len({fold(name) for name in settings.seasons}) < len(seasons):
        raise context.error("seasons", "two names would match the same rows. Rename one.")
    return Year(context, list(settings.seasons), [s.mortality for s in seasons], [s.growth for s in seasons], True)
