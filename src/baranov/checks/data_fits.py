"""Observations beside their expected values and posterior predictive intervals."""

from collections.abc import Callable
from typing import Any

import numpy as np
import pandas as pd
from scipy.special import ndtri

from baranov.checks.by_year import bin_values, sample_shares, years_of
from baranov.checks.result import Check
from baranov.common.arrays import Floats, Integers, median_and_interval
from baranov.inference.results import Fit
from baranov.likelihoods.series import CompositionSeries, IndexSeries, Series, expected_name, typical_arguments

_LAGS = 15
# An expected proportion below this is a zero that was padded to keep its log finite.
_IMPOSSIBLE = 1e-80


def index_fit(fit: Fit, series: IndexSeries) -> Check:
    """Residuals are taken at the posterior medians of the expected value, and of the sd where that is estimated."""
    table = pd.DataFrame({"year": series.years, **cell_labels(series), **_bands(fit, series)})
    (centre, sigma), logged = typical_arguments(series, fit.draws("fitted")), series.logged
    errors = series.errors(series.observed, centre, sigma)
    table["residual"], table["standardised"] = errors * sigma, errors
    count = len(table)
    summary = f"{_inside(table).sum()} of {count} observations lie within their 95% predictive intervals."
    if count > 1 and not series.relative:
        summary += f" The residuals have an sd of {errors.std(ddof=1):.2f} times that assumed."
    elif count > 1:
        summary += (
            f" The {'log' if logged else 'relative'} residuals have an sd of {table['residual'].std():.3f}; "
            f"the {'CVs assume' if np.allclose(sigma, series.sigma) else 'model allows for'} "
            f"{np.sqrt(np.mean(sigma**2)):.3f}."
        )
    quantiles = normal_quantiles(table["standardised"].to_numpy())
    yearly = table.groupby("year")["residual"].mean()
    lags = autocorrelation(years_of(series), yearly.to_numpy())
    return Check(series.name, summary, {"fit": table, "quantiles": quantiles, "autocorrelation": lags})


def cell_labels(series: Series) -> dict[str, Any]:
    """The columns that tell apart the observations of one year and bin, for a series that has such."""
    if isinstance(series, IndexSeries):
        if series.ages is None:
            return {}
        # A cell is labelled by its year, its sample and category if it has them, and its age.
        return {"category": [" ".join(cell.split()[1:-1]) for cell in series.cells], "age": series.ages}
    rows, bins = series.observed.shape
    found: dict[str, Any] = {"sample": np.repeat(series.samples, bins)} if series.samples else {}
    return found | ({"category": series.group_of_bin * rows} if series.groups else {})


def normal_quantiles(standardised: Floats) -> pd.DataFrame:
    count = len(standardised)
    return pd.DataFrame({"normal": ndtri((np.arange(count) + 0.5) / count), "residual": np.sort(standardised)})


def autocorrelation(years: Integers, residuals: Floats) -> pd.DataFrame:
    """By lag on the calendar, so that a gap in the series is not taken for a single year, with its 95% bound."""
    yearly = np.zeros(years[-1] - years[0] + 1)
    yearly[years - years[0]] = residuals - residuals.mean()
    lags = np.arange(1, min(_LAGS, len(yearly) // 2) + 1)
    correlation = [yearly[lag:] @ yearly[:-lag] / (yearly @ yearly) for lag in lags]
    return pd.DataFrame({"lag": lags, "correlation": correlation, "bound": ndtri(0.975) / np.sqrt(len(years))})


def composition_fit(fit: Fit, series: CompositionSeries) -> Check:
    """By year, group and bin. Where a year has several samples, each counts by its sample size."""
    shares = sample_shares(series)
    years, bins = np.meshgrid(years_of(series), series.bins, indexing="ij")
    table = pd.DataFrame(
        {
            "year": years.ravel(),
            "category": np.resize(series.group_of_bin or [""], years.size),
            "bin": bins.ravel(),
            **_bands(fit, series, lambda proportions: shares.T @ proportions),
        }
    )
    summary = f"{series.describe()}. The band is that of a new sample of the effective size."
    if series.samples:
        summary += " A year's samples are added together here, in proportion to their sizes, but are fitted one by one."
    if (fit.draws("fitted")[expected_name(series)][0] < _IMPOSSIBLE).any() and series.kind == "composition":
        summary += " Where the bins of a tail are pooled, the innermost holds all their fish."
    return Check(series.name, summary, {"fit": table})


def summed_over_years(fit: Fit, series: CompositionSeries) -> pd.DataFrame:
    """Each year counts by its sample size."""
    weights = series.sample_size / series.sample_size.sum()
    labels = {"category": series.group_of_bin or "", "bin": series.bins}
    return pd.DataFrame(labels | _bands(fit, series, lambda proportions: weights @ proportions))


def mean_by_year(fit: Fit, series: CompositionSeries) -> pd.DataFrame:
    values, shares = bin_values(series), sample_shares(series)
    bands = _bands(fit, series, lambda proportions: proportions @ values @ shares)
    return pd.DataFrame({"year": years_of(series), **bands})


def one_step_ahead(series: CompositionSeries, arguments: list[Floats]) -> Floats:
    """The random part is fixed by the series' name, so that every table and figure has the same residuals."""
    found = series.one_step_ahead(np.random.default_rng(list(series.variable.encode())), *arguments)
    # A bin that a row cannot have holds no information, and nor does the last that it can.
    possible = (arguments[0] > _IMPOSSIBLE) | (series.observed > 0)
    is_last = np.cumsum(possible[:, ::-1], axis=1)[:, ::-1] == 1
    return np.where(possible & ~(is_last & ~possible[:, -1:]), found, np.nan)


def _bands(fit: Fit, series: Series, summary: Callable[[Floats], Floats] = np.asarray) -> dict[str, Floats]:
    expected = median_and_interval(summary(fit.draws("fitted")[expected_name(series)]))
    predicted = median_and_interval(summary(fit.replicates[series.variable]))
    columns = {
        "observed": summary(series.observed),
        "expected": expected["median"],
        "expected_lower": expected["lower"],
        "expected_upper": expected["upper"],
        "lower": predicted["lower"],
        "upper": predicted["upper"],
    }
    return {name: values.ravel() for name, values in columns.items()}


def _inside(table: pd.DataFrame) -> pd.Series:
    return table["observed"].between(table["lower"], table["upper"])
