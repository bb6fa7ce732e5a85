"""The reverse pass of the age model's history. `e` holds the cotangents of the history, and `d` takes the inputs'."""

from typing import NamedTuple

from baranov.common.arrays import Floats
from baranov.curves.stock_recruit import beverton_holt, ricker
from baranov.engine.jit import add_scaled, copy, dot, loop, solve, summing
from baranov.models.age.catch_equations import (
    Fishery,
    Working,
    expose,
    find_slopes,
    most_taken,
    newton_matrix,
    sum_rates,
    wanted_slope,
)
from baranov.models.age.equations import (
    SEASON,
    SOURCE,
    TARGET,
    History,
    Inputs,
    depletion_of_parents,
    extent,
    fisheries_in,
    fishery,
    is_simplest,
    relative_recruits,
    working,
)

# Where one of these is data, its cotangent has no rows.
OPTIONAL = ("given", "mortality", "spawning", "moving")

beverton_holt_slopes, ricker_slopes = loop(beverton_holt.recruit_slopes), loop(ricker.recruit_slopes)


class Slopes(NamedTuple):
    start: Floats
    b0: Floats
    steepness: Floats
    earlier_ssb: Floats
    recruits: Floats
    exposure: Floats
    lethal: Floats
    given: Floats
    mortality: Floats
    spawning: Floats
    moving: Floats


@loop
def reverse(p: Inputs, h: History, e: History, d: Slopes) -> None:
    seasons, lag = len(p.mortality), len(p.earlier_ssb)
    for y in range(len(p.recruits) - 1, -1, -1):
        for s in range(seasons - 1, -1, -1):
            t, following = y * seasons + s, s + 1 if s + 1 < seasons else 0
            spawns_first = lag == 0 and s == p.recruit_season == p.spawning_season
            d_survivors = e.numbers[t + 1]
            if len(p.moves):
                _move(p, following, h.unmoved[t + 1], e.numbers[t + 1], e.unmoved[t + 1], d.moving)
                d_survivors = e.unmoved[t + 1]
            if following == p.ageing_season:
                _age(p, d_survivors, e.by_cell[0])
                d_survivors = e.by_cell[0]
            _survive(h.numbers[t], h.survival[s], h.left[t], d_survivors, e.numbers[t], e.left[t])
            if len(d.mortality):
                _die(h.numbers[t], h.survival[s], h.left[t], d_survivors, d.mortality[s])
            if s == p.spawning_season and not spawns_first:
                _spawn(p, h, e, d, y, t, p.spawning_power)
            for g in range(*fisheries_in(p, s)):
                _fish(p, h, e, d, y, s, g)
            if s == p.recruit_season:
                _recruit(p, h, e, d, y, t)
            if spawns_first:
                # The youngest age has no weight in such a spawning, so it does no harm that the recruits are there.
                _spawn(p, h, e, d, y, t, 0.0)
    copy(d.start, e.numbers[0])


@loop
def reverse_simplest(p: Inputs, h: History, e: History, d: Slopes) -> None:
    if is_simplest(p):
        reverse(p, h, e, d)


@loop
def _move(p: Inputs, season: int, unmoved: Floats, d_numbers: Floats, d_unmoved: Floats, d_moving: Floats) -> None:
    ages = p.moving.shape[1]
    add_scaled(d_unmoved, 1.0, d_numbers)
    for m in range(len(p.moves)):
        if p.moves[m, SEASON] == season:
            source, target = int(p.moves[m, SOURCE]) * ages, int(p.moves[m, TARGET]) * ages
            for a in range(ages):
                d_moved = d_numbers[target + a] - d_numbers[source + a]
                d_unmoved[source + a] += d_moved * p.moving[m, a]
                if len(d_moving):
                    d_moving[m, a] += d_moved * unmoved[source + a]


@loop
def _age(p: Inputs, d_older: Floats, d_survivors: Floats) -> None:
    for k in range(len(d_older) - 1):
        d_survivors[k] = d_older[k + 1]
    for c in range(len(p.stock_of)):
        last = (c + 1) * p.moving.shape[1] - 1
        d_survivors[last] = d_older[last]


@loop
def _survive(
    numbers: Floats, survival: Floats, left: Floats, d_survivors: Floats, d_numbers: Floats, d_left: Floats
) -> None:
    for k in range(len(numbers)):
        d_escaped = d_survivors[k] * survival[k]
        d_numbers[k] += d_escaped * left[k]
        d_left[k] += d_escaped * numbers[k]


@loop
def _die(numbers: Floats, survival: Floats, left: Floats, d_survivors: Floats, d_mortality: Floats) -> None:
    for k in range(len(numbers)):
        d_mortality[k] -= d_survivors[k] * numbers[k] * survival[k] * left[k]


@loop
def _spawn(p: Inputs, h: History, e: History, d: Slopes, y: int, t: int, power: float) -> None:
    ages, v = p.moving.shape[1], int(p.spawning_variants[y])
    for c in range(len(p.stock_of)):
        own, d_ssb = slice(c * ages, (c + 1) * ages), e.ssb[y, int(p.stock_of[c])]
        numbers, left, d_numbers = h.numbers[t, own], h.left[t, own], e.numbers[t, own]
        add_scaled(d_numbers, d_ssb, p.spawning[v, 0, own])
        if power:
            _fished_spawners(d_ssb, numbers, p.spawning[v, 1, own], left, power, d_numbers, e.left[t, own])
        if len(d.spawning):
            add_scaled(d.spawning[v, 0, own], d_ssb, numbers)
            d_after = d.spawning[v, 1, own]
            for a in range(ages if power else 0):
                d_after[a] += d_ssb * numbers[a] * left[a] ** power


@loop
def _fished_spawners(
    d_ssb: float, numbers: Floats, after: Floats, left: Floats, power: float, d_numbers: Floats, d_left: Floats
) -> None:
    if power == 1:
        for a in range(len(numbers)):
            d_numbers[a] += d_ssb * after[a] * left[a]
            d_left[a] += d_ssb * after[a] * numbers[a]
        return
    for a in range(len(numbers)):
        d_alive = d_ssb * after[a] * left[a] ** power
        d_numbers[a] += d_alive
        d_left[a] += d_alive * numbers[a] * power / left[a]


@loop
def _recruit(p: Inputs, h: History, e: History, d: Slopes, y: int, t: int) -> None:
    lag = len(p.earlier_ssb)
    for c in range(len(p.stock_of)):
        stock, k = int(p.stock_of[c]), c * p.moving.shape[1]
        x, steepness = depletion_of_parents(p, h, y, stock), p.steepness[stock]
        d.recruits[y, c] = e.numbers[t, k] * relative_recruits(p, x, stock)
        d_expected, e.numbers[t, k] = e.numbers[t, k] * p.recruits[y, c], 0.0
        by_x, by_steepness = ricker_slopes(x, steepness) if p.is_ricker[stock] else beverton_holt_slopes(x, steepness)
        d.steepness[stock] += d_expected * by_steepness
        d_parents = d_expected * (by_x / p.b0[stock])
        d.b0[stock] -= d_parents * x
        if y >= lag:
            e.ssb[y - lag, stock] += d_parents
        else:
            d.earlier_ssb[y, stock] += d_parents


@loop
def _fish(p: Inputs, h: History, e: History, d: Slopes, y: int, s: int, g: int) -> None:
    f, t, (own, cells) = fishery(p, h, y, g, 1.0), y * len(p.mortality) + s, extent(p, g)
    numbers, d_numbers, d_left = h.numbers[t, cells], e.numbers[t, cells], e.left[t, cells]
    d_rates, d_exploitable, d_wanted = e.rates[y, own], e.exploitable[y, own], e.wanted[y, own]
    demand, d_demand = h.demand[y, g], e.demand[y, g]
    # The forward pass is done with its working space, which nothing else reads.
    if p.baranov or demand > f.cap or d_demand:
        sum_rates(f.rates, f.variants, f.lethal, f.taken)
    if p.baranov:
        left, d_exposed, w = h.left[t, cells], e.exposed[t, cells], working(h)
        d_taken, share = e.by_cell[1, : len(left)], e.by_cell[2]
        expose(numbers, p.mortality[s, cells], h.survival[s, cells], f.taken, f.cap, left, share, w.slope)
        _by_fishing_mortality(left, w.slope, d_left, d_exposed, d_taken)
        _to_rates(f, d_taken, d_rates)
        _through_the_fixed_point(f, demand, d_demand, w, d_exploitable, d_rates)
        _set_rates(f, demand, d_demand, d_rates, d_wanted, d_exploitable, d.lethal)
        _find_exploitable(f, h.exposed[t, cells], d_exploitable, d_exposed, d.exposure)
        _by_fishing_mortality(left, w.slope, d_left, d_exposed, d_taken)
        _to_selectivity(f, d_taken, d.lethal)
        _add_product(d_numbers, d_exposed, share)
        if len(d.mortality):
            _add_product(d.mortality[s, cells], d_exposed, w.slope)
    else:
        for r in range(len(f.rates)):
            v = int(f.variants[r])
            d_rates[r] += _harvest(f.rates[r], f.lethal[v], d_left, d.lethal[v])
        _set_rates(f, demand, d_demand, d_rates, d_wanted, d_exploitable, d.lethal)
        _find_exploitable(f, numbers, d_exploitable, d_numbers, d.exposure)
    if y == len(p.catch):
        add_scaled(e.rates[y - 1, own], 1.0, d_wanted)
    elif len(d.given):
        copy(d.given[y, own], d_wanted)


@summing
def _harvest(rate: float, lethal: Floats, d_left: Floats, d_lethal: Floats) -> float:
    """For one fleet's term in left = 1 - sum H s. Returns the cotangent of H."""
    d_rate = 0.0
    for k in range(len(d_left)):
        d_rate -= d_left[k] * lethal[k]
        d_lethal[k] -= rate * d_left[k]
    return d_rate


@loop
def _by_fishing_mortality(left: Floats, slope: Floats, d_left: Floats, d_exposed: Floats, d_taken: Floats) -> None:
    for k in range(len(left)):
        d_taken[k] = d_exposed[k] * slope[k] - d_left[k] * left[k]


@loop
def _add_product(total: Floats, first: Floats, second: Floats) -> None:
    for k in range(len(total)):
        total[k] += first[k] * second[k]


@loop
def _to_rates(f: Fishery, d_taken: Floats, d_rates: Floats) -> None:
    for r in range(len(f.rates)):
        d_rates[r] += dot(d_taken, f.lethal[int(f.variants[r])])


@loop
def _to_selectivity(f: Fishery, d_taken: Floats, d_lethal: Floats) -> None:
    for r in range(len(f.rates)):
        if f.rates[r]:
            add_scaled(d_lethal[int(f.variants[r])], f.rates[r], d_taken)


@loop
def _find_exploitable(
    f: Fishery, numbers: Floats, d_exploitable: Floats, d_numbers: Floats, d_exposure: Floats
) -> None:
    for r in range(len(f.rates)):
        if d_exploitable[r]:
            v = int(f.variants[r])
            _dot(d_exploitable[r], numbers, f.exposure[v], d_numbers, d_exposure[v])


@summing
def _dot(d_total: float, first: Floats, second: Floats, d_first: Floats, d_second: Floats) -> None:
    for k in range(len(first)):
        d_first[k] += d_total * second[k]
        d_second[k] += d_total * first[k]


@loop
def _set_rates(
    f: Fishery,
    demand: float,
    d_demand: float,
    d_rates: Floats,
    d_wanted: Floats,
    d_exploitable: Floats,
    d_lethal: Floats,
) -> None:
    scale = 1.0
    if demand > f.cap:
        scale = f.cap / demand
        d_demand -= dot(d_rates, f.rates) / demand
    worst = most_taken(f.taken) if d_demand else 0
    for r in range(len(f.rates)):
        d_wanted[r] += d_rates[r] * scale
        if d_demand:
            d_wanted[r] += d_demand * f.lethal[int(f.variants[r]), worst]
            d_lethal[int(f.variants[r]), worst] += d_demand * f.wanted[r]
        d_exploitable[r] += d_wanted[r] * wanted_slope(f, r)


@loop
def _through_the_fixed_point(
    f: Fishery, demand: float, d_demand: float, w: Working, d_exploitable: Floats, d_rates: Floats
) -> None:
    """Add what the rates do to each other through the exploitable stock: the implicit function theorem."""
    find_slopes(f, w, True)
    worst = most_taken(f.taken) if d_demand else 0
    for i in range(len(f.rates)):
        direct = d_exploitable[i] + d_demand * f.lethal[int(f.variants[i]), worst] * wanted_slope(f, i)
        add_scaled(d_rates, direct, w.slopes[i])
    newton_matrix(f, demand, w, True)
    solve(w.matrix, d_rates)
