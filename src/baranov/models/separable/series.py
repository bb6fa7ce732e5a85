"""Observations at age: one lognormal series for each age, with a CV that may be estimated."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from baranov.common.arrays import Floats, Integers
from baranov.config.priors import Prior, sigma_from_cv
from baranov.likelihoods.student_t import LogStudentT


@dataclass(frozen=True)
class AgeSeries(LogStudentT):
    """Its `sigma` is that of the stated CV or the prior's median. The model holds the one in use."""

    @property
    def variable(self) -> str:
        return self.name


@dataclass(frozen=True)
class Source:
    """The catch, a survey or the effort: values by year and age (NaN if missing), and how they arise."""

    name: str
    values: pd.DataFrame
    cv: float | Prior
    catchability: float | Prior | None = None
    timing: float = 0.0
    plus_group: bool = False
    shared_cv: bool = False
    measures: str = "numbers"  # or a biomass, which has one column
    ages: tuple[int, int] | None = None  # the first and last that a biomass sums

    @property
    def by_age(self) -> bool:
        return self.name != "effort" and self.measures == "numbers"

    @property
    def cells(self) -> tuple[Integers, Integers]:
        """The year and the column of each observation, a column at a time."""
        column, row = np.nonzero(self.values.notna().to_numpy().T)
        return self.values.index.to_numpy()[row], column

    def series(self) -> list[AgeSeries]:
        sigma, found = sigma_from_cv(self.cv.quantile(0.5) if isinstance(self.cv, Prior) else self.cv), []
        for age in self.values:
            whole = "fishing_effort" if self.name == "effort" else f"{self.name}_{self.measures}"
            seen, name = self.values[age].dropna(), f"{self.name}_age_{age}" if self.by_age else whole
            years, at_age = seen.index.to_numpy(), int(age) if self.by_age else None
            found.append(AgeSeries(name, years, seen.to_numpy(), np.full(len(seen), sigma), kind="series", age=at_age))
        return found

    def binning(self, ages: Integers) -> Floats:
        """The (age, column) matrix of ones that adds the model's ages into this source's."""
        if self.ages is not None:
            return ((ages >= self.ages[0]) & (ages <= self.ages[1]))[:, None].astype(float)
        own = self.values.columns.to_numpy()
        return ((np.minimum(ages, own[-1]) if self.plus_group else ages)[:, None] == own).astype(float)
