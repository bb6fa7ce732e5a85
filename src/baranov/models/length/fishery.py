"""The fishery's landings and discards, from the catch table to the catch that the model fits."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from baranov.common.arrays import Floats, Integers
from baranov.common.errors import spans
from baranov.config.context import InputContext
from baranov.data.observations import CATCH, read_catch, series_rows, yearly_weights
from baranov.likelihoods.normal import ProportionalNormal
from baranov.likelihoods.series import IndexSeries
from baranov.models.length.schema import Fleet
from baranov.tables.layout import Column, Layout

_OPTIONAL = ("cv", "discard_ratio", "discard_t", "weight_factor", "likelihood_weight")
LANDINGS = Layout((*CATCH.columns, *(Column(name, required=False) for name in _OPTIONAL)), CATCH.key, CATCH.value)
DEFAULT_CATCH_CV = 0.05


@dataclass(frozen=True)
class Fishery:
    """By year. The catch (t) is the landings and the discards that die; `series` has its years above zero."""

    landings: Floats
    catch: Floats
    weight_factor: Floats
    period: Integers
    series: IndexSeries

    @property
    def fished(self) -> Integers:
        return np.flatnonzero(self.catch)

    @property
    def landed_share(self) -> float:
        """1 / (1 + dead discards / landings) in the last year with any catch."""
        return float(self.landings[self.fished[-1]] / self.catch[self.fished[-1]])


def read_fishery(context: InputContext, name: str, fleet: Fleet) -> Fishery:
    key, years = f"fleets.{name}", context.years
    landings, table = read_catch(context, [name])[:, 0], context.tables["catch"]
    # A reading of its own, as `read_catch` has already noted the rows left out.
    rows = series_rows(InputContext(context.source, years, {}), table, "fleet", name)
    for row in rows.index[rows["discard_ratio"].notna() & rows["discard_t"].notna()]:
        raise table.error("has both discard_ratio and discard_t. Give a year one or the other.", row)
    for row in rows.index[~rows["weight_factor"].fillna(1).between(0.2, 5)]:
        raise table.error("weight_factor is one plus the anomaly: 0.95 for animals 5% lighter. Correct it.", row)
    for row in rows.index[rows["likelihood_weight"] == 0]:
        raise table.error("the catch cannot have a likelihood_weight of 0, as it sets F. Give it a larger cv.", row)
    rows = rows.set_index("year")

    unstated = rows["discard_ratio"].isna() & rows["discard_t"].isna() & (landings > 0)
    if fleet.discard_ratio is None and unstated.any() and rows[["discard_ratio", "discard_t"]].notna().any(axis=None):
        raise table.error(
            f"has discards for some years but not for {spans(years[unstated])}. "
            f"Write 0 where there were none, or give {key}.discard_ratio for those years."
        )
    discards = rows["discard_t"].fillna(rows["discard_ratio"].fillna(fleet.discard_ratio or 0.0) * landings).to_numpy()
    catch = landings + fleet.discard_mortality * discards
    if not catch.any():
        raise table.error(f"'{name}' has no catch in any year, so nothing sets the size of the stock. Add the catch.")
    if discards.any():
        context.info(f"The catch includes dead discards, which are {1 - landings.sum() / catch.sum():.1%} of it.")

    fished = rows[catch > 0]
    cv = fleet.catch_cv
    if cv is None and fished["cv"].isna().all():
        cv = DEFAULT_CATCH_CV
        context.info(f"{key}.catch_cv is not given, so the catch has a CV of {cv:g}.")
    cvs = yearly_weights(context, table, fished["cv"], f"{key}.catch_cv", cv)
    if cvs.max() > 0.5:
        raise table.error(f"the catch has a CV of {cvs.max():g}. CVs are fractions, here up to 0.5: 5% is 0.05.")
    weight = fleet.catch_weight * or_else(fished["likelihood_weight"], 1.0)
    series = ProportionalNormal(name, years[catch > 0], catch[catch > 0], cvs, weight, kind="catch")

    starts = sorted(map(int, fleet.selectivity_from))
    for start in starts:
        if not years[0] < start <= years[-1]:
            raise context.error(
                f"{key}.selectivity_from.{start}", f"a later period must start in {years[0] + 1} to {years[-1]}."
            )
    period = np.searchsorted(starts, years, side="right")
    return Fishery(landings, catch, or_else(rows["weight_factor"], 1.0), period, series)


def or_else(column: pd.Series, default: float) -> Floats:
    return column.fillna(default).to_numpy(dtype=float)
