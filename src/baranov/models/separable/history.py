"""The fitted separable model in numbers and F, draw by draw: all that is known without weights."""

from collections.abc import Mapping
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from baranov.common.arrays import Floats, median_and_interval
from baranov.config.priors import Prior
from baranov.models.separable import equations
from baranov.models.separable.data import SeparableData
from baranov.models.stock import Curve, Quantity, ReferencePoints


class History:
    ssb_unit = "t"
    members = ()
    fishing_symbol = "F"

    def __init__(self, data: SeparableData, draws: Mapping[str, Floats]) -> None:
        self.data, self.draws, self.biology = data, draws, data.biology
        self.years, self.fishing = data.years, draws["fbar"]
        self.fishing_definition = "the mean fishing mortality of ages {} to {}".format(*data.fbar_ages)
        # The catch is observed with error, not imposed, so it is never out of reach.
        self.shortfall = np.zeros(self.fishing.shape, dtype=bool)
        self.plus = float(data.settings.plus_group)
        # F at age for each unit of mean F.
        self.pattern = draws["selectivity"] / (draws["selectivity"] @ data.fbar_weights)[:, None]
        self._unit = "fish" if data.settings.unit else "units of the catch"

    def parameter(self, name: str) -> Floats:
        stated = self.data.parameters.get(name, 1.0)
        return self.draws[name] if isinstance(stated, Prior) else np.full(len(self.fishing), stated)

    def m(self, row: int) -> Floats:
        """Natural mortality by (draw, age) in a row of the biology."""
        return np.outer(self.parameter("natural_mortality"), self.biology.columns["natural_mortality"][row])

    @cached_property
    def numbers(self) -> Floats:
        """By (draw, year, age), replayed, as a fit keeps them for a sample of the draws only."""
        numbers = [np.ascontiguousarray(self.draws["first_numbers"])]
        for row in range(len(self.years)):
            z = self.fishing[:, row, None] * self.pattern + self.m(row)
            numbers.append(equations.survive_all(numbers[-1], np.exp(-z), self.plus))
            numbers[-1][:, 0] = self.draws["recruits"][:, row + 1]
        return np.stack(numbers, axis=1)

    def quantities(self) -> dict[str, Quantity]:
        fish = self.biology.fish_per_unit
        return {
            "fbar": Quantity(f"Mean F in {self.years[-1]}", "per year", self.fishing[:, -1]),
            "mean_recruits": Quantity("Mean future recruitment", self._unit, fish * self.draws["future_recruits"]),
        }

    def trajectories(self) -> dict[str, Curve]:
        fish, years, youngest = self.biology.fish_per_unit, self.data.year_classes, self.data.ages[0]
        recruits, total = self.draws["recruits"][:, : len(years)], self.numbers[:, : len(years)].sum(axis=2)
        return {
            "fbar": Curve(
                "Mean F, ages {} to {}".format(*self.data.fbar_ages),
                "per year",
                "Year",
                self.years,
                self.fishing,
            ),
            "recruits": Curve(f"Recruits at age {youngest}", self._unit, "Year", years, fish * recruits),
            "abundance": Curve(f"Number aged {youngest} and over", self._unit, "Year", years, fish * total),
        }

    def tables(self) -> dict[str, pd.DataFrame]:
        ages, count = self.data.ages, len(self.years)
        cells = {"year": np.repeat(self.years, len(ages)), "age": np.tile(ages, count)}
        draws = {
            "numbers_at_age": self.biology.fish_per_unit * self.numbers[:, :count],
            "f_at_age": self.fishing[:, :, None] * self.pattern[:, None],
        }
        return {
            name: pd.DataFrame(cells | median_and_interval(values.reshape(len(values), -1)))
            for name, values in draws.items()
        }

    def selectivities(self) -> list[Curve]:
        return [Curve("fishery", "share of peak", "Age (years)", self.data.ages, self.draws["selectivity"])]

    def schedules(self) -> list[Curve]:
        named = {"stock_weight_kg": ("Weight", "kg"), "maturity": ("Maturity", "share")}
        columns = self.biology.columns
        rows = [(*words, columns[name][-1:]) for name, words in named.items() if name in columns]
        rows.append(("Natural mortality", "per year", self.m(-1)))
        return [Curve(name, unit, "Age (years)", self.data.ages, values) for name, unit, values in rows]


class WithoutBiomass(History):
    """A fit stores SSB and reference points whatever its model, so here they are NaN. Asking for advice is refused."""

    @property
    def ssb(self) -> Floats:
        return np.full((len(self.fishing), len(self.years) + 1), np.nan)

    @property
    def reference_points(self) -> ReferencePoints:
        unknown = self.ssb[:, 0]
        return ReferencePoints(unknown, unknown, unknown, "There are no weights, and so no reference points.")

    @property
    def b0(self) -> Any:
        raise self.data.needs_biomass()

    recruitment = b0
