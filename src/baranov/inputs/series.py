"""Observed series, ready to fit. Each knows how to draw a replicate of itself from expected values."""

from dataclasses import dataclass

import numpy as np

from baranov.arrays import Floats, Integers


@dataclass(frozen=True)
class IndexSeries:
    """An abundance index whose mean is the expected value: ln I ~ Normal(ln E - sigma^2 / 2, sigma)."""

    name: str
    years: Integers
    observed: Floats
    sigma: Floats

    @property
    def variable(self) -> str:
        return f"{self.name}_index"

    @property
    def coords(self) -> dict[str, Integers]:
        return {f"{self.variable}_year": self.years}

    def replicate(self, expected: Floats, rng: np.random.Generator) -> Floats:
        return expected * rng.lognormal(-(self.sigma**2) / 2, self.sigma, size=expected.shape)

    def describe(self) -> str:
        return f"{len(self.years)} values, mean {self.observed.mean():.4g}"


@dataclass(frozen=True)
class CompositionSeries:
    """Proportions by year and bin, multinomial with an effective sample size that need not be whole."""

    name: str
    years: Integers
    bins: Integers | Floats
    observed: Floats
    sample_size: Floats
    plus_group: bool
    axis: str = "age"
    unit: str = "years"

    @property
    def variable(self) -> str:
        return f"{self.name}_{self.axis}_composition"

    @property
    def coords(self) -> dict[str, Integers | Floats]:
        return {f"{self.variable}_year": self.years, f"{self.variable}_bin": self.bins}

    def replicate(self, expected: Floats, rng: np.random.Generator) -> Floats:
        """Proportions among a whole number of fish: the sample size rounded, and at least one."""
        fish = np.maximum(np.rint(self.sample_size), 1).astype(np.int64)
        return rng.multinomial(fish, expected / expected.sum(axis=-1, keepdims=True)) / fish[:, None]

    def describe(self) -> str:
        bins = f"{self.axis}s {self.bins[0]:g} to {self.bins[-1]:g}{'+' if self.plus_group else ''}"
        return f"{len(self.years)} years, {bins}, total sample size {self.sample_size.sum():,.6g}"


type Series = IndexSeries | CompositionSeries


def expected_name(series: Series) -> str:
    """The name of the model variable that holds a series' expected values."""
    return f"{series.variable}_expected"
