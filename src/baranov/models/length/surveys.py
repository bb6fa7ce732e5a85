"""Surveys and catch rates, from the index table to series with their dates."""

import numpy as np
import pandas as pd

from baranov.common.arrays import Floats, Integers
from baranov.common.errors import spans
from baranov.config.context import InputContext
from baranov.config.priors import sigma_from_cv
from baranov.data.observations import INDEX, series_rows, yearly_weights
from baranov.data.units import check_series
from baranov.likelihoods.normal import ProportionalNormal
from baranov.likelihoods.series import IndexSeries
from baranov.likelihoods.student_t import LogStudentT
from baranov.models.length.fishery import or_else
from baranov.models.length.schema import Index
from baranov.tables.layout import Column, Layout

_OPTIONAL = ("day", "degrees_of_freedom", "likelihood_weight")
DATED_INDEX = Layout((*INDEX.columns, *(Column(name, required=False) for name in _OPTIONAL)), INDEX.key, INDEX.value)
DAYS = 365


def read_survey(context: InputContext, name: str, stated: Index) -> IndexSeries:
    key = f"indices.{name}"
    table = context.table("index", key)
    rows = series_rows(context, table, "index", name, stated.years)
    for unused, cause in ((rows["value"].isna(), "no value"), (rows["likelihood_weight"] == 0, "a weight of 0")):
        if unused.any():
            context.info(f"{table.name}: '{name}' has {cause} for {spans(rows['year'][unused])}.")
    rows = rows[rows["value"].notna() & (rows["likelihood_weight"] != 0)]
    if rows.empty:
        raise table.error(f"'{name}' has no values to fit. Add them, or remove [{key}].")
    if not (zeros := rows[rows["value"] == 0]).empty:
        raise table.error(
            f"the index '{name}' is zero in {spans(zeros['year'])}, which errors in proportion to the index cannot "
            "fit. Leave the cell empty if there was no observation, or give a small value that you can defend.",
            zeros.index[0],
        )
    check_series(context, table, name, rows.set_index("year")["value"])
    logged = stated.measures != "lpue"
    if stated.sd is None:
        cv = yearly_weights(context, table, rows.set_index("year")["cv"], f"{key}.cv", stated.cv)
        if cv.max() > 3:
            context.warn(f"The index '{name}' has a CV of {cv.max():g}. CVs are fractions: 15% is 0.15.")
    else:
        cv = np.zeros(len(rows))
        if rows["cv"].notna().any():
            context.info(f"{table.name}: the CVs of '{name}' are not used, as {key}.sd takes their place.")
    if not logged and rows["degrees_of_freedom"].gt(0).any():
        raise table.error(f"'{name}' is LPUE, whose errors are normal. Leave its degrees_of_freedom empty.")
    years, values = rows["year"].to_numpy(), rows["value"].to_numpy()
    weight = stated.weight * or_else(rows["likelihood_weight"], 1.0)
    if not logged:
        return ProportionalNormal(name, years, values, cv, weight)
    freedom = or_else(rows["degrees_of_freedom"], stated.degrees_of_freedom or 0.0)
    return LogStudentT(name, years, values, sigma_from_cv(cv), weight, freedom=freedom)


def read_times(context: InputContext, name: str, stated: Index, years: Integers) -> Floats:
    """The share of each year before a survey: by the table's day where it has one, and otherwise the settings'."""
    key, days = f"indices.{name}", pd.Series(np.nan, index=years)
    if table := context.tables.get("index"):
        days = table.rows_for("index", name).set_index("year")["day"].reindex(years)
    day, duration = or_else(days, np.nan if stated.day is None else stated.day), stated.duration or 0.0
    if (undated := ~(day <= DAYS)).any():
        raise context.error(
            f"{key}.day",
            f"there is no day of the year, from 0 to {DAYS}, for {spans(years[undated])}. "
            "Give it here, or in a day column of the index table.",
        )
    if (early := day < duration).any():
        raise context.error(
            f"{key}.duration",
            f"the {duration:g} days before the survey of {spans(years[early])} reach back into the year before. "
            "Shorten the duration, or check the survey's day.",
        )
    return day / DAYS
