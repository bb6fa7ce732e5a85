"""Observations beside their expected values and posterior predictive intervals."""

import numpy as np
import pandas as pd
from scipy.special import ndtri

from baranov.arrays import Floats, median_and_interval
from baranov.checks.result import Check
from baranov.inference.results import Fit
from baranov.inputs.series import CompositionSeries, IndexSeries, Series, expected_name

_LAGS = 15


def index_fit(fit: Fit, series: IndexSeries) -> Check:
    """Residuals are ln I - (ln E - sigma^2 / 2) at the posterior median of E, so they centre on zero."""
    table = pd.DataFrame({"year": series.years, **_bands(fit, series)})
    table["residual"] = np.log(table["observed"] / table["expected"]) + series.sigma**2 / 2
    standardised = np.sort(table["residual"] / series.sigma)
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
            f" The log residuals have an sd of {table['residual'].std():.3f}; "
            f"the CVs assume {np.sqrt(np.mean(series.sigma**2)):.3f}."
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
