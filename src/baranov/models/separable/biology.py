"""Natural mortality, weights and maturity by year and age."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from baranov.common.arrays import Floats, Integers
from baranov.common.errors import spans
from baranov.config.context import InputContext
from baranov.data.at_age import AtAge, cells, read_ages
from baranov.data.units import check_mortality, check_tonnes, check_weights_at_age
from baranov.models.separable.schema import SeparableSettings
from baranov.tables.layout import AGE, Column, Layout
from baranov.tables.reader import Table

# Each column of the biology table, with its highest value.
_HIGHEST = {
    "natural_mortality": 20,
    "stock_weight_kg": np.inf,
    "maturity": 1,
    "f_before_spawning": 1,
    "m_before_spawning": 1,
}
BIOLOGY = Layout(
    (
        Column("year", "integer", required=False),
        AGE,
        Column("natural_mortality", required=False, units=("per_year",)),
        Column("stock_weight_kg", aliases=("weight_kg",), required=False),
        Column("maturity", required=False, units=("proportion",)),
        Column("f_before_spawning", required=False),
        Column("m_before_spawning", required=False),
    ),
    key=("year", "age"),
)
FISH = {"fish": 1.0, "thousands": 1e3, "millions": 1e6}
_RECENT_YEARS = 3


@dataclass(frozen=True)
class Biology:
    """By (year, age): the years of catch, the year after, and last the future, which is a mean of recent years.

    Weights are in kg. Without weights and maturity, `columns` holds natural mortality alone;
    that is all ones, to be multiplied, where the settings give it.
    """

    columns: dict[str, Floats]
    fish_per_unit: float
    recent: tuple[int, int]

    @property
    def has_biomass(self) -> bool:
        return "maturity" in self.columns

    @property
    def spawning_weight(self) -> Floats:
        """Tonnes of spawners for each unit of numbers."""
        return self.columns["stock_weight_kg"] * self.columns["maturity"] * self.fish_per_unit / 1000

    def seen_by(self, measures: str) -> Floats:
        """What each unit of numbers adds to a survey: itself, or tonnes."""
        if measures == "numbers":
            return np.ones_like(self.columns["natural_mortality"])
        if measures == "biomass":
            return self.columns["stock_weight_kg"] * self.fish_per_unit / 1000
        return self.spawning_weight

    @property
    def catch_weight(self) -> Floats:
        """Tonnes for each unit of numbers caught."""
        return self.columns["catch_weight_kg"] * self.fish_per_unit / 1000


def read_biology(context: InputContext, settings: SeparableSettings, ages: Integers, catch: AtAge) -> Biology:
    years = context.years
    recent = settings.reference_points.biology_years or (int(years[-_RECENT_YEARS]), int(years[-1]))
    context.within_years("reference_points.biology_years", recent)
    pooling = catch.matrix("number").loc[:, ages[-1] :] if settings.plus_group else None

    def schedule(table: Table, name: str, matrix: pd.DataFrame) -> Floats:
        matrix = _on_model_ages(context, table, name, matrix, ages, pooling)
        future = matrix.loc[recent[0] : recent[1]].mean()
        # A survey may see the year after the last catch, so its M cannot follow a key of [reference_points].
        after = matrix.loc[years[-_RECENT_YEARS:]].mean() if name == "natural_mortality" else future
        return np.vstack([matrix.loc[years], matrix.loc[years[-1] + 1].fillna(after), future])

    columns = {}
    if table := context.tables.get("biology"):
        given = read_ages(table)
        if "year" not in given.rows:
            every_year = pd.DataFrame({"year": np.append(years, years[-1] + 1)})
            given = AtAge(given.rows.merge(every_year, how="cross"), given.marked_plus)
        oldest = np.inf if settings.plus_group else ages[-1]
        used = table.frame["age"].between(ages[0], oldest)
        if "year" in table.frame:
            used &= table.frame["year"].between(years[0], years[-1] + 1)
        # Otherwise the stock's weights serve for SSB alone.
        weighs_all = catch.rows["weight_kg"].isna().all() or any(
            survey.measures == "biomass" for survey in settings.used_surveys.values()
        )
        for name, highest in _HIGHEST.items():
            for row in table.frame.index[(table.frame[name] > highest) & used]:
                raise table.error(f"{name} is {table.frame[name][row]:g}. Give a value of at most {highest}.", row)
            if table.frame[name].notna().any():
                matrix = given.matrix(name)
                if name == "stock_weight_kg" and not weighs_all:
                    matrix = _without_immature_gaps(context, table, matrix, given.matrix("maturity"))
                columns[name] = schedule(table, name, matrix)
    if ("natural_mortality" in columns) == (settings.natural_mortality is not None):
        raise context.error("natural_mortality", "must be given once: either here, or as a column of the biology.")
    m = columns.setdefault("natural_mortality", np.ones((len(years) + 2, len(ages))))
    if table and not m.all():
        raise table.error(f"natural_mortality is zero at age {spans(ages[~m.all(axis=0)])}. Give a rate above zero.")
    if table:
        check_mortality(context, table, m)
    if table is None or not columns.keys() & {"stock_weight_kg", "maturity"}:
        context.warn("There are no weights and maturity, so there is no biomass, reference point or projection.")
        return Biology({"natural_mortality": m}, FISH[settings.unit or "fish"], recent)

    for name in {"stock_weight_kg", "maturity"} - columns.keys():
        raise table.error(f"has no {name}. Spawning biomass needs both stock_weight_kg and maturity; add the column.")
    if settings.unit is None:
        raise context.error("unit", f"is missing, and tonnes need it. Say what the catch counts: {', '.join(FISH)}.")
    weight = columns["stock_weight_kg"]
    if not (weight * columns["maturity"]).any(axis=1).all():
        raise table.error("in some year no age has both weight and maturity, so nothing spawns. Correct them.")
    check_weights_at_age(context, weight, f"{table.name}: the heaviest age")
    catch_table = context.tables["catch_at_age"]
    if catch.rows["weight_kg"].notna().any():
        columns["catch_weight_kg"] = schedule(catch_table, "weight_kg", _catch_weights(context, catch_table, catch))
        if not columns["catch_weight_kg"].any(axis=1).all():
            raise catch_table.error("in some year weight_kg is zero at every age. Correct it.")
    else:
        context.warn(f"{catch_table.name} gives no weights, so fish caught are taken to weigh as those in the stock.")
        columns["catch_weight_kg"] = weight
    if not 0.05 < (ratio := columns["catch_weight_kg"].max() / weight.max()) < 20:
        context.warn(f"{catch_table.name}: its weights are {ratio:.3g} times the stock's. Give both in kilograms.")
    caught = catch.matrix("number").reindex(years, columns=ages).fillna(0).to_numpy()
    tonnes = (caught * columns["catch_weight_kg"][: len(years)]).sum(axis=1) * FISH[settings.unit] / 1000
    check_tonnes(context, catch_table, tonnes, f"Check that it counts {settings.unit}, and that weights are in kg.")
    for name in ("f_before_spawning", "m_before_spawning"):
        columns.setdefault(name, np.zeros_like(weight))
    if not settings.plus_group:
        context.warn(f"With no plus group, biomass and reference points count no fish older than {ages[-1]}.")
    return Biology(columns, FISH[settings.unit], recent)


def _without_immature_gaps(
    context: InputContext, table: Table, weights: pd.DataFrame, maturity: pd.DataFrame
) -> pd.DataFrame:
    """An age that does not spawn needs no weight in the stock."""
    if (spared := weights.isna() & (maturity == 0)).reindex(context.years).eq(True).any(axis=None):
        context.info(f"{table.name}: stock_weight_kg is missing at ages that do not spawn, where it is not needed.")
    return weights.mask(spared, 0.0)


def _catch_weights(context: InputContext, table: Table, catch: AtAge) -> pd.DataFrame:
    """Where no fish were aged, none were weighed. The weight of the fitted catch there comes from the nearest years."""
    weights, numbers = catch.matrix("weight_kg"), catch.matrix("number")
    unweighed = weights.isna() | (weights == 0).mul(~(weights > 0).any(axis=1), axis=0)
    gaps = unweighed & ~(numbers > 0)
    filled = weights.mask(gaps).interpolate(limit_direction="both")
    gaps = gaps.mul(gaps.index.isin(context.years), axis=0) & filled.notna()
    if gaps.any(axis=None):
        context.info(f"{table.name}: the catch has no weight at {cells(gaps)}. It is interpolated from other years.")
    return weights.mask(gaps, filled)


def _on_model_ages(
    context: InputContext, table: Table, name: str, matrix: pd.DataFrame, ages: Integers, pooling: pd.DataFrame | None
) -> pd.DataFrame:
    """The years of catch, all of which must be whole, and the year after. The plus group is a catch-weighted mean."""
    years = np.append(context.years, context.years[-1] + 1)
    matrix = matrix.reindex(years)
    chosen = matrix.reindex(columns=ages)
    if pooling is not None and matrix.columns[-1] > ages[-1]:
        if pooling.shape[1] > 1:
            context.info(f"{table.name}: values in the plus group are means over its ages, weighted by the catch.")
            caught = pooling.reindex(years).fillna(0)
            caught.loc[caught.sum(axis=1) == 0] = caught.mean().to_numpy()
            older = matrix.reindex(columns=caught.columns).where(caught > 0, 0)
            chosen[ages[-1]] = (older * caught).sum(axis=1, skipna=False) / caught.sum(axis=1)
        else:
            context.warn(f"{table.name}: the plus group takes the values of age {ages[-1]}; older ages are left out.")
    if (lacking := chosen.iloc[:-1].isna()).any(axis=None):
        raise table.error(f"{name} is missing at {cells(lacking)}. Give it for every year and age of the model.")
    return chosen
