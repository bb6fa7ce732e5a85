"""The catches by season, and which of them are taken from the same fish at the same time."""

from dataclasses import dataclass, field, replace
from itertools import pairwise

import numpy as np
import pandas as pd

from baranov.common.arrays import Floats, Integers
from baranov.common.errors import spans
from baranov.config.context import InputContext
from baranov.config.priors import Prior, sigma_from_cv
from baranov.data.observations import read_catch_in_either_unit
from baranov.likelihoods.student_t import LogStudentT
from baranov.models.age.fleet_schema import Fleet, Start
from baranov.models.age.gear import Gear, GearReader, pattern
from baranov.models.age.parameters import distinct
from baranov.models.age.schema import AgeSettings
from baranov.models.age.timing import Year
from baranov.tables.reader import Table


@dataclass(frozen=True, eq=False)
class Removal:
    """One fleet's fishing in one season."""

    name: str
    fleet: int
    season: int
    gear: Gear
    counted: bool  # whether its catch is in fish, and not tonnes
    cap: float
    catch: Floats  # by year
    start: Start | None = None
    start_key: str = ""
    initial_rate: str | None = None
    # If its catch is measured with error, that series. Its rate in each of those years is then a parameter.
    series: LogStudentT | None = None
    categories: range = range(0)  # of its fishery
    # A year for each state that its selectivity and weights are ever in, and each year's place among those.
    variant_years: Integers = field(default_factory=lambda: np.zeros(0, int))
    variants: Integers = field(default_factory=lambda: np.zeros(0, int))

    @property
    def rate_name(self) -> str:
        return f"{self.name}_rate"


@dataclass(frozen=True)
class Fishing:
    """The removals in order of season and then fishery, with the tables that `equations.Inputs` takes."""

    removals: list[Removal]
    fisheries: Floats
    first_fishery: Floats
    baranov: bool
    width: int  # the most cells in a fishery

    def of_fleet(self, fleet: int) -> list[int]:
        return [r for r, removal in enumerate(self.removals) if removal.fleet == fleet]

    @property
    def by_fleet(self) -> Floats:
        """The (removal, fleet) matrix that adds each fleet's seasons up."""
        fleets = np.array([removal.fleet for removal in self.removals])
        return 1.0 * (fleets[:, None] == np.arange(fleets.max() + 1))

    @property
    def catch(self) -> Floats:
        """By (year, removal): that which is taken exactly."""
        return np.column_stack([removal.catch * (removal.series is None) for removal in self.removals])

    @property
    def variants(self) -> Integers:
        firsts = np.cumsum([0, *(len(removal.variant_years) for removal in self.removals)])
        return np.column_stack([removal.variants for removal in self.removals]) + firsts[:-1]

    @property
    def caps(self) -> Floats:
        """By fishery: a harvest rate, or an F."""
        return self.fisheries[:, -1]

    @property
    def greatest_share(self) -> float:
        """The highest cap, as a harvest rate."""
        return float(-np.expm1(-self.caps.max()) if self.baranov else self.caps.max())


def read_fishing(context: InputContext, settings: AgeSettings, year: Year, gears: GearReader) -> tuple[Fishing, Floats]:
    """The fishing, and the catch by (year, fleet)."""
    table, baranov = context.table("catch", "the model"), settings.harvest.equation == "baranov"
    catch, counted = read_catch_in_either_unit(
        replace(context, tables={"catch": _by_year(table)}), list(settings.fleets)
    )
    removals = []
    for f, (name, fleet) in enumerate(settings.fleets.items()):
        key, gear = f"fleets.{name}", gears.read(f"fleets.{name}", name, fleet)
        gears.need_weights(gear)
        cap = fleet.cap or settings.harvest.cap
        by_season = _by_season(context, table, year, name, fleet, "catch_n" if counted[f] else "catch_t")
        starts = _starts(context, year, key, fleet, list(by_season))
        for season in sorted({*by_season, *starts}):
            rows = by_season.get(season, pd.DataFrame({"catch": 0.0, "cv": np.nan}, context.years))
            own = name if len({*by_season, *starts}) == 1 else f"{name}_{year.names[season]}"
            removal = Removal(
                own,
                f,
                season,
                gear,
                bool(counted[f]),
                -np.log1p(-cap) if baranov else cap,
                rows["catch"].to_numpy(float),
            )
            if season in starts:
                removal = _with_start(gears, removal, *starts[season], baranov)
            if fleet.catch_cv is not None and (fished := removal.catch > 0).any():
                cvs, years = rows["cv"].fillna(fleet.catch_cv).to_numpy(float)[fished], context.years[fished]
                prior = Prior(prior="uniform", lower=0, upper=float(removal.cap), start=0.05)
                gears.curves.catalogue.add_vector(removal.rate_name, f"{key}.catch_cv", prior, "year", years)
                gears.curves.catalogue.process_errors.append(removal.rate_name)
                removal = replace(
                    removal,
                    series=LogStudentT(own, years, removal.catch[fished], sigma_from_cv(cvs), kind="catch", spreads=()),
                )
            removals.append(removal)
    return _in_fisheries(removals, len(year), len(gears.categories), len(gears.biology.ages), baranov), catch


def with_variants(fishing: Fishing, gears: GearReader) -> Fishing:
    """A curve may rest on any parameter, so this waits until all have been read."""
    years, removals = gears.categories.context.years, []
    for one in fishing.removals:
        firsts, variants = distinct(pattern(one.gear, gears.curves, gears.biology, one.season, years, weighed=True))
        removals.append(replace(one, variant_years=years[firsts], variants=variants))
    return replace(fishing, removals=removals)


def _by_year(table: Table) -> Table:
    if "season" not in table.frame:
        return table
    groups = table.frame.groupby(["year", "fleet"], sort=False)[["catch_t", "catch_n"]]
    return replace(table, frame=groups.sum(min_count=1).reset_index())


def _by_season(
    context: InputContext, table: Table, year: Year, name: str, fleet: Fleet, column: str
) -> dict[int, pd.DataFrame]:
    rows = table.rows_for("fleet", name)
    rows = rows[rows["year"].isin(context.years)].rename(columns={column: "catch"})
    seasons, usual = year.seasons_in(table, rows), year.only_fishing_season
    if fleet.season is not None:
        usual = year.season(f"fleets.{name}.season", fleet.season)
        if not seasons.isin([usual, -1]).all():
            raise context.error(f"fleets.{name}.season", f"differs from the seasons in {table.name}. Remove it.")
    if (seasons < 0).any():
        if usual is None:
            raise table.error(
                f"gives no season for '{name}'. Add a season column, or fleets.{name}.season.", seasons.idxmin()
            )
        seasons = seasons.replace(-1, usual)
    found = {}
    for season, own in rows.groupby(seasons):
        if own["year"].duplicated().any():
            raise table.error(
                f"has two rows of '{name}' for one year and season. Remove one.", own["year"].duplicated().idxmax()
            )
        found[int(season)] = part = own.set_index("year").reindex(index=context.years, columns=["catch", "cv"])
        if (gaps := part["catch"].isna()).any():
            raise table.error(
                f"the catch of '{name}' in {year.names[int(season)]} is missing for {spans(part.index[gaps])}. "
                "Add it, with 0 for a season without fishing."
            )
    return found


def _starts(
    context: InputContext, year: Year, key: str, fleet: Fleet, seasons: list[int]
) -> dict[int, tuple[str, Start]]:
    if fleet.starts_fished and (len(seasons) > 1 or fleet.initial_seasons):
        raise context.error(
            key, "fishes in several seasons, so its initial rates or catches go under initial_seasons alone."
        )
    if fleet.starts_fished:
        return {seasons[0]: (key, fleet)}
    places = {f"{key}.initial_seasons.{name}": (name, start) for name, start in (fleet.initial_seasons or {}).items()}
    return {year.season(place, name): (place, start) for place, (name, start) in places.items() if start.starts_fished}


def _with_start(gears: GearReader, removal: Removal, key: str, start: Start, baranov: bool) -> Removal:
    setting, other = ("initial_f", "initial_harvest_rate")[:: 1 if baranov else -1]
    if getattr(start, other) is not None:
        raise gears.categories.context.error(
            f"{key}.{other}", f"does not suit harvest.equation. Give {setting} instead."
        )
    if isinstance(rate := getattr(start, setting), float) and rate > removal.cap:
        raise gears.categories.context.error(f"{key}.{setting}", "is above the fleet's cap. Lower it.")
    rate = Prior(prior="uniform", lower=0, upper=float(removal.cap)) if rate is None else rate
    name = gears.curves.catalogue.add(f"{removal.name}_{setting}", f"{key}.{setting}", rate)
    return replace(removal, start=start, start_key=key, initial_rate=name)


def _in_fisheries(removals: list[Removal], seasons: int, categories: int, ages: int, baranov: bool) -> Fishing:
    """A fishery is the shortest run of categories that keeps whole those of each of its removals."""
    ordered: list[Removal] = []
    rows, firsts = [], [0]
    for season in range(seasons):
        own = [removal for removal in removals if removal.season == season]
        covered = {c for one in own for c in range(one.gear.categories[0], one.gear.categories[-1] + 1)}
        inside = {c for one in own for c in range(one.gear.categories[0] + 1, one.gear.categories[-1] + 1)}
        ends = [c for c in range(categories + 1) if c not in inside and (c in (0, categories) or {c - 1, c} & covered)]
        for first, last in pairwise(ends):
            members = [
                replace(one, categories=range(first, last)) for one in own if first <= one.gear.categories[0] < last
            ]
            cap = min((one.cap for one in members), default=max(one.cap for one in removals))
            rows.append([len(ordered), len(ordered) + len(members), first * ages, last * ages, cap])
            ordered += members
        firsts.append(len(rows))
    return Fishing(
        ordered,
        np.array(rows, float),
        np.array(firsts, float),
        baranov,
        ages * max(len(one.categories) for one in ordered),
    )
