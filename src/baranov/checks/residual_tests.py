"""Whether each series' residuals look like noise: the runs test, autocorrelation and posterior predictive p-values."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd
from scipy.special import ndtr, xlogy

from baranov.checks.by_year import bin_middles, in_year, joint_errors, mean_errors, sample_shares, years_of
from baranov.checks.cautions import cautions
from baranov.checks.data_fits import autocorrelation, cell_labels, index_fit, normal_quantiles, one_step_ahead
from baranov.checks.misfits import gross_misfits
from baranov.checks.result import Check
from baranov.common.arrays import Floats
from baranov.inference.results import Fit
from baranov.likelihoods.multinomial import GrowthSeries
from baranov.likelihoods.series import IndexSeries, Series, expected_name, typical_arguments

_LEVEL = 0.05
_COLUMNS = ["series", "years", "runs", "p_runs", "outside_3_sigma", "autocorrelation", "p_spread", "p_persistence"]


def runs_test(residuals: Floats) -> tuple[int, float]:
    """The number of runs of one sign, and the chance of so few: Phi((R - mu) / sd). With one sign only it is 0.001."""
    signs = np.sign(residuals[residuals != 0])
    runs, n = 1 + int((signs[1:] != signs[:-1]).sum()), len(signs)
    pairs = 2 * int((signs > 0).sum()) * int((signs < 0).sum())
    if not pairs:
        return runs, 0.001
    variance = pairs * (pairs - n) / (n**2 * (n - 1))
    return runs, float(ndtr((runs - 1 - pairs / n) / np.sqrt(variance))) if variance else 0.5


def three_sigma(residuals: Floats) -> float:
    """The limit of a control chart, from the mean step between neighbours once the wildest steps are set aside."""
    steps = np.abs(np.diff(residuals))
    usual = steps[steps < 3.267 * steps.mean()]
    return float(3 * usual.mean() / 1.128) if len(usual) else 0.0


def residuals(fit: Fit) -> Check:
    """Test every series. A composition's residual is that of the log of its mean age or length.

    Where a year has several samples, or a value at each age, its residual is that of their mean.

    A catch in tonnes is left aside, as the model is made to follow it.

    Parameters
    ----------
    fit : Fit
        From `fit` or `load_fit`.

    Returns
    -------
    Check
        Its `summary`, its verdict `passed`, and its `tables`.

    Examples
    --------
    >>> print(baranov.residuals(fit).summary)
    """
    fitted, replicates = fit.draws("fitted"), fit.replicates
    rows: list[dict[str, Any]] = []
    parts: dict[str, list[pd.DataFrame]] = {}

    def add(name: str, series: str, table: pd.DataFrame) -> None:
        table.insert(0, "series", series)
        parts.setdefault(name, []).append(table)

    for component, members in fit.assessment.data.components.items():
        for series in members:
            if series.kind == "catch":
                continue
            ours, theirs = (_discrepancies(series, x, fitted) for x in (series.observed, replicates[series.variable]))
            row = {"series": series.variable, "years": len(years_of(series))}
            rows.append(row | {f"p_{name}": float(np.mean(theirs[name] >= ours[name])) for name in ours})
            if isinstance(series, GrowthSeries):
                continue
            yearly = _yearly(fit, series, fitted)
            if (cells := _cells(series, fitted)) is not None:
                add("cells", component, cells)
            # As ss3diags has it, three points are too few.
            if len(yearly) > 3:
                values = yearly["residual"].to_numpy()
                lags, limit = autocorrelation(years_of(series), values), three_sigma(values)
                rows[-1]["runs"], rows[-1]["p_runs"] = runs_test(values)
                rows[-1] |= {"outside_3_sigma": int((abs(values) > limit).sum()), "autocorrelation": lags.iloc[0, 1]}
                add("by_year", series.variable, yearly.assign(limit=limit))
                add("autocorrelation", series.variable, lags)
                add("quantiles", series.variable, normal_quantiles(yearly["standardised"].to_numpy()))
    table = pd.DataFrame(rows, columns=_COLUMNS)
    summary, passed = _finding(table.set_index("series"), len(next(iter(replicates.values()), ())))
    if misfits := gross_misfits(fit):
        summary, passed = " ".join([*misfits, *([] if passed else [summary])]), False
    tables = {"tests": table} | {name: pd.concat(found, ignore_index=True) for name, found in parts.items()}
    if "cells" in tables:
        by_series = tables["cells"].dropna(subset="residual").groupby("series", sort=False)["residual"]
        quantiles = [normal_quantiles(found.to_numpy()).assign(series=name) for name, found in by_series]
        tables["cell_quantiles"] = pd.concat(quantiles, ignore_index=True)[["series", "normal", "residual"]]
    problems = [] if fit.converged else ["The fit did not converge."]
    return Check("residuals", summary, tables, passed, problems, cautions(fit).all, fit.assessment.data.fingerprint)


def _discrepancies(series: Series, observed: Floats, fitted: Mapping[str, Floats]) -> dict[str, Floats]:
    """By draw: how far the data lie from their expected values, and how alike neighbouring years' errors are."""
    if isinstance(series, IndexSeries):
        error = series.errors(observed, *series.arguments(fitted))
        found = {"spread": (error**2).sum(axis=-1)}
        error = joint_errors(series, error)
    else:
        expected = fitted[expected_name(series)]
        error = mean_errors(series, observed, expected)
        found = {"spread": xlogy(observed, observed / expected).sum(axis=-1) @ series.sample_size}
    if len(years_of(series)) > 3 and not isinstance(series, GrowthSeries):
        found["persistence"] = (error[:, 1:] * error[:, :-1]).sum(axis=-1) / (error**2).sum(axis=-1)
    return found


def _yearly(fit: Fit, series: Series, fitted: Mapping[str, Floats]) -> pd.DataFrame:
    if isinstance(series, IndexSeries):
        table, rows = index_fit(fit, series).tables["fit"], in_year(series)
        seen, mean, residual = table[["observed", "expected", "residual"]].to_numpy().T @ rows / rows.sum(axis=0)
        standardised = joint_errors(series, table["standardised"].to_numpy())
        # Every series' residual is a log ratio, or near one, so that all can share an axis.
        residual = residual if series.relative else np.log(seen / mean)
    else:
        expected = fitted[expected_name(series)].mean(axis=0)
        # The middle of a bin, so that a sample of age 0 alone has a logarithm.
        seen, mean = (values @ bin_middles(series) @ sample_shares(series) for values in (series.observed, expected))
        residual, standardised = np.log(seen / mean), mean_errors(series, series.observed, expected)
    columns = {"observed": seen, "expected": mean, "residual": residual, "standardised": standardised}
    return pd.DataFrame({"year": years_of(series), **columns})


def _cells(series: Series, fitted: Mapping[str, Floats]) -> pd.DataFrame | None:
    """Residuals by year and bin, a composition's being one step ahead; with the year class where the bin is an age."""
    arguments, labels = typical_arguments(series, fitted), cell_labels(series)
    if isinstance(series, IndexSeries):
        if (age := labels.pop("age", series.age)) is None:
            return None
        cells = pd.DataFrame({"year": series.years, "bin": age, "residual": series.errors(series.observed, *arguments)})
        return cells.assign(axis="Age (years)", cohort=cells["year"] - age, **labels)
    years, bins = (grid.ravel() for grid in np.meshgrid(series.years, series.bins, indexing="ij"))
    cells = pd.DataFrame({"year": years, "bin": bins, "residual": one_step_ahead(series, arguments).ravel()})
    cells["pearson"] = series.residuals(*arguments).ravel()
    cohort = years - bins if series.axis == "age" else np.nan
    return cells.assign(axis=f"{series.axis.title()} ({series.unit})", cohort=cohort, **labels)


def _finding(table: pd.DataFrame, draws: int) -> tuple[str, bool | None]:
    """Bonferroni's bound keeps the chance of a false alarm under one in twenty, however many series there are."""
    if table.empty:
        return "There is no index or composition to test.", None
    chances = table[["p_runs", "p_spread", "p_persistence"]].astype(float)
    level = max(_LEVEL / chances.count().sum(), 1 / draws)
    faults = {
        "The residuals of {} come in long runs of one sign, so the model misses a trend.": (
            (chances["p_runs"] < level) | (chances["p_persistence"] < level)
        ),
        "The data of {} lie further from the model than their CVs or sample sizes allow.": chances["p_spread"] < level,
    }
    found = [words.format(", ".join(table.index[which])) for words, which in faults.items() if which.any()]
    summary = " ".join(found) or f"The residuals of {len(table)} series look like noise, allowing for their number."
    if len(alone := table.index[(chances["p_runs"] < _LEVEL) & ~next(iter(faults.values()))]):
        summary += f" Taken alone, {', '.join(alone)} would fail the runs test at 5%."
    if len(close := table.index[chances["p_spread"] > 1 - level]):
        summary += f" The model fits {', '.join(close)} more closely than their weights assume."
    return summary, not found
