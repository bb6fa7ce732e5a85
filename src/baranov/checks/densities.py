"""Each observation's log likelihood, and each prior's log density, from a fit's own variables. Nothing is compiled."""

from collections.abc import Mapping

import numpy as np
from scipy import stats
from scipy.special import gammaln, xlogy

from baranov.arrays import Floats
from baranov.inputs.assessment import Assessment
from baranov.inputs.overdispersed import DirichletComposition
from baranov.inputs.series import EstimatedSpread, IndexSeries, ScatteredSeries, Series, expected_name


def sigma_of(series: IndexSeries, values: Mapping[str, Floats]) -> Floats:
    return values[series.spread_variable] if isinstance(series, EstimatedSpread) else series.sigma


def errors(series: IndexSeries, observed: Floats, values: Mapping[str, Floats]) -> Floats:
    """Residuals in units of their sd."""
    ratio, sigma = observed / values[expected_name(series)], sigma_of(series, values)
    if not isinstance(series, ScatteredSeries):
        return np.log(ratio) / sigma + sigma / 2
    return (np.log(ratio) if series.logged else ratio - 1) / sigma


def log_likelihood(series: Series, values: Mapping[str, Floats]) -> Floats:
    """By (..., year), as the model weights it. `values` holds the model variables of `fitted_names`."""
    expected = values[expected_name(series)]
    if isinstance(series, IndexSeries):
        error, scale = errors(series, series.observed, values), sigma_of(series, values)
        if not isinstance(series, ScatteredSeries):
            return stats.norm.logpdf(error) - np.log(scale * series.observed)
        heavy = stats.t.logpdf(error, np.where(series.freedom > 0, series.freedom, 1))
        density = np.where(series.freedom > 0, heavy, stats.norm.logpdf(error))
        return series.weight * (density - np.log(scale * (series.observed if series.logged else expected)))
    size = series.sample_size
    counts = series.observed * size[:, None]
    orders = gammaln(size + 1) - gammaln(counts + 1).sum(axis=-1)
    if not isinstance(series, DirichletComposition):
        return orders + xlogy(counts, expected).sum(axis=-1)
    concentration = values[series.spread_variable]
    alpha = expected * concentration[..., None]
    by_bin = (gammaln(counts + alpha) - gammaln(alpha)).sum(axis=-1)
    return orders + by_bin + gammaln(concentration) - gammaln(size + concentration)


def component_log_likelihoods(assessment: Assessment, values: Mapping[str, Floats]) -> dict[str, Floats]:
    """The sum for each data set."""
    return {
        name: np.sum([log_likelihood(series, values).sum(axis=-1) for series in parts], axis=0)
        for name, parts in assessment._components.items()
    }


def log_priors(assessment: Assessment, draws: Mapping[str, Floats]) -> dict[str, Floats]:
    """For each parameter, by draw."""
    return {
        name: prior.log_density(draws[name]).reshape(len(draws[name]), -1).sum(axis=1)
        for name, prior in assessment._priors.items()
    }
