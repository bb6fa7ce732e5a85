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
        return self.weight * (log_density_of_error(error, self.freedom) - maths.log(sigma * observed))

    def draw(self, random: Any, log_expected: Tensor, sigma: Tensor) -> Tensor:
        return maths.exp(log_expected + sigma * random_error(random, log_expected, self.freedom))

    def surprise(self, log_expected: Floats, sigma: Floats) -> Floats:
        """Student's t is chosen to allow for outliers."""
        return super().surprise(log_expected, sigma) * np.where(self.freedom > 0, 0.2, 1)


def log_density_of_error(error: Tensor, freedom: Floats | float) -> Tensor:
    """Student's t where `freedom` is above zero, and the standard normal elsewhere."""
    density = -(error**2) / 2 - np.log(2 * np.pi) / 2
    if not np.any(freedom):
        return density
    nu = np.where(freedom > 0, freedom, 1.0)
    constant = maths.gammaln((nu + 1) / 2) - maths.gammaln(nu / 2) - np.log(np.pi * nu) / 2
    return maths.where(np.asarray(freedom) > 0, constant - (nu + 1) / 2 * maths.log1p(error**2 / nu), density)


def random_error(random: Any, like: Tensor, freedom: Floats | float) -> Tensor:
    error = random.normal(0 * like, 1.0)
    return maths.where(
        np.asarray(freedom) > 0, random.standard_t(np.where(freedom > 0, freedom, 1.0) + 0 * like), error
    )
