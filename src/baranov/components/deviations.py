"""Log-scale deviations that are independent or a random walk."""

import numpy as np
import pymc as pm
import pytensor.tensor as pt

from baranov.arrays import Integers, Tensor


def deviations(name: str, kind: str, sd: Tensor, dim: str) -> Tensor:
    """d = sd z, or its running sum for a random walk, where the variable `name` is the standard normal z."""
    steps = sd * pm.Normal(name, dims=dim, shape=len(pm.modelcontext(None).coords[dim]))
    return pt.cumsum(steps) if kind == "random_walk" else steps


def deviations_log_density(values: Tensor, kind: str, sd: Tensor, years: Integers) -> Tensor:
    """The log density of deviations in some years only. A walk goes on through the years between."""
    spread = sd * np.ones(len(years))
    if kind == "random_walk":
        values = pt.concatenate([values[:1], values[1:] - values[:-1]])
        spread = sd * np.sqrt(np.append(1, np.diff(years)))
    return (-0.5 * (values / spread) ** 2 - pt.log(spread)).sum() - len(years) * np.log(2 * np.pi) / 2
