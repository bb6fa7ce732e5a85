"""The normal likelihood with a constant CV, for catches and catch rates (NEFSC 2007)."""

from dataclasses import dataclass
from typing import Any, ClassVar

import numpy as np

from baranov.common import maths
from baranov.common.arrays import Tensor
from baranov.likelihoods.series import IndexSeries


@dataclass(frozen=True)
class ProportionalNormal(IndexSeries):
    """I = E (1 + sigma e), for a standard normal e."""

    logged: ClassVar = False

    def errors(self, observed: Tensor, log_expected: Tensor, sigma: Tensor) -> Tensor:
        return (observed * maths.exp(-log_expected) - 1) / sigma

    def log_density(self, observed: Tensor, log_expected: Tensor, sigma: Tensor) -> Tensor:
        error = self.errors(observed, log_expected, sigma)
        return self.weight * (-(error**2) / 2 - maths.log(np.sqrt(2 * np.pi) * sigma) - log_expected)

    def draw(self, random: Any, log_expected: Tensor, sigma: Tensor) -> Tensor:
        ratio = random.normal(1 + 0 * log_expected, sigma)
        # Simulated data must be fit to read again, so they have no value that is not positive.
        while not maths.is_symbolic(ratio) and (ratio <= 0).any():
            ratio = np.where(ratio <= 0, random.normal(np.ones_like(ratio), sigma), ratio)
        return maths.exp(log_expected) * ratio
