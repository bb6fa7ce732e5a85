"""Biology at age, from a table, from growth parameters, or from both."""

from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from baranov.common.arrays import Floats, Integers
from baranov.common.errors import spans
from baranov.config.context import InputContext
from baranov.config.priors import Prior, typical
from baranov.curves.growth.length_weight import CENTIMETRES
from baranov.curves.growth.von_bertalanffy import length_at_age
from baranov.data.plus_group import YEARS_IN_GROUP, unfished_mean, warn_of_growth
from baranov.data.units import check_mortality, check_weights_at_age, is_usual_condition
from baranov.models.age.schema import AgeSettings, BiologySettings
from baranov.models.age.timing import follows_fishing
from baranov.tables.layout import AGE, Column, Layout
from baranov.tables.reader import Table

BIOLOGY = Layout(
    (
        AGE,
        Column("weight_kg", required=False),
        Column("maturity", required=False, units=("proportion",)),
        Column("natural_mortality", required=False, units=("per_year",)),
        Column("length_cm", required=False),
        Column("length_cv", required=False),
    ),
    key=("age",),
)


@dataclass(frozen=True)
class Biology:
    """By age, the last being a plus group. M (per year) is `mortality` times the parameter `mortality_scale` names."""

    ages: Integers
    weight: Floats  # t
    maturity: Floats
    mortality: Floats
    mortality_scale: dict[str, float | Prior]
    length: Floats | None  # cm
    length_cv: Floats | None
    lag: int  # years from spawning to recruitment


def read_biology(context: InputContext, settings: AgeSettings) -> Biology:
    stated, table = settings.biology, context.tables.get("biology")
    ages = _ages(context, stated, table)
    columns = {} if table is None else _columns(table)

    def derive(column: str, key: str, values: Floats) -> None:
        if column in columns:
            raise context.error(f"biology.{key}", f"gives {column}, and so does the biology table. Remove one.")
        columns[column] = values

    def need(column: str, purpose: str, key: str) -> Floats:
        if column not in columns:
            raise context.error("biology", f"{purpose} needs a {column} column in the biology table, or biology.{key}.")
        return columns[column]

    if growth := stated.growth:
        length = length_at_age(ages + growth.age_offset, growth.linf, growth.k, growth.t0)
        if length[0] <= 0:
            raise context.error("biology.growth", f"age {ages[0]} has no positive length. Check t0, or set age_offset.")
        derive("length_cm", "growth", length * CENTIMETRES[growth.unit])
        if growth.cv is not None:
            oldest = growth.cv if growth.cv_oldest is None else growth.cv_oldest
            derive("length_cv", "growth.cv", np.linspace(growth.cv, oldest, len(ages)))
        elif growth.cv_oldest is not None:
            raise context.error("biology.growth", "cv_oldest needs cv, that of the youngest age. Add it.")
    if curve := stated.length_weight:
        length = need("length_cm", "length_weight", "growth")
        # The mean of L^b over the spread of lengths at age; exact if that spread is lognormal.
        spread = (1 + columns.get("length_cv", 0) ** 2) ** (curve.b * (curve.b - 1) / 2)
        derive("weight_kg", "length_weight", curve.kilograms(length) * spread)
    if ogive := stated.maturity:
        unit = CENTIMETRES[growth.unit] if growth else 1
        x = ages if ogive.axis == "age" else need("length_cm", "maturity", "growth") / unit
        derive("maturity", "maturity", ogive.proportion(x))
    if stated.natural_mortality is not None:
        derive("natural_mortality", "natural_mortality", np.ones(len(ages)))

    weight, maturity = need("weight_kg", "the model", "length_weight"), need("maturity", "the model", "maturity").copy()
    lag = int(ages[0]) if settings.recruitment.lag is None else settings.recruitment.lag
    if lag == 0:
        if follows_fishing(settings.timing.spawning):
            raise context.error(
                "timing.spawning", "follows the fishing of the recruits that it produces. Set recruitment.lag = 1."
            )
        if maturity[0] > 1e-6:
            context.warn(f"Maturity at age {ages[0]} is not used, as that year class comes of the year's spawning.")
        maturity[0] = 0
    if not (weight * maturity).any():
        raise context.error("biology", "no age has both weight and maturity, so nothing spawns. Correct them.")
    check_weights_at_age(context, weight)
    if "length_cm" in columns and not is_usual_condition(weight[-1], columns["length_cm"][-1]):
        context.warn(
            f"At age {ages[-1]} a fish of {columns['length_cm'][-1]:.3g} cm weighs {weight[-1]:.3g} kg. "
            "Check the units of weight and length."
        )
    scale = {name: value for name in ("natural_mortality", "mortality_multiplier") if (value := getattr(stated, name))}
    mortality = need("natural_mortality", "the model", "natural_mortality")
    if table is not None:
        check_mortality(context, table, mortality)
    lengths = columns.get("length_cm"), columns.get("length_cv")
    return _with_plus_group(context, stated, Biology(ages, weight / 1000, maturity, mortality, scale, *lengths, lag))


def _with_plus_group(context: InputContext, stated: BiologySettings, biology: Biology) -> Biology:
    """Give the plus group its mean weight and length if that is asked for, and otherwise warn if it matters."""
    mortality = biology.mortality * typical(next(iter(biology.mortality_scale.values()), 1.0))
    weight, last, growth, curve = biology.weight, biology.ages[-1], stated.growth, stated.length_weight
    remedy = "Add older ages, which is exact, or "
    if growth and curve:
        longer = length_at_age(last + YEARS_IN_GROUP + growth.age_offset, growth.linf, growth.k, growth.t0)
        longer /= longer[0]
        heavier = unfished_mean(longer**curve.b, mortality[-1])
        if stated.plus_group_weight == "mean":
            assert biology.length is not None
            length = np.append(biology.length[:-1], biology.length[-1] * unfished_mean(longer, mortality[-1]))
            context.info(f"The plus group has its unfished mean weight, {heavier:.3g} times that at age {last}.")
            return replace(biology, weight=np.append(weight[:-1], weight[-1] * heavier), length=length)
        remedy += 'set biology.plus_group_weight = "mean".'
    elif stated.plus_group_weight == "mean":
        raise context.error(
            "biology.plus_group_weight",
            "needs biology.growth and length_weight. Give them, or put the mean weight in the table's last row.",
        )
    else:
        heavier = _heavier_by_trend(weight, mortality[-1])
        remedy += "put the group's mean weight in the table. If it has that already, set biology.plus_group_weight"
        remedy += ' = "as_given".'
    if stated.plus_group_weight is None:
        alive = np.exp(mortality - np.cumsum(mortality))
        alive[-1] /= -np.expm1(-mortality[-1])
        ssb = alive * weight * biology.maturity
        warn_of_growth(context, f"{last}+", heavier, ssb[-1] / ssb.sum(), remedy)
    return biology


def _heavier_by_trend(weight: Floats, mortality: float) -> float:
    """From a table's last yearly gains, carried on as they were slowing. A jump at the end marks a mean weight."""
    before, gain = np.diff(weight, prepend=0)[-2:]
    if not 0 < gain <= 1.25 * before:
        return 1.0
    slowing = min(gain / before, 0.9)
    return unfished_mean(1 + gain / weight[-1] * slowing * (1 - slowing**YEARS_IN_GROUP) / (1 - slowing), mortality)


def _ages(context: InputContext, stated: BiologySettings, table: Table | None) -> Integers:
    if table is None and stated.ages is None:
        raise context.error("data.biology", "is missing. Name the table, or give biology.ages with growth parameters.")
    listed = [] if table is None else list(table.frame["age"])
    first, last = stated.ages or (listed[0], listed[-1])
    if first == last:
        raise context.error("biology", f"needs two or more ages, but has only age {first}. Add the others.")
    ages = np.arange(first, last + 1)
    if table is not None and (gaps := set(ages) - set(listed)):
        raise table.error(f"has no row for age {spans(gaps)}. Give every age from the youngest to the plus group.")
    if len(listed) > len(ages):
        raise context.error("biology.ages", f"differs from the biology table's ages, {spans(listed)}. Remove it.")
    return ages


def _columns(table: Table) -> dict[str, Floats]:
    frame = table.frame
    rules = {
        "weight_kg": (frame["weight_kg"] >= 0, "a weight in kilograms"),
        "maturity": (frame["maturity"] <= 1, "a proportion from 0 to 1"),
        "natural_mortality": (frame["natural_mortality"].between(0, 20, "right"), "a yearly rate above 0, up to 20"),
        "length_cm": (frame["length_cm"] > 0, "a mean length in centimetres"),
        "length_cv": (frame["length_cv"] < 1, "a fraction: 10% is 0.1"),
    }
    given = [column for column in rules if frame[column].notna().any()]
    for column in given:
        good, wanted = rules[column]
        for row in frame.index[~good]:
            found = "is missing" if pd.isna(frame[column][row]) else f"is {frame[column][row]:g}"
            raise table.error(f"{column} at age {frame['age'][row]} {found}. Give {wanted}.", row)
    return {column: frame[column].to_numpy() for column in given}
