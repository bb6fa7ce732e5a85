"""Biology and compositions at age, from their tidy tables to arrays."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from baranov.arrays import Floats, Integers
from baranov.errors import spans
from baranov.inputs.assessment import Reading
from baranov.inputs.observations import YEAR, series_rows, yearly_weights
from baranov.inputs.series import CompositionSeries
from baranov.inputs.tables import Column, Layout, Table
from baranov.models.age.schema import Composition

AGE = Column("age", "integer")
BIOLOGY = Layout((AGE, Column("weight_kg"), Column("maturity"), Column("natural_mortality")), key=("age",))
AGE_COMPOSITION = Layout(
    (
        YEAR,
        Column("fleet", "name", aliases=("source",)),
        AGE,
        Column("number", aliases=("proportion",)),
        Column("sample_size", required=False),
    ),
    key=("year", "fleet", "age"),
)
MAX_AGES = 500


@dataclass(frozen=True)
class Biology:
    """By age, the last being a plus group: weight (t), the share that spawns, and natural mortality (per year)."""

    ages: Integers
    weight: Floats
    maturity: Floats
    natural_mortality: Floats

    @property
    def lag(self) -> int:
        """Years from spawning to recruitment."""
        return int(self.ages[0])

    @property
    def life(self) -> Floats:
        """The schedule that the dynamics take: survival to mid-year and through the year, and spawning weight."""
        survival = np.exp(-self.natural_mortality)
        return np.stack([np.sqrt(survival), survival, self.maturity * self.weight])


def read_biology(reading: Reading) -> Biology:
    table = reading.table("biology", "the age model")
    frame, ages = table.frame, table.frame["age"].to_numpy()
    if len(ages) < 2 or ages[-1] >= MAX_AGES:
        raise table.error(f"needs at least two ages, all below {MAX_AGES}, but has {spans(ages)}.")
    if gaps := set(range(ages[0], ages[-1])) - set(ages):
        raise table.error(f"has no row for age {spans(gaps)}. Give every age from the youngest to the plus group.")
    rules = {
        "weight_kg": (frame["weight_kg"] >= 0, "a weight in kilograms"),
        "maturity": (frame["maturity"] <= 1, "a proportion from 0 to 1"),
        "natural_mortality": (frame["natural_mortality"].between(0, 20, "right"), "a yearly rate above 0, up to 20"),
    }
    for column, (good, wanted) in rules.items():
        for row in frame.index[~good]:
            found = "is missing" if pd.isna(frame[column][row]) else f"is {frame[column][row]:g}"
            raise table.error(f"{column} at age {frame['age'][row]} {found}. Give {wanted}.", row)
    weight, maturity = frame["weight_kg"].to_numpy(), frame["maturity"].to_numpy()
    if ages[0] == 0 and maturity[0] > 0:
        reading.warn(f"{table.name}: maturity at age 0 is not used, as that year class comes of the year's spawning.")
    maturity = maturity * (ages > 0)
    if not (weight * maturity).any():
        raise table.error("no age above 0 has both weight and maturity, so nothing spawns. Correct those columns.")
    if not 0.002 <= weight.max() <= 2000:
        reading.warn(f"{table.name}: the heaviest age weighs {weight.max():g} kg. Check that weights are in kilograms.")
    return Biology(ages, weight / 1000, maturity, frame["natural_mortality"].to_numpy())


def read_composition(reading: Reading, name: str, key: str, stated: Composition, ages: Integers) -> CompositionSeries:
    """One series of proportions at age, cut or pooled to its own age range."""
    table = reading.table("age_composition", key)
    rows = series_rows(reading, table, "fleet", name, stated.years)
    numbers = rows.pivot(index="year", columns="age", values="number")
    first, last = stated.ages or (numbers.columns[0], numbers.columns[-1])
    if first < ages[0] or last > ages[-1] or first == last:
        raise reading.error(
            key,
            f"covers ages {first} to {last}, but needs two or more of the model's, {ages[0]} to {ages[-1]}. "
            "Set `ages = [first, last]` here, or extend the biology table.",
        )
    if last == ages[-1] and not stated.plus_group:
        raise reading.error(key, f"has no plus group, but the model's age {last} is one. End `ages` before it.")

    oldest = max(last, numbers.columns[-1]) if stated.plus_group else last
    if oldest >= MAX_AGES:
        raise table.error(f"'{name}' has age {oldest}, over the limit of {MAX_AGES}. Correct it.")
    if unused := [age for age in numbers.columns if not first <= age <= oldest]:
        reading.info(f"{table.name}: age {spans(unused)} of '{name}' lies outside its `ages` and is left out.")
    if oldest > last:
        reading.info(f"{table.name}: ages {last}-{oldest} of '{name}' are pooled in its plus group.")
    numbers = numbers.reindex(columns=range(first, oldest + 1))
    if (empty := numbers.sum(axis=1) == 0).any():
        reading.warn(f"{table.name}: '{name}' has no fish in {spans(numbers.index[empty])}, so no composition there.")
    numbers = numbers[~empty]
    if numbers.empty:
        raise table.error(f"'{name}' has no fish in any year. Add them, or remove {key}.")
    for year, gaps in numbers.isna().iterrows():
        if gaps.any():
            raise table.error(
                f"'{name}' has no value for age {spans(gaps.index[gaps])} in {year}. "
                "Write 0 where no fish were seen, or set `ages` to the range that every year has."
            )
    pooled = np.add.reduceat(numbers.to_numpy(), np.arange(last - first + 1), axis=1)
    return CompositionSeries(
        name,
        numbers.index.to_numpy(),
        np.arange(first, last + 1),
        pooled / pooled.sum(axis=1, keepdims=True),
        _sample_sizes(reading, table, rows[rows["year"].isin(numbers.index)], name, key, stated.sample_size),
        stated.plus_group,
    )


def _sample_sizes(
    reading: Reading, table: Table, rows: pd.DataFrame, name: str, key: str, default: float | None
) -> Floats:
    by_year = rows.groupby("year")["sample_size"]
    if (mixed := by_year.nunique() > 1).any():
        raise table.error(f"'{name}' has more than one sample_size in {spans(mixed.index[mixed])}. Give a year one.")
    return yearly_weights(reading, table, by_year.first(), f"{key}.sample_size", default)


def binning(series: CompositionSeries, ages: Integers) -> Floats:
    """The (age, bin) matrix of ones that adds the model's ages into a series' bins."""
    target = np.minimum(ages, series.bins[-1]) if series.plus_group else ages
    return (target[:, None] == series.bins).astype(float)
