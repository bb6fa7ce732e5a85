"""Observed variables. Each is a full density, with one log likelihood for each year observed."""

from functools import partial

import numpy as np
import pymc as pm
import pytensor.tensor as pt

from baranov.arrays import Tensor
from baranov.components import multinomial
from baranov.components.kernel_op import KernelOp
from baranov.components.multinomial import TINY
from baranov.components.parameters import data, parameter
from baranov.inputs.overdispersed import ProcessErrorIndex
from baranov.inputs.priors import Prior
from baranov.inputs.series import CompositionSeries, IndexSeries, ScatteredSeries, expected_name


def observe_index(
    series: IndexSeries, abundance: Tensor, catchability: float | Prior, process_cv: Tensor = None
) -> None:
    """ln I ~ Normal(ln(q B) - sigma^2 / 2, sigma), so that q B is the index's mean."""
    pm.modelcontext(None).add_coords(series.coords)
    dims = tuple(series.coords)
    observed = data(f"{series.variable}_observed", series.observed, dims)
    sigma = data(f"{series.variable}_sigma", series.sigma, dims)
    log_abundance = pt.log(abundance + TINY)
    if isinstance(series, ProcessErrorIndex):
        sigma = pm.Deterministic(series.spread_variable, pt.sqrt(pt.log(pt.exp(sigma**2) + process_cv**2)), dims=dims)
    # Given the abundance, this is the maximum-likelihood catchability, which the posterior follows closely.
    closed_form = pt.exp(((pt.log(observed) - log_abundance) / sigma**2 + 0.5).sum() / (sigma**-2).sum())
    q = parameter(f"{series.name}_catchability", catchability, anchor=closed_form)
    log_expected = pt.log(q) + log_abundance
    pm.Deterministic(expected_name(series), pt.exp(log_expected), dims=dims)
    pm.LogNormal(series.variable, log_expected - sigma**2 / 2, sigma, observed=observed, dims=dims)


def observe_scattered(series: ScatteredSeries, log_expected: Tensor, added_sd: Tensor = None) -> None:
    """The law of `ScatteredSeries`, with sigma^2 + added_sd^2 as its variance. Each log density is weighted."""
    pm.modelcontext(None).add_coords(series.coords)
    dims = tuple(series.coords)
    sigma = data(f"{series.variable}_sigma", series.sigma, dims)
    if added_sd is not None:
        sigma = pt.sqrt(sigma**2 + added_sd**2)
    pm.Deterministic(expected_name(series), pt.exp(log_expected), dims=dims)
    pm.Deterministic(series.spread_variable, sigma, dims=dims)
    robust = bool(series.freedom.any())

    def log_density(observed: Tensor, centre: Tensor, sigma: Tensor, freedom: Tensor, weight: Tensor) -> Tensor:
        error = (pt.log(observed) - centre if series.logged else observed * pt.exp(-centre) - 1) / sigma
        density = -(error**2) / 2 - np.log(2 * np.pi) / 2
        if robust:
            nu = pt.switch(freedom > 0, freedom, 1)
            constant = pt.gammaln((nu + 1) / 2) - pt.gammaln(nu / 2) - pt.log(np.pi * nu) / 2
            density = pt.switch(freedom > 0, constant - (nu + 1) / 2 * pt.log1p(error**2 / nu), density)
        return weight * (density - pt.log(sigma) - (pt.log(observed) if series.logged else centre))

    def draw(centre: Tensor, sigma: Tensor, freedom: Tensor, _weight: Tensor, size: Tensor) -> Tensor:
        error = pm.Normal.dist(size=size)
        if robust:
            error = pt.switch(freedom > 0, pm.StudentT.dist(pt.switch(freedom > 0, freedom, 1), size=size), error)
        return pt.exp(centre + sigma * error) if series.logged else pt.exp(centre) * (1 + sigma * error)

    pm.CustomDist(
        series.variable,
        log_expected,
        sigma,
        data(f"{series.variable}_freedom", series.freedom, dims),
        data(f"{series.variable}_weight", series.weight, dims),
        dist=draw,
        logp=log_density,
        class_name=("LogStudentT" if robust else "LogNormal") if series.logged else "ProportionalNormal",
        observed=data(f"{series.variable}_observed", series.observed, dims),
        dims=dims,
    )


def expected_proportions(series: CompositionSeries, numbers: Tensor) -> Tensor:
    """Declare a composition's coordinates and its expected values: numbers by (year, bin), scaled to sum to one."""
    pm.modelcontext(None).add_coords(series.coords)
    padded = numbers + TINY
    proportions = padded / padded.sum(axis=1, keepdims=True)
    return pm.Deterministic(expected_name(series), proportions, dims=tuple(series.coords))


def observe_composition(series: CompositionSeries, numbers: Tensor) -> None:
    """ln L = ln Gamma(N + 1) + sum(N o ln p - ln Gamma(N o + 1)) for observed proportions o and expected p."""
    expected_proportions(series, numbers)
    dims = tuple(series.coords)
    pm.CustomDist(
        series.variable,
        numbers,
        data(f"{series.variable}_sample_size", series.sample_size, dims[:1]),
        dist=_draw_proportions,
        logp=partial(_multinomial_log_density, series.observed.shape),
        signature="(bin),()->(bin)",
        class_name="MultinomialProportions",
        observed=data(f"{series.variable}_observed", series.observed, dims),
        dims=dims,
    )


def _multinomial_log_density(shape: tuple[int, ...], observed: Tensor, numbers: Tensor, sample_size: Tensor) -> Tensor:
    counts = pt.specify_shape(observed * sample_size[..., None], shape)
    op = KernelOp(multinomial.forward, [shape[:1]] * 2, multinomial.reverse, differentiable=1)
    density, _ = op(pt.specify_shape(numbers, shape).T, counts.T, counts.sum(axis=1))
    return pt.gammaln(sample_size + 1) - pt.gammaln(counts + 1).sum(axis=1) + density


def _draw_proportions(numbers: Tensor, sample_size: Tensor, size: Tensor) -> Tensor:
    fish, padded = pt.maximum(pt.round(sample_size), 1), numbers + TINY
    expected = padded / padded.sum(axis=-1, keepdims=True)
    return pm.Multinomial.dist(fish.astype(np.int64), expected, size=size) / fish[..., None]
