"""The fitted length model, draw by draw, as the advice sees it."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import islice

import numpy as np
import pandas as pd

from baranov.arrays import Floats
from baranov.models.length import summaries
from baranov.models.length.assessment import LengthAssessment
from baranov.models.length.population import Population
from baranov.models.length.reference_points import column_name, per_recruit_rates, reference_points
from baranov.models.stock import Curve, FittedRecruitment, Harvest, Quantity, ReferencePoints, Step


@dataclass(frozen=True)
class State:
    year: int  # counted from the model's first, whose recruits are already among its numbers
    numbers: Floats  # (draw, bin)
    past_ssb: tuple[Floats, ...]  # of every year so far


class LengthStock:
    fishing_symbol = "F"
    fishing_definition = "the yearly fishing mortality of fully selected sizes, without incidental mortality"

    def __init__(self, assessment: LengthAssessment, draws: Mapping[str, Floats]) -> None:
        self._assessment, self._draws = assessment, draws
        self._population = population = Population(assessment, draws)
        self._lag = assessment._settings.recruitment.lag or 1
        self.years, self.fleets = assessment.years, assessment._fleets
        self.catch, self.shares = assessment._catch, assessment._shares
        self.ssb, self.fishing = draws["ssb"], draws["fishing_mortality"]
        self.rates = self.fishing[:, :, None]
        self.shortfall = self.fishing > population.highest
        self.b0 = draws["mean_recruitment"] * population.per_recruit(0.0).ssb
        self.recruitment = self._fitted_recruitment()

    def _expected_recruits(self, year: int, past_ssb: tuple[Floats, ...]) -> Floats:
        depletion = past_ssb[max(year - self._lag, 0)] / self.b0
        return self._draws["mean_recruitment"] * self._population.stock_recruit(depletion)

    def _fitted_recruitment(self) -> FittedRecruitment:
        first, stated = int(self.years[-1]) + 1, self._assessment._settings.recruitment.deviations
        if stated is None:
            return FittedRecruitment(first)
        expected = [self._expected_recruits(year, tuple(self.ssb.T)) for year in range(1, len(self.years))]
        multipliers = self._draws["recruits"] / np.column_stack(expected)
        # The sd of a walk's steps would understate how far year classes stray from their mean.
        independent = stated.kind == "independent"
        sigma = self._population.parameter("recruitment_sd") if independent else np.log(multipliers).std(axis=1)
        return FittedRecruitment(first, sigma, multipliers[:, -1])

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
        last, curve = self.years[-1], "steepness" in self._assessment._parameters
        rows = {
            "r0": Quantity(
                "Unfished recruitment, R0" if curve else "Mean recruitment", "animals", self._draws["mean_recruitment"]
            ),
            "biomass": Quantity(f"Biomass on 1 January {last}", "t", self._yearly["biomass_total_january"][:, -1]),
        }
        return rows | self._efficiencies()

    def _efficiencies(self) -> dict[str, Quantity]:
        rows = {}
        for index in self._assessment._indices:
            if (gear := self._assessment._settings.indices[index.name].gear) is None:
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
            "abundance": curve("Abundance on 1 January", "animals", "abundance_total_january"),
            "biomass": curve("Biomass on 1 January", "t", "biomass_total_january"),
            "exploitable_biomass": curve("Mean biomass open to the fishery", "t", "biomass_selected_mean"),
            "exploitation": curve("Catch / biomass on 1 January", "per year", "exploitation_weight_total_january"),
            "surplus_production": curve("Surplus production", "t", "surplus_production"),
        }
        if "egg_production" in self._yearly:
            curves["egg_production"] = curve("Egg production", "eggs", "egg_production")
        if self._assessment._settings.natural_mortality.deviations is not None:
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
        bins = self._assessment._bins
        return [
            Curve(name, "share of peak", f"Length ({bins.unit})", bins.middle, self._draws["selectivity"][:, place])
            for place, name in enumerate(self._assessment._curves)
        ]

    def state_at(self, year: int) -> State:
        place, numbers = year - int(self.years[0]), self._draws["initial_numbers"]
        for step in islice(self._population.history(), place):
            numbers = step.grown
        return State(place, numbers, tuple(self.ssb.T[:place]))

    def advance(self, state: State, recruitment: Floats, harvest: Harvest) -> Step:
        population, numbers = self._population, state.numbers
        if state.year:
            recruits = recruitment * self._expected_recruits(state.year, state.past_ssb)
            numbers = numbers + recruits[:, None] * population.recruit_sizes
        if harvest.kind == "h_msy":
            amount = harvest.amount * self.reference_points.h_msy
        else:
            amount = np.broadcast_to(harvest.amount, (population.size, 1))[:, 0]
        by_catch = harvest.kind == "catch"
        year = population.run_year(state.year, numbers, amount, by_catch, population.highest)
        shortfall = (year.catch if by_catch else year.f) < amount * (1 - 1e-9)
        following = State(state.year + 1, year.grown, (*state.past_ssb, year.ssb))
        return Step(year.ssb, year.catch[:, None], year.f, shortfall, following)
