"""Catch and effort for the separable model, from their tidy tables to matrices."""

import numpy as np
import pandas as pd

from baranov.common.errors import spans
from baranov.config.context import InputContext
from baranov.data.at_age import AtAge, cells, read_ages
from baranov.data.units import check_series
from baranov.models.separable.schema import Effort, SeparableSettings
from baranov.models.separable.series import Source
from baranov.tables.layout import COUNTS
from baranov.tables.reader import Table

_CATCH = "the catch"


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
    _check_years(context, table, matrix, given.rows["year"].max())
    first, last = settings.ages or (matrix.columns[0], matrix.columns[-1])
    if first < matrix.columns[0] or last > matrix.columns[-1] or last - first < 2 or len(matrix) < 3:
        raise context.error(
            "ages", f"the model needs three or more years, and three or more of the ages {spans(matrix.columns)}."
        )
    if given.marked_plus and last == matrix.columns[-1] and not settings.plus_group:
        raise context.error("plus_group", f"is false, but {table.name} has {last}+. End `ages` before it.")
    if settings.plus_group and last == matrix.columns[-1] and not given.marked_plus:
        context.info(f"Age {last} is taken to count all older fish too. If it does not, write plus_group = false.")
    matrix = cut_and_pool(context, table, _CATCH, matrix, (first, last), settings.plus_group)
    matrix = on_log_scale(context, table, _CATCH, matrix, settings.zeros)
    if (lacking := matrix.isna().all()).any():
        raise table.error(f"the catch has no value at age {spans(lacking.index[lacking])}. Choose other `ages`.")
    check_series(context, table, _CATCH, matrix.sum(axis=1))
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


def _check_years(context: InputContext, table: Table, matrix: pd.DataFrame, last_row: int) -> None:
    """F's random walk bridges years without catch at age, but it needs a first year to set out from."""
    lacking = matrix.isna().all(axis=1)
    if (outside := (~lacking).cumsum().eq(0) | (matrix.index > last_row)).any():
        raise table.error(f"the catch is missing for {spans(matrix.index[outside])}. Add it, or shorten `years`.")
    if lacking.any():
        context.warn(
            f"{table.name} has no catch at age for {spans(matrix.index[lacking])}. Fishing is taken to have gone on, "
            "at an F that the other years and the surveys imply. If the fishery was closed, give small catches.",
            foremost=bool(lacking.iloc[-1]),
        )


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


def cut_and_pool(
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


def on_log_scale(context: InputContext, table: Table, what: str, matrix: pd.DataFrame, zeros: str) -> pd.DataFrame:
    blank = matrix.isna()
    if len(years := matrix.index[blank.all(axis=1)]) and what != _CATCH:
        context.warn(f"{table.name}: {what} is missing, and so not fitted, in {spans(years)}.")
    if (blank := blank.drop(years)).any(axis=None):
        context.warn(f"{table.name}: {what} is missing, and so not fitted, at {cells(blank)}.")
    if (empty := matrix == 0).any(axis=None):
        if zeros == "refuse":
            raise table.error(
                f"{what} is zero at {cells(empty)}, which a lognormal likelihood cannot fit. Choose other `ages`, "
                'give a small value that you can defend, or write zeros = "missing" at the top of the assessment file.'
            )
        context.warn(f"{table.name}: {what} is zero, and so not fitted, at {cells(empty)}.")
    return matrix.mask(empty)
