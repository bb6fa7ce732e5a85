"""The age model's population dynamics. Fitting, equilibrium, simulation and projection all run these kernels.


stock        [B0 (t), steepness, SSB / B0 at the start], then by age the first numbers over the unfished
life         rows by age, for each fish at the start of the year: the share that survives M to the time of
             fishing, and through the year; and spawning biomass (t) that fishing does not, and does, reduce
selectivity  (fleet, age)
units        (fleet, age), what a fish counts for in the catch: its weight (t), or one
exposure     (fleet, age), what a fish at the start of the year adds to the exploitable stock
taken        by age, the share that the year's fishing removes
lag          years from spawning to recruitment
"""

import numpy as np

from baranov.common.arrays import Floats
from baranov.curves.stock_recruit.beverton_holt import relative_recruits
from baranov.engine.jit import add_scaled, dot, kernel, loop, summing

TO_FISHING, SURVIVAL, SPAWNING_BEFORE, SPAWNING_AFTER = range(4)
# Keeps the rates finite in a stock that has been fished to nothing.
TINY = 1e-100

beverton_holt = loop(relative_recruits)


@summing
def spawning_biomass(numbers: Floats, life: Floats, taken: Floats) -> float:
    total = 0.0
    for a in range(len(numbers)):
        total += numbers[a] * (life[SPAWNING_BEFORE, a] + life[SPAWNING_AFTER, a] * (1 - taken[a]))
    return total


@loop
def recruit(numbers: Floats, parents: float, lag: int, stock: Floats, life: Floats, mean_recruits: float) -> None:
    """Fill the youngest age. With no lag, the parents are the older fish, which spawn before any fishing."""
    if lag == 0:
        parents = dot(numbers[1:], life[SPAWNING_BEFORE, 1:])
    numbers[0] = mean_recruits * beverton_holt(parents * (1 / stock[0]), stock[1])


@loop
def expose(life: Floats, selectivity: Floats, units: Floats, exposure: Floats) -> None:
    for f in range(len(exposure)):
        for a in range(life.shape[1]):
            exposure[f, a] = life[TO_FISHING, a] * selectivity[f, a] * units[f, a]


@loop
def find_exploitable(numbers: Floats, exposure: Floats, exploitable: Floats) -> None:
    """EB_f = sum_a N_a exp(-M_a / 2) s_fa w_a (equation 4)."""
    for f in range(len(exploitable)):
        # With the recruits apart, the processor can sum the older fish while it still works those out.
        exploitable[f] = TINY + dot(numbers[1:], exposure[f, 1:]) + numbers[0] * exposure[f, 0]


@loop
def sum_rates(rates: Floats, selectivity: Floats, taken: Floats) -> float:
    """Fill in u_a = sum_f H_f s_fa (equation 6), and return the greatest."""
    first = rates[0]
    for a in range(len(taken)):
        taken[a] = first * selectivity[0, a]
    for f in range(1, len(rates)):
        add_scaled(taken, rates[f], selectivity[f])
    greatest = 0.0
    for a in range(len(taken)):
        greatest = max(greatest, taken[a])
    return greatest


@loop
def scale_rates(rates: Floats, taken: Floats, factor: float) -> None:
    for f in range(len(rates)):
        rates[f] *= factor
    for a in range(len(taken)):
        taken[a] *= factor


@loop
def cap_rates(rates: Floats, selectivity: Floats, cap: float, taken: Floats) -> float:
    """Scale all fleets' rates down together until no age loses more than `cap`. Returns the rate before that."""
    demand = sum_rates(rates, selectivity, taken)
    if demand > cap:
        scale_rates(rates, taken, cap / demand)
    return demand


@loop
def survive(numbers: Floats, life: Floats, taken: Floats, survivors: Floats) -> None:
    """N'_(a+1) = N_a exp(-M_a) (1 - u_a) (equation 7), with a plus group. The youngest age is left empty."""
    last = len(numbers) - 1
    survivors[0] = 0.0
    for a in range(last):
        survivors[a + 1] = numbers[a] * life[SURVIVAL, a] * (1 - taken[a])
    survivors[last] += numbers[last] * life[SURVIVAL, last] * (1 - taken[last])


@loop
def per_recruit(life: Floats, taken: Floats, numbers: Floats) -> None:
    """Fill in the numbers for each recruit that `survive` leaves unchanged."""
    last, alive = len(numbers) - 1, 1.0
    for a in range(last):
        numbers[a] = alive
        alive *= life[SURVIVAL, a] * (1 - taken[a])
    numbers[last] = alive / (1 - life[SURVIVAL, last] * (1 - taken[last]))


@loop
def unfished(b0: float, life: Floats, untouched: Floats, numbers: Floats) -> None:
    """Fill in the numbers at age in the unfished equilibrium. The first is R0. `untouched` is all zeros."""
    per_recruit(life, untouched, numbers)
    ssb = spawning_biomass(numbers, life, untouched)
    for a in range(len(numbers)):
        numbers[a] *= b0 / ssb


def unfished_by_draw(b0: Floats, life: Floats) -> Floats:
    numbers = np.zeros((len(b0), life.shape[2]))
    _unfished_by_draw(np.array(b0), life, np.zeros(life.shape[2]), numbers)
    return numbers


@kernel
def _unfished_by_draw(b0: Floats, life: Floats, untouched: Floats, numbers: Floats) -> None:
    for d in range(len(b0)):
        unfished(b0[d], life[d], untouched, numbers[d])


@loop
def forward(
    stock: Floats, multipliers: Floats, selectivity: Floats, life: Floats,
    period: Floats, units: Floats, catch: Floats, settings: Floats,
    numbers: Floats, taken: Floats, ssb: Floats, exploitable: Floats, rates: Floats, demand: Floats,
    virgin: Floats, exposure: Floats,
) -> None:  # fmt: skip
    """The history under given catches (year, fleet) and recruitment multipliers. `settings` is [cap, lag].

    `period` gives each year's place on the first axis of `selectivity`. Fills in numbers, the share taken, SSB and
    the exploitable stock, to the year after the last catch; and, for the years of catch, each fleet's harvest rate
    and the summed rate that the catch would need without the cap. The year after is fished as the last one was.
    The last two outputs are working, which no graph may use.
    """
    cap, lag, (years, fleets) = settings[0], int(settings[1]), catch.shape
    unfished(stock[0], life, taken[0], virgin)
    for p in range(len(selectivity)):
        expose(life, selectivity[p], units, exposure[p])
    for a in range(len(virgin)):
        numbers[0, a] = stock[3 + a] * virgin[a]
    for y in range(years + 1):
        p, parents = int(period[y]), ssb[y - lag] if y >= lag > 0 else stock[2] * stock[0]
        recruit(numbers[y], parents, lag, stock, life, virgin[0] * multipliers[y])
        find_exploitable(numbers[y], exposure[p], exploitable[y])
        if y < years:
            for f in range(fleets):
                rates[y, f] = catch[y, f] / exploitable[y, f]
            demand[y] = cap_rates(rates[y], selectivity[p], cap, taken[y])
            survive(numbers[y], life, taken[y], numbers[y + 1])
        else:
            add_scaled(taken[y], 1.0, taken[y - 1])
        ssb[y] = spawning_biomass(numbers[y], life, taken[y])
