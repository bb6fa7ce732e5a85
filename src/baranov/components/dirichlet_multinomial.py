"""The Dirichlet-multinomial, in its linear form, for sample sizes that need not be whole."""

import numpy as np
import pymc as pm
import pytensor.tensor as pt

from baranov.arrays import Tensor
from baranov.components.likelihoods import expected_proportions
from baranov.components.parameters import data
from baranov.inputs.overdispersed import DirichletComposition


def observe_dirichlet_composition(series: DirichletComposition, numbers: Tensor, theta: Tensor) -> None:
    """The concentration is theta N, which makes the effective sample size (1 + theta N) / (1 + theta)."""
    expected, dims = expected_proportions(series, numbers), tuple(series.coords)
    sample_size = data(f"{series.variable}_sample_size", series.sample_size, dims[:1])
    pm.CustomDist(
        series.variable,
        expected,
        sample_size,
        pm.Deterministic(series.spread_variable, theta * sample_size, dims=dims[:1]),
        dist=_draw_proportions,
        logp=_log_density,
        signature="(bin),(),()->(bin)",
        class_name="DirichletMultinomialProportions",
        observed=data(f"{series.variable}_observed", series.observed, dims),
        dims=dims,
    )


def _log_density(observed: Tensor, expected: Tensor, sample_size: Tensor, concentration: Tensor) -> Tensor:
    counts, alpha = observed * sample_size[..., None], expected * concentration[..., None]
    by_bin = pt.gammaln(counts + alpha) - pt.gammaln(alpha) - pt.gammaln(counts + 1)
    whole = pt.gammaln(sample_size + 1) + pt.gammaln(concentration) - pt.gammaln(sample_size + concentration)
    return whole + by_bin.sum(axis=-1)


def _draw_proportions(expected: Tensor, sample_size: Tensor, concentration: Tensor, size: Tensor) -> Tensor:
    fish = pt.maximum(pt.round(sample_size), 1)
    counts = pm.DirichletMultinomial.dist(fish.astype(np.int64), expected * concentration[..., None], size=size)
    return counts / fish[..., None]
