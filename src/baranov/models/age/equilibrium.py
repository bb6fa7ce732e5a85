"""The age model's equilibrium for each recruit, as a kernel for the reference points of many draws."""

from typing import NamedTuple

import numpy as np

from baranov.common.arrays import Floats
from baranov.engine.jit import copy, dot, fill, loop, solve
from baranov.models.age.catch_equations import TINY, escape, expose, sum_rates
from baranov.models.age.equations import (
    CAP,
    FIRST_CELL,
    FIRST_REMOVAL,
    LAST_CELL,
    LAST_REMOVAL,
    move,
    natural_survival,
    spawners,
)


class Conditions(NamedTuple):
    """As `equations.Inputs` has them for one year, with a variant for each removal."""

    rates: Floats  # by removal
    # If it is not negative, the rates are scaled until the fishery nearest its cap is at this share of it.
    pressure: float
    shares: Floats  # if there are any, the rates are those that give each removal this share of the catch
    recruits: Floats  # by category
    landed: Floats
    lethal: Floats
    mortality: Floats
    spawning: Floats
    moving: Floats
    variants: Floats
    fisheries: Floats
    first_fishery: Floats
    moves: Floats
    stock_of: Floats
    ageing_season: int
    recruit_season: int
    spawning_season: int
    spawning_power: float
    baranov: int


class PerRecruit(NamedTuple):
    ssb: Floats  # by stock. NaN if the shares do not settle
    catch: Floats  # by stock
    rates: Floats
    biomass: Floats  # exploitable, by removal
    escaped: Floats  # by stock: the share of its most fished cell that a year's fishing leaves
    # Working space.
    by_season: Floats
    by_cell: Floats
    carried: Floats
    square: Floats
    by_category: Floats
    errors: Floats


_NUMBERS, _SURVIVAL, _LEFT, _OPEN = range(4)


@loop
def per_recruit(p: Conditions, e: PerRecruit) -> None:
    natural_survival(p.mortality, e.by_season[_SURVIVAL])
    copy(e.rates, p.rates)
    step, last_gap, sharing = 1.0, np.inf, len(p.shares) > 1 and p.pressure > 0
    for _ in range(100_000):
        _fish(p, e)
        _follow_cohort(p, e)
        _add_up(p, e)
        total, gap, swing = dot(e.rates, e.biomass), 0.0, 0.0
        for r in range(len(p.shares) if sharing else 0):
            error = e.rates[r] * e.biomass[r] / total - p.shares[r]
            gap, swing, e.errors[r] = gap + abs(error), swing + error * e.errors[r], error
        if gap < 1e-10:
            return
        # Full steps usually settle at once; shorter ones stop those that swing to and fro.
        if swing < 0 and gap > last_gap / 2:
            step /= 2
        last_gap = gap
        for r in range(len(p.shares)):
            e.rates[r] -= step * e.errors[r] * total / e.biomass[r]
    fill(e.ssb, np.nan)


@loop
def _summed(p: Conditions, e: PerRecruit, g: int) -> float:
    row = p.fisheries[g]
    own, cells = (
        slice(int(row[FIRST_REMOVAL]), int(row[LAST_REMOVAL])),
        slice(int(row[FIRST_CELL]), int(row[LAST_CELL])),
    )
    return sum_rates(e.rates[own], p.variants[own], p.lethal, e.by_cell[0, cells])


@loop
def _fish(p: Conditions, e: PerRecruit) -> None:
    if p.pressure >= 0:
        nearest = TINY
        for g in range(len(p.fisheries)):
            nearest = max(nearest, _summed(p, e, g) / p.fisheries[g, CAP])
        for r in range(len(e.rates)):
            e.rates[r] *= p.pressure / nearest
    for s in range(len(p.mortality)):
        for g in range(int(p.first_fishery[s]), int(p.first_fishery[s + 1])):
            _summed(p, e, g)
            cap, cells = p.fisheries[g, CAP], slice(int(p.fisheries[g, FIRST_CELL]), int(p.fisheries[g, LAST_CELL]))
            taken, left, ones = e.by_cell[0, cells], e.by_season[_LEFT, s, cells], e.by_cell[1, cells]
            escape(taken, cap, p.baranov > 0, left)
            fill(e.by_season[_OPEN, s, cells], 1.0)
            if p.baranov:
                fill(ones, 1.0)
                survival, share = e.by_season[_SURVIVAL, s, cells], e.by_season[_OPEN, s, cells]
                expose(ones, p.mortality[s, cells], survival, taken, cap, left, share, e.by_cell[2])


@loop
def _year(p: Conditions, e: PerRecruit, recruiting: bool) -> None:
    """Take the numbers in `by_cell[0]` from one ageing to the next, and keep those of each season."""
    seasons, ages, numbers = len(p.mortality), p.moving.shape[1], e.by_cell[0]
    for later in range(p.ageing_season, p.ageing_season + seasons):
        s = later if later < seasons else later - seasons
        kept, survival, left = e.by_season[_NUMBERS, s], e.by_season[_SURVIVAL, s], e.by_season[_LEFT, s]
        copy(kept, numbers)
        move(p.moves, p.moving, s, numbers, kept)
        for c in range(len(p.recruits) if recruiting and s == p.recruit_season else 0):
            kept[c * ages] = p.recruits[c]
        for k in range(len(numbers)):
            numbers[k] = kept[k] * survival[k] * left[k]


@loop
def _follow_cohort(p: Conditions, e: PerRecruit) -> None:
    """`carried[source]` is where a year takes the fish of each age in a category. Without moves, one row serves all."""
    count, ages, numbers, mixing = len(p.recruits), p.moving.shape[1], e.by_cell[0], len(p.moves) > 0
    for source in range(len(e.carried)):
        fill(numbers, 0.0)
        fill(numbers[source * ages : (source + 1) * ages] if mixing else numbers, 1.0)
        _year(p, e, False)
        copy(e.carried[source], numbers)
    fill(numbers, 0.0)
    _year(p, e, True)
    for c in range(count):
        numbers[c * ages + 1], numbers[c * ages] = numbers[c * ages], 0.0
    if not mixing:
        for c in range(count):
            last = (c + 1) * ages - 1
            for k in range(c * ages + 1, last):
                numbers[k + 1] = numbers[k] * e.carried[0, k]
            numbers[last] /= 1 - e.carried[0, last]
    else:
        for a in range(1, ages - 1):
            for c in range(count):
                for source in range(count):
                    numbers[c * ages + a + 1] += numbers[source * ages + a] * e.carried[source, c * ages + a]
        for c in range(count):
            e.by_category[c] = numbers[(c + 1) * ages - 1]
            for source in range(count):
                e.square[c, source] = (c == source) - e.carried[source, (c + 1) * ages - 1]
        solve(e.square, e.by_category)
        for c in range(count):
            numbers[(c + 1) * ages - 1] = e.by_category[c]
    _year(p, e, True)


@loop
def _add_up(p: Conditions, e: PerRecruit) -> None:
    ages, exposed, escaped = p.moving.shape[1], e.by_cell[0], e.by_cell[1]
    numbers, left = e.by_season[_NUMBERS, p.spawning_season], e.by_season[_LEFT, p.spawning_season]
    fill(e.ssb, 0.0)
    fill(e.catch, 0.0)
    fill(escaped, 1.0)
    for c in range(len(p.recruits)):
        k = c * ages
        e.ssb[int(p.stock_of[c])] += spawners(
            numbers[k : k + ages], p.spawning[0, k:], p.spawning[1, k:], left[k:], p.spawning_power
        )
    for s in range(len(p.mortality)):
        for k in range(len(exposed)):
            exposed[k] = e.by_season[_NUMBERS, s, k] * e.by_season[_OPEN, s, k]
            escaped[k] *= e.by_season[_LEFT, s, k]
        for g in range(int(p.first_fishery[s]), int(p.first_fishery[s + 1])):
            row = p.fisheries[g]
            for r in range(int(row[FIRST_REMOVAL]), int(row[LAST_REMOVAL])):
                e.biomass[r] = TINY
                for k in range(int(row[FIRST_CELL]), int(row[LAST_CELL]), ages):
                    biomass = dot(exposed[k : k + ages], p.landed[r, k - int(row[FIRST_CELL]) :])
                    e.biomass[r] += biomass
                    e.catch[int(p.stock_of[k // ages if len(e.catch) > 1 else 0])] += e.rates[r] * biomass
    fill(e.escaped, 1.0)
    for k in range(len(escaped)):
        stock = int(p.stock_of[k // ages])
        e.escaped[stock] = min(e.escaped[stock], escaped[k])
