"""One figure a year from a series that may have several rows in a year: samples, or values at each age."""

import numpy as np

from baranov.common.arrays import Floats, Integers
from baranov.likelihoods.series import CompositionSeries, Series


def years_of(series: Series) -> Integers:
    return np.unique(series.years)


def in_year(series: Series) -> Floats:
    """By (row, year): one where the row is of that year, and otherwise zero."""
    return 1.0 * (series.years[:, None] == years_of(series))


def sample_shares(series: CompositionSeries) -> Floats:
    """By (row, year): each sample's share of its year's sample size."""
    sizes = in_year(series) * series.sample_size[:, None]
    return sizes / sizes.sum(axis=0)


def own_bins(series: CompositionSeries) -> Floats | Integers:
    """The bins of one group, such as a sex. Every group has the same."""
    return series.bins[: len(series.bins) // max(len(series.groups), 1)]


def bin_middles(series: CompositionSeries) -> Floats:
    """Bins are named by their lower bounds, and the last is taken to be as wide as the one before."""
    widths = np.diff(own_bins(series))
    return series.bins + np.resize(np.append(widths, widths[-1]), len(series.bins)) / 2


def bin_values(series: CompositionSeries) -> Floats:
    """Each bin's age, or the length at its middle."""
    return series.bins.astype(float) if series.axis == "age" else bin_middles(series)


def mean_errors(series: CompositionSeries, observed: Floats, expected: Floats) -> Floats:
    """The error of each year's mean age or length, over all its samples, in units of its multinomial sd."""
    mean, shares = expected @ series.bins, sample_shares(series)
    variance = np.maximum(expected @ series.bins**2 - mean**2, 1e-300) / series.sample_size
    return (observed @ series.bins - mean) @ shares / np.sqrt(variance @ shares**2)


def joint_errors(series: Series, errors: Floats) -> Floats:
    """Each year's standardised errors as one: their sum over the root of their number, which also has an sd of one."""
    rows = in_year(series)
    return errors @ rows / np.sqrt(rows.sum(axis=0))
