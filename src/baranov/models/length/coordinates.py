"""The coordinates in which NUTS moves the length model's parameters. Each has its exact Jacobian."""

import math

import numpy as np
import pytensor.tensor as pt

from baranov.common.arrays import Tensor
from baranov.components.transforms import Bounded
from baranov.config.priors import Prior


class Free(Bounded):
    def backward(self, value: Tensor, *inputs: Tensor) -> Tensor:
        # With no bounds this would be the value variable itself, which PyMC would then rename.
        return super().backward(value, *inputs).copy()


class Straight(Bounded):
    """x = lower + scale softplus(z): a straight line, except within about `scale` of the lower bound.

    It suits a parameter that trades off against others in proportion to its value, where a log would bend the ridge.
    """

    name = "straight"

    def __init__(self, prior: Prior, scale: float, *, logged: bool) -> None:
        lower = prior.support[0]
        self.logged, self.scale = logged, np.float64(scale)
        self.lower = np.float64(math.log(lower) if logged else lower)

    def forward(self, value: Tensor, *inputs: Tensor) -> Tensor:
        above = ((pt.log(value) if self.logged else value) - self.lower) / self.scale
        return above + pt.log1mexp(-above)

    def _bound(self, z: Tensor) -> tuple[Tensor, Tensor]:
        return self.lower + self.scale * pt.softplus(z), np.log(self.scale) - pt.softplus(-z)


def coordinates(name: str, prior: Prior) -> Bounded:
    if prior.support[1] == math.inf:
        # Lengths inform the sum of these rates, and the log of recruitment rises in step with M.
        if name in ("natural_mortality_rate", "initial_fishing_mortality"):
            return Straight(prior, (prior.quantile(0.5) - prior.support[0]) / 20, logged=False)
        # These keep a near-constant ratio, often right down to their bound of one.
        if name in ("recruit_size_alpha", "recruit_size_beta"):
            return Straight(prior, 0.15, logged=True)
    return Free(prior)
