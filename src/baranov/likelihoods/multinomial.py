"""The multinomial likelihood of a composition."""

from dataclasses import dataclass
from typing import Any, ClassVar

import numpy as np

from baranov.common import maths
from baranov.common.arrays import Floats, Integers, Tensor
from baranov.likelihoods.series import TINY, CompositionSeries


@dataclass(frozen=True)
class Multinomial(CompositionSeries):
    """ln L = ln Gamma(N + 1) + sum(N o ln p - ln Gamma(N o + 1)) for observed proportions o and expected p."""

    def log_density(self, observed: Tensor, expected: Tensor, sample_size: Tensor, *spreads: Tensor) -> Tensor:
        counts = observed * sample_size[..., None]
        orders = maths.gammaln(sample_size + 1) - maths.gammaln(counts + 1).sum(axis=-1)
        if not maths.is_symbolic(expected):
            return orders + (counts * np.log(expected + TINY)).sum(axis=-1)
        from baranov.likelihoods.multinomial_kernel import weighted_logs

        return orders + weighted_logs(expected, counts, self.observed.shape)

    def draw(self, random: Any, expected: Tensor, sample_size: Tensor, *spreads: Tensor) -> Tensor:
        """Proportions among a whole number of fish: the sample size rounded, and at least one."""
        fish, padded = maths.maximum(sample_size.round(), 1), expected + TINY
        return random.multinomial(fish.astype("int64"), padded / padded.sum(axis=-1, keepdims=True)) / fish[..., None]


@dataclass(frozen=True)
class GrowthSeries(Multinomial):
    """Lengths a year after marking. Its rows are not years: `years` holds the lengths that the animals started at."""

    years: Floats  # type: ignore[assignment]
    kind: ClassVar = "growth"

    @property
    def coords(self) -> dict[str, Integers | Floats]:
        return {f"{self.variable}_from": self.years, f"{self.variable}_bin": self.bins}

    def describe(self) -> str:
        return f"{len(self.years)} starting lengths, total sample size {self.sample_size.sum():,.6g}"
