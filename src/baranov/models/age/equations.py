"""The age model's population dynamics. Fitting, simulation and projection all run this kernel.

A cell is one age of one category, the ages running fastest. A step is one season of one year. In each step, in order:
fish age, if it is the season for that; they move; recruits enter; and they die, naturally and by fishing.
"""

from typing import NamedTuple

from baranov.common.arrays import Floats
from baranov.curves.stock_recruit import beverton_holt, ricker
from baranov.engine.jit import copy, decay, dot, fill, loop, summing
from baranov.models.age.catch_equations import Fishery, Working, escape, find_exploitable, set_rates, take_by_baranov

# The columns of `Inputs.fisheries` and `Inputs.moves`.
FIRST_REMOVAL, LAST_REMOVAL, FIRST_CELL, LAST_CELL, CAP = range(5)
SEASON, SOURCE, TARGET = range(3)

beverton_holt_recruits, ricker_recruits = loop(beverton_holt.relative_recruits), loop(ricker.relative_recruits)


class Inputs(NamedTuple):
    start: Floats  # by cell, in the first season before any recruits
    b0: Floats  # by stock
    steepness: Floats
    earlier_ssb: Floats  # (year, stock), for the `lag` years before the first
    recruits: Floats  # (year, category), if SSB were B0
    exposure: Floats  # (variant, cell of its fishery), as in `Fishery`
    lethal: Floats
    given: Floats  # (year, removal): rates
    mortality: Floats  # (season, cell): M over the season
    spawning: Floats  # (variant, 2, cell): the spawning biomass of a fish that fishing does not, and does, reduce
    moving: Floats  # (move, age): the share of the source that goes to the target

    catch: Floats  # (year, removal). A year beyond these is fished at the rates of the last
    landed: Floats  # as `exposure` but in tonnes, or empty if `History.biomass` is not wanted
    variants: Floats  # (year, removal)
    spawning_variants: Floats  # by year
    fisheries: Floats  # in order of season. Those of a season cover every cell once
    first_fishery: Floats  # by season, and one more
    moves: Floats
    stock_of: Floats  # by category
    is_ricker: Floats  # by stock
    ageing_season: int
    recruit_season: int
    spawning_season: int
    spawning_power: float  # of the share that fishing leaves
    baranov: int
    spares_none: int


class History(NamedTuple):
    numbers: Floats  # (step, cell), before any die; and one more row, for the next year
    left: Floats  # (step, cell): the share that fishing leaves
    exposed: Floats  # (step, cell): mean numbers. Under Baranov's equation only
    unmoved: Floats  # as `numbers`, before they move. Only if any do
    ssb: Floats  # (year, stock)
    exploitable: Floats  # (year, removal), in the unit of the catch
    biomass: Floats  # the same in tonnes, so that the landings are this times the rate
    wanted: Floats
    rates: Floats
    demand: Floats  # (year, fishery): the summed rate that the catch needs in the most fished cell
    end: Floats  # the last row of `numbers`
    # Working space.
    survival: Floats
    by_cell: Floats
    by_removal: Floats
    square: Floats


@loop
def forward(p: Inputs, h: History) -> None:
    run_years(p, h, 1.0)
    copy(h.end, h.numbers[len(h.left)])


@loop
def is_simplest(p: Inputs) -> bool:
    """One season and one category, fished by harvest rates."""
    one = (len(p.mortality) == 1) & (len(p.stock_of) == 1) & (len(p.fisheries) == 1) & (len(p.b0) == 1)
    seasons = (p.ageing_season == 0) & (p.recruit_season == 0) & (p.spawning_season == 0)
    return one & seasons & (len(p.moves) == 0) & (p.baranov == 0)


@loop
def forward_simplest(p: Inputs, h: History) -> None:
    """The same equations. Behind this test the compiler drops the loops over seasons and categories."""
    if is_simplest(p):
        forward(p, h)


@loop
def run_years(p: Inputs, h: History, share_of_catch: float) -> None:
    seasons, lag = len(p.mortality), len(p.earlier_ssb)
    natural_survival(p.mortality, h.survival)
    copy(h.numbers[0], p.start)
    for y in range(len(h.ssb)):
        fill(h.ssb[y], 0.0)
    for y in range(len(p.recruits)):
        for s in range(seasons):
            t = y * seasons + s
            spawns_first = lag == 0 and s == p.recruit_season == p.spawning_season
            if spawns_first:
                spawn(p, h, y, t, False)
            if s == p.recruit_season:
                recruit(p, h, y, t)
            for g in range(*fisheries_in(p, s)):
                fish(p, h, y, s, g, share_of_catch)
            if s == p.spawning_season and not spawns_first:
                spawn(p, h, y, t, True)
            following = s + 1 if s + 1 < seasons else 0
            survive(p, h.numbers[t], h.survival[s], h.left[t], following == p.ageing_season, h.numbers[t + 1])
            if len(p.moves):
                copy(h.unmoved[t + 1], h.numbers[t + 1])
                move(p.moves, p.moving, following, h.unmoved[t + 1], h.numbers[t + 1])


@loop
def natural_survival(mortality: Floats, survival: Floats) -> None:
    for s in range(len(mortality)):
        for k in range(mortality.shape[1]):
            survival[s, k] = decay(mortality[s, k])


@summing
def spawners(numbers: Floats, before: Floats, after: Floats, left: Floats, power: float) -> float:
    """sum N (before + after left^power), for one category."""
    total = dot(numbers[1:], before[1:]) + numbers[0] * before[0]
    if power == 1:
        for a in range(len(numbers)):
            total += numbers[a] * after[a] * left[a]
    elif power:
        for a in range(len(numbers)):
            total += numbers[a] * after[a] * left[a] ** power
    return total


@loop
def spawn(p: Inputs, h: History, y: int, t: int, fished: bool) -> None:
    ages, weights = p.moving.shape[1], p.spawning[int(p.spawning_variants[y])]
    for c in range(len(p.stock_of)):
        own, power = slice(c * ages, (c + 1) * ages), p.spawning_power if fished else 0.0
        ssb = spawners(h.numbers[t, own], weights[0, own], weights[1, own], h.left[t, own], power)
        h.ssb[y, int(p.stock_of[c])] += ssb


@loop
def depletion_of_parents(p: Inputs, h: History, y: int, stock: int) -> float:
    lag = len(p.earlier_ssb)
    return (h.ssb[y - lag, stock] if y >= lag else p.earlier_ssb[y, stock]) * (1 / p.b0[stock])


@loop
def relative_recruits(p: Inputs, x: float, stock: int) -> float:
    steepness = p.steepness[stock]
    return ricker_recruits(x, steepness) if p.is_ricker[stock] else beverton_holt_recruits(x, steepness)


@loop
def recruit(p: Inputs, h: History, y: int, t: int) -> None:
    """Fill the youngest age of each category."""
    for c in range(len(p.stock_of)):
        stock = int(p.stock_of[c])
        expected = relative_recruits(p, depletion_of_parents(p, h, y, stock), stock)
        h.numbers[t, c * p.moving.shape[1]] = p.recruits[y, c] * expected


@loop
def fisheries_in(p: Inputs, season: int) -> tuple[int, int]:
    if len(p.mortality) == 1:
        return 0, len(p.fisheries)
    return int(p.first_fishery[season]), int(p.first_fishery[season + 1])


@loop
def extent(p: Inputs, g: int) -> tuple[slice, slice]:
    """A fishery's removals and its cells."""
    if len(p.fisheries) == 1:
        return slice(0, p.catch.shape[1]), slice(0, len(p.start))
    row = p.fisheries[g]
    return slice(int(row[FIRST_REMOVAL]), int(row[LAST_REMOVAL])), slice(int(row[FIRST_CELL]), int(row[LAST_CELL]))


@loop
def fishery(p: Inputs, h: History, y: int, g: int, share_of_catch: float) -> Fishery:
    (own, cells), past = extent(p, g), y < len(p.catch)
    year = y if past else y - 1
    return Fishery(
        p.exposure,
        p.lethal,
        p.variants[year, own],
        p.catch[year, own],
        share_of_catch if past else 0.0,
        p.given[y, own] if past else h.rates[year, own],
        p.fisheries[g, CAP],
        p.spares_none > 0,
        h.exploitable[y, own],
        h.wanted[y, own],
        h.rates[y, own],
        h.by_cell[0, : cells.stop - cells.start],
    )


@loop
def working(h: History) -> Working:
    return Working(h.by_cell[1], h.by_cell[2], h.square[0], h.square[1], h.by_removal[0], h.by_removal[1])


@loop
def fish(p: Inputs, h: History, y: int, s: int, g: int, share_of_catch: float) -> None:
    f, t = fishery(p, h, y, g, share_of_catch), y * len(p.mortality) + s
    own, cells = extent(p, g)
    numbers, left = h.numbers[t, cells], h.left[t, cells]
    if p.baranov:
        exposed = h.exposed[t, cells]
        h.demand[y, g] = take_by_baranov(
            f, numbers, p.mortality[s, cells], h.survival[s, cells], left, exposed, working(h)
        )
        numbers = exposed
    else:
        # Here `exposure` allows for the half of M that comes before the catch.
        find_exploitable(f, numbers)
        h.demand[y, g] = set_rates(f)
        escape(f.taken, f.cap, False, left)
    for r in range(len(f.rates) if len(p.landed) else 0):
        landed, total = p.landed[int(f.variants[r])], 0.0
        for k in range(len(numbers)):
            total += numbers[k] * landed[k] * (f.cap / max(f.taken[k], f.cap))
        h.biomass[y, own.start + r] = total


@loop
def survive(p: Inputs, numbers: Floats, survival: Floats, left: Floats, older: bool, survivors: Floats) -> None:
    """N' = N exp(-M) (1 - u). If they grow `older`, the last age is a plus group and the youngest is left empty."""
    if not older:
        for k in range(len(numbers)):
            survivors[k] = numbers[k] * survival[k] * left[k]
        return
    for k in range(len(numbers) - 1):
        survivors[k + 1] = numbers[k] * survival[k] * left[k]
    for c in range(len(p.stock_of)):
        first, last = c * p.moving.shape[1], (c + 1) * p.moving.shape[1] - 1
        survivors[last] += numbers[last] * survival[last] * left[last]
        survivors[first] = 0.0


@loop
def move(moves: Floats, moving: Floats, season: int, unmoved: Floats, numbers: Floats) -> None:
    """A season's moves, all at once. `numbers` starts as a copy of `unmoved`."""
    ages = moving.shape[1]
    for m in range(len(moves)):
        if moves[m, SEASON] == season:
            source, target = int(moves[m, SOURCE]) * ages, int(moves[m, TARGET]) * ages
            for a in range(ages):
                moved = moving[m, a] * unmoved[source + a]
                numbers[source + a] -= moved
                numbers[target + a] += moved
