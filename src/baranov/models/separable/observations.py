"""Catch, surveys and effort for the separable model, from their tidy tables to matrices."""

from dataclasses import replace

import numpy as np
import pandas as pd

from baranov.common.arrays import Integers
from baranov.common.errors import spans
from baranov.config.context import InputContext
from baranov.data.at_age import AtAge, cells, read_ages
from baranov.data.observations import VALUE, series_rows
from baranov.data.units import check_series
from baranov.models.separable.schema import Effort, SeparableSettings
from baranov.models.separable.series import Source
from baranov.tables.layout import AGE, COUNTS, YEAR, Column, Layout
from baranov.tables.reader import Table

SURVEY_AT_AGE = Layout(
    (
        YEAR,
        Column("index", "name", aliases=("survey",)),
        AGE,
        VALUE,
        Column("start", required=False, shared=True),
        Column("end", required=False, shared=True),
    ),
    key=("year", "index", "age"),
    value="value",
)


def read_catch(context: InputContext, settings: SeparableSettings) -> tuple[Source, AtAge]:
    """The catch to fit, and its rows at all ages as given."""
    table = context.table("catch_at_age", "the separable model")
    stated = table.units.get("number")
    if stated in COUNTS and settings.unit not in (None, "fish" if stated == "n" else stated):
        counts = "single fish" if stated == "n" else stated
        raise context.error("unit", f"is '{settings.unit}', but the header of {table.name} says {counts}. Correct one.")
    given = read_ages(table)
    matrix = given.matrix("number")
    if len(outside := matrix.index.difference(context.years)):
        context.info(f"{table.name}: rows for {spans(outside)} lie outside the model's years and are left out.")
    matrix = matrix.reindex(context.years)
    if (lacking := matrix.isna().all(axis=1)).any():
        raise table.error(f"the catch is missing for {spans(matrix.index[lacking])}. Add it, or shorten `years`.")
    first, last = settings.ages or (matrix.columns[0], matrix.columns[-1])
    if first < matrix.columns[0] or last > matrix.columns[-1] or last - first < 2 or len(matrix) < 3:
        raise context.error(
            "ages", f"the model needs three or more years, and three or more of the ages {spans(matrix.columns)}."
        )
    if given.marked_plus and last == matrix.columns[-1] and not settings.plus_group:
        raise context.error("plus_group", f"is false, but {table.name} has {last}+. End `ages` before it.")
    if settings.plus_group and last == matrix.columns[-1] and not given.marked_plus:
        context.info(f"Age {last} is taken to count all older fish too. If it does not, write plus_group = false.")
    matrix = _cut_and_pool(context, table, "the catch", matrix, (first, last), settings.plus_group)
    matrix = _on_log_scale(context, table, "the catch", matrix, settings.zeros)
    check_series(context, table, "the catch", matrix.sum(axis=1))
    year, age = np.nonzero(matrix.notna().to_numpy())
    for place in range(1, matrix.shape[1]):
        # A year class that reaches the plus group unseen cannot be told from the others there.
        if not (age - year == place).any():
            raise table.error(
                f"the year class aged {first + place} in {context.years[0]} is never seen in the catch, "
                "so its size cannot be estimated. Start `years` later, or pool the oldest ages."
            )
    return Source(
        "catch", matrix, settings.catch.cv, plus_group=settings.plus_group, shared_cv=settings.catch.shared_cv
    ), given


def read_survey(context: InputContext, settings: SeparableSettings, name: str, ages: Integers) -> Source:
    """One survey, which may run to the year after the last catch."""
    key, stated = f"surveys.{name}", settings.surveys[name]
    if name in ("catch", "effort"):
        raise context.error(key, f"'{name}' is the name of other data. Rename the survey.")
    table = context.table("survey_at_age", key)
    longer = replace(context, years=np.append(context.years, context.years[-1] + 1))
    given = read_ages(table, series_rows(longer, table, "index", name, stated.years))
    matrix = given.matrix("value")
    youngest, oldest = matrix.columns[0], matrix.columns[-1]
    first, last = stated.ages or (max(youngest, ages[0]), min(oldest, ages[-1]))
    if not max(youngest, ages[0]) <= first <= last <= min(oldest, ages[-1]):
        raise context.error(
            f"{key}.ages",
            f"must lie within both the survey's ages, {youngest}-{oldest}, and the model's, {spans(ages)}.",
        )
    marked = given.marked_plus and last == oldest
    plus_group = marked if stated.plus_group is None else stated.plus_group
    if marked and not plus_group:
        raise context.error(f"{key}.plus_group", f"is false, but {table.name} has {last}+. End `ages` before it.")
    if last == ages[-1] and settings.plus_group and not plus_group:
        raise context.error(
            key,
            f"reaches age {last}, the model's plus group. Write `plus_group = true` if the survey counts all "
            f"fish of that age and over, or else `ages = [{first}, {last - 1}]`.",
        )
    if plus_group and not settings.plus_group:
        raise context.error(key, "has a plus group, but the model has none. End `ages` before it.")
    matrix = _cut_and_pool(context, table, f"'{name}'", matrix, (first, last), plus_group)
    matrix = _on_log_scale(context, table, f"'{name}'", matrix, settings.zeros)
    check_series(context, table, name, matrix.sum(axis=1))

    times = given.rows[["start", "end"]].drop_duplicates().to_numpy()
    if stated.timing is None and not (len(times) == 1 and 0 <= times[0, 0] <= times[0, 1] <= 1):
        raise context.error(
            f"{key}.timing",
            f"is missing, and {table.name} does not give one start and end for the survey. "
            "Give the fraction of the year at which it takes place, from 0 to 1.",
        )
    timing = float(times.mean()) if stated.timing is None else stated.timing
    if matrix.index[-1] > context.years[-1] and timing:
        context.info(f"'{name}' runs to {matrix.index[-1]}, a year without catch data. Its F is taken as the last.")
    return Source(name, matrix, stated.cv, stated.catchability, timing, plus_group, stated.shared_cv)


def read_effort(context: InputContext, stated: Effort, zeros: str) -> Source:
    table = context.table("effort", "[effort]")
    effort = table.frame.set_index("year")["effort"]
    if len(outside := effort.index.difference(context.years)):
        context.info(f"{table.name}: rows for {spans(outside)} lie outside the model's years and are left out.")
    effort = effort.drop(outside)
    if (empty := effort == 0).any() and zeros == "refuse":
        raise table.error(
            f"the effort is zero in {spans(effort.index[empty])}, which a lognormal likelihood cannot fit. "
            "Leave the cell empty if it is not known."
        )
    if (lacking := ~(effort > 0)).any():
        context.info(f"{table.name}: the fit leaves out the missing or zero effort of {spans(effort.index[lacking])}.")
    if (~lacking).sum() < 2:
        raise table.error("has effort for fewer than two of the model's years, so it shows no trend. Check `years`.")
    check_series(context, table, "effort", effort)
    return Source("effort", effort[~lacking].to_frame(), stated.cv, stated.catchability)


def _cut_and_pool(
    context: InputContext, table: Table, what: str, matrix: pd.DataFrame, ages: tuple[int, int], plus_group: bool
) -> pd.DataFrame:
    first, last = ages
    if unused := [age for age in matrix.columns if age < first or (age > last and not plus_group)]:
        context.info(f"{table.name}: age {spans(unused)} of {what} lies outside its ages and is left out.")
    kept = matrix.loc[:, first:last].copy()
    if plus_group and matrix.columns[-1] > last:
        context.info(f"{table.name}: ages {last}-{matrix.columns[-1]} of {what} are pooled in its plus group.")
        # A sum with a missing part is missing too.
        kept[last] = matrix.loc[:, last:].sum(axis=1, skipna=False)
    return kept


def _on_log_scale(context: InputContext, table: Table, what: str, matrix: pd.DataFrame, zeros: str) -> pd.DataFrame:
    if matrix.isna().any(axis=None):
        context.warn(f"{table.name}: {what} is missing, and so not fitted, at {cells(matrix.isna())}.")
    if (empty := matrix == 0).any(axis=None):
        if zeros == "refuse":
            raise table.error(
                f"{what} is zero at {cells(empty)}, which a lognormal likelihood cannot fit. Choose other `ages`, "
                'give a small value that you can defend, or write zeros = "missing".'
            )
        context.warn(f"{table.name}: {what} is zero, and so not fitted, at {cells(empty)}.")
    matrix = matrix.mask(empty)
    if (lacking := matrix.isna().all()).any():
        raise table.error(f"{what} has no value at age {spans(lacking.index[lacking])}. Choose other `ages`.")
    return matrix
