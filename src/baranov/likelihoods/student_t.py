"""The robust likelihood of an index whose median is its expected value (NEFSC 2007)."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from baranov.common import maths
from baranov.common.arrays import Floats, Tensor
from baranov.likelihoods.series import IndexSeries


@dataclass(frozen=True)
class LogStudentT(IndexSeries):
    """ln I = ln E + sigma e. The error e is Student's t where `freedom` is above zero, and normal elsewhere."""

    freedom: Floats | float = 0.0

    def errors(self, observed: Tensor, log_expected: Tensor, sigma: Tensor) -> Tensor:
        return (maths.log(observed) - log_expected) / sigma

    def log_density(self, observed: Tensor, log_expected: Tensor, sigma: Tensor) -> Tensor:
        error = self.errors(observed, log_expected, sigma)
        density = -(error**2) / 2 - np.log(2 * np.pi) / 2
        if np.any(self.freedom):
            nu = np.where(self.freedom > 0, self.freedom, 1.0)
            constant = maths.gammaln((nu + 1) / 2) - maths.gammaln(nu / 2) - np.log(np.pi * nu) / 2
            density = maths.where(self.freedom > 0, constant - (nu + 1) / 2 * maths.log1p(error**2 / nu), density)
        return self.weight * (density - maths.log(sigma * observed))

    def draw(self, random: Any, log_expected: Tensor, sigma: Tensor) -> Tensor:
        error = random.normal(0 * log_expected, 1.0)
        heavy = random.standard_t(np.where(self.freedom > 0, self.freedom, 1.0) + 0 * log_expected)
        return maths.exp(log_expected + sigma * maths.where(self.freedom > 0, heavy, error))

    def surprise(self, log_expected: Floats, sigma: Floats) -> Floats:
        """Student's t is chosen to allow for outliers."""
        return super().surprise(log_expected, sigma) * np.where(self.freedom > 0, 0.2, 1)
