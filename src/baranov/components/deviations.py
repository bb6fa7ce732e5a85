"""Log-scale deviations that are independent or a random walk."""

import numpy as np
import pymc as pm
import pytensor.tensor as pt
from pymc.logprob.transforms import Transform

from baranov.common.arrays import Integers, Tensor
from baranov.components.parameters import named_data


class Centring(Transform):
    """A standard normal z as u = c location + sd^c z: itself at c = 0, and the log-scale value at c = 1."""

    name = "centred"
    ndim_supp = 0

    def forward(self, value: Tensor, *inputs: Tensor) -> Tensor:
        _size, location, log_sd, c, *_rngs = inputs
        return c * location + pt.exp(c * log_sd) * value

    def backward(self, value: Tensor, *inputs: Tensor) -> Tensor:
        _size, location, log_sd, c, *_rngs = inputs
        return (value - c * location) * pt.exp(-c * log_sd)

    def log_jac_det(self, value: Tensor, *inputs: Tensor) -> Tensor:
        _size, _location, log_sd, c, *_rngs = inputs
        return -c * log_sd


def deviations(name: str, kind: str, sd: Tensor, dim: str, *, about: Tensor = None) -> Tensor:
    """d = sd z, or its running sum for a random walk, where the variable `name` is the standard normal z.

    Where the sd is estimated, give the log of what they deviate from as `about`. The sampler may then centre them.
    """
    count = len(pm.modelcontext(None).coords[dim])
    if about is None:
        z = pm.Normal(name, dims=dim, shape=count)
    else:
        z = pm.CustomDist(
            name,
            about * (np.eye(count)[0] if kind == "random_walk" else np.ones(count)),
            pt.log(sd),
            named_data(f"{name}_centring", np.zeros(count), (dim,)),
            dist=lambda *inputs: pm.Normal.dist(size=inputs[-1]),
            logp=lambda value, *_: -(value**2) / 2 - np.log(2 * np.pi) / 2,
            support_point=lambda *_: pt.zeros(count),
            default_transform=Centring(),
            class_name="StandardNormal",
            shape=count,
            dims=dim,
        )
    return pt.cumsum(sd * z) if kind == "random_walk" else sd * z


def deviations_log_density(values: Tensor, kind: str, sd: Tensor, years: Integers) -> Tensor:
    """The log density of deviations in some years only. A walk goes on through the years between."""
    spread = sd * np.ones(len(years))
    if kind == "random_walk":
        values = pt.concatenate([values[:1], values[1:] - values[:-1]])
        spread = sd * np.sqrt(np.append(1, np.diff(years)))
    return (-0.5 * (values / spread) ** 2 - pt.log(spread)).sum() - len(years) * np.log(2 * np.pi) / 2
