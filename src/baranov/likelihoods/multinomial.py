"""The multinomial likelihood of a composition."""

from dataclasses import dataclass
from typing import Any, ClassVar

import numpy as np

from baranov.common import maths
from baranov.common.arrays import Floats, Tensor
from baranov.likelihoods.series import TINY, CompositionSeries

# About 7 sd, beyond which a tail's chance is lost to rounding.
_RAREST = 1e-12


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

    def one_step_ahead(self, rng: np.random.Generator, *arguments: Floats) -> Floats:
        """Randomised quantile residuals (Trijoulet et al. 2023, Fisheries Research 257: 106487), in whole fish."""
        from scipy.special import ndtri

        expected, sample_size, *spreads = arguments
        fish = np.maximum(sample_size.round(), 1)[:, None]
        # Rounding the running total keeps the number of fish in each year.
        so_far = (np.cumsum(self.observed, axis=1) / self.observed.sum(axis=1, keepdims=True) * fish).round()
        counts = np.diff(so_far, axis=1, prepend=0)[:, :-1]
        left, here = fish - so_far[:, :-1] + counts, expected[:, :-1] + TINY
        later = np.cumsum(expected[:, :0:-1] + TINY, axis=1)[:, ::-1]
        law = self.next_bin(left, here, later, *spreads)
        share = law.cdf(counts - 1) + rng.uniform(size=counts.shape) * law.pmf(counts)
        found = np.where(left > 0, ndtri(np.clip(share, _RAREST, 1 - _RAREST)), np.nan)
        return np.pad(found, ((0, 0), (0, 1)), constant_values=np.nan)

    def next_bin(self, left: Floats, here: Floats, later: Floats, *spreads: Floats) -> Any:
        """The law of a bin's count among the fish left, from its expected share and that of all later bins."""
        from scipy.stats import binom  # slow to import, and most files are checked without it

        return binom(left, here / (here + later))


@dataclass(frozen=True)
class GrowthSeries(Multinomial):
    """Lengths a year after marking. Its rows are not years: `years` holds the lengths that the animals started at."""

    years: Floats  # type: ignore[assignment]
    kind: ClassVar = "growth"

    @property
    def coords(self) -> dict[str, Any]:
        return {f"{self.variable}_from": self.years, f"{self.variable}_bin": self.bins}

    def describe(self) -> str:
        return f"{len(self.years)} starting lengths, total sample size {self.sample_size.sum():,.6g}"
