"""Observed variables. Each is a full density, with one log likelihood for each year observed."""

import numpy as np
import pymc as pm
import pytensor.tensor as pt

from baranov.arrays import Tensor
from baranov.components.parameters import data, parameter
from baranov.inputs.priors import Prior
from baranov.inputs.series import CompositionSeries, IndexSeries, expected_name

# Keeps 0 ln 0 at zero, and is too small to alter any other term.
TINY = 1e-100


def observe_index(series: IndexSeries, abundance: Tensor, catchability: float | Prior) -> None:
    """ln I ~ Normal(ln(q B) - sigma^2 / 2, sigma), so that q B is the index's mean."""
    pm.modelcontext(None).add_coords(series.coords)
    dims = tuple(series.coords)
    observed = data(f"{series.variable}_observed", series.observed, dims)
    sigma = data(f"{series.variable}_sigma", series.sigma, dims)
    log_abundance = pt.log(abundance + TINY)
    # Given the abundance, this is the maximum-likelihood catchability, which the posterior follows closely.
    closed_form = pt.exp(((pt.log(observed) - log_abundance) / sigma**2 + 0.5).sum() / (sigma**-2).sum())
    q = parameter(f"{series.name}_catchability", catchability, anchor=closed_form)
    log_expected = pt.log(q) + log_abundance
    pm.Deterministic(expected_name(series), pt.exp(log_expected), dims=dims)
    pm.LogNormal(series.variable, log_expected - sigma**2 / 2, sigma, observed=observed, dims=dims)


def observe_composition(series: CompositionSeries, numbers: Tensor) -> None:
    """ln L = ln Gamma(N + 1) + sum(N o ln p - ln Gamma(N o + 1)) for observed proportions o and expected p."""
    pm.modelcontext(None).add_coords(series.coords)
    dims = tuple(series.coords)
    padded = numbers + TINY
    expected = pm.Deterministic(expected_name(series), padded / padded.sum(axis=1, keepdims=True), dims=dims)
    pm.CustomDist(
        series.variable,
        expected,
        data(f"{series.variable}_sample_size", series.sample_size, dims[:1]),
        dist=_draw_proportions,
        logp=_multinomial_log_density,
        signature="(bin),()->(bin)",
        class_name="MultinomialProportions",
        observed=data(f"{series.variable}_observed", series.observed, dims),
        dims=dims,
    )


def _multinomial_log_density(observed: Tensor, expected: Tensor, sample_size: Tensor) -> Tensor:
    counts = observed * sample_size[..., None]
    return pt.gammaln(sample_size + 1) + (counts * pt.log(expected) - pt.gammaln(counts + 1)).sum(axis=-1)


def _draw_proportions(expected: Tensor, sample_size: Tensor, size: Tensor) -> Tensor:
    fish = pt.maximum(pt.round(sample_size), 1)
    return pm.Multinomial.dist(fish.astype(np.int64), expected, size=size) / fish[..., None]
