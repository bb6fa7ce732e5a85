"""Each category's biology, from tables, from parameters, or from both."""

from dataclasses import dataclass, field

import numpy as np
import pandas as pd

from baranov.common.arrays import Floats, Integers
from baranov.common.errors import spans
from baranov.config.context import InputContext
from baranov.curves.selectivity.curve import Curve
from baranov.data.units import check_mortality
from baranov.models.age.biology_schema import BiologySettings, Life
from baranov.models.age.categories import Categories
from baranov.models.age.curves import CurveBook
from baranov.models.age.timing import Year
from baranov.models.age.weights import Weights, read_weights
from baranov.tables.reader import Table

# The keys that give what a column of the biology table also can.
_COLUMNS = {
    "growth": "length_cm",
    "length_weight": "weight_kg",
    "maturity": "maturity",
    "natural_mortality": "natural_mortality",
}


@dataclass(eq=False)
class LifeHistory:
    """The biology that some categories share. Its parameters and curves are given by name."""

    stated: Life
    keys: dict[str, str]  # where each of its settings stands in the file
    columns: dict[str, Floats]
    mortality: Floats  # (season, age), per year, before the curve and the factors
    growth: dict[str, str] = field(default_factory=dict)
    maturity: str | None = None
    mortality_curve: str | None = None
    mortality_factors: list[str] = field(default_factory=list)
    # The plus group's mean weight and length, over those at its first age.
    plus_weight: float = 1.0
    plus_length: float = 1.0

    @property
    def has_length(self) -> bool:
        return self.stated.growth is not None or "length_cm" in self.columns

    @property
    def has_spread(self) -> bool:
        return bool(self.growth.keys() & {"cv", "sd"}) or "length_cv" in self.columns

    @property
    def has_weight(self) -> bool:
        return self.stated.length_weight is not None or "weight_kg" in self.columns


@dataclass(frozen=True)
class Biology:
    ages: Integers  # the last is a plus group
    lives: list[LifeHistory]  # by category
    unit: str  # of length
    edges: Floats | None  # the lower bounds of the population's length bins
    weights: Weights

    @property
    def middles(self) -> Floats:
        """The last bin is as wide as the one before it."""
        assert self.edges is not None
        widths = np.diff(self.edges)
        return self.edges + np.append(widths, widths[-1]) / 2


def read_ages(context: InputContext, stated: BiologySettings) -> Integers:
    table = context.tables.get("biology")
    if table is None and stated.ages is None:
        raise context.error("data.biology", "is missing. Name the table, or give biology.ages with growth parameters.")
    listed = [] if table is None else sorted(set(table.frame["age"]))
    first, last = stated.ages or (listed[0], listed[-1])
    if first == last:
        raise context.error("biology", f"needs two or more ages, but has only age {first}. Add the others.")
    ages = np.arange(first, last + 1)
    if table is not None and (gaps := set(ages) - set(listed)):
        raise table.error(f"has no row for age {spans(gaps)}. Give every age from the youngest to the plus group.")
    if len(listed) > len(ages):
        raise context.error("biology.ages", f"differs from the biology table's ages, {spans(listed)}. Remove it.")
    return ages


def read_biology(
    context: InputContext, stated: BiologySettings, categories: Categories, year: Year, curves: CurveBook
) -> Biology:
    sections: dict[str, tuple[Life, list[int], str]] = {"biology": (stated, list(range(len(categories))), "")}
    for selector, section in (stated.categories or {}).items():
        key = f"biology.categories.{selector}"
        sections[key] = section, categories.select(key, selector), f"{selector.replace('.', '_')}_"
    lives, known, ages = [], dict[str, LifeHistory](), curves.ages
    for c, name in enumerate(categories.names):
        # A later table's key replaces an earlier one's.
        origins = {
            k: key
            for key, (one, own, _) in sections.items()
            if c in own
            for k in Life.model_fields
            if getattr(one, k) is not None
        }
        columns = _columns(context, categories, c, ages)
        mortality = _mortality(context, categories, year, c, ages, columns)
        identity = repr(
            [origins, [(k, v.tolist()) for k, v in columns.items()], None if mortality is None else mortality.tolist()]
        )
        if identity not in known:
            merged = Life.model_construct(**{k: getattr(sections[key][0], k) for k, key in origins.items()})
            life = LifeHistory(
                merged, {k: f"{key}.{k}" for k, key in origins.items()}, columns, np.ones((len(year), len(ages)))
            )
            _check_sources(context, life, mortality is not None, "" if len(categories) == 1 else f" for {name}")
            life.mortality = life.mortality if mortality is None else mortality
            _name_parameters(life, {k: sections[key][2] for k, key in origins.items()}, curves)
            known[identity] = life
        lives.append(known[identity])
    units = {life.stated.growth.unit if life.stated.growth else "cm" for life in lives}
    if len(units) > 1:
        raise context.error("biology", "gives growth in more than one unit. Use one.")
    edges = None if stated.length_bins is None else np.array(stated.length_bins)
    if edges is not None and ((np.diff(edges) <= 0).any() or not all(life.has_spread for life in lives)):
        raise context.error("biology.length_bins", "must increase, and needs growth with a cv or an sd. Correct it.")
    return Biology(ages, lives, units.pop(), edges, read_weights(context, categories, year, ages))


def _check_sources(context: InputContext, life: LifeHistory, has_mortality: bool, whose: str) -> None:
    stated = life.stated
    given = {*life.columns, *["natural_mortality"] * has_mortality}
    for key, column in _COLUMNS.items():
        if key in life.keys and column in given:
            raise context.error(life.keys[key], f"gives {column}, and so does the biology table. Remove one.")
    if stated.growth and stated.growth.flexible.keys() & {"cv", "sd"} and "length_cv" in given:
        raise context.error(f"{life.keys['growth']}.cv", "gives length_cv, and so does the biology table. Remove one.")
    needs = [
        ("length_weight", "growth", stated.length_weight is not None),
        ("fecundity", "growth", stated.fecundity is not None and stated.fecundity.of == "length"),
        ("the model", "natural_mortality", True),
    ]
    for purpose, key, needed in needs:
        if needed and key not in life.keys and _COLUMNS[key] not in given:
            raise missing(context, purpose + whose, key)


def missing(context: InputContext, purpose: str, key: str) -> Exception:
    return context.error("biology", f"{purpose} needs a {_COLUMNS[key]} column in the biology table, or biology.{key}.")


def _name_parameters(life: LifeHistory, prefixes: dict[str, str], curves: CurveBook) -> None:
    """One that several life histories share is added once."""
    catalogue, stated = curves.catalogue, life.stated

    def scalar(name: str, key: str, value: object) -> str:
        known = catalogue.keys.get(name, "").startswith(key)
        return name if known else catalogue.add(name, key, value)  # type: ignore[arg-type]

    def curve(setting: str, value: str | Curve) -> str:
        name, key = prefixes[setting] + setting, life.keys[setting]
        return name if curves.keys.get(name) == key else curves.add(name, key, value)

    if isinstance(rate := stated.natural_mortality, Curve) or (isinstance(rate, str) and rate in curves.shared):
        life.mortality_curve = curve("natural_mortality", rate)
    for setting in ("natural_mortality", "mortality_multiplier")[life.mortality_curve is not None :]:
        if (value := getattr(stated, setting)) is not None:
            life.mortality_factors.append(scalar(prefixes[setting] + setting, life.keys[setting], value))
    for part, value in stated.growth.flexible.items() if stated.growth else ():
        life.growth[part] = scalar(f"{prefixes['growth']}growth_{part}", f"{life.keys['growth']}.{part}", value)
    if stated.maturity is not None:
        life.maturity = curve("maturity", stated.maturity)


def _every_age(table: Table, rows: pd.DataFrame, ages: Integers, whose: str) -> pd.DataFrame:
    if list(rows.sort_values("age")["age"]) != list(ages):
        raise table.error(
            f"needs one row for each age, {spans(ages)}, for {whose}. Add the missing, or remove the repeated."
        )
    return rows.sort_values("age")


def _mortality(
    context: InputContext, categories: Categories, year: Year, category: int, ages: Integers, columns: dict[str, Floats]
) -> Floats | None:
    """By (season, age), if a table gives it."""
    table = context.tables.get("natural_mortality")
    if table is None or (rows := categories.rows_in(table, table.frame, category)).empty:
        return np.tile(columns["natural_mortality"], (len(year), 1)) if "natural_mortality" in columns else None
    if "natural_mortality" in columns:
        raise table.error("gives natural_mortality, and so does the biology table. Remove one.")
    for row in rows.index[~rows["natural_mortality"].between(0, 20, "right")]:
        raise table.error("natural_mortality must be a yearly rate above 0, up to 20. Correct it.", row)
    whose = categories.names[category]
    by_season = [
        _every_age(table, year.rows_in(table, rows, s), ages, f"{whose} in {name}") for s, name in enumerate(year.names)
    ]
    check_mortality(context, table, rows["natural_mortality"].to_numpy())
    return np.array([part["natural_mortality"] for part in by_season])


def _columns(context: InputContext, categories: Categories, category: int, ages: Integers) -> dict[str, Floats]:
    table = context.tables.get("biology")
    if table is None or (frame := categories.rows_in(table, table.frame, category)).empty:
        return {}
    frame = _every_age(table, frame, ages, categories.names[category])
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
    if "natural_mortality" in given:
        check_mortality(context, table, frame["natural_mortality"].to_numpy())
    return {column: frame[column].to_numpy() for column in given}
