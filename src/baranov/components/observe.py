"""Observed variables. Each is a full density, with one log likelihood for each year observed."""

from collections.abc import Mapping

import pymc as pm
import pytensor.tensor as pt

from baranov.common.arrays import Tensor
from baranov.components.parameters import named_data, parameter
from baranov.likelihoods.multinomial import Multinomial
from baranov.likelihoods.series import TINY, CompositionSeries, IndexSeries, Series, fitted_names


class _Random:
    """PyMC's random variables, under the names that a NumPy generator gives them."""

    normal = pm.Normal.dist
    multinomial = pm.Multinomial.dist
    standard_t = pm.StudentT.dist
    gamma = staticmethod(lambda shape: pm.Gamma.dist(shape, 1.0))


def observe_index(series: IndexSeries, log_expected: Tensor, sigma: Tensor = None) -> None:
    """`sigma` is the whole sd of each year's error, if it is not the series' own."""
    pm.modelcontext(None).add_coords(series.coords)
    dims, (expected, *spread) = tuple(series.coords), fitted_names(series)
    sigma = named_data(f"{series.variable}_sigma", series.sigma, dims) if sigma is None else sigma
    pm.Deterministic(expected, pt.exp(log_expected), dims=dims)
    _observe(series, log_expected, pm.Deterministic(spread[0], sigma, dims=dims) if spread else sigma)


def observe_composition(series: CompositionSeries, numbers: Tensor, values: Mapping[str, Tensor] | None = None) -> None:
    """The expected proportions are those of `numbers`, by (year, bin).

    Without `values` for the likelihood's own parameters, it declares them.
    """
    if series.padding is not None:
        numbers = numbers + series.padding * (numbers.sum(axis=1, keepdims=True) + TINY)
    pm.modelcontext(None).add_coords(series.coords)
    dims, (expected_name, *names), padded = tuple(series.coords), fitted_names(series), numbers + TINY
    expected = pm.Deterministic(expected_name, padded / padded.sum(axis=1, keepdims=True), dims=dims)
    sample_size = named_data(f"{series.variable}_sample_size", series.sample_size, dims[:1])
    if values is None:
        values = {key: parameter(f"{series.variable}_{key}", stated) for key, stated in series.stated.items()}
    by_year = zip(names, series.spread_by_year(sample_size, values), strict=True)
    spreads = [pm.Deterministic(name, spread, dims=dims[:1]) for name, spread in by_year]
    # The multinomial's kernel scales the numbers itself, which is quicker.
    first = numbers if type(series).log_density is Multinomial.log_density else expected
    _observe(series, first, sample_size, *spreads, signature=f"(bin),(){',()' * len(spreads)}->(bin)")


def observed_data(series: Series) -> Tensor:
    """The observations as named data, so that a graph which uses them is the same for any others."""
    model, name = pm.modelcontext(None), f"{series.variable}_observed"
    model.add_coords(series.coords)
    return model[name] if name in model.named_vars else named_data(name, series.observed, tuple(series.coords))


def _observe(series: Series, *arguments: Tensor, **options: str) -> None:
    dims = tuple(series.coords)
    pm.CustomDist(
        series.variable,
        *arguments,
        dist=lambda *given: series.draw(_Random, *given[:-1]),
        logp=series.log_density if isinstance(series, IndexSeries) else series.weighted_density,
        class_name=type(series).__name__,
        observed=observed_data(series),
        dims=dims,
        **options,
    )
