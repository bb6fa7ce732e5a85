"""The fitted age model, draw by draw, as the advice sees it."""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd

from baranov.arrays import Floats
from baranov.inputs.priors import Prior
from baranov.models.age import dynamics, forecast
from baranov.models.age.assessment import AgeAssessment
from baranov.models.age.deviations import first_random_year
from baranov.models.stock import Curve, FittedRecruitment, Harvest, Quantity, ReferencePoints, Step
from baranov.models.yields import maximise_yield


@dataclass(frozen=True)
class State:
    year: int
    numbers: Floats  # (draw, age)
    past_ssb: tuple[Floats, ...]  # of the last lag + 1 years, oldest first


class AgeStock:
    fishing_symbol = "H"
    fishing_definition = "the year's catch divided by its spawning biomass"

    def __init__(self, assessment: AgeAssessment, draws: Mapping[str, Floats]) -> None:
        self._assessment, self._draws, self._biology = assessment, draws, assessment._biology
        self._cap = assessment._settings.harvest.cap
        self.years, self.fleets = assessment.years, assessment._fleets
        self.ssb, self.rates = draws["ssb"], draws["harvest_rate"]
        self.b0 = self._parameter("b0")
        landed = self.rates * draws["exploitable_biomass"][:, :-1]
        self.fishing = landed.sum(axis=2) / self.ssb[:, :-1]
        self.catch = assessment._catch.copy()
        self.catch[:, assessment._counted] = np.median(landed[:, :, assessment._counted], axis=0)
        self.shares = assessment._shares_of(self.catch)
        self.shortfall = draws["uncapped_harvest_rate"] > self._cap

        self._multipliers = draws.get("recruitment_multiplier", np.broadcast_to(1.0, self.ssb.shape))
        self.recruitment = FittedRecruitment(int(self.years[-1]) + 1)
        if (deviations := assessment._settings.recruitment.deviations) is not None:
            year = first_random_year(deviations)
            last = self._multipliers[:, year - 1 - self.years[0]] if year > deviations.years[0] else None
            self.recruitment = FittedRecruitment(year, self._parameter("sigma_r"), last)

        self._stock = np.column_stack([self.b0, *map(self._parameter, ("steepness", "initial_depletion"))])
        self._life = assessment._life(self._parameter(next(iter(self._biology.mortality_scale), "")))
        self._virgin = dynamics.unfished_by_draw(self.b0, self._life)
        self._weight = np.tile(self._biology.weight, (len(self.fleets), 1))
        self._curves: dict[tuple[str, ...], Floats] = {}

    def _parameter(self, name: str) -> Floats:
        """By draw. Those that the settings leave out are multipliers, and so are one."""
        stated = self._assessment._parameters.get(name, 1.0)
        return self._draws[name] if isinstance(stated, Prior) else np.full(len(self.ssb), stated)

    def _selectivity(self, year: int) -> Floats:
        """By (draw, fleet, age). The last period goes on for ever."""
        row = min(year - self.years[0], len(self.years))
        names = tuple(self._assessment._curve_in_year[f"fleets.{fleet}"][row] for fleet in self.fleets)
        if names not in self._curves:
            places = [list(self._assessment._curves).index(name) for name in names]
            self._curves[names] = np.ascontiguousarray(self._draws["selectivity"][:, places])
        return self._curves[names]

    def equilibrium(self, summed_rate: Floats, draw: Floats) -> tuple[Floats, Floats]:
        """Yield and SSB (t) at fixed catch shares, for pairs of a summed harvest rate and a draw's number."""
        rate, number = (np.array(array, dtype=float).ravel() for array in np.broadcast_arrays(summed_rate, draw))
        yields, ssb = forecast.equilibrium(
            rate, number, self._stock, self._life, self._selectivity(self.years[-1]), self._weight, self.shares
        )
        shape = np.broadcast_shapes(np.shape(summed_rate), np.shape(draw))
        return yields.reshape(shape), ssb.reshape(shape)

    @cached_property
    def reference_points(self) -> ReferencePoints:
        rate = maximise_yield(lambda rate, draw: self.equilibrium(rate, draw)[0], len(self.b0), self._cap)
        msy, b_msy = self.equilibrium(rate, np.arange(len(rate), dtype=float))
        cautions = []
        if at_cap := np.mean(rate == self._cap):
            cautions.append(
                f"In {at_cap:.1%} of draws, yield is still rising at the harvest rate's cap of {self._cap:g}, "
                "so MSY and B_MSY are those at the cap."
            )
        shares = ", ".join(f"{fleet} {share:.0%}" for fleet, share in zip(self.fleets, self.shares, strict=True))
        basis = f"MSY is the greatest equilibrium yield with Beverton-Holt recruitment and catch shares of {shares}."
        others = {"harvest_rate_msy": Quantity("Share of the most fished age caught at MSY", "per year", rate)}
        return ReferencePoints(msy, b_msy, msy / b_msy, basis, others, cautions)

    def quantities(self) -> dict[str, Quantity]:
        rate = np.minimum(self._draws["uncapped_harvest_rate"][:, -1], self._cap)
        return {
            "harvest_rate": Quantity(f"Share of the most fished age caught in {self.years[-1]}", "per year", rate),
            "r0": Quantity("Unfished recruitment, R0", "fish", self._virgin[:, 0]),
        }

    def trajectories(self) -> dict[str, Curve]:
        years = np.append(self.years, self.years[-1] + 1)
        curves = {"recruits": Curve("Recruits", "fish", "Year", years, self._draws["recruits"], self._virgin[:, 0])}
        if "recruitment_multiplier" in self._draws:
            curves["recruitment_multiplier"] = Curve(
                "Recruits / expected recruits", "", "Year", years, self._multipliers
            )
        open_to_fishing = self._virgin * self._life[:, dynamics.TO_FISHING] * self._biology.weight
        unfished = (self._selectivity(self.years[-1]) * open_to_fishing[:, None]).sum(axis=2)
        for f, fleet in enumerate(self.fleets):
            biomass = self._draws["exploitable_biomass"][:, :, f]
            curves[f"exploitable_biomass_{fleet}"] = Curve(
                f"Exploitable biomass, {fleet}", "t", "Year", years, biomass, unfished[:, f]
            )
        for f, fleet in enumerate(self.fleets):
            curves[f"harvest_rate_{fleet}"] = Curve(
                f"Harvest rate, {fleet}", "per year", "Year", self.years, self.rates[:, :, f]
            )
        return curves

    def tables(self) -> dict[str, pd.DataFrame]:
        record = self._assessment._reading.tables.get("reweighting")
        return {} if record is None else {"reweighting": record.frame}

    def selectivities(self) -> list[Curve]:
        return [
            Curve(name, "share of peak", "Age (years)", self._biology.ages, self._draws["selectivity"][:, place])
            for place, name in enumerate(self._assessment._curves)
        ]

    def state_at(self, year: int) -> State:
        start = self._stock[:, 2]
        state = State(int(self.years[0]), self._virgin * start[:, None], (self.b0 * start,) * (self._biology.lag + 1))
        for row in range(year - self.years[0]):
            state = self.advance(state, self._multipliers[:, row], Harvest("catch", self.catch[row])).state
        return state

    def advance(self, state: State, recruitment: Floats, harvest: Harvest) -> Step:
        aims = {kind: np.zeros((len(self.b0), len(self.fleets))) for kind in ("catch", "h_msy", "rate")}
        if harvest.kind == "h_msy":
            aims["h_msy"] += np.outer(harvest.amount * self.reference_points.h_msy, self.shares)
        else:
            aims[harvest.kind] += harvest.amount
        units, counted = self._weight, self._assessment._counted
        if harvest.kind == "catch" and state.year <= self.years[-1]:
            # A past catch that was counted is taken again as that count; its tonnes in `catch` are only a median.
            units = self._assessment._units
            aims["catch"][:, counted] = self._assessment._catch[state.year - self.years[0], counted]
        lag = self._biology.lag
        survivors, ssb, catch, demand = forecast.advance(
            state.numbers,
            np.array(state.past_ssb[-lag]),
            self._virgin[:, 0] * recruitment,
            self._stock,
            self._life,
            self._selectivity(state.year),
            self._weight,
            units,
            self._cap,
            lag,
            *aims.values(),
        )
        # Rounding must not turn a rate that was fitted at the cap into a shortfall.
        shortfall = demand > self._cap * (1 + 1e-9)
        fishing = np.einsum("df->d", catch) / (ssb + dynamics.TINY)
        return Step(ssb, catch, fishing, shortfall, State(state.year + 1, survivors, (*state.past_ssb[1:], ssb)))
