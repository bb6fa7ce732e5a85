"""Errors that add to the expected value: for shares, mean sizes and other data with a known sd."""

from dataclasses import dataclass
from typing import Any, ClassVar

import numpy as np

from baranov.common import maths
from baranov.common.arrays import Floats, Tensor
from baranov.likelihoods.series import IndexSeries
from baranov.likelihoods.student_t import log_density_of_error, random_error


@dataclass(frozen=True)
class Additive(IndexSeries):
    """I = E + sigma e, with sigma in the unit of I. The error e is normal, or Student's t if it has `freedom`."""

    freedom: float = 0.0
    logged: ClassVar = False
    relative: ClassVar = False

    def errors(self, observed: Tensor, log_expected: Tensor, sigma: Tensor) -> Tensor:
        return (observed - maths.exp(log_expected)) / sigma

    def log_density(self, observed: Tensor, log_expected: Tensor, sigma: Tensor) -> Tensor:
        error = self.errors(observed, log_expected, sigma)
        return self.weight * (log_density_of_error(error, self.freedom) - maths.log(sigma))

    def draw(self, random: Any, log_expected: Tensor, sigma: Tensor) -> Tensor:
        def once() -> Tensor:
            return maths.exp(log_expected) + sigma * random_error(random, log_expected, self.freedom)

        values = once()
        # Simulated data must be fit to read again, so they have no value that is not positive.
        while not maths.is_symbolic(values) and (values <= 0).any():
            values = np.where(values <= 0, once(), values)
        return values

    def surprise(self, log_expected: Floats, sigma: Floats) -> Floats:
        return super().surprise(log_expected, sigma) * (0.2 if self.freedom else 1)
