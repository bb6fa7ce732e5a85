"""Observed series, ready to fit. Each likelihood is a subclass, which gives its density, its draws and its residuals.

Densities take NumPy arrays or PyTensor variables. Draws take a NumPy generator, or the like of one for a PyMC graph.
"""

from abc import ABC, abstractmethod
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any, ClassVar, Self

import numpy as np

from baranov.common.arrays import Floats, Integers, Tensor
from baranov.config.context import InputContext
from baranov.config.priors import Prior
from baranov.config.schema import Section

type Values = Mapping[str, Floats]

# Keeps 0 ln 0 at zero, and is too small to alter any other term.
TINY = 1e-100


@dataclass(frozen=True)
class IndexSeries(ABC):
    """One value a year. `sigma` is the stated sd of its errors, to which the model may add an estimated one."""

    name: str
    years: Integers
    observed: Floats
    sigma: Floats
    weight: Floats | float = 1.0  # multiplies each log likelihood
    kind: str = "index"
    age: int | None = None  # if it is one age of a catch or survey at age
    # The model variables, by the ends of their names, that hold its spread in each year.
    spreads: tuple[str, ...] = ("spread",)
    # Where a year has several values, as it has of size at age: a label for each, and its age.
    cells: tuple[str, ...] = field(default=(), kw_only=True)
    ages: Integers | None = field(default=None, kw_only=True)
    logged: ClassVar[bool] = True  # whether its errors are on the log scale
    relative: ClassVar[bool] = True  # whether sigma is a share of the expected value

    @abstractmethod
    def errors(self, observed: Tensor, log_expected: Tensor, sigma: Tensor) -> Tensor:
        """Residuals in units of their sd."""

    @abstractmethod
    def log_density(self, observed: Tensor, log_expected: Tensor, sigma: Tensor) -> Tensor: ...

    @abstractmethod
    def draw(self, random: Any, log_expected: Tensor, sigma: Tensor) -> Tensor: ...

    def surprise(self, log_expected: Floats, sigma: Floats) -> Floats:
        """The size of each residual, in sds, less what a weight below one discounts."""
        return np.abs(self.errors(self.observed, log_expected, sigma)) * np.sqrt(np.minimum(self.weight, 1))

    def arguments(self, values: Values) -> list[Floats]:
        """Those of its density and its draws, from the model variables of `fitted_names`."""
        expected, *spread = (values[name] for name in fitted_names(self))
        return [np.log(np.maximum(expected, 1e-300)), *(spread or [self.sigma])]

    @property
    def variable(self) -> str:
        return f"{self.name}_{self.kind}"

    @property
    def coords(self) -> dict[str, Any]:
        return {f"{self.variable}_year": self.cells or self.years}

    def describe(self) -> str:
        return f"{len(self.years)} values, mean {self.observed.mean():.4g}"


@dataclass(frozen=True)
class CompositionSeries(ABC):
    """Proportions by year and bin, with an effective sample size that need not be whole."""

    name: str
    years: Integers
    bins: Integers | Floats
    observed: Floats
    sample_size: Floats
    plus_group: bool
    axis: str = "age"
    unit: str = "years"
    # Its own parameters, by their keys.
    stated: Mapping[str, float | Prior] = field(default_factory=dict)
    # The categories that lie side by side along the bins, such as the sexes, if they are kept apart.
    groups: tuple[str, ...] = ()
    # A label for each row, where a year has several.
    samples: tuple[str, ...] = ()
    # By (row, bin): what was added to the proportions before they were scaled to one again.
    padding: Floats | None = None
    weight: float = 1.0  # multiplies each log likelihood
    kind: ClassVar[str] = "composition"
    spreads: ClassVar[tuple[str, ...]] = ()
    # The keys that it adds to a composition's settings, and the priors of those that are left out.
    Keys: ClassVar[type[Section]] = Section
    defaults: ClassVar[Mapping[str, float | Prior]] = {}

    @abstractmethod
    def log_density(self, observed: Tensor, expected: Tensor, sample_size: Tensor, *spreads: Tensor) -> Tensor:
        """For each year, from proportions by (..., year, bin)."""

    @abstractmethod
    def draw(self, random: Any, expected: Tensor, sample_size: Tensor, *spreads: Tensor) -> Tensor: ...

    def spread_by_year(self, sample_size: Tensor, values: Mapping[str, Tensor]) -> list[Tensor]:
        """Each of `spreads`, from the values of its own parameters."""
        return []

    def checked(self, context: InputContext, key: str, settings: Any) -> Self:
        """The series, once its data are known to suit the likelihood."""
        return self

    def residuals(self, expected: Floats, sample_size: Floats, *spreads: Floats) -> Floats:
        """By (year, bin), in units of their sd. Unless a likelihood says otherwise, they are Pearson's."""
        variance = expected * (1 - expected) / sample_size[:, None]
        # A cell that is certain, and is as expected, has no variance.
        return np.divide(self.observed - expected, np.sqrt(variance), out=np.zeros_like(expected), where=variance > 0)

    def one_step_ahead(self, rng: np.random.Generator, *arguments: Floats) -> Floats:
        """By (year, bin): each bin given those before it, as independent standard normals. NaN where none is left.

        A likelihood that does not define them gives its ordinary residuals.
        """
        return self.residuals(*arguments)

    def arguments(self, values: Values) -> list[Floats]:
        expected, *spreads = (values[name] for name in fitted_names(self))
        return [expected, self.sample_size, *spreads]

    @property
    def parameters(self) -> dict[str, float | Prior]:
        """By their names in the PyMC model."""
        return {f"{self.variable}_{key}": value for key, value in self.stated.items()}

    @property
    def variable(self) -> str:
        return f"{self.name}_{self.axis}_composition"

    @property
    def coords(self) -> dict[str, Any]:
        labels = [f"{group} {one:g}" for group, one in zip(self.group_of_bin, self.bins, strict=False)]
        return {f"{self.variable}_year": self.samples or self.years, f"{self.variable}_bin": labels or self.bins}

    @property
    def group_of_bin(self) -> list[str]:
        return [group for group in self.groups for _ in range(len(self.bins) // len(self.groups))]

    def weighted_density(self, observed: Tensor, *arguments: Tensor) -> Tensor:
        density = self.log_density(observed, *arguments)
        return density if self.weight == 1 else np.float64(self.weight) * density

    def padded(self, proportions: Tensor) -> Tensor:
        return proportions if self.padding is None else (proportions + self.padding) / self._padded_total

    def unpadded(self, proportions: Floats) -> Floats:
        return proportions if self.padding is None else np.maximum(proportions * self._padded_total - self.padding, 0)

    @property
    def _padded_total(self) -> Floats:
        assert self.padding is not None
        return 1 + self.padding.sum(axis=1, keepdims=True)

    def mean_errors(self, observed: Floats, expected: Floats) -> Floats:
        """The error of each year's mean age or length, in units of its multinomial sd."""
        mean = expected @ self.bins
        variance = np.maximum(expected @ self.bins**2 - mean**2, 1e-300)
        return (observed @ self.bins - mean) / np.sqrt(variance / self.sample_size)

    def describe(self) -> str:
        bins = f"{self.axis}s {self.bins[0]:g} to {self.bins[-1]:g}{'+' if self.plus_group else ''}"
        bins += f" of {' and '.join(self.groups)}" if self.groups else ""
        rows = f"{len(self.years)} {'samples' if self.samples else 'years'}"
        return f"{rows}, {bins}, total sample size {self.sample_size.sum():,.6g}"


type Series = IndexSeries | CompositionSeries


def expected_name(series: Series) -> str:
    """The name of the model variable that holds a series' expected values."""
    return f"{series.variable}_expected"


def fitted_names(series: Series) -> list[str]:
    """The model variables on which a series' law rests."""
    return [expected_name(series), *(f"{series.variable}_{spread}" for spread in series.spreads)]


def replicate(series: Series, values: Values, rng: np.random.Generator) -> Floats:
    """New observations, given the model variables of `fitted_names`."""
    first, *rest = series.arguments(values)
    if isinstance(series, IndexSeries):
        return series.draw(rng, first, *rest)
    return series.padded(series.draw(rng, series.unpadded(first), *rest))


def log_likelihood(series: Series, values: Values) -> Floats:
    """By (..., year), as the model weights it."""
    density = series.log_density if isinstance(series, IndexSeries) else series.weighted_density
    return density(series.observed, *series.arguments(values))


def typical_arguments(series: Series, draws: Values) -> list[Floats]:
    """`arguments` at the posterior medians; but at the mean of expected proportions, which still sums to one."""
    values = {name: np.median(draws[name], axis=0) for name in fitted_names(series)}
    if isinstance(series, CompositionSeries):
        values[expected_name(series)] = draws[expected_name(series)].mean(axis=0)
    return series.arguments(values)
