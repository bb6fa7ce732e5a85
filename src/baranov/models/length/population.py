"""The fitted population of every draw, replayed through the dynamics."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from baranov.common.arrays import Floats
from baranov.config.priors import Prior
from baranov.curves.stock_recruit.beverton_holt import equilibrium_depletion, relative_recruits
from baranov.models.length import forecast, growth
from baranov.models.length.biology import Biology
from baranov.models.length.catch_equation import Life
from baranov.models.length.data import LengthData


@dataclass(frozen=True)
class Year:
    """By draw, or (draw, bin). `numbers` are those of 1 January, and `grown` the survivors a year later."""

    numbers: Floats
    selectivity: Floats
    grown: Floats
    z: Floats
    f: Floats
    catch: Floats
    ssb: Floats


@dataclass(frozen=True)
class PerRecruit:
    """In equilibrium, for each recruit: catch (t), SSB (t), and numbers at length on 1 January."""

    catch: Floats
    ssb: Floats
    numbers: Floats


def life_of(biology: Biology, weight_factor: float = 1.0) -> Life:
    return Life(weight_factor * biology.fishery_weight, biology.incidental, biology.maturity * biology.weight)


class Population:
    """Years are counted from the model's first. Those after its last have the conditions of the reference points."""

    def __init__(self, data: LengthData, draws: Mapping[str, Floats]) -> None:
        self.data, self.draws = data, draws
        self.size, self.years = len(draws["ssb"]), len(data.years)
        self.highest = data.settings.fishing.maximum
        self.spawning_time = data.settings.spawning.time
        self.recruit_sizes = np.ascontiguousarray(draws["recruit_sizes"])
        self.growth = self._growth()
        self.future = self.conditions(self.years)

    def parameter(self, name: str) -> Floats:
        stated = self.data.parameters[name]
        return self.draws[name] if isinstance(stated, Prior) else np.full(self.size, stated)

    def _growth(self) -> Floats:
        """(draw, from, to), with one matrix for all draws where growth is not estimated."""
        data, names = self.data, [f"growth_{key}" for key in ("linf", "k", "cv", "cv_slope")]
        if data.growth.matrix is not None:
            return data.growth.matrix[None]
        rows = np.column_stack([self.parameter(name) for name in names])
        rows = rows if data.priors.keys() & names else rows[:1]
        return growth.matrices(rows, data.growth.lengths, data.growth.increments)

    def conditions(self, year: int) -> tuple[Floats, Floats, Life]:
        """M and the fishery's selectivity by (draw, bin), and the `life` schedule with the year's catch weights."""
        data, rates, last = self.data, self.draws["natural_mortality"], min(year, self.years - 1)
        rate = rates[:, year] if year < self.years else rates @ data.mortality_weights
        life = life_of(data.biology, data.fishery.weight_factor[last])
        selectivity = np.ascontiguousarray(self.draws["selectivity"][:, data.fishery.period[last]])
        return np.outer(rate, data.biology.relative_mortality), selectivity, life

    def run_year(self, year: int, numbers: Floats, amount: Floats, by_catch: bool, highest: float) -> Year:
        natural, selectivity, life = self.conditions(year) if year < self.years else self.future
        numbers, amount = np.array(numbers, order="C"), np.array(amount, dtype=float)
        results = forecast.advance(
            numbers, amount, by_catch, highest, self.growth, natural, selectivity, life, self.spawning_time
        )
        return Year(numbers, selectivity, *results)

    def history(self) -> Iterator[Year]:
        """Each year of catch at its fitted F, which a penalty holds back and no cap does."""
        numbers = self.draws["initial_numbers"]
        for year in range(self.years):
            step = self.run_year(year, numbers, self.draws["fishing_mortality"][:, year], False, np.inf)
            yield step
            if year < self.years - 1:
                numbers = step.grown + self.draws["recruits"][:, year, None] * self.recruit_sizes

    def per_recruit(self, f: Floats | float, draw: Floats | None = None, year: int | None = None) -> PerRecruit:
        """For pairs of an F and a draw's number, by default every draw in turn; with the selectivity of a `year`."""
        rates, numbers = np.broadcast_arrays(f, np.arange(self.size) if draw is None else draw)
        rate, number = (np.array(array, dtype=float).ravel() for array in (rates, numbers))
        natural, selectivity, life = self.future
        selectivity = selectivity if year is None else self.conditions(year)[1]
        results = forecast.equilibrium(
            rate, number, self.recruit_sizes, self.growth, natural, selectivity, life, self.spawning_time
        )
        return PerRecruit(*(result.reshape(rates.shape + result.shape[1:]) for result in results))

    @cached_property
    def _curve(self) -> tuple[Floats, Floats]:
        """B0 (t) and steepness of the fitted stock-recruit curve. With no curve, steepness is one."""
        b0 = self.draws.get("stock_recruit_b0", self.draws["mean_recruitment"] * self.per_recruit(0.0).ssb)
        return b0, self.parameter("steepness") if "steepness" in self.data.parameters else np.ones(self.size)

    def expected_recruits(self, ssb: Floats) -> Floats:
        """The fitted curve, at the level of `reference_points.recruitment_years`."""
        b0, steepness = self._curve
        return self.draws["mean_recruitment"] * relative_recruits(ssb / b0, steepness)

    def equilibrium_recruits(self, ssb_per_recruit: Floats, draw: Floats | None = None) -> Floats:
        """Where SSB = B0 (4 h x - (1 - h)) / (5 h - 1), for x = R0 SBR / B0. Negative past the F of collapse."""
        chosen = slice(None) if draw is None else draw.astype(int)
        b0, h, r0 = (values[chosen] for values in (*self._curve, self.draws["mean_recruitment"]))
        return b0 * equilibrium_depletion(r0 * ssb_per_recruit / b0, h) / ssb_per_recruit
