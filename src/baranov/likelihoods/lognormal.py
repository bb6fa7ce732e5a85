"""The lognormal likelihood of an index whose mean is its expected value."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from baranov.common import maths
from baranov.common.arrays import Tensor
from baranov.likelihoods.series import IndexSeries


@dataclass(frozen=True)
class Lognormal(IndexSeries):
    """ln I ~ Normal(ln E - sigma^2 / 2, sigma)."""

    spreads: tuple[str, ...] = ()

    def errors(self, observed: Tensor, log_expected: Tensor, sigma: Tensor) -> Tensor:
        return (maths.log(observed) - log_expected) / sigma + sigma / 2

    def log_density(self, observed: Tensor, log_expected: Tensor, sigma: Tensor) -> Tensor:
        error = self.errors(observed, log_expected, sigma)
        return self.weight * (-(error**2) / 2 - maths.log(np.sqrt(2 * np.pi) * sigma * observed))

    def draw(self, random: Any, log_expected: Tensor, sigma: Tensor) -> Tensor:
        return maths.exp(random.normal(log_expected - sigma**2 / 2, sigma))
