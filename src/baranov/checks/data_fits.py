"""Observations beside their expected values and posterior predictive intervals."""

import numpy as np
import pandas as pd
from scipy.special import ndtri

from baranov.arrays import Floats, median_and_interval
from baranov.checks.result import Check
from baranov.inference.results import Fit
from baranov.inputs.series import CompositionSeries, IndexSeries, ScatteredSeries, Series, expected_name

_LAGS = 15


def index_fit(fit: Fit, series: IndexSeries) -> Check:
    """Residuals are taken at the posterior medians of the expected value, and of the sd where that is estimated."""
    table = pd.DataFrame({"year": series.years, **_bands(fit, series)})
    sigma, logged = series.sigma, True
    if isinstance(series, ScatteredSeries):
        sigma, logged = np.median(fit._draws("fitted")[series.spread_variable], axis=0), series.logged
    table["residual"] = series.residuals(table["expected"].to_numpy())
    table["standardised"] = table["residual"] / sigma
    standardised = np.sort(table["standardised"])
    count = len(table)
    quantiles = pd.DataFrame({"normal": ndtri((np.arange(count) + 0.5) / count), "residual": standardised})

    # On the calendar, so that a gap in the series is not taken for a single year.
    centred = (table["residual"] - table["residual"].mean()).set_axis(series.years)
    yearly = centred.reindex(range(series.years[0], series.years[-1] + 1), fill_value=0.0).to_numpy()
    lags = np.arange(1, min(_LAGS, len(yearly) // 2) + 1)
    correlation = [yearly[lag:] @ yearly[:-lag] / (yearly @ yearly) for lag in lags]
    autocorrelation = pd.DataFrame({"lag": lags, "correlation": correlation, "bound": ndtri(0.975) / np.sqrt(count)})

    summary = f"{_inside(table).sum()} of {count} observations lie within their 95% predictive intervals."
    if count > 1:
        summary += (
            f" The {'log' if logged else 'relative'} residuals have an sd of {table['residual'].std():.3f}; "
            f"the {'CVs assume' if np.allclose(sigma, series.sigma) else 'model allows for'} "
            f"{np.sqrt(np.mean(sigma**2)):.3f}."
        )
    return Check(series.name, summary, {"fit": table, "quantiles": quantiles, "autocorrelation": autocorrelation})


def composition_fit(fit: Fit, series: CompositionSeries) -> Check:
    years, bins = np.meshgrid(series.years, series.bins, indexing="ij")
    table = pd.DataFrame({"year": years.ravel(), "bin": bins.ravel(), **_bands(fit, series)})
    summary = f"{series.describe()}. The band is that of a new sample of the effective size."
    return Check(series.name, summary, {"fit": table})


def _bands(fit: Fit, series: Series) -> dict[str, Floats]:
    expected = median_and_interval(fit._draws("fitted")[expected_name(series)])
    predicted = median_and_interval(fit._draws("posterior_predictive")[series.variable])
    columns = {
        "observed": series.observed,
        "expected": expected["median"],
        "expected_lower": expected["lower"],
        "expected_upper": expected["upper"],
        "lower": predicted["lower"],
        "upper": predicted["upper"],
    }
    return {name: values.ravel() for name, values in columns.items()}


def _inside(table: pd.DataFrame) -> pd.Series:
    return table["observed"].between(table["lower"], table["upper"])
