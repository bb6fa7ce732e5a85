"""The equilibrium at which the age model starts, unfished or fished, in a graph or over posterior draws."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from baranov.common import maths
from baranov.common.arrays import Tensor
from baranov.curves.stock_recruit import beverton_holt, ricker
from baranov.models.age.data import COLLAPSED
from baranov.models.age.dynamics import Dynamics
from baranov.models.age.stocks import Population

# By season and category, (..., age).
type BySeason = list[list[Tensor]]


@dataclass(frozen=True)
class Cohort:
    """An equilibrium for one recruit of each stock."""

    numbers: BySeason  # at the start of the season's mortality
    ssb: list[Tensor]  # by stock, (..., 1)


def equilibrium_depletion(stock: Population, spr: Tensor, steepness: Tensor) -> Tensor:
    return (ricker if stock.stated.curve == "ricker" else beverton_holt).equilibrium_depletion(spr, steepness)


class Start:
    """Whatever scales with the stock is given for an R0 of one."""

    def __init__(self, dynamics: Dynamics) -> None:
        self._dynamics, self._data, self._first = dynamics, dynamics.data, dynamics.data.years[:1]
        self._seasons, self._categories = range(len(self._data.year)), dynamics.categories

    @cached_property
    def unfished(self) -> Cohort:
        return self._cohort([[1.0 for _ in self._categories] for _ in self._seasons])

    @cached_property
    def fished(self) -> Cohort:
        if not self._data.starts_fished:
            return self.unfished
        baranov = self._data.fishing.baranov
        return self._cohort([[maths.exp(-taken) if baranov else 1 - taken for taken in own] for own in self._taken])

    @cached_property
    def _taken(self) -> BySeason:
        taken: BySeason = [[np.zeros(self._dynamics.ages) for _ in self._categories] for _ in self._seasons]
        for one in self._data.fishing.removals:
            for c in one.gear.categories if one.initial_rate else ():
                lethal = self._dynamics.selected(one, c, one.variant_years, "lethal")[..., 0, :]
                summed = taken[one.season][c] + self._dynamics.values[str(one.initial_rate)] * lethal
                taken[one.season][c] = maths.minimum(summed, np.float64(one.cap))
        return taken

    @cached_property
    def recruits(self) -> list[Tensor]:
        """By stock: R / R0 before the first year, which is SSB / B0 over SPR."""
        dynamics, found = self._dynamics, []
        for s, stock in enumerate(self._data.stocks):
            level = dynamics.regime(stock, self._first - 1)
            if stock.stated.initial_depletion != 1:
                level = level * dynamics.values[f"{stock.prefix}initial_depletion"]
            if self._data.starts_fished and stock.stated.steepness_at_start is not False:
                spr = self.fished.ssb[s] / self.unfished.ssb[s]
                depletion = equilibrium_depletion(stock, spr, dynamics.values[f"{stock.prefix}steepness"])
                level = level * maths.maximum(depletion, np.float64(COLLAPSED)) / spr
            found.append(level)
        return found

    @property
    def ssb(self) -> list[Tensor]:
        return [recruits * ssb for recruits, ssb in zip(self.recruits, self.fished.ssb, strict=True)]

    def numbers(self, *, fished: bool = True) -> list[Tensor]:
        """By category, in the first season, with the year classes that are estimated."""
        data, found = self._data, []
        entered = data.years[0] - data.cycle.years_since_entry - np.arange(self._dynamics.ages)
        for c, s in enumerate(data.stock_of):
            numbers = self.fished.numbers[0][c] * self.recruits[s] if fished else self.unfished.numbers[0][c]
            if (classes := data.stocks[s].year_classes) is not None and classes.stated.years[0] < data.years[0]:
                numbers = numbers * self._dynamics.multipliers(data.stocks[s], entered)
            found.append(numbers)
        return found

    def catch(self, removal: int, r0: list[Tensor]) -> Tensor:
        """The equilibrium catch, in its own unit, by (..., 1)."""
        dynamics, one = self._dynamics, self._data.fishing.removals[removal]
        total: Tensor = np.zeros(1)
        for c in one.gear.categories if one.initial_rate else ():
            s, numbers = self._data.stock_of[c], self.fished.numbers[one.season][c]
            if self._data.fishing.baranov:
                z = dynamics.dying(one.season, c) + self._taken[one.season][c] + 1e-100
                numbers = numbers * -maths.expm1(-z) / z
            exposed = (numbers * dynamics.selected(one, c, one.variant_years, "exposure")[..., 0, :]).sum(
                axis=-1, keepdims=True
            )
            total = total + dynamics.values[str(one.initial_rate)] * exposed * self.recruits[s] * r0[s]
        return total

    def _year(
        self, numbers: list[Tensor], left: BySeason, recruits: list[Tensor] | None
    ) -> tuple[BySeason, list[Tensor]]:
        """From one ageing to the next: the numbers in each season, and at the end."""
        dynamics, cycle = self._dynamics, self._data.cycle
        kept: BySeason = [[] for _ in self._seasons]
        for s in np.roll(self._seasons, -cycle.ageing):
            kept[s] = list(numbers)
            for (season, source, target), share in dynamics.moves.items():
                if season == s and (maths.is_symbolic(numbers[source]) or numbers[source].any()):
                    moved = share * numbers[source]
                    kept[s][source], kept[s][target] = kept[s][source] - moved, kept[s][target] + moved
            if recruits is not None and s == cycle.recruitment:
                kept[s] = [
                    own + new * (np.arange(dynamics.ages) == 0) for own, new in zip(kept[s], recruits, strict=True)
                ]
            numbers = [
                own * dynamics.survival(int(s), c) * left[s][c] if maths.is_symbolic(own) or own.any() else own
                for c, own in enumerate(kept[s])
            ]
        return kept, numbers

    def _cohort(self, left: BySeason) -> Cohort:
        dynamics, cycle, categories = self._dynamics, self._data.cycle, self._categories
        none, ones, recruits = np.zeros(dynamics.ages), np.ones(dynamics.ages), dynamics.recruit_shares(self._first)
        yearlings = [own[..., :1] for own in self._year([none] * len(categories), left, recruits)[1]]
        if dynamics.moves:
            carried = [
                self._year([ones if c == source else none for c in categories], left, None)[1] for source in categories
            ]
            entering = _mixed(
                maths.stacked([maths.stacked(own, -2) for own in carried], -2),
                maths.joined(yearlings),
                len(categories),
                dynamics.ages,
            )
        else:
            entering = list(map(_alone, self._year([ones] * len(categories), left, None)[1], yearlings))
        numbers, ssb = self._year(entering, left, recruits)[0], []
        for stock in self._data.stocks:
            total: Tensor = np.zeros(1)
            for c in stock.spawners:
                before, after = (part[..., 0, :] for part in dynamics.spawning_weights(c, self._first))
                each = (
                    before + after * left[cycle.spawning_season][c] ** cycle.spawning_power
                    if cycle.spawning_power
                    else before
                )
                total = total + (numbers[cycle.spawning_season][c] * each).sum(axis=-1, keepdims=True)
            ssb.append(total)
        return Cohort(numbers, ssb)


def _alone(survival: Tensor, yearlings: Tensor) -> Tensor:
    """Numbers at age just after ageing, in a category that no fish enter or leave. The last age is a plus group."""
    logs = maths.log(survival[..., 1:])
    alive = yearlings * maths.exp(maths.cumsum(logs, axis=-1) - logs)
    return maths.joined([np.zeros(1), alive[..., :-1], alive[..., -1:] / (1 - survival[..., -1:])])


def _mixed(carried: Tensor, yearlings: Tensor, count: int, ages: int) -> list[Tensor]:
    """The same for all categories, where a year takes fish from each to each by (..., target, source, age)."""
    by_age = [np.zeros(count), yearlings]
    for a in range(1, ages - 1):
        by_age.append((carried[..., a] * by_age[-1][..., None, :]).sum(axis=-1))
    # The plus group solves (I - carried) x = those that enter it, by elimination, which needs no pivots here.
    augmented, identity = maths.joined([np.eye(count) - carried[..., -1], by_age[-1][..., None]]), np.eye(count)
    for i in range(count):
        row = augmented[..., i, :] / augmented[..., i, i, None]
        augmented = augmented - (augmented[..., :, i] - identity[i])[..., None] * row[..., None, :]
    numbers = maths.stacked([*by_age[:-1], augmented[..., -1]])
    return [numbers[..., c, :] for c in range(count)]
