"""The age model beyond its history, for many draws at once: a projected year, and equilibrium."""

from typing import NamedTuple

import numpy as np

from baranov.common.arrays import Floats
from baranov.engine.jit import in_parts, kernel, loop
from baranov.models.age.equations import (
    SPAWNING_AFTER,
    expose,
    find_exploitable,
    per_recruit,
    recruit,
    scale_rates,
    spawning_biomass,
    sum_rates,
    survive,
)


class Year(NamedTuple):
    """What a projected year gives, with draws on the first axis."""

    survivors: Floats  # by age, at the start of the next year
    ssb: Floats  # t
    catch: Floats  # t, by fleet
    demand: Floats  # the harvest rate that each fleet would need
    summed_demand: Floats  # their sum at the most fished age
    ssb_per_recruit: Floats  # t, if the year's fishing went on for ever


class PerRecruit(NamedTuple):
    """An equilibrium, for each recruit."""

    catch: Floats  # t
    ssb: Floats  # t
    rates: Floats  # by fleet


@loop
def share_out(
    demand: Floats, selectivity: Floats, cap: float, numbers: Floats, exposure: Floats,
    rates: Floats, taken: Floats, catch: Floats,
) -> None:  # fmt: skip
    """u_a = min(cap, sum_f min(H_f, cap) s_fa). At an age that meets the cap, the fleets share its fish pro rata.

    So a fleet that cannot find its fish spares no age from another fleet, and more demand never leaves more fish.
    """
    for f in range(len(rates)):
        rates[f], catch[f] = min(demand[f], cap), 0.0
    sum_rates(rates, selectivity, taken)
    for a in range(len(taken)):
        available = numbers[a]
        if taken[a] > cap:
            available *= cap / taken[a]
            taken[a] = cap
        for f in range(len(rates)):
            catch[f] += rates[f] * exposure[f, a] * available


def advance(
    numbers: Floats, parents: Floats, mean_recruits: Floats, stock: Floats, life: Floats, selectivity: Floats,
    weight: Floats, units: Floats, cap: float, lag: int, catch: Floats, catch_per_ssb: Floats, fixed_rates: Floats,
) -> Year:  # fmt: skip
    """One year for many draws, aiming at a catch in `units`, at tonnes for each tonne of SSB, or at fixed rates.

    Two of those three (draw, fleet) arrays are zero.
    """
    (draws, ages), fleets = numbers.shape, catch.shape[1]
    year = Year(*map(np.empty, [(draws, ages), draws, (draws, fleets), (draws, fleets), draws, draws]))
    _advance(
        numbers, parents, mean_recruits, stock, life, selectivity, weight, units, cap, lag, catch, catch_per_ssb,
        fixed_rates, year, *_working(fleets, ages),
    )  # fmt: skip
    return year


@kernel
def _advance(
    numbers: Floats, parents: Floats, mean_recruits: Floats, stock: Floats, life: Floats, selectivity: Floats,
    weight: Floats, units: Floats, cap: float, lag: int, catch: Floats, catch_per_ssb: Floats, fixed_rates: Floats,
    year: Year, by_age: Floats, by_fleet: Floats, exposure: Floats,
) -> None:  # fmt: skip
    (draws, ages), fleets = numbers.shape, catch.shape[1]
    n, taken, untouched = by_age[0], by_age[1], by_age[2]
    biomass, countable, rates = by_fleet[0], by_fleet[1], by_fleet[2]
    for d in range(draws):
        schedule, curves, demand = life[d], selectivity[d], year.demand[d]
        for a in range(ages):
            n[a] = numbers[d, a]
        recruit(n, parents[d], lag, stock[d], schedule, mean_recruits[d])
        expose(schedule, curves, units, exposure)
        find_exploitable(n, exposure, countable)
        expose(schedule, curves, weight, exposure)
        find_exploitable(n, exposure, biomass)
        per_ssb = 0.0
        for f in range(fleets):
            rates[f] = catch_per_ssb[d, f] / biomass[f]
            per_ssb += rates[f]
        basis = 0.0
        if per_ssb:
            # Where fishing precedes spawning, SSB falls by `lost` for each tonne of SSB that the catch is based on.
            sum_rates(rates, curves, taken)
            lost = 0.0
            for a in range(ages):
                lost += n[a] * schedule[SPAWNING_AFTER, a] * taken[a]
            basis = spawning_biomass(n, schedule, untouched) / (1 + lost)
        for f in range(fleets):
            demand[f] = rates[f] * basis + catch[d, f] / countable[f] + fixed_rates[d, f]
        year.summed_demand[d] = sum_rates(demand, curves, taken)
        share_out(demand, curves, cap, n, exposure, rates, taken, year.catch[d])
        year.ssb[d] = spawning_biomass(n, schedule, taken)
        survive(n, schedule, taken, year.survivors[d])
        per_recruit(schedule, taken, n)
        year.ssb_per_recruit[d] = spawning_biomass(n, schedule, taken)


def equilibrium(
    summed_rate: Floats, draw: Floats, life: Floats, selectivity: Floats, weight: Floats, shares: Floats
) -> PerRecruit:
    """For pairs of a rate and a draw's number: the most fished age loses that rate, and the fleets keep their shares.

    The catch and SSB are NaN if the shares do not settle.
    """
    (fleets, ages), count = weight.shape, len(draw)
    found = PerRecruit(np.full(count, np.nan), np.full(count, np.nan), np.zeros((count, fleets)))

    def solve(part: slice) -> None:
        into = PerRecruit(*(values[part] for values in found))
        _equilibrium(summed_rate[part], draw[part], life, selectivity, weight, shares, into, *_working(fleets, ages))

    in_parts(solve, count)
    return found


def _working(fleets: int, ages: int) -> tuple[Floats, Floats, Floats]:
    return np.zeros((3, ages)), np.zeros((3, fleets)), np.zeros((fleets, ages))


@kernel
def _equilibrium(
    summed_rate: Floats, draw: Floats, life: Floats, selectivity: Floats, weight: Floats, shares: Floats,
    found: PerRecruit, by_age: Floats, by_fleet: Floats, exposure: Floats,
) -> None:  # fmt: skip
    n, taken, untouched, fleets = by_age[0], by_age[1], by_age[2], len(shares)
    exploitable, errors = by_fleet[0], by_fleet[1]
    for i in range(len(draw)):
        d, rates = int(draw[i]), found.rates[i]
        schedule, curves = life[d], selectivity[d]
        expose(schedule, curves, weight, exposure)
        per_recruit(schedule, untouched, n)
        if not summed_rate[i]:
            found.catch[i], found.ssb[i] = 0.0, spawning_biomass(n, schedule, untouched)
            continue
        find_exploitable(n, exposure, exploitable)
        for f in range(fleets):
            rates[f], errors[f] = shares[f] / exploitable[f], 0.0
        step, last_gap = 1.0, np.inf
        for _ in range(100_000):
            scale_rates(rates, taken, summed_rate[i] / sum_rates(rates, curves, taken))
            per_recruit(schedule, taken, n)
            find_exploitable(n, exposure, exploitable)
            total, gap, swing = 0.0, 0.0, 0.0
            for f in range(fleets):
                total += rates[f] * exploitable[f]
            for f in range(fleets):
                error = rates[f] * exploitable[f] / total - shares[f]
                gap, swing, errors[f] = gap + abs(error), swing + error * errors[f], error
            if gap < 1e-10:
                found.catch[i], found.ssb[i] = total, spawning_biomass(n, schedule, taken)
                break
            # Full steps usually settle at once; shorter ones stop those that swing to and fro.
            if swing < 0 and gap > last_gap / 2:
                step /= 2
            last_gap = gap
            for f in range(fleets):
                rates[f] -= step * errors[f] * total / exploitable[f]
