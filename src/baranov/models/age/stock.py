"""The fitted age model, draw by draw, as the advice sees it."""

from collections import deque
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
import pandas as pd

from baranov.common.arrays import Floats
from baranov.config.priors import Prior
from baranov.curves.stock_recruit.beverton_holt import equilibrium_depletion, relative_recruits
from baranov.models.age import equations, forecast
from baranov.models.age.data import INITIAL_CATCH_CV, AgeData
from baranov.models.age.deviations import first_random_year, years_in
from baranov.models.age.reference_points import Equilibrium, per_recruit_quantities, reference_points
from baranov.models.age.timing import follows_fishing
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
    year: int
    numbers: Floats  # (draw, age)
    past_ssb: tuple[Floats, ...]  # of the last lag + 1 years, oldest first


class AgeStock:
    fishing_symbol = "H"
    fishing_definition = "the year's catch divided by its spawning biomass"

    def __init__(self, data: AgeData, draws: Mapping[str, Floats]) -> None:
        self._data, self._draws, self._biology = data, draws, data.biology
        self._cap = data.settings.harvest.cap
        self.years, self.fleets = data.years, data.fleets
        self.ssb, self.rates = draws["ssb"], draws["harvest_rate"]
        self.b0 = self._parameter("b0")
        landed = self.rates * draws["exploitable_biomass"][:, :-1]
        self.fishing = landed.sum(axis=2) / self.ssb[:, :-1]
        self.catch = data.catch.copy()
        self.catch[:, data.counted] = np.median(landed[:, :, data.counted], axis=0)
        self.shares = data.shares_of(self.catch)
        self.shortfall = draws["uncapped_harvest_rate"] > self._cap

        self._multipliers = draws.get("recruitment_multiplier", np.broadcast_to(1.0, self.ssb.shape))
        self.recruitment = FittedRecruitment(int(self.years[-1]) + 1)
        if (deviations := data.settings.recruitment.deviations) is not None:
            years, key = years_in(deviations.years), "sigma_r" if deviations.cv_r is None else "cv_r"
            self.recruitment = FittedRecruitment(
                first_random_year(deviations),
                years,
                self._multipliers[:, years - self.years[0]],
                self._parameter("sigma_r"),
                f"recruitment.deviations.{key}",
            )
        self.spawns_after_fishing = follows_fishing(data.settings.timing.spawning)

        self._stock = np.column_stack([self.b0, *map(self._parameter, ("steepness", "initial_depletion"))])
        self._life = data.life(self._parameter(next(iter(self._biology.mortality_scale), "")))
        self._virgin = equations.unfished_by_draw(self.b0, self._life)
        self._weight = np.tile(self._biology.weight, (len(self.fleets), 1))
        self._curves: dict[tuple[str, ...], Floats] = {}
        self.equilibrium = Equilibrium(
            self.b0,
            self._virgin[:, 0],
            self._stock[:, 1],
            self._life,
            self._selectivity(self.years[-1]),
            self._weight,
            self.shares,
            self._cap,
        )

    def _parameter(self, name: str) -> Floats:
        """By draw. Those that the settings leave out are multipliers, and so are one."""
        stated = self._data.parameters.get(name, 1.0)
        return self._draws[name] if isinstance(stated, Prior) else np.full(len(self.ssb), stated)

    def _selectivity(self, year: int) -> Floats:
        """By (draw, fleet, age). The last period goes on for ever."""
        row = min(year - self.years[0], len(self.years))
        names = tuple(self._data.curve_in_year[f"fleets.{fleet}"][row] for fleet in self.fleets)
        if names not in self._curves:
            places = [list(self._data.curves).index(name) for name in names]
            self._curves[names] = np.ascontiguousarray(self._draws["selectivity"][:, places])
        return self._curves[names]

    @cached_property
    def reference_points(self) -> ReferencePoints:
        points = reference_points(self.equilibrium, self.fleets, self._data.settings.reference_points.proxy)
        return replace(points, cautions=[*points.cautions, *self._initial_catch_cautions(points)])

    def _initial_catch_cautions(self, points: ReferencePoints) -> list[str]:
        """A catch below MSY is in equilibrium at two rates, and one above it at none."""
        fleets, cautions = self._data.settings.fleets, []
        for place, (name, fleet) in enumerate(fleets.items()):
            if fleet.initial_catch is not None:
                fitted = float(np.median(self._draws["initial_catch"][:, place]))
                if abs(np.log(fitted / fleet.initial_catch)) > 2 * (fleet.initial_catch_cv or INITIAL_CATCH_CV):
                    cautions.append(
                        f"fleets.{name}.initial_catch is {fleet.initial_catch:,.0f}, but the fitted equilibrium yields "
                        f"{fitted:,.0f}. No stock that fits the other data could sustain that catch: check it."
                    )
        if any(fleet.initial_catch for fleet in fleets.values()):
            heavy = np.mean(self._draws["initial_ssb"] < points.b_msy)
            if heavy > 0.05:
                cautions.append(
                    f"Two rates of fishing give the initial catch, and {heavy:.0%} of draws start at the heavier, "
                    "below B_MSY. If you know which it was, bound it with a prior on initial_harvest_rate."
                )
        return cautions

    def reference_rates(self, name: str) -> tuple[Floats, np.ndarray]:
        at_msy = self.reference_points.others["harvest_rate_msy"].draws
        rate = at_msy if name == F_MSY else np.nan_to_num(self.equilibrium.rate_at(name), nan=self._cap)
        return self.equilibrium.per_recruit(rate).rates, rate == self._cap

    def _as_spr(self, ssb_per_recruit: Floats) -> Floats:
        return ssb_per_recruit * self._virgin[:, 0] / self.b0

    @cached_property
    def _spr_msy(self) -> Floats:
        return self._as_spr(self.equilibrium.per_recruit(self.reference_points.others["harvest_rate_msy"].draws).ssb)

    @cached_property
    def spr(self) -> Floats:
        years = self._replay(self._start, self.rates, len(self.years))
        return np.column_stack([self._as_spr(year.ssb_per_recruit) for year, _ in years])

    @property
    def intensity(self) -> Curve:
        ratio = (1 - self.spr) / (1 - self._spr_msy[:, None])
        return Curve("(1 - SPR) / (1 - SPR at MSY)", "", "Year", self.years, ratio)

    @cached_property
    def dynamic_b0(self) -> Floats:
        unfished = State(int(self.years[0]), self._virgin, (self.b0,) * (self._biology.lag + 1))
        closed = np.broadcast_to(0.0, (*self.ssb.shape, len(self.fleets)))
        return np.column_stack([year.ssb for year, _ in self._replay(unfished, closed, len(self.years) + 1)])

    def quantities(self) -> dict[str, Quantity]:
        rate = np.minimum(self._draws["uncapped_harvest_rate"][:, -1], self._cap)
        return {
            "harvest_rate": Quantity(f"Share of the most fished age caught in {self.years[-1]}", "per year", rate),
            "r0": Quantity("Unfished recruitment, R0", "fish", self._virgin[:, 0]),
            **per_recruit_quantities(self.equilibrium, self._data.settings.reference_points.spr_percent),
            "spr_msy": Quantity("SPR at MSY", "", self._spr_msy),
        }

    def trajectories(self) -> dict[str, Curve]:
        years = np.append(self.years, self.years[-1] + 1)
        curves = {"recruits": Curve("Recruits", "fish", "Year", years, self._draws["recruits"], self._virgin[:, 0])}
        if "recruitment_multiplier" in self._draws:
            curves["recruitment_multiplier"] = Curve(
                "Recruits / expected recruits", "", "Year", years, self._multipliers
            )
        open_to_fishing = self._virgin * self._life[:, equations.TO_FISHING] * self._biology.weight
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
        record = self._data.context.tables.get("reweighting")
        return {} if record is None else {"reweighting": record.frame}

    def selectivities(self) -> list[Curve]:
        return [
            Curve(name, "share of peak", "Age (years)", self._biology.ages, self._draws["selectivity"][:, place])
            for place, name in enumerate(self._data.curves)
        ]

    def schedules(self) -> list[Curve]:
        biology, scale = self._biology, self._parameter(next(iter(self._biology.mortality_scale), ""))
        rows = [
            ("Length", "cm", biology.length),
            ("Weight", "kg", 1000 * biology.weight),
            ("Maturity", "share", biology.maturity),
            ("Natural mortality", "per year", np.outer(scale, biology.mortality)),
        ]
        return [
            Curve(name, unit, "Age (years)", biology.ages, np.atleast_2d(y)) for name, unit, y in rows if y is not None
        ]

    def stock_recruit(self) -> StockRecruit:
        lag, r0, steepness = self._biology.lag, self._virgin[:, 0], self._stock[:, 1]
        recruits = Curve("Recruits", "fish", "Year", self.years[lag:], self._draws["recruits"][:, lag:-1])
        return StockRecruit(
            recruits, self.ssb[:, : -lag - 1], lambda ssb: r0 * relative_recruits(ssb / self.b0, steepness), "Expected"
        )

    def long_run(self) -> LongRun:
        at_msy = self.reference_points.others["harvest_rate_msy"].draws
        rates, draws = rates_to_draw(at_msy, self._cap)
        each, b0 = self.equilibrium.per_recruit(rates, draws), self.b0[draws]
        ssb = b0 * equilibrium_depletion(each.ssb * self._virgin[draws, 0] / b0, self._stock[draws, 1])
        return LongRun("Harvest rate of the most fished age (per year)", rates, at_msy, ssb / each.ssb, *each[:2])

    @property
    def _start(self) -> State:
        start = self._stock[:, 2]
        numbers = np.ascontiguousarray(self._draws.get("initial_numbers", self._virgin * start[:, None]))
        ssb = self._draws.get("initial_ssb", self.b0 * start)
        return State(int(self.years[0]), numbers, (ssb,) * (self._biology.lag + 1))

    def _replay(self, state: State, rates: Floats, years: int) -> Iterator[tuple[forecast.Year, State]]:
        """The first years of the history with the fitted year classes, at rates by (draw, year, fleet)."""
        for row in range(years):
            year, state = self._run_year(state, self._multipliers[:, row], Harvest("rate", rates[:, row]))
            yield year, state

    def state_at(self, year: int) -> State:
        replayed = deque(self._replay(self._start, self.rates, year - self.years[0]), maxlen=1)
        return replayed[0][1] if replayed else self._start

    def advance(self, state: State, recruitment: Floats, harvest: Harvest) -> Step:
        year, following = self._run_year(state, recruitment, harvest)
        fishing = np.einsum("df->d", year.catch) / (year.ssb + equations.TINY)
        intensity = (1 - self._as_spr(year.ssb_per_recruit)) / (1 - self._spr_msy)
        # Rounding must not turn a rate that was fitted at the cap into a shortfall.
        shortfall = year.summed_demand > self._cap * (1 + 1e-9)
        return Step(year.ssb, year.catch, fishing, intensity, year.demand, shortfall, following)

    def _run_year(self, state: State, recruitment: Floats, harvest: Harvest) -> tuple[forecast.Year, State]:
        aims = {kind: np.zeros((len(self.b0), len(self.fleets))) for kind in ("catch", "h_msy", "rate")}
        if harvest.kind == "h_msy":
            aims["h_msy"] += np.outer(harvest.amount * self.reference_points.h_msy, self.shares)
        else:
            aims[harvest.kind] += harvest.amount
        units, counted = self._weight, self._data.counted
        if harvest.kind == "catch" and state.year <= self.years[-1]:
            # A past catch that was counted is taken again as that count; its tonnes in `catch` are only a median.
            units = self._data.units
            aims["catch"][:, counted] = self._data.catch[state.year - self.years[0], counted]
        lag = self._biology.lag
        year = forecast.advance(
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
        return year, State(state.year + 1, year.survivors, (*state.past_ssb[1:], year.ssb))
