"""Iterative reweighting: fit the mode, take the sample sizes that its residuals imply, and fit again."""

import logging
from collections.abc import Callable, Mapping

import numpy as np
import pandas as pd
import xarray as xr

from baranov.common.arrays import Floats
from baranov.data.weighting import REWEIGHTING, effective_sample_size
from baranov.likelihoods.series import CompositionSeries, expected_name
from baranov.models.assessment import Assessment
from baranov.tables.reader import table_from_frame

log = logging.getLogger("baranov")


def yearly(series: CompositionSeries, expected: Floats) -> Floats:
    """N_y = sum p (1 - p) / sum (p - o)^2, for expected p and observed o: equation 3 of Hillary & Mosqueira (2006)."""
    return effective_sample_size(series.observed, expected)


def mcallister_ianelli(series: CompositionSeries, expected: Floats) -> Floats:
    """The current sizes, scaled so that their mean is the harmonic mean of the yearly ones."""
    return series.sample_size / series.sample_size.mean() / np.mean(1 / yearly(series, expected))


def francis(series: CompositionSeries, expected: Floats) -> Floats:
    """The current sizes over the variance of the standardised residuals of mean age or length (method TA1.8)."""
    standardised = series.mean_errors(series.observed, expected)
    return series.sample_size / max(standardised.var(ddof=1), 1e-300)


_METHODS = {"yearly": yearly, "mcallister_ianelli": mcallister_ianelli, "francis": francis}


def reweight(assessment: Assessment, values_at_mode: Callable[[Assessment], xr.Dataset]) -> Assessment:
    """The assessment with the sample sizes that its [weighting] asks for, and a record of every step."""
    weighting = assessment.data.pending_weighting
    assert weighting is not None
    sizes = {series.variable: series.sample_size for series in assessment.data.reweighted}
    record, current, capped = [_rows(0, assessment, sizes)], assessment, set()
    for step in range(1, weighting.steps + 1):
        values, change = values_at_mode(current), 0.0
        for series in current.data.reweighted:
            implied = _METHODS[weighting.method](series, values[expected_name(series)].to_numpy())
            sizes[series.variable] = np.minimum(implied, weighting.max_sample_size)
            capped |= {series.variable} if implied.max() > weighting.max_sample_size else set()
            change = max(change, np.abs(sizes[series.variable] / series.sample_size - 1).mean())
        means = ", ".join(f"{name} {size.mean():.3g}" for name, size in sizes.items())
        log.info("Reweighting, step %d. Mean sample sizes: %s.", step, means)
        record.append(_rows(step, assessment, sizes))
        table = table_from_frame("reweighting", pd.concat(record), REWEIGHTING)
        current = assessment.with_table("reweighting", table)
        if change < weighting.tolerance:
            break
    current.data.context.info(f"Reweighting ({weighting.method}) took {step} steps. Mean sample sizes: {means}.")
    warnings = [f"Reweighting took {name} to max_sample_size, which held it back." for name in sorted(capped)]
    if change >= weighting.tolerance:
        warnings.append(f"Reweighting had not settled after {step} steps: sample sizes last changed by {change:.0%}.")
    for warning in warnings:
        current.data.context.warn(warning)
        log.warning(warning)
    return current


def _rows(step: int, assessment: Assessment, sizes: Mapping[str, Floats]) -> pd.DataFrame:
    return pd.concat(
        pd.DataFrame(
            {"step": step, "series": series.variable, "year": series.years, "sample_size": sizes[series.variable]}
        )
        for series in assessment.data.reweighted
    )
