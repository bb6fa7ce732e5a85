"""Observations at age: one lognormal series for each age, with a CV that may be estimated."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from baranov.arrays import Floats, Integers
from baranov.errors import InputError
from baranov.inputs.priors import Prior, sigma_from_cv
from baranov.inputs.series import IndexSeries

_GRID = 1000


@dataclass(frozen=True)
class AgeSeries(IndexSeries):
    """`cv` is as stated. Where it is a prior, `sigma` is only a typical value, for drawing residuals."""

    cv: float | Prior

    @property
    def variable(self) -> str:
        return self.name

    def replicate(self, expected: Floats, rng: np.random.Generator) -> Floats:
        """With an estimated CV, each draw's is taken afresh from its posterior given that draw's expected values.

        No other series shares it, so the result is exactly the posterior predictive distribution.
        """
        if not isinstance(self.cv, Prior):
            return super().replicate(expected, rng)
        if expected.ndim == 1:
            raise InputError(f"The cv of {self.name} has a prior, but a simulation needs its value. Give a number.")
        lower, upper = np.maximum(self.cv.quantile(np.array([1e-12, 1 - 1e-12])), 1e-4)
        cv = np.geomspace(lower, upper, _GRID)
        sigma, residuals = sigma_from_cv(cv), np.log(self.observed / expected)
        squares = (residuals**2).sum(axis=-1, keepdims=True)
        # The log likelihood, less a term that does not depend on sigma.
        weight = -squares / (2 * sigma**2) - len(self.years) * (np.log(sigma) + sigma**2 / 8)
        weight += np.log(self.cv.density(cv) * cv + 1e-300)
        drawn = sigma[(weight + rng.gumbel(size=weight.shape)).argmax(axis=-1)][..., None]
        return expected * rng.lognormal(-(drawn**2) / 2, drawn, size=expected.shape)


@dataclass(frozen=True)
class Source:
    """The catch, a survey or the effort: values by year and age (NaN if missing), and how they arise."""

    name: str
    values: pd.DataFrame
    cv: float | Prior
    catchability: float | Prior | None = None
    timing: float = 0.0
    plus_group: bool = False

    @property
    def by_age(self) -> bool:
        return self.name != "effort"

    @property
    def cells(self) -> tuple[Integers, Integers]:
        """The year and the column of each observation, a column at a time."""
        column, row = np.nonzero(self.values.notna().to_numpy().T)
        return self.values.index.to_numpy()[row], column

    def series(self, typical_cv: Floats | None = None) -> list[AgeSeries]:
        if typical_cv is None:
            typical_cv = np.array(self.cv.quantile(0.5) if isinstance(self.cv, Prior) else self.cv)
        found = []
        for age, cv in zip(self.values, np.broadcast_to(typical_cv, self.values.shape[1]), strict=True):
            seen, name = self.values[age].dropna(), f"{self.name}_age_{age}" if self.by_age else "fishing_effort"
            sigma = np.full(len(seen), sigma_from_cv(cv))
            found.append(AgeSeries(name, seen.index.to_numpy(), seen.to_numpy(), sigma, self.cv))
        return found

    def binning(self, ages: Integers) -> Floats:
        """The (age, column) matrix of ones that adds the model's ages into this source's."""
        own = self.values.columns.to_numpy()
        return ((np.minimum(ages, own[-1]) if self.plus_group else ages)[:, None] == own).astype(float)
