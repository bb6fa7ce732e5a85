"""The fitted separable model with weights and maturity, as the advice sees it."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from scipy.optimize.elementwise import find_root

from baranov.common.arrays import Floats
from baranov.common.errors import of_draws
from baranov.models.separable import equations
from baranov.models.separable.data import SeparableData
from baranov.models.separable.history import History, WithoutBiomass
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
from baranov.models.yields import F_MSY, per_recruit_reference, rates_to_draw

_FUTURE = -1  # the last row of the biology


@dataclass(frozen=True)
class State:
    year: int
    numbers: Floats  # (draw, age)
    recruited: bool  # whether the year's recruits are in `numbers` already
    past_ssb: tuple[Floats, ...]  # from the spawning of this year's recruits on


class SeparableStock(History):
    def __init__(self, data: SeparableData, draws: Mapping[str, Floats]) -> None:
        super().__init__(data, draws)
        self.fleets, self.catch, self.shares = data.fleets, self._whole_catch(), np.ones(1)
        self.spawns_after_fishing = bool(self.biology.columns["f_before_spawning"][-2:].any())
        self.ssb, self.rates = draws["ssb"], self.fishing[:, :, None]
        self._mean_recruits, self._everyone = draws["future_recruits"], np.arange(len(self.ssb), dtype=float)
        self._future_m, self._lag = self.m(_FUTURE), max(int(data.ages[0]), 1)
        # Mean F for each unit of F at the most selected age, on which the cap is set.
        self._mean_share = 1 / self.pattern.max(axis=1)
        self._cap = data.settings.fishing.max_f
        self.b0 = self._mean_recruits * self.per_recruit(np.zeros(len(self.ssb)), self._everyone)[1]
        sigma, recruits = self.parameter("sigma_r"), draws["recruits"][:, :-1]
        if span := data.settings.reference_points.recruitment_years:
            sigma = np.log(recruits[:, (self.years >= span[0]) & (self.years <= span[1])]).std(axis=1, ddof=1)
        years, key = data.year_classes, "reference_points.recruitment_years" if span else "recruitment.sigma"
        multipliers = draws["recruits"][:, : len(years)] / self._mean_recruits[:, None]
        after = int(self.years[-1]) + 1
        self.recruitment = FittedRecruitment(after, years, multipliers, sigma, key, keeps_first=after in years)

    def _whole_catch(self) -> Floats:
        """In tonnes by (year, 1): as reported, with the median fitted catch at any age that was left blank."""
        catch, blank = self.data.catch.copy(), self.data.caught.values.isna().to_numpy()
        for row in np.flatnonzero(blank.any(axis=1)).tolist():
            each = self._catch_per_fish(self.fishing[:, row, None] * self.pattern, self.m(row), row)
            catch[row] += np.median((self.numbers[:, row] * each) @ blank[row])
        return catch

    def _catch_per_fish(self, f: Floats, m: Floats, row: int) -> Floats:
        """The catch equation, in tonnes: w F (1 - exp(-Z)) / Z."""
        return self.biology.catch_weight[row] * f * -np.expm1(-f - m) / (f + m)

    def _ssb_per_fish(self, f: Floats, m: Floats, row: int) -> Floats:
        columns = self.biology.columns
        before = f * columns["f_before_spawning"][row] + m * columns["m_before_spawning"][row]
        return self.biology.spawning_weight[row] * np.exp(-before)

    def per_recruit(self, peak_f: Floats, draw: Floats) -> tuple[Floats, Floats]:
        """Equilibrium yield and SSB (t) for each unit of recruits, for pairs of a peak F and a draw's number."""
        peak_f, draw = np.broadcast_arrays(peak_f, draw)
        chosen = draw.astype(int)
        f, m = peak_f[..., None] * self.draws["selectivity"][chosen], self._future_m[chosen]
        numbers = np.exp(f + m - np.cumsum(f + m, axis=-1))
        numbers[..., -1] /= 1 - self.plus * np.exp(-f - m)[..., -1]
        yields, ssb = (numbers * each(f, m, _FUTURE) for each in (self._catch_per_fish, self._ssb_per_fish))
        return yields.sum(axis=-1), ssb.sum(axis=-1)

    def _peak_f(self, name: str) -> Floats:
        """At Fmax, F0.1 or an F%SPR; the cap in a draw that does not reach it."""
        return np.nan_to_num(per_recruit_reference(name, self.per_recruit, len(self.b0), self._cap), nan=self._cap)

    def reference_rates(self, name: str) -> tuple[Floats, np.ndarray]:
        peak_f = self._peak_f(self.data.settings.reference_points.proxy if name == F_MSY else name)
        return (peak_f * self._mean_share)[:, None], peak_f == self._cap

    @cached_property
    def spr(self) -> Floats:
        by_year = [self.per_recruit(fbar / self._mean_share, self._everyone)[1] for fbar in self.fishing.T]
        return np.column_stack(by_year) * (self._mean_recruits / self.b0)[:, None]

    @property
    def intensity(self) -> Curve:
        return Curve("F / F_MSY", "", "Year", self.years, self.fishing / self.reference_points.h_msy[:, None])

    @cached_property
    def dynamic_b0(self) -> Floats:
        numbers, ssb = self.numbers[:, 0].copy(), []
        for row in range(len(self.years) + 1):
            numbers[:, 0], m = self.draws["recruits"][:, row], self.m(row)
            ssb.append((numbers * self._ssb_per_fish(0 * m, m, row)).sum(axis=1))
            numbers = equations.survive_all(numbers, np.exp(-m), self.plus)
        return np.column_stack(ssb)

    @cached_property
    def reference_points(self) -> ReferencePoints:
        label = self.data.settings.reference_points.proxy
        percent = int(label[1:-1]) if label.endswith("%") else 40
        names = {f"f_{percent}_percent": f"F{percent}%", "f_0.1": "F0.1", "f_max": "Fmax"}
        proxies = {key: (name, self._peak_f(name)) for key, name in names.items()}
        peak_f = dict(proxies.values())[label]
        msy, b_msy = (self._mean_recruits * each for each in self.per_recruit(peak_f, self._everyone))
        cautions = []
        for name, found in proxies.values():
            if at_cap := np.mean(found == self._cap):
                cautions.append(f"In {of_draws(at_cap)} {name} lies beyond max_f, {self._cap:g}, and is set there.")
        span = self.data.settings.reference_points.recruitment_years or self.years[[0, -1]]
        basis = (
            f"F_MSY is taken as {label}. MSY, B_MSY and B0 are yield and SSB per recruit, with the biology of "
            f"{self.biology.recent[0]}-{self.biology.recent[1]}, times the mean recruitment of {span[0]}-{span[1]}. "
            "Projected recruitment falls in proportion to SSB below the lesser of the lowest fitted SSB and B_MSY / 2."
        )
        others = {key: Quantity(name, "per year", f * self._mean_share) for key, (name, f) in proxies.items()}
        definition = f"{label} proxy at mean recruitment"
        return ReferencePoints(
            msy, b_msy, peak_f * self._mean_share, basis, others, cautions, definition, True, peak_f == self._cap
        )

    def quantities(self) -> dict[str, Quantity]:
        # The advice has mean F already, as its measure of fishing.
        return {name: quantity for name, quantity in super().quantities().items() if name != "fbar"}

    def trajectories(self) -> dict[str, Curve]:
        return {name: curve for name, curve in super().trajectories().items() if name != "fbar"}

    def _expected_recruits(self, ssb: Floats | float) -> Floats:
        knee = np.minimum(self.ssb[:, :-1].min(axis=1), self.reference_points.b_msy / 2)
        return self._mean_recruits * np.minimum(ssb / knee, 1)

    def stock_recruit(self) -> StockRecruit:
        fitted, lag, fish = self.trajectories()["recruits"], self._lag, self.biology.fish_per_unit
        recruits = replace(fitted, x=fitted.x[lag:], draws=fitted.draws[:, lag:])
        ssb = self.ssb[:, : len(recruits.x)]
        return StockRecruit(recruits, ssb, lambda ssb: fish * self._expected_recruits(ssb), "Expected in projections")

    def long_run(self) -> LongRun:
        at_msy, fish = self.reference_points.h_msy, self.biology.fish_per_unit
        rates, draws = rates_to_draw(at_msy, self._cap * self._mean_share.min())
        catch, ssb = self.per_recruit(rates / self._mean_share[draws], draws)
        return LongRun("Mean F (per year)", rates, at_msy, fish * self._mean_recruits[draws], catch / fish, ssb / fish)

    def state_at(self, year: int) -> State:
        row = year - self.years[0]
        surveyed = year > self.years[-1] and year == self.data.year_classes[-1]
        past = tuple(self.ssb[:, max(earlier, 0)] for earlier in range(row - self._lag, row))
        return State(year, self.numbers[:, row], bool(surveyed), past)

    def advance(self, state: State, recruitment: Floats, harvest: Harvest) -> Step:
        row = min(state.year - self.years[0], len(self.years) + 1)
        numbers, m, selectivity = state.numbers.copy(), self.m(row), self.draws["selectivity"]
        if not state.recruited:
            numbers[:, 0] = recruitment * self._expected_recruits(state.past_ssb[0])
        amount = np.broadcast_to(harvest.amount[..., 0] if harvest.kind != "h_msy" else harvest.amount, len(numbers))

        def left_to_catch(peak_f: Floats, draw: Floats) -> Floats:
            chosen = draw.astype(int)
            caught = numbers[chosen] * self._catch_per_fish(peak_f[..., None] * selectivity[chosen], m[chosen], row)
            return amount[chosen] - caught.sum(axis=-1)

        if harvest.kind == "catch":
            demand = np.where(amount > 0, np.inf, 0.0)
            if (met := (amount > 0) & (left_to_catch(np.full(len(amount), self._cap), self._everyone) < 0)).any():
                found = find_root(left_to_catch, (0.0, self._cap), args=(self._everyone[met],))
                demand[met] = found.x * self._mean_share[met]
        else:
            demand = amount * (self.reference_points.h_msy if harvest.kind == "h_msy" else 1)
        highest = self._cap * self._mean_share
        fbar, shortfall = np.minimum(demand, highest), demand > highest * (1 + 1e-9)
        f = fbar[:, None] * self.pattern
        ssb = (numbers * self._ssb_per_fish(f, m, row)).sum(axis=1)
        catch = (numbers * self._catch_per_fish(f, m, row)).sum(axis=1, keepdims=True)
        survivors = equations.survive_all(numbers, np.exp(-f - m), self.plus)
        following = State(state.year + 1, survivors, False, (*state.past_ssb[1:], ssb))
        return Step(ssb, catch, fbar, fbar / self.reference_points.h_msy, demand[:, None], shortfall, following)


def stock_of(data: SeparableData, draws: Mapping[str, Floats]) -> History:
    return (SeparableStock if data.biology.has_biomass else WithoutBiomass)(data, draws)
