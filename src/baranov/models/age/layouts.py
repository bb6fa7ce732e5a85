"""The columns of the age model's tables. Those for categories and seasons exist only in a model that has them."""

from dataclasses import replace

import pandas as pd

from baranov.data.observations import CATCH_IN_EITHER_UNIT, INDEX, SAMPLED
from baranov.data.weighting import REWEIGHTING
from baranov.models.age.schema import AgeSettings
from baranov.tables.layout import AGE, ANY_UNIT, LENGTH, YEAR, Column, Layout

_SOURCE = Column("fleet", "name", aliases=("source",))
_CATEGORY = Column("category", "name", aliases=("sex",), required=False)
_SEASON = Column("season", "name", required=False)
_SAMPLE = Column("sample", "name", required=False)
_AGEING = Column("ageing_error", "name", required=False, shared=True)
_WINDOW = Column("from_length", required=False), Column("to_length", required=False)
_SIZE, _CV = Column("sample_size", required=False, shared=True), Column("cv", required=False)
_MORTALITY = Column("natural_mortality", required=False, units=("per_year",))

AGE_COMPOSITION, LENGTH_COMPOSITION = (
    Layout((YEAR, _SOURCE, axis, SAMPLED, _SIZE, _CV), key=("year", "fleet", axis.name), value="number")
    for axis in (AGE, LENGTH)
)
BIOLOGY = Layout(
    (
        AGE,
        Column("weight_kg", required=False),
        Column("maturity", required=False, units=("proportion",)),
        _MORTALITY,
        Column("length_cm", required=False),
        Column("length_cv", required=False),
    ),
    key=("age",),
)
LAYOUTS = {
    "catch": CATCH_IN_EITHER_UNIT,
    "index": INDEX,
    "age_composition": AGE_COMPOSITION,
    "length_composition": LENGTH_COMPOSITION,
    "at_age": Layout(
        (YEAR, Column("series", "name"), AGE, Column("value", units=ANY_UNIT), replace(_SIZE, shared=False), _CV),
        key=("year", "series", "age"),
        value="value",
    ),
    "biology": BIOLOGY,
    "weights": Layout(
        (YEAR, Column("source", "name", aliases=("fleet",)), AGE, Column("weight_kg")),
        ("year", "source", "age"),
        "weight_kg",
    ),
    "natural_mortality": Layout((AGE, replace(_MORTALITY, required=True)), key=("age",)),
    "ageing_error": Layout(
        (Column("true_age", "age"), Column("read_age", "age"), Column("probability")),
        key=("true_age", "read_age"),
        value="probability",
    ),
    "ageing_precision": Layout(
        (Column("name", "name"), AGE, Column("mean", required=False, signed=True), Column("sd")), key=("name", "age")
    ),
    "reweighting": REWEIGHTING,
}


def layouts_for(settings: AgeSettings) -> dict[str, Layout]:
    category, season = [_CATEGORY] * bool(settings.categories), [_SEASON] * bool(settings.seasons)
    # Elsewhere a column of samples or lengths is something to add the rows up over.
    samples = [_SAMPLE] * bool(category or season or settings.samples)
    windows = [*_WINDOW] * bool(settings.biology.length_bins)
    keys = {
        "catch": season,
        "age_composition": [*season, *samples, *windows, *category],
        "length_composition": [*season, *samples, *category],
        "at_age": [*samples, *category],
        "biology": category,
        "weights": [*season, *category],
        "natural_mortality": [*season, *category],
    }
    others = {"age_composition": [_AGEING], "at_age": [_AGEING]}
    if any(fleet.catch_cv for fleet in settings.fleets.values()):
        others["catch"] = [_CV]
    layouts = dict(LAYOUTS)
    for name, added in keys.items():
        columns, key = LAYOUTS[name].columns, LAYOUTS[name].key
        # The age or length stays last, so that it is the one that may run across a wide table.
        place = len(key) - (key[-1] in ("age", "length"))
        key = (*key[:place], *(column.name for column in added), *key[place:])
        layouts[name] = replace(LAYOUTS[name], columns=(*columns, *added, *others.get(name, ())), key=key)
    return layouts


def labels_in(rows: pd.DataFrame, column: str) -> pd.Series:
    """An optional column of names, with empty text where it has none."""
    return rows[column].astype(object).fillna("").astype(str) if column in rows else pd.Series("", rows.index)
