"""The fitted population of every draw, replayed through the dynamics."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from baranov.common.arrays import Floats, Integers
from baranov.config.priors import Prior
from baranov.curves.stock_recruit.beverton_holt import equilibrium_depletion, relative_recruits
from baranov.models.length import forecast, growth
from baranov.models.length.catch_equation import TINY
from baranov.models.length.conditions import Conditions
from baranov.models.length.data import LengthData


@dataclass(frozen=True)
class Year:
    """By draw, or (draw, bin). `numbers` are those of its start, and `grown` the survivors a year later."""

    numbers: Floats
    conditions: Conditions
    grown: Floats
    f: Floats
    catch: Floats
    ssb: Floats


@dataclass(frozen=True)
class PerRecruit:
    """In equilibrium, for each recruit: catch (t), SSB (t), and numbers at length at the start of the year."""

    catch: Floats
    ssb: Floats
    numbers: Floats


class Population:
    """Years are counted from the model's first. Those after its last have the conditions of the reference points."""

    def __init__(self, data: LengthData, draws: Mapping[str, Floats]) -> None:
        self.data, self.draws = data, draws
        self.size, self.years = len(draws["ssb"]), len(data.years)
        self.highest = data.settings.fishing.maximum
        self.spawning_time = data.settings.spawning.time
        self.recruit_sizes = np.ascontiguousarray(draws["recruit_sizes"])
        self.growth = self._growth()
        self.future = self._conditions(self.years)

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

    def conditions(self, year: int) -> Conditions:
        return self._conditions(year) if year < self.years else self.future

    def _conditions(self, year: int) -> Conditions:
        data, fishery, last, curves = self.data, self.data.fishery, min(year, self.years - 1), self.draws["selectivity"]
        rates = self.draws["natural_mortality"]
        rate = rates[:, year] if year < self.years else rates @ data.mortality_weights
        others = self.draws.get("removal_mortality", np.zeros((self.size, self.years, 0)))
        others = others[:, year] if year < self.years else data.removal_weights @ others
        return Conditions(
            data=data,
            m=np.outer(rate, data.biology.relative_mortality),
            selectivity=np.ascontiguousarray(curves[:, fishery.period[last]]),
            retention=None if (rows := data.retention_rows) is None else curves[:, rows[last]],
            catch_weight=fishery.weight_factor[last] * data.biology.fishery_weight,
            landed_share=fishery.landed_share[last],
            season=fishery.season.of(np.full(self.size, last)),
            removals=others[:, :, None] * curves[:, data.removal_rows],
        )

    def without_removals(self, year: int) -> Conditions:
        conditions = self.conditions(year)
        return replace(conditions, removals=conditions.removals[:, :0]) if self.data.removals else conditions

    def fished_as_in(self, year: int) -> Conditions:
        """The fishing of a year, with the natural mortality and weights of the reference points."""
        if year >= self.years or not (self.data.fishery.changes or self.data.removals):
            return self.future
        return replace(self.conditions(year), m=self.future.m, catch_weight=self.future.catch_weight)

    def run_year(self, conditions: Conditions, numbers: Floats, amount: Floats, by_catch: bool, highest: float) -> Year:
        numbers, amount = np.array(numbers, order="C"), np.array(amount, dtype=float)
        results = forecast.advance(numbers, amount, by_catch, highest, self.growth, conditions.exposure)
        return Year(numbers, conditions, *results)

    def history(self) -> Iterator[Year]:
        """Each year of catch at its fitted F, which a penalty holds back and no cap does."""
        numbers = self.draws["initial_numbers"]
        for year in range(self.years):
            step = self.run_year(
                self.conditions(year), numbers, self.draws["fishing_mortality"][:, year], False, np.inf
            )
            yield step
            if year < self.years - 1:
                numbers = step.grown + self.draws["recruits"][:, year, None] * self.recruit_sizes

    def as_reported(self, place: int, year: Year) -> Floats:
        """A year's catch in the terms of `Fishery.catch`."""
        conditions = year.conditions
        curve = conditions.selectivity if conditions.retention is None else conditions.landed
        each = 1.0 if self.data.fishery.counted[place] else conditions.catch_weight
        return year.f * (curve * each * conditions.exposed(year.numbers, year.f)).sum(axis=1)

    def per_recruit(
        self, f: Floats | float, draw: Floats | None = None, conditions: Conditions | None = None
    ) -> PerRecruit:
        """For pairs of an F and a draw's number, by default every draw in turn, and by default in the future."""
        rates, numbers = np.broadcast_arrays(f, np.arange(self.size) if draw is None else draw)
        rate, number = (np.array(array, dtype=float).ravel() for array in (rates, numbers))
        year = (conditions or self.future).exposure
        results = forecast.equilibrium(rate, number, self.recruit_sizes, self.growth, year)
        return PerRecruit(*(result.reshape(rates.shape + result.shape[1:]) for result in results))

    @cached_property
    def unfished(self) -> PerRecruit:
        """With no catch by any fleet."""
        return self.per_recruit(0.0, conditions=self.without_removals(self.years))

    def spr(self, f: Floats | float, draw: Floats | None = None, conditions: Conditions | None = None) -> Floats:
        """Spawning output for each recruit, as a share of that with no catch by any fleet."""
        chosen = np.arange(self.size) if draw is None else draw.astype(int)
        return self._spawning_output(f, chosen, conditions or self.future) / self._unfished_output[chosen]

    @cached_property
    def _unfished_output(self) -> Floats:
        return self._spawning_output(0.0, np.arange(self.size), self.without_removals(self.years))

    def _spawning_output(self, f: Floats | float, draw: Integers, conditions: Conditions) -> Floats:
        """SSB (t) or eggs for each recruit, as `reference_points.spawning_output` says."""
        each, biology = self.per_recruit(f, draw.astype(float), conditions), self.data.biology
        if biology.eggs is None or self.data.settings.reference_points.spawning_output == "biomass":
            return each.ssb
        year = conditions.exposure
        spared = np.exp(-(f * year.before_spawning[draw])[..., None] * year.deaths[draw])
        return (each.numbers * spared * year.spawning[draw]) @ (biology.eggs / (biology.weight + TINY))

    @cached_property
    def _curve(self) -> tuple[Floats, Floats]:
        """B0 (t) and steepness of the fitted stock-recruit curve. With no curve, steepness is one."""
        b0 = self.draws.get("stock_recruit_b0", self.draws["mean_recruitment"] * self.unfished.ssb)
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
