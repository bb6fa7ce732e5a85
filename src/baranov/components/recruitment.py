"""Lognormal multipliers of mean one, whose log-scale sd is itself a parameter."""

import pymc as pm
import pytensor.tensor as pt
from pymc.logprob.transforms import Transform

from baranov.common.arrays import Tensor


class NonCentred(Transform):
    """z = (ln x - mu) / sigma for a lognormal variable, which removes the funnel between x and sigma."""

    name = "z"
    ndim_supp = 0

    def forward(self, value: Tensor, *inputs: Tensor) -> Tensor:
        mu, sigma = inputs[-2:]
        return (pt.log(value) - mu) / sigma

    def backward(self, value: Tensor, *inputs: Tensor) -> Tensor:
        mu, sigma = inputs[-2:]
        return pt.exp(mu + sigma * value)

    def log_jac_det(self, value: Tensor, *inputs: Tensor) -> Tensor:
        mu, sigma = inputs[-2:]
        return mu + sigma * value + pt.log(sigma)


def lognormal_multipliers(name: str, sigma: Tensor, dim: str) -> Tensor:
    """ln x ~ Normal(-sigma^2 / 2, sigma)."""
    shape = (len(pm.modelcontext(None).coords[dim]),)
    return pm.LogNormal(name, -(sigma**2) / 2, sigma, shape=shape, dims=dim, default_transform=NonCentred())
