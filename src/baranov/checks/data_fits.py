"""Observations beside their expected values and posterior predictive intervals."""

from collections.abc import Callable

import numpy as np
import pandas as pd
from scipy.special import ndtri

from baranov.checks.result import Check
from baranov.common.arrays import Floats, Integers, median_and_interval
from baranov.inference.results import Fit
from baranov.likelihoods.series import CompositionSeries, IndexSeries, Series, expected_name, typical_arguments

_LAGS = 15
# An expected proportion below this is a zero that was padded to keep its log finite.
_IMPOSSIBLE = 1e-80


def index_fit(fit: Fit, series: IndexSeries) -> Check:
    """Residuals are taken at the posterior medians of the expected value, and of the sd where that is estimated."""
    table = pd.DataFrame({"year": series.years, **_bands(fit, series)})
    (centre, sigma), logged = typical_arguments(series, fit.draws("fitted")), series.logged
    errors = series.errors(series.observed, centre, sigma)
    table["residual"], table["standardised"] = errors * sigma, errors
    count = len(table)
    summary = f"{_inside(table).sum()} of {count} observations lie within their 95% predictive intervals."
    if count > 1:
        summary += (
            f" The {'log' if logged else 'relative'} residuals have an sd of {table['residual'].std():.3f}; "
            f"the {'CVs assume' if np.allclose(sigma, series.sigma) else 'model allows for'} "
            f"{np.sqrt(np.mean(sigma**2)):.3f}."
        )
    quantiles = normal_quantiles(table["standardised"].to_numpy())
    lags = autocorrelation(series.years, table["residual"].to_numpy())
    return Check(series.name, summary, {"fit": table, "quantiles": quantiles, "autocorrelation": lags})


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
    years, bins = np.meshgrid(series.years, series.bins, indexing="ij")
    table = pd.DataFrame({"year": years.ravel(), "bin": bins.ravel(), **_bands(fit, series)})
    summary = f"{series.describe()}. The band is that of a new sample of the effective size."
    return Check(series.name, summary, {"fit": table})


def bin_values(series: CompositionSeries) -> Floats:
    """Each bin's age, or the length at its middle."""
    return series.bins + (0.0 if series.axis == "age" else (series.bins[1] - series.bins[0]) / 2)


def summed_over_years(fit: Fit, series: CompositionSeries) -> pd.DataFrame:
    """Each year counts by its sample size."""
    weights = series.sample_size / series.sample_size.sum()
    return pd.DataFrame({"bin": series.bins, **_bands(fit, series, lambda shares: weights @ shares)})


def mean_by_year(fit: Fit, series: CompositionSeries) -> pd.DataFrame:
    return pd.DataFrame({"year": series.years, **_bands(fit, series, lambda shares: shares @ bin_values(series))})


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
