"""Residuals and effective sample sizes of every series, as tables."""

import numpy as np
import pandas as pd
from scipy.special import xlogy

from baranov.checks.data_fits import cell_labels, index_fit, one_step_ahead
from baranov.common.arrays import Floats
from baranov.data.weighting import effective_sample_size
from baranov.inference.results import Fit
from baranov.likelihoods.multinomial import GrowthSeries
from baranov.likelihoods.series import CompositionSeries, IndexSeries, typical_arguments


def composition_residuals(series: CompositionSeries, expected: Floats, *arguments: Floats) -> dict[str, Floats]:
    """For proportions o and p by (year, bin), and sample sizes n.

    Simple: o - p. Pearson: the likelihood's own. Deviance, as NEFSC (2007) has it: the cell's part of the log
    likelihood ratio, |n o ln(o / p)|, with the sign of o - p.
    """
    observed, simple = series.observed, series.observed - expected
    return {
        "simple": simple,
        "pearson": series.residuals(expected, *arguments),
        "deviance": np.sign(simple) * series.sample_size[:, None] * np.abs(xlogy(observed, observed / expected)),
        "one_step_ahead": one_step_ahead(series, [expected, *arguments]),
    }


def residual_tables(fit: Fit) -> dict[str, pd.DataFrame]:
    """By file name. Expected proportions are posterior means, which still sum to one."""
    parts: dict[str, list[pd.DataFrame]] = {}

    def add(name: str, **columns: object) -> None:
        parts.setdefault(name, []).append(pd.DataFrame(columns))

    for series in fit.assessment.data.series:
        if isinstance(series, IndexSeries):
            table = index_fit(fit, series).tables["fit"]
            columns = ("year", *cell_labels(series), "observed", "expected", "residual", "standardised")
            kind = "index" if series.ages is None else "at_age"
            add(f"{kind}_residuals", series=series.variable, **{column: table[column] for column in columns})
        elif isinstance(series, CompositionSeries):
            expected, *arguments = typical_arguments(series, fit.draws("fitted"))
            kind, row = ("growth", "from_length") if isinstance(series, GrowthSeries) else ("composition", "year")
            cells = {"observed": series.observed, "expected": expected}
            cells |= composition_residuals(series, expected, *arguments)
            add(
                f"{kind}_residuals",
                series=series.variable,
                **{row: np.repeat(series.years, len(series.bins))},
                **cell_labels(series),
                bin=np.tile(series.bins, len(series.years)),
                **{name: values.ravel() for name, values in cells.items()},
            )
            sizes: dict[str, object] = {"sample": series.samples} if series.samples else {}
            sizes["assumed"] = series.weight * series.sample_size
            sizes["effective"] = effective_sample_size(series.observed, expected)
            add(f"{kind}_sample_sizes", series=series.variable, **{row: series.years}, **sizes)
    return {name: _labels_first(pd.concat(tables, ignore_index=True)) for name, tables in parts.items()}


def _labels_first(table: pd.DataFrame) -> pd.DataFrame:
    """A label that only a later series has would otherwise come after the numbers."""
    labels = [column for column in ("series", "year", "from_length", "sample", "category") if column in table]
    return table[[*labels, *table.columns.drop(labels)]]


def sample_size_summary(tables: dict[str, pd.DataFrame]) -> pd.DataFrame:
    """For each composition, the harmonic means of the assumed and the effective sample sizes."""
    # A sample that the model fits exactly has no limit to its effective size.
    with np.errstate(divide="ignore"):
        rows = [
            {"series": name, **{column: 1 / (1 / part[column]).mean() for column in ("assumed", "effective")}}
            for key, table in tables.items()
            if key.endswith("_sample_sizes")
            for name, part in table.groupby("series", sort=False)
        ]
    return pd.DataFrame(rows)
