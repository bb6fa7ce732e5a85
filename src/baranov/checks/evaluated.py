"""The model's results at given values, as tables to set beside another program's."""

import re
from collections.abc import Mapping
from dataclasses import dataclass
from os import PathLike
from pathlib import Path

import numpy as np
import pandas as pd
import xarray as xr

from baranov.checks.summaries import point_tables
from baranov.common.errors import InputError, suggest
from baranov.inference.evaluation import at_values
from baranov.likelihoods.series import IndexSeries, Series, expected_name, log_likelihood
from baranov.models.assessment import Assessment
from baranov.tables.layout import ANY_UNIT, Column, Layout
from baranov.tables.reader import read_table

_VALUES = Layout(
    (Column("quantity", "name", aliases=("parameter",)), Column("value", units=ANY_UNIT, signed=True)),
    key=("quantity",),
)
# Results that exist at some values and not at others.
_PER_RECRUIT = re.compile(r"(p_no_f|f|harvest_rate)_(0\.1|\d+_spr|max|msy)")


@dataclass(frozen=True)
class Evaluation:
    """Made by `baranov.evaluate`. The tables are those that the command writes."""

    values: xr.Dataset
    status: pd.DataFrame
    trajectories: pd.DataFrame
    expected: pd.DataFrame
    log_likelihood: pd.DataFrame


def evaluate(assessment: Assessment, values: Mapping[str, float] | str | PathLike[str]) -> Evaluation:
    """The model at given values of its parameters, with no fitting.

    Parameters
    ----------
    assessment : Assessment
        From `load`, `from_frames` or `import_model`.
    values : dict, or the path of a table with the columns quantity and value
        By the names in mode.csv, on their natural scale. A catchability that is left out takes its best value.

    Returns
    -------
    Evaluation
        Every variable in `values`, and the tables `status`, `trajectories`, `expected` and `log_likelihood`.

    Examples
    --------
    >>> baranov.evaluate(assessment, "values.csv").log_likelihood
    """
    source = "values"
    if not isinstance(values, Mapping):
        table = read_table(Path(values), _VALUES)
        for row in table.frame.index[table.frame["value"].isna()]:
            raise table.error("has no value. Give one, or remove the row.", row)
        source, values = table.source, dict(zip(table.frame["quantity"], table.frame["value"], strict=True))
    point = at_values(assessment, values, source)
    data, (status, history) = assessment.data, point_tables(assessment, point.fit.stock)
    # mode.csv holds results as well as parameters.
    results = set(status["quantity"])
    for label in (label for label in point.unused if label not in results and not _PER_RECRUIT.match(label)):
        raise InputError(
            f"{source}: '{label}' is no parameter of this assessment. "
            f"{suggest(label.partition('[')[0], data.parameters)}"
        )
    arrays = {str(name): array.to_numpy() for name, array in point.values.items()}
    scores = [(series.variable, float(log_likelihood(series, arrays).sum())) for series in data.series]
    expected = [_expected(series, arrays[expected_name(series)]) for series in data.series]
    return Evaluation(
        point.values,
        status,
        history,
        pd.concat(expected, ignore_index=True) if expected else pd.DataFrame(columns=["series", "year", "expected"]),
        pd.DataFrame(scores, columns=["series", "log_likelihood"]),
    )


def _expected(series: Series, expected: np.ndarray) -> pd.DataFrame:
    if isinstance(series, IndexSeries):
        labels = {
            "year": series.years,
            "sample": series.cells or None,
            "category": None,
            "bin": series.age if series.ages is None else series.ages,
        }
    else:
        rows, bins = series.observed.shape
        labels = {
            "year": np.repeat(series.years, bins),
            "sample": np.repeat(series.samples, bins) if series.samples else None,
            "category": series.group_of_bin * rows or None,
            "bin": np.tile(series.bins, rows),
        }
    return pd.DataFrame(
        {"series": series.variable, **labels, "observed": series.observed.ravel(), "expected": expected.ravel()}
    )
