"""The fitted length model, draw by draw, as the advice sees it."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import islice

import numpy as np
import pandas as pd

from baranov.common.arrays import Floats
from baranov.curves.retention import Retention
from baranov.models.length import summaries
from baranov.models.length.data import LengthData
from baranov.models.length.population import Population, Year
from baranov.models.length.reference_points import column_name, per_recruit_rate, per_recruit_rates, reference_points
from baranov.models.stock import (
    Curve,
    FittedRecruitment,
    Harvest,
    LongRun,
    Quantity,
    ReferencePoints,
    Step,
    StockRecruit,
)
from baranov.models.yields import F_MSY, rates_to_draw


@dataclass(frozen=True)
class State:
    year: int  # counted from the model's first, whose recruits are already among its numbers
    numbers: Floats  # (draw, bin)
    past_ssb: tuple[Floats, ...]  # of every year so far


class LengthStock:
    ssb_unit = "t"
    members = ()
    fishing_symbol = "F"

    def __init__(self, data: LengthData, draws: Mapping[str, Floats]) -> None:
        self._data, self._draws = data, draws
        self._population = population = Population(data, draws)
        self._lag = data.settings.recruitment.lag or 1
        self.years, self.fleets = data.years, data.fleets
        self.shares = data.shares
        self.fishing_definition = "the yearly fishing mortality of fully selected sizes, without incidental mortality"
        if data.settings.fleet.retention is not None:
            self.fishing_definition = "the yearly rate at which fully selected sizes are caught, kept or not"
        self.ssb, self.fishing = draws["ssb"], draws["fishing_mortality"]
        self.rates = self.fishing[:, :, None]
        self.shortfall = self.fishing > population.highest
        if data.removals:
            self.shortfall |= (draws["removal_mortality"] > population.highest).any(axis=2)
        self.spawns_after_fishing = bool(data.fishery.season.passed(population.spawning_time)[-1])
        self._unfished = population.unfished.ssb
        self.b0 = population.equilibrium_recruits(self._unfished) * self._unfished
        if (self.b0 <= 0).any():
            raise data.context.error(
                "reference_points",
                "in some draws the stock cannot replace itself even without fishing, at the recruitment and natural "
                "mortality of these years. Choose other recruitment_years or natural_mortality_years.",
            )
        self.recruitment = self._fitted_recruitment()

    @cached_property
    def catch(self) -> Floats:
        """The landings and dead discards (t). What the tables leave to the model to weigh is at its median."""
        fishery, population = self._data.fishery, self._population
        catch, modelled = fishery.catch.copy(), fishery.counted | (self._data.retention_rows is not None)
        for place, year in enumerate(population.history() if modelled.any() else ()):
            if modelled[place] and catch[place]:
                catch[place] *= np.median(year.catch / population.as_reported(place, year))
        return catch[:, None]

    def _expected_recruits(self, year: int, past_ssb: tuple[Floats, ...]) -> Floats:
        return self._population.expected_recruits(past_ssb[max(year - self._lag, 0)])

    @cached_property
    def _multipliers(self) -> Floats:
        expected = [self._expected_recruits(year, tuple(self.ssb.T)) for year in range(1, len(self.years))]
        return self._draws["recruits"] / np.column_stack(expected)

    def _fitted_recruitment(self) -> FittedRecruitment:
        first, stated = int(self.years[-1]) + 1, self._data.settings.recruitment.deviations
        if stated is None:
            return FittedRecruitment(first)
        # The sd of a walk's steps would understate how far year classes stray from their mean.
        walks = stated.kind == "random_walk"
        sigma = np.log(self._multipliers).std(axis=1) if walks else self._population.parameter("recruitment_sd")
        return FittedRecruitment(first, self.years[1:], self._multipliers, sigma, "recruitment.deviations.sd")

    def reference_rates(self, name: str) -> tuple[Floats, np.ndarray]:
        highest = self._population.highest
        f = self.reference_points.h_msy if name == F_MSY else per_recruit_rate(self._population, name)
        f = np.nan_to_num(f, nan=highest)
        return f[:, None], f == highest

    @cached_property
    def spr(self) -> Floats:
        return np.column_stack([self._spr(f, year) for year, f in enumerate(self.fishing.T)])

    def _spr(self, f: Floats, year: int | None = None) -> Floats:
        return self._population.spr(f, conditions=None if year is None else self._population.fished_as_in(year))

    @property
    def _comparable(self) -> bool:
        """F can be set beside F_MSY only where both have the same selectivity, retention, season and other fleets."""
        return not (self._data.fishery.changes or self._data.removals)

    @cached_property
    def _spr_msy(self) -> Floats:
        return self._spr(self.reference_points.h_msy)

    @property
    def intensity(self) -> Curve:
        if self._comparable:
            return Curve("F / F_MSY", "", "Year", self.years, self.fishing / self.reference_points.h_msy[:, None])
        ratio = (1 - self.spr) / (1 - self._spr_msy[:, None])
        return Curve("(1 - SPR) / (1 - SPR at MSY)", "", "Year", self.years, ratio)

    def _intensity(self, f: Floats, year: int) -> Floats:
        if self._comparable:
            return f / self.reference_points.h_msy
        return (1 - self._spr(f, year)) / (1 - self._spr_msy)

    @cached_property
    def dynamic_b0(self) -> Floats:
        state, ssb, ones = self.state_at(self.years[0]), [], np.ones(len(self.b0))
        for multiplier in (ones, *self._multipliers.T, ones):
            year, state = self._run_year(state, multiplier, 0 * ones, by_catch=False, removals=False)
            ssb.append(year.ssb)
        return np.column_stack(ssb)

    @cached_property
    def _per_recruit_rates(self) -> dict[str, Floats]:
        return per_recruit_rates(self._population)

    @cached_property
    def reference_points(self) -> ReferencePoints:
        points = reference_points(self._population, self._per_recruit_rates)
        return replace(points, cautions=[*self._gear_cautions(), *points.cautions])

    @cached_property
    def _yearly(self) -> dict[str, Floats]:
        return summaries.by_year(self._population, self._expected_recruits(len(self.years), tuple(self.ssb.T)))

    def quantities(self) -> dict[str, Quantity]:
        last, curve = self.years[-1], "steepness" in self._data.parameters
        rows = {
            "r0": Quantity(
                "Unfished recruitment, R0" if curve else "Mean recruitment", "animals", self._draws["mean_recruitment"]
            ),
            "biomass": Quantity(f"Biomass at the start of {last}", "t", self._yearly["biomass_total_january"][:, -1]),
        }
        return rows | self._efficiencies()

    def _efficiencies(self) -> dict[str, Quantity]:
        rows = {}
        for index in self._data.indices:
            if (gear := self._data.settings.indices[index.name].gear) is None:
                continue
            if gear.efficiency is None:
                catchability = self._population.parameter(f"{index.name}_catchability")
                label, draws = "Implied gear efficiency", catchability * gear.efficiency_per_catchability
            else:
                label, draws = "Gear efficiency", self._population.parameter(f"{index.name}_efficiency")
            rows[f"efficiency_{index.name}"] = Quantity(f"{label}, {index.name}", "", draws)
        return rows

    def _gear_cautions(self) -> list[str]:
        return [
            f"{quantity.label} is above one in {np.mean(quantity.draws > 1):.0%} of draws, which no gear can be. "
            "Check the areas and units under `gear`; if they are right, the stock is estimated too small."
            for quantity in self._efficiencies().values()
            if np.mean(quantity.draws > 1) > 0.025
        ]

    def trajectories(self) -> dict[str, Curve]:
        def curve(label: str, unit: str, name: str) -> Curve:
            return Curve(label, unit, "Year", self.years, self._yearly[name])

        curves = {
            "recruits": Curve("Recruits", "animals", "Year", self.years[1:], self._draws["recruits"]),
            "abundance": curve("Abundance at the start of the year", "animals", "abundance_total_january"),
            "biomass": curve("Biomass at the start of the year", "t", "biomass_total_january"),
            "exploitable_biomass": curve("Mean biomass open to the fishery", "t", "biomass_selected_mean"),
            "exploitation": curve(
                "Catch / biomass at the start of the year", "per year", "exploitation_weight_total_january"
            ),
            "surplus_production": curve("Surplus production", "t", "surplus_production"),
        }
        if "egg_production" in self._yearly:
            curves["egg_production"] = curve("Egg production", "eggs", "egg_production")
        if self._data.settings.fleet.retention is not None:
            curves["dead_discards"] = curve("Dead discards", "t", "dead_discards")
        if self._data.removals:
            curves["other_removals"] = curve("Removals by other fleets", "t", "other_removals")
        if self._data.settings.natural_mortality.deviations is not None or self._data.covariates:
            rates = self._draws["natural_mortality"]
            curves["natural_mortality"] = Curve("Natural mortality", "per year", "Year", self.years, rates)
        return curves

    def tables(self) -> dict[str, pd.DataFrame]:
        points = self.reference_points
        by_draw = {column_name(name): rate for name, rate in self._per_recruit_rates.items()}
        by_draw |= {"f_msy": points.h_msy, "msy": points.msy, "b_msy": points.b_msy}
        return {
            "per_recruit": summaries.per_recruit_table(self._population),
            "reference_points_by_draw": pd.DataFrame(
                {"draw": np.arange(len(self.b0)), **by_draw, "msy_definition": points.definition}
            ),
            "population": summaries.population_table(self._population, self._yearly),
            "numbers_at_length": summaries.numbers_table(self._population),
            "growth_matrix": summaries.growth_table(self._population),
        }

    def selectivities(self) -> list[Curve]:
        bins = self._data.bins
        return [
            Curve(name, unit, f"Length ({bins.unit})", bins.middle, self._draws["selectivity"][:, place])
            for place, (name, form) in enumerate(self._data.curves.items())
            for unit in ["share kept" if isinstance(form, Retention) else "share of peak"]
        ]

    def schedules(self) -> list[Curve]:
        bins, biology = self._data.bins, self._data.biology
        rows = [
            ("Mean yearly growth", bins.unit, self._population.growth @ bins.middle - bins.middle),
            ("Weight", "kg", 1000 * biology.weight),
            ("Maturity", "share", biology.maturity),
            ("Natural mortality", "per year", self._population.future.m),
        ]
        return [Curve(name, unit, f"Length ({bins.unit})", bins.middle, np.atleast_2d(y)) for name, unit, y in rows]

    def stock_recruit(self) -> StockRecruit:
        recruits = Curve("Recruits", "animals", "Year", self.years[1:], self._draws["recruits"])
        spawned = np.maximum(np.arange(1, len(self.years)) - self._lag, 0)
        expected = self._population.expected_recruits
        return StockRecruit(recruits, self.ssb[:, spawned], lambda ssb: expected(np.array(ssb)), "Expected")

    def long_run(self) -> LongRun:
        population, at_msy = self._population, self.reference_points.h_msy
        rates, draws = rates_to_draw(at_msy, population.highest)
        each = population.per_recruit(rates, draws)
        # The first rate stands for the unfished stock, so it has no other fleets either.
        each.ssb[:, 0] = self._unfished[draws[:, 0]]
        recruits = population.equilibrium_recruits(each.ssb, draws)
        if self.reference_points.is_proxy:
            recruits = self._draws["mean_recruitment"][draws]
        return LongRun("F, fully selected (per year)", rates, at_msy, recruits, each.catch, each.ssb)

    def state_at(self, year: int) -> State:
        place, numbers = year - int(self.years[0]), self._draws["initial_numbers"]
        for step in islice(self._population.history(), place):
            numbers = step.grown
        return State(place, numbers, tuple(self.ssb.T[:place]))

    def advance(self, state: State, recruitment: Floats, harvest: Harvest) -> Step:
        if harvest.kind == "h_msy":
            amount = harvest.amount * self.reference_points.h_msy
        else:
            amount = np.broadcast_to(harvest.amount, (len(self.b0), 1))[:, 0]
        by_catch = harvest.kind == "catch"
        year, following = self._run_year(state, recruitment, amount, by_catch)
        shortfall = (year.catch if by_catch else year.f) < amount * (1 - 1e-9)
        demand, intensity = np.where(shortfall, np.inf, year.f), self._intensity(year.f, state.year)
        return Step(year.ssb, year.catch[:, None], year.f, intensity, demand[:, None], shortfall, following)

    def _run_year(
        self, state: State, recruitment: Floats, amount: Floats, by_catch: bool, removals: bool = True
    ) -> tuple[Year, State]:
        population, numbers = self._population, state.numbers
        if state.year:
            recruits = recruitment * self._expected_recruits(state.year, state.past_ssb)
            numbers = numbers + recruits[:, None] * population.recruit_sizes
        conditions = population.conditions(state.year) if removals else population.without_removals(state.year)
        year = population.run_year(conditions, numbers, amount, by_catch, population.highest)
        return year, State(state.year + 1, year.grown, (*state.past_ssb, year.ssb))
