"""The fishery's landings and discards, from the catch table to the catch that the model fits."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from baranov.common.arrays import Floats, Integers
from baranov.common.errors import spans
from baranov.config.context import InputContext
from baranov.config.priors import sigma_from_cv
from baranov.data.observations import CATCH_IN_EITHER_UNIT, read_catch, series_rows, yearly_weights
from baranov.likelihoods.lognormal import Lognormal
from baranov.likelihoods.normal import ProportionalNormal
from baranov.likelihoods.series import IndexSeries
from baranov.models.length.other_catch import amounts, other_series
from baranov.models.length.schema import Fleet, LengthSettings, Part
from baranov.models.length.season import Season
from baranov.tables.layout import Column, fold
from baranov.tables.reader import Table

_OPTIONAL = ("cv", "discard_ratio", "discard_t", "discard_cv", "weight_factor", "likelihood_weight")
LANDINGS = replace(
    CATCH_IN_EITHER_UNIT,
    columns=(*CATCH_IN_EITHER_UNIT.columns, *(Column(name, required=False) for name in _OPTIONAL)),
)
DEFAULT_CATCH_CV = 0.05


@dataclass(frozen=True)
class Fishery:
    """By year, in tonnes or, where `counted`, in numbers.

    `catch` is what F is solved from: the landings and the discards that die or, with a retention curve, the landings
    alone. `series` has its years above zero.
    """

    landings: Floats
    catch: Floats
    counted: NDArray[np.bool_]
    weight_factor: Floats
    period: Integers  # of selectivity
    retention_period: Integers
    season: Season
    series: IndexSeries
    weighed: dict[Part, IndexSeries]  # the estimates of discards and of total catch to which retention is fitted

    @property
    def fished(self) -> Integers:
        return np.flatnonzero(self.catch)

    @property
    def reported(self) -> list[IndexSeries]:
        """`series` as one for each unit that it has."""
        whole, counted = self.series, self.counted[self.fished]
        return [
            ProportionalNormal(
                whole.name + ending,
                whole.years[chosen],
                whole.observed[chosen],
                whole.sigma[chosen],
                np.broadcast_to(whole.weight, chosen.shape)[chosen],
                kind="catch",
            )
            for ending, chosen in (("", ~counted), ("_numbers", counted))
            if chosen.any()
        ]

    @property
    def landed_share(self) -> Floats:
        """1 / (1 + dead discards / landings) as reported; a closed year has that of the last year with any catch."""
        share = self.landings[self.fished] / self.catch[self.fished]
        return share[np.maximum(np.searchsorted(self.fished, np.arange(len(self.catch)), side="right") - 1, 0)]

    @property
    def changes(self) -> bool:
        """Whether one F does different things in different years."""
        times = (self.period, self.retention_period, self.season.opens, self.season.closes)
        return any(np.ptp(values) for values in times)


def read_fishery(context: InputContext, settings: LengthSettings) -> Fishery:
    [name], fleet, years = settings.fleets, settings.fleet, context.years
    key, (table, rows, landings) = f"fleets.{name}", _read_landings(context, settings)
    for row in rows.index[rows["discard_ratio"].notna() & rows["discard_t"].notna()]:
        raise table.error("has both discard_ratio and discard_t. Give a year one or the other.", row)
    for row in rows.index[~rows["weight_factor"].fillna(1).between(0.2, 5)]:
        raise table.error("weight_factor is one plus the anomaly: 0.95 for animals 5% lighter. Correct it.", row)
    for row in rows.index[rows["likelihood_weight"] == 0]:
        raise table.error("the catch cannot have a likelihood_weight of 0, as it sets F. Give it a larger cv.", row)
    unusable, other = ("discard_ratio", "discard_t") if fleet.retention else ("discard_t", "discard_ratio")
    for row in rows.index[rows["catch_n"].notna() & (rows[unusable] > 0)]:
        raise table.error(f"has landings in numbers, with which {unusable} cannot be used here. Give {other}.", row)
    rows = rows.set_index("year").reindex(years)
    counted = rows["catch_n"].notna().to_numpy()

    if fleet.retention is None:
        catch, weighed = _with_dead_discards(context, table, key, fleet, rows, landings), {}
    else:
        catch, weighed = landings, _read_weighed(context, table, name, fleet, rows, landings)
    if not catch.any():
        raise table.error(f"'{name}' has no catch in any year, so nothing sets the size of the stock. Add the catch.")

    fished = rows[catch > 0]
    cv = fleet.catch_cv
    if cv is None and fished["cv"].isna().all():
        cv = DEFAULT_CATCH_CV
        context.info(f"{key}.catch_cv is not given, so the catch has a CV of {cv:g}.")
    cvs = yearly_weights(context, table, fished["cv"], f"{key}.catch_cv", cv)
    if cvs.max() > 0.5:
        raise table.error(f"the catch has a CV of {cvs.max():g}. CVs are fractions, here up to 0.5: 5% is 0.05.")
    weight = fleet.catch_weight * or_else(fished["likelihood_weight"], 1.0)
    seasons = np.array([fleet.season, *in_order(fleet.season_from).values()])
    return Fishery(
        landings=landings,
        catch=catch,
        counted=counted,
        weight_factor=or_else(rows["weight_factor"], 1.0),
        period=_periods(context, f"{key}.selectivity_from", fleet.selectivity_from),
        retention_period=_periods(context, f"{key}.retention_from", fleet.retention_from),
        season=Season(*seasons.T).of(_periods(context, f"{key}.season_from", fleet.season_from)),
        series=ProportionalNormal(name, years[catch > 0], catch[catch > 0], cvs, weight, kind="catch"),
        weighed=weighed,
    )


def _read_landings(context: InputContext, settings: LengthSettings) -> tuple[Table, pd.DataFrame, Floats]:
    """The catch table, the fishery's rows with any from `landings_source`, and its landings in each year's unit."""
    [name], source, table = settings.fleets, settings.fleet.landings_source, context.table("catch", "the model")
    removals = [fold(other) for other, stated in settings.removals.items() if stated.source is None]
    frame = table.frame[~table.frame["fleet"].map(fold).isin(removals)]
    if source is not None:
        more = other_series(context, source, f"fleets.{name}.landings_source").dropna(subset="value")
        own = table.rows_for("fleet", name)
        if len(twice := set(more["year"]) & set(own["year"])):
            raise table.error(f"'{name}' has rows for {spans(twice)}, as has its landings_source. Remove one of them.")
        more = more[["year", "catch_t", "catch_n", "cv"]].assign(fleet=name)
        frame = pd.concat([more.set_axis([f"of '{source}' for {year}" for year in more["year"]]), frame])
        table = replace(table, source=f"{table.source} with '{source}'")
    table = replace(table, frame=frame.sort_values("year", kind="stable"))
    # A reading of its own, as `read_catch` notes the rows left out.
    rows = series_rows(InputContext(context.source, context.years, {}), table, "fleet", name)
    amount, counted = amounts(context, table, name, rows)
    in_tonnes = table
    if counted.any():
        frame = table.frame.copy()
        frame.loc[rows.index[counted], ["catch_t", "catch_n"]] = 0.0, np.nan
        in_tonnes = replace(table, frame=frame)
    tonnes = read_catch(replace(context, tables={"catch": in_tonnes}), [name])[:, 0]
    if counted.any() and tonnes.any():
        context.info(f"The landings of {spans(counted.index[counted])} are in numbers. Only a fit gives their weight.")
    return table, rows, np.where(counted, amount, tonnes)


def _with_dead_discards(
    context: InputContext, table: Table, key: str, fleet: Fleet, rows: pd.DataFrame, landings: Floats
) -> Floats:
    unstated = rows["discard_ratio"].isna() & rows["discard_t"].isna() & (landings > 0)
    if fleet.discard_ratio is None and unstated.any() and rows[["discard_ratio", "discard_t"]].notna().any(axis=None):
        raise table.error(
            f"has discards for some years but not for {spans(context.years[unstated])}. "
            f"Write 0 where there were none, or give {key}.discard_ratio for those years."
        )
    if rows["discard_cv"].notna().any():
        context.warn(f"{table.name}: discard_cv is not used. Without {key}.retention, discards are part of the catch.")
    discards = rows["discard_t"].fillna(rows["discard_ratio"].fillna(fleet.discard_ratio or 0.0) * landings).to_numpy()
    catch = landings + fleet.discard_mortality * discards
    for unit in (rows["catch_n"].isna(), rows["catch_n"].notna()):
        if discards[unit].any() and catch[unit].any():
            share = 1 - landings[unit].sum() / catch[unit].sum()
            context.info(f"The catch includes dead discards, which are {share:.1%} of it.")
    return catch


def _read_weighed(
    context: InputContext, table: Table, name: str, fleet: Fleet, rows: pd.DataFrame, landings: Floats
) -> dict[Part, IndexSeries]:
    """Discards (t), dead or alive, and total catch (t). A year without an estimate is left to the retention curve."""

    def series(part: Part, table: Table, tonnes: pd.Series, cvs: pd.Series, key: str, cv: float | None) -> IndexSeries:
        closed, what = landings[tonnes.index - context.years[0]] == 0, f"the {part} of '{name}'"
        if (stray := closed & (tonnes > 0)).any():
            raise table.error(
                f"{spans(tonnes.index[stray])} had no landings, and so no F to explain {what}. "
                "Leave the cell empty, and give the animals that died under [removals]."
            )
        if (zero := ~closed & (tonnes == 0)).any():
            raise table.error(
                f"a lognormal likelihood cannot fit the zero for {what} in {spans(tonnes.index[zero])}. "
                "Leave the cell empty if there is no estimate, or give a small value that you can defend."
            )
        if (tonnes := tonnes[tonnes > 0]).empty:
            raise table.error(f"has no value for {what} in any year with landings. Add them, or remove the series.")
        sigma = sigma_from_cv(yearly_weights(context, table, cvs[tonnes.index], f"fleets.{name}.{key}", cv))
        return Lognormal(f"{name}_{part}", tonnes.index.to_numpy(), tonnes.to_numpy(dtype=float), sigma, kind="weight")

    found: dict[Part, IndexSeries] = {}
    discards = rows["discard_t"].fillna(rows["discard_ratio"] * landings)
    if discards.notna().any():
        found["discards"] = series("discards", table, discards, rows["discard_cv"], "discard_cv", fleet.discard_cv)
    elif fleet.discard_cv is not None:
        context.warn(f"fleets.{name}.discard_cv is not used, as {table.name} has no discards.")
    if (stated := fleet.total_catch) is not None:
        total, table = other_series(context, stated.source, f"fleets.{name}.total_catch"), context.tables["other_catch"]
        for row in total.index[total["catch_n"].notna()]:
            raise table.error("the total catch is fitted by weight. Give it in tonnes, or leave the value empty.", row)
        total = total.set_index("year")
        if (total["discard_mortality"].dropna() != fleet.discard_mortality).any():
            context.warn(
                f"{table.name}: the discard_mortality of '{stated.source}' is not used. "
                f"The fishery's is fleets.{name}.discard_mortality, {fleet.discard_mortality:g}."
            )
        found["total"] = series("total", table, total["catch_t"], total["cv"], "total_catch.cv", stated.cv)
    return found


def _periods(context: InputContext, key: str, later: Mapping[str, Any]) -> Integers:
    """For each year, how many of the later periods have begun."""
    starts, years = sorted(map(int, later)), context.years
    for start in starts:
        if not years[0] < start <= years[-1]:
            raise context.error(f"{key}.{start}", f"a later period must start in {years[0] + 1} to {years[-1]}.")
    return np.searchsorted(starts, years, side="right")


def in_order[T](later: Mapping[str, T]) -> dict[str, T]:
    return dict(sorted(later.items(), key=lambda period: int(period[0])))


def or_else(column: pd.Series, default: float) -> Floats:
    return column.fillna(default).to_numpy(dtype=float)
