"""The fitted age model, draw by draw, as the advice sees it."""

from collections.abc import Mapping
from dataclasses import replace
from functools import cached_property

import numpy as np
import pandas as pd

from baranov.common.arrays import Floats
from baranov.models.age import areas, descriptions
from baranov.models.age.catch_equations import TINY
from baranov.models.age.data import AgeData
from baranov.models.age.drawn import Drawn
from baranov.models.age.fleet_mix import fleet_mix, seasonal_split
from baranov.models.age.forecast import Forecast, State
from baranov.models.age.reference_points import (
    Equilibrium,
    per_recruit_quantities,
    reference_points,
    reference_rate,
    summed,
)
from baranov.models.stock import Curve, Harvest, LongRun, Member, Quantity, ReferencePoints, Step, StockRecruit
from baranov.models.yields import F_MSY


class AgeStock:
    """Its `rates` are by fleet and season, where a fleet fishes in several."""

    fishing_symbol = "H"
    fishing_definition = "the year's catch divided by its spawning biomass"

    def __init__(self, data: AgeData, draws: Mapping[str, Floats]) -> None:
        self._data, self._draws, self.drawn = data, draws, Drawn(data, draws)
        history, by_fleet = self.drawn.run(["ssb", "biomass", "rates", "demand", "end"]), data.fishing.by_fleet
        self.years, self.fleets, self._by_stock, self._biomass = (
            data.years,
            data.fleets,
            history["ssb"],
            history["biomass"],
        )
        self.ssb, self.b0 = self._by_stock.sum(axis=2), self.drawn["b0"].sum(axis=1)
        self._rates = history["rates"][:, :-1]
        self.rates = self._outward(self._rates)
        self.ssb_unit = data.ssb_unit
        self.fishing = np.einsum("dyr,dyr->dy", self._rates, self._biomass[:, :-1]) / self.ssb[:, :-1]
        self._landed = np.column_stack([one.catch for one in data.fishing.removals])
        for r in (r for r, one in enumerate(data.fishing.removals) if one.counted):
            self._landed[:, r] = np.median(self._rates[:, :, r] * self._biomass[:, :-1, r], axis=0)
        self.catch = self._landed @ by_fleet
        self.shares, self._split = data.shares_of(self.catch), seasonal_split(data, self._landed, len(self.years) - 1)
        self.shortfall = (history["demand"][:, :-1] > data.fishing.caps).any(axis=2)
        self.recruitment = descriptions.fitted_recruitment(self.drawn)
        self.spawns_after_fishing = data.cycle.spawns_after_fishing
        shares, pattern, self._mix = fleet_mix(data, self.shares, self._split, self._rates)
        if data.states_fleet_mix and not data.keeps_catch_shares:
            # A total catch goes to the fleets as the stated mix of rates would share it now.
            tonnes = (pattern * self._biomass[:, -1]) @ by_fleet
            self.shares = (tonnes / tonnes.sum(axis=1, keepdims=True)).mean(axis=0)
        # Each stock under all the fleets together, and under its own alone.
        self.equilibria = [Equilibrium(self.drawn, s, shares, pattern) for s in range(len(data.stocks))]
        self._alone = [one.alone() for one in self.equilibria]
        self._unfished: dict[int, Floats] = {}

    def _outward(self, rates: Floats) -> Floats:
        """Rates by removal as the advice has them: in the order of the fleets, if each has one."""
        return rates @ self._data.fishing.by_fleet if self._data.one_season_a_fleet else rates

    @cached_property
    def _own_points(self) -> list[tuple[ReferencePoints, Floats]]:
        return [reference_points(one, self._mix, self._data.settings.reference_points.proxy) for one in self._alone]

    @cached_property
    def _msy_shares(self) -> Floats:
        """By (draw, removal): its share of the catch at MSY."""
        if self._data.keeps_catch_shares:
            return (self._data.fishing.by_fleet @ self.shares * self._split)[None]
        tonnes = np.zeros(self._rates[:, 0].shape)
        for one, (points, rate) in zip(self._alone, self._own_points, strict=True):
            rates, biomass = one.per_recruit(rate, None, "rates", "biomass")
            tonnes += points.msy[:, None] * rates * biomass / (rates * biomass).sum(axis=1, keepdims=True)
        return tonnes / tonnes.sum(axis=1, keepdims=True)

    @cached_property
    def reference_points(self) -> ReferencePoints:
        own = [points for points, _ in self._own_points]
        points = own[0] if len(own) == 1 else summed(own, [stock.name for stock in self._data.stocks])
        cautions = [*descriptions.initial_catch_cautions(self._data, self._draws, points), *self._future_cautions()]
        cautions += descriptions.mean_year_class_cautions(self._data, self.recruitment)
        cautions += areas.area_cautions(self._by_area, self.b0, self._data.settings.reference_points.limit)
        if (self._data.fishes_stock.sum(axis=1) > 1).any():
            cautions.append(
                "Some fleets catch more than one stock, so the stocks' own MSYs may not all be reached at once, and "
                "their sum is no safe catch. Judge each stock by its own rows."
            )
        return replace(points, cautions=[*points.cautions, *cautions])

    @cached_property
    def _by_area(self) -> dict[str, Curve]:
        return areas.ssb_by_area(self.drawn)

    def _future_cautions(self) -> list[str]:
        """The projections' unfished stock is B0 only if biology and recruitment are as they were at the start."""
        data, year = self._data, int(self.drawn.future[-1])
        if not (data.biology.weights.sources or any(stock.stated.regime is not None for stock in data.stocks)):
            return []
        level = self.drawn["entering"][:, -1].sum(axis=1) / (
            self.drawn["shares"][:, -1] * self.drawn["r0"][:, data.stock_of]
        ).sum(axis=1)
        ratio = float(np.median(level * self._unfished_ssb(year).sum(axis=1) / self._unfished_ssb(None).sum(axis=1)))
        if abs(ratio - 1) < 0.1:
            return []
        return [
            f"The projections keep the weights and the regime of {year}, which give {ratio:.2f} times the unfished "
            "spawning output that the reference points assume. See reference_points.biology_years."
        ]

    @cached_property
    def members(self) -> list[Member]:
        stocks = enumerate(zip(self._data.stocks, self._own_points, strict=True)) if len(self._data.stocks) > 1 else ()
        return [
            Member(stock.name, self.drawn["b0"][:, s], self._by_stock[:, :, s], points, self._intensities[:, :, s])
            for s, (stock, (points, _)) in stocks
        ]

    def reference_rates(self, name: str) -> tuple[Floats, np.ndarray]:
        """With several stocks, the lightest of theirs."""
        first, rate = self.equilibria[0], self._lightest_rate(name)
        return self._outward(first.per_recruit(rate, None, "rates")[0]), rate == first.cap

    def _lightest_rate(self, name: str) -> Floats:
        """That of all the fleets together at which the first stock reaches a reference point."""
        proxy = self._data.settings.reference_points.proxy
        own = [reference_rate(one, proxy)[0] if name == F_MSY else one.rate_at(name) for one in self.equilibria]
        return np.nan_to_num(own, nan=self.equilibria[0].cap).min(axis=0)

    def _unfished_ssb(self, year: int | None) -> Floats:
        """For each recruit, by (draw, stock), with a year's biology or the usual."""
        data = self._data
        varies = data.spawning_source is not None or any(stock.stated.shares for stock in data.stocks)
        key = min(year, int(self.drawn.future[-1])) if varies and year is not None else 0
        if key not in self._unfished:
            self._unfished[key] = self.drawn.per_recruit(["ssb"], np.zeros(self._rates.shape[2]), year=key or None)[
                "ssb"
            ]
        return self._unfished[key]

    def _spr_at(self, rates: Floats, year: int, tables: dict[str, Floats] | None = None) -> Floats:
        return self.drawn.per_recruit(["ssb"], rates, year=year, tables=tables)["ssb"] / self._unfished_ssb(year)

    @cached_property
    def _spr_msy(self) -> Floats:
        at_msy = [one.per_recruit(rate)[1] for one, (_, rate) in zip(self._alone, self._own_points, strict=True)]
        return np.column_stack(at_msy) / self._unfished_ssb(None)

    @cached_property
    def _sprs(self) -> Floats:
        return np.stack([self._spr_at(self._rates[:, row], int(year)) for row, year in enumerate(self.years)], axis=1)

    @property
    def spr(self) -> Floats:
        """With several stocks, the lowest."""
        return self._sprs.min(axis=2)

    @property
    def _intensities(self) -> Floats:
        return (1 - self._sprs) / (1 - self._spr_msy[:, None])

    @cached_property
    def intensity(self) -> Curve:
        whose = ", in the most fished stock" * (len(self.equilibria) > 1)
        return Curve(f"(1 - SPR) / (1 - SPR at MSY){whose}", "", "Year", self.years, self._intensities.max(axis=2))

    @cached_property
    def dynamic_b0(self) -> Floats:
        earlier, closed = (
            np.repeat(self.drawn["b0"][:, None], self._data.cycle.lag, axis=1),
            np.zeros(self._landed.shape),
        )
        found = self.drawn.run(
            ["ssb"], start=self.drawn.arrays["unfished_start"], earlier_ssb=earlier, catch=closed, given=closed
        )
        return found["ssb"].sum(axis=2)

    def quantities(self) -> dict[str, Quantity]:
        last = int(self.years[-1])
        rate = 1 - self.drawn.per_recruit(["escaped"], self._rates[:, -1], year=last)["escaped"].min(axis=1)
        found = {"harvest_rate": Quantity(f"Share of the most fished age caught in {last}", "per year", rate)}
        for s, stock in enumerate(self._data.stocks):
            own = {
                "r0": Quantity("Unfished recruitment, R0", "fish", self.drawn["r0"][:, s]),
                **per_recruit_quantities(self._alone[s], self._data.settings.reference_points.spr_percent),
                "spr_msy": Quantity("SPR at MSY", "", self._spr_msy[:, s]),
            }
            named = len(self._data.stocks) > 1
            found |= (
                {f"{key}_{stock.name}": replace(q, label=f"{q.label}, {stock.name}") for key, q in own.items()}
                if named
                else own
            )
        return found

    def trajectories(self) -> dict[str, Curve]:
        own = descriptions.trajectories(self.drawn, self._draws, self._biomass, self._rates)
        return own | areas.area_trajectories(self._by_area)

    def tables(self) -> dict[str, pd.DataFrame]:
        record = self._data.context.tables.get("reweighting")
        return {} if record is None else {"reweighting": record.frame}

    def selectivities(self) -> list[Curve]:
        return descriptions.selectivities(self.drawn)

    def schedules(self) -> list[Curve]:
        return descriptions.schedules(self.drawn)

    def stock_recruit(self) -> StockRecruit:
        return descriptions.stock_recruit(self.drawn, self._draws["recruits"], self.ssb)

    def long_run(self) -> LongRun:
        return descriptions.long_run(self.equilibria, self._lightest_rate(F_MSY))

    def state_at(self, year: int) -> State:
        row, drawn = year - int(self.years[0]), self.drawn
        ssb = np.concatenate([drawn["earlier_ssb"], self._by_stock[:, :row]], axis=1)[:, row:]
        if not row:
            return State(year, drawn["start"], ssb)
        history = drawn.run(
            ["end"], recruits=drawn.arrays["recruits"][..., :row, :], catch=0 * self._landed, given=self._rates
        )
        return State(year, history["end"], ssb)

    def advance(self, state: State, recruitment: Floats, harvest: Harvest) -> Step:
        forecast, by_fleet, amount = (
            Forecast(self.drawn, state, recruitment),
            self._data.fishing.by_fleet,
            harvest.amount,
        )
        if harvest.kind == "h_msy":
            year = forecast.with_share_of_ssb((amount * self.reference_points.h_msy)[:, None] * self._msy_shares)
        elif harvest.kind == "rate":
            by_removal = amount.shape[-1] > len(self.fleets)
            year = forecast.at_rates(amount if by_removal else amount @ by_fleet.T * self._split)
        elif state.year <= self.years[-1]:
            year = forecast.with_past_catch(
                amount @ by_fleet.T * seasonal_split(self._data, self._landed, state.year - self.years[0])
            )
        else:
            year = forecast.with_catch(amount @ by_fleet.T * self._split)
        ssb, catch = year["ssb"].sum(axis=1), (year["rates"] * year["biomass"]) @ by_fleet
        intensity = (1 - self._spr_at(year["rates"], state.year, forecast.tables)) / (1 - self._spr_msy)
        # Rounding must not turn a rate that was fitted at the cap into a shortfall.
        shortfall = (year["demand"] > self._data.fishing.caps * (1 + 1e-9)).any(axis=1)
        by_stock = (year["ssb"], intensity) if len(self.equilibria) > 1 else None
        fishing = np.einsum("df->d", catch) / (ssb + TINY)
        return Step(
            ssb,
            catch,
            fishing,
            intensity.max(axis=1),
            self._outward(year["wanted"]),
            shortfall,
            forecast.following(year),
            by_stock,
        )
