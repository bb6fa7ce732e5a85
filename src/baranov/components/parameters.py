"""Turning the user's numbers, priors and data into variables of the current PyMC model."""

import math
from typing import Any

import numpy as np
import pymc as pm
import pytensor.tensor as pt
from pymc.logprob.transforms import Transform

from baranov.common.arrays import Tensor
from baranov.components.transforms import Bounded, Offset
from baranov.config.priors import Prior


def named_data(name: str, values: Any, dims: tuple[str, ...] | None = None) -> Tensor:
    """Named data of the model, whose values can be swapped without building it again."""
    return pm.Data(name, np.array(values, dtype=float), dims=dims, shape=np.shape(values))


def parameter(
    name: str,
    stated: float | Prior,
    *,
    start: float | None = None,
    dim: str | None = None,
    transform: Transform | None = None,
    anchor: Tensor = None,
) -> Tensor:
    """Data for a number; for a prior, a random variable with exactly that law.

    The search for the mode begins at `start` (default: the prior's median), moved inside the prior if need be.
    With an `anchor`, the variable is sampled as an offset from that value, and starts there unless given a `start`.
    """
    shape = () if dim is None else (len(pm.modelcontext(None).coords[dim]),)
    if not isinstance(stated, Prior):
        return named_data(name, np.full(shape, stated), None if dim is None else (dim,))
    inside, start = stated.quantile(np.array([1e-3, 1 - 1e-3])), start if stated.start is None else stated.start
    first = stated.quantile(0.5) if start is None else np.float64(start)
    return pm.CustomDist(
        name,
        *([] if anchor is None else [anchor]),
        dist=lambda *inputs: _draw(stated, size=inputs[-1]),
        logp=lambda value, *_: _log_density(stated, value),
        support_point=lambda rv, size, *given: pt.full(
            shape, pt.clip(given[0] if given and start is None else first, *inside)
        ),
        default_transform=transform or (Bounded(stated) if anchor is None else Offset(stated)),
        class_name=stated.prior.title().replace("_", ""),
        shape=shape,
        dims=dim,
    )


def _untruncated(prior: Prior, size: Tensor = None) -> Tensor:
    arguments = [np.float64(value) for value in prior.arguments]
    if prior.prior == "log_uniform":
        return pt.exp(pm.Uniform.dist(*np.log(arguments), size=size))
    laws = {
        "uniform": pm.Uniform,
        "normal": pm.Normal,
        "lognormal": pm.LogNormal,
        "beta": pm.Beta,
        "gamma": pm.Gamma,
        "half_normal": pm.HalfNormal,
    }
    return laws[prior.prior].dist(*arguments, size=size)


def _draw(prior: Prior, size: Tensor) -> Tensor:
    low, width = _stretch(prior)
    if prior.truncated:
        bounds = (None if bound is None else (bound - low) / width for bound in (prior.lower, prior.upper))
        drawn = pm.Truncated.dist(_untruncated(prior), *bounds, size=size)
    else:
        drawn = _untruncated(prior, size)
    return drawn if prior.ends is None else low + width * drawn


def _stretch(prior: Prior) -> tuple[np.float64, np.float64]:
    low, high = map(np.float64, prior.ends or (0, 1))
    return low, high - low


def _log_density(prior: Prior, value: Tensor) -> Tensor:
    lower, upper = map(np.float64, prior.support)
    if prior.prior == "uniform":
        density = -np.log(upper - lower)
    elif prior.prior == "log_uniform":
        density = -pt.log(value) - np.log(np.log(upper / lower))
    else:
        low, width = _stretch(prior)
        standard = value if prior.ends is None else (value - low) / width
        density = pm.logp(_untruncated(prior), standard) - np.float64(math.log(prior.mass * width))
    return pt.switch((value >= lower) & (value <= upper), density, -np.inf)
