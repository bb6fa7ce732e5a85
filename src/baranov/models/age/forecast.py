"""The age model beyond its history, for many draws at once: a projected year, and equilibrium."""

import numpy as np

from baranov.arrays import Floats
from baranov.components.jit import in_parts, kernel
from baranov.models.age.dynamics import (
    SPAWNING_AFTER,
    cap_rates,
    expose,
    find_exploitable,
    per_recruit,
    recruit,
    scale_rates,
    spawning_biomass,
    sum_rates,
    survive,
)


def advance(
    numbers: Floats, parents: Floats, mean_recruits: Floats, stock: Floats, life: Floats, selectivity: Floats,
    weight: Floats, units: Floats, cap: float, lag: int, catch: Floats, catch_per_ssb: Floats, fixed_rates: Floats,
) -> tuple[Floats, Floats, Floats, Floats]:  # fmt: skip
    """One year for many draws, aiming at a catch in `units`, at tonnes for each tonne of SSB, or at fixed rates.

    Two of those three (draw, fleet) arrays are zero. Returns the survivors at the start of next year, and this
    year's SSB, catch by fleet (t) and uncapped summed rate.
    """
    (draws, ages), fleets = numbers.shape, catch.shape[1]
    results = np.empty((draws, ages)), np.empty(draws), np.empty((draws, fleets)), np.empty(draws)
    _advance(
        numbers, parents, mean_recruits, stock, life, selectivity, weight, units, cap, lag, catch, catch_per_ssb,
        fixed_rates, np.array_equal(units, weight), *results, *_working(fleets, ages),
    )  # fmt: skip
    return results


@kernel
def _advance(
    numbers: Floats, parents: Floats, mean_recruits: Floats, stock: Floats, life: Floats, selectivity: Floats,
    weight: Floats, units: Floats, cap: float, lag: int, catch: Floats, catch_per_ssb: Floats, fixed_rates: Floats,
    in_tonnes: bool, survivors: Floats, ssb: Floats, landed: Floats, demand: Floats,
    by_age: Floats, by_fleet: Floats, exposure: Floats,
) -> None:  # fmt: skip
    (draws, ages), fleets = numbers.shape, catch.shape[1]
    n, taken, untouched = by_age[0], by_age[1], by_age[2]
    biomass, countable, rates = by_fleet[0], by_fleet[1], by_fleet[2]
    for d in range(draws):
        schedule, curves = life[d], selectivity[d]
        for a in range(ages):
            n[a] = numbers[d, a]
        recruit(n, parents[d], lag, stock[d], schedule, mean_recruits[d])
        expose(schedule, curves, weight, exposure)
        find_exploitable(n, exposure, biomass)
        if in_tonnes:
            countable = biomass
        else:
            expose(schedule, curves, units, exposure)
            find_exploitable(n, exposure, countable)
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
            rates[f] = rates[f] * basis + catch[d, f] / countable[f] + fixed_rates[d, f]
        demand[d] = cap_rates(rates, curves, cap, taken)
        ssb[d] = spawning_biomass(n, schedule, taken)
        survive(n, schedule, taken, survivors[d])
        for f in range(fleets):
            landed[d, f] = rates[f] * biomass[f]


def equilibrium(
    summed_rate: Floats, draw: Floats, stock: Floats, life: Floats, selectivity: Floats, weight: Floats, shares: Floats
) -> tuple[Floats, Floats]:
    """Equilibrium yield and SSB (t) when the worst-hit age loses `summed_rate` and the fleets keep their shares.

    With phi the spawning biomass per recruit, SSB / B0 = (4 h phi / phi0 - (1 - h)) / (5 h - 1). Past the rate that
    collapses the stock, both results are negative, which leads a search back. Both are NaN if the shares do not settle.
    """
    (fleets, ages), results = weight.shape, (np.full(len(draw), np.nan), np.full(len(draw), np.nan))

    def solve(part: slice) -> None:
        by_pair = summed_rate[part], draw[part], results[0][part], results[1][part]
        _equilibrium(*by_pair, stock, life, selectivity, weight, shares, *_working(fleets, ages))

    in_parts(solve, len(draw))
    return results


def _working(fleets: int, ages: int) -> tuple[Floats, Floats, Floats]:
    return np.zeros((3, ages)), np.zeros((3, fleets)), np.zeros((fleets, ages))


@kernel
def _equilibrium(
    summed_rate: Floats, draw: Floats, yields: Floats, ssb: Floats, stock: Floats, life: Floats, selectivity: Floats,
    weight: Floats, shares: Floats, by_age: Floats, by_fleet: Floats, exposure: Floats,
) -> None:  # fmt: skip
    n, taken, untouched, fleets = by_age[0], by_age[1], by_age[2], len(shares)
    exploitable, rates, errors = by_fleet[0], by_fleet[1], by_fleet[2]
    for i in range(len(draw)):
        d = int(draw[i])
        schedule, curves = life[d], selectivity[d]
        expose(schedule, curves, weight, exposure)
        per_recruit(schedule, untouched, n)
        phi0 = spawning_biomass(n, schedule, untouched)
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
                b0, h, phi = stock[d, 0], stock[d, 1], spawning_biomass(n, schedule, taken)
                ssb[i] = b0 * (4 * h * phi / phi0 - (1 - h)) / (5 * h - 1)
                yields[i] = total * ssb[i] / phi
                break
            # Full steps usually settle at once; shorter ones stop those that swing to and fro.
            if swing < 0 and gap > last_gap / 2:
                step /= 2
            last_gap = gap
            for f in range(fleets):
                rates[f] -= step * errors[f] * total / exploitable[f]
