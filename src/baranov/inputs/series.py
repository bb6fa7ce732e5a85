"""Observed series, ready to fit. Each knows how to draw a replicate of itself from expected values."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Protocol, runtime_checkable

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

    def residuals(self, expected: Floats) -> Floats:
        """ln I - (ln E - sigma^2 / 2), which centres on zero."""
        return np.log(self.observed / expected) + self.sigma**2 / 2

    def describe(self) -> str:
        return f"{len(self.years)} values, mean {self.observed.mean():.4g}"


@dataclass(frozen=True)
class ScatteredSeries(IndexSeries):
    """Values whose median is the expected one: ln I = ln E + sigma e if `logged`, and otherwise I = E (1 + sigma e).

    The error e is Student's t where `freedom` is above zero, and normal elsewhere. `weight` multiplies each log
    likelihood. The model may add an estimated sd to `sigma` in quadrature; it holds the sum as `spread_variable`.
    """

    weight: Floats
    freedom: Floats
    logged: bool
    kind: str = "index"
    age: int | None = None  # if it is one age of a catch or survey at age

    @property
    def variable(self) -> str:
        return f"{self.name}_{self.kind}"

    @property
    def spread_variable(self) -> str:
        return f"{self.variable}_spread"

    def replicate(self, expected: Floats, rng: np.random.Generator, sigma: Floats | None = None) -> Floats:
        """Normal errors are drawn again where they would give a value that is not positive."""
        sigma = self.sigma if sigma is None else sigma
        errors = sigma * rng.standard_normal(expected.shape)
        if self.logged:
            heavy = sigma * rng.standard_t(np.where(self.freedom > 0, self.freedom, 1), expected.shape)
            return expected * np.exp(np.where(self.freedom > 0, heavy, errors))
        while (errors <= -1).any():
            errors = np.where(errors <= -1, sigma * rng.standard_normal(expected.shape), errors)
        return expected * (1 + errors)

    def residuals(self, expected: Floats) -> Floats:
        return np.log(self.observed / expected) if self.logged else self.observed / expected - 1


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

    def mean_errors(self, observed: Floats, expected: Floats) -> Floats:
        """The error of each year's mean age or length, in units of its multinomial sd."""
        mean = expected @ self.bins
        variance = np.maximum(expected @ self.bins**2 - mean**2, 1e-300)
        return (observed @ self.bins - mean) / np.sqrt(variance / self.sample_size)

    def describe(self) -> str:
        bins = f"{self.axis}s {self.bins[0]:g} to {self.bins[-1]:g}{'+' if self.plus_group else ''}"
        return f"{len(self.years)} years, {bins}, total sample size {self.sample_size.sum():,.6g}"


@dataclass(frozen=True)
class GrowthSeries(CompositionSeries):
    """Lengths a year after marking. Its rows are not years: `years` holds the lengths that the animals started at."""

    years: Floats  # type: ignore[assignment]

    @property
    def coords(self) -> dict[str, Integers | Floats]:
        return {f"{self.variable}_from": self.years, f"{self.variable}_bin": self.bins}

    def describe(self) -> str:
        return f"{len(self.years)} starting lengths, total sample size {self.sample_size.sum():,.6g}"


@runtime_checkable
class EstimatedSpread(Protocol):
    """A series whose spread about its expected values is a variable of the model."""

    @property
    def spread_variable(self) -> str: ...

    def replicate(self, expected: Floats, rng: np.random.Generator, spread: Floats | None = None, /) -> Floats: ...


type Series = IndexSeries | CompositionSeries


def expected_name(series: Series) -> str:
    """The name of the model variable that holds a series' expected values."""
    return f"{series.variable}_expected"


def fitted_names(series: Series) -> list[str]:
    """The model variables that a replicate of the series needs."""
    return [expected_name(series), *([series.spread_variable] if isinstance(series, EstimatedSpread) else [])]


def replicate(series: Series, values: Mapping[str, Floats], rng: np.random.Generator) -> Floats:
    """New observations, given the model variables of `fitted_names`."""
    if isinstance(series, EstimatedSpread):
        return series.replicate(values[expected_name(series)], rng, values[series.spread_variable])
    return series.replicate(values[expected_name(series)], rng)
