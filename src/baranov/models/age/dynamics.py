"""The age model's population dynamics. Fitting, equilibrium, simulation and projection all run these kernels.

They share one file because Numba's cache does not notice a change in a function imported from another.

    stock        [B0 (t), steepness]
    life         rows by age: the share that survives M to the time of fishing, and through the year;
                 and spawning biomass (t) for each fish at the start of the year
    selectivity  (fleet, age)
    weight       (age), tonnes a fish
    lag          years from spawning to recruitment
"""

import numpy as np
from numba import njit

from baranov.arrays import Floats

TO_FISHING, SURVIVAL, SPAWNING = range(3)
# Keeps the rates finite in a stock that has been fished to nothing.
TINY = 1e-100

kernel = njit(cache=True, error_model="numpy")
inlined = njit(cache=True, error_model="numpy", forceinline=True)


@inlined
def beverton_holt(depletion: float, steepness: float) -> float:
    """R / R0 = 4 h x / (1 - h + (5 h - 1) x) for x = SSB / B0. At h = 1 it is 1."""
    x = depletion + TINY
    return 4 * steepness * x / (1 - steepness + (5 * steepness - 1) * x)


@inlined
def dot(first: Floats, second: Floats) -> float:
    total = 0.0
    for a in range(len(first)):
        total += first[a] * second[a]
    return total


@inlined
def find_exploitable(numbers: Floats, life: Floats, selectivity: Floats, weight: Floats, exploitable: Floats) -> None:
    """EB_f = sum_a N_a exp(-M_a / 2) s_fa w_a (equation 4)."""
    for f in range(len(exploitable)):
        total = TINY
        for a in range(len(numbers)):
            total += numbers[a] * life[TO_FISHING, a] * selectivity[f, a] * weight[a]
        exploitable[f] = total


@inlined
def sum_rates(rates: Floats, selectivity: Floats, taken: Floats) -> int:
    """Fill in u_a = sum_f H_f s_fa (equation 6), and return the age at which it is greatest."""
    worst = 0
    for a in range(len(taken)):
        total = 0.0
        for f in range(len(rates)):
            total += rates[f] * selectivity[f, a]
        taken[a] = total
        if total > taken[worst]:
            worst = a
    return worst


@inlined
def scale_rates(rates: Floats, taken: Floats, factor: float) -> None:
    for f in range(len(rates)):
        rates[f] *= factor
    for a in range(len(taken)):
        taken[a] *= factor


@inlined
def cap_rates(rates: Floats, selectivity: Floats, cap: float, taken: Floats) -> float:
    """Scale all fleets' rates down together until no age loses more than `cap`. Returns the rate before that."""
    demand = taken[sum_rates(rates, selectivity, taken)]
    if demand > cap:
        scale_rates(rates, taken, cap / demand)
    return demand


@inlined
def survive(numbers: Floats, life: Floats, taken: Floats, survivors: Floats) -> None:
    """N'_(a+1) = N_a exp(-M_a) (1 - u_a) (equation 7), with a plus group. The youngest age is left empty."""
    last = len(numbers) - 1
    survivors[0] = 0.0
    for a in range(last):
        survivors[a + 1] = numbers[a] * life[SURVIVAL, a] * (1 - taken[a])
    survivors[last] += numbers[last] * life[SURVIVAL, last] * (1 - taken[last])


@inlined
def per_recruit(life: Floats, taken: Floats, numbers: Floats) -> float:
    """Fill in the numbers for each recruit that `survive` leaves unchanged, and return their spawning biomass."""
    last = len(numbers) - 1
    numbers[0] = 1.0
    for a in range(last):
        numbers[a + 1] = numbers[a] * life[SURVIVAL, a] * (1 - taken[a])
    numbers[last] /= 1 - life[SURVIVAL, last] * (1 - taken[last])
    return dot(numbers, life[SPAWNING])


@kernel
def unfished(b0: float, life: Floats) -> Floats:
    """Numbers at age in the unfished equilibrium. The first is R0."""
    numbers = np.empty(life.shape[1])
    ssb = per_recruit(life, np.zeros(len(numbers)), numbers)
    for a in range(len(numbers)):
        numbers[a] *= b0 / ssb
    return numbers


@inlined
def spawn_and_recruit(
    numbers: Floats, parents: float, lag: int, stock: Floats, life: Floats, mean_recruits: float
) -> float:
    """Add the year's recruits and return its SSB. With no lag, that SSB is their parent stock, not `parents`."""
    numbers[0] = 0.0
    older = dot(numbers, life[SPAWNING])
    numbers[0] = mean_recruits * beverton_holt((parents if lag else older) / stock[0], stock[1])
    return older + numbers[0] * life[SPAWNING, 0]


@kernel
def forward(
    stock: Floats, life: Floats, selectivity: Floats, weight: Floats, catch: Floats, settings: Floats
) -> tuple[Floats, Floats, Floats, Floats, Floats]:
    """The history under given catches (year, fleet), from the unfished state. `settings` is [cap, lag].

    Returns numbers at age, SSB and exploitable biomass to the year after the last catch; and, for the years
    of catch, each fleet's harvest rate and the summed rate that the catch would need without the cap.
    """
    cap, lag = settings[0], int(settings[1])
    (years, fleets), ages = catch.shape, len(weight)
    numbers, ssb = np.empty((years + 1, ages)), np.empty(years + 1)
    exploitable, rates, demand = np.empty((years + 1, fleets)), np.empty((years, fleets)), np.empty(years)
    taken = np.empty(ages)
    virgin = unfished(stock[0], life)
    for a in range(ages):
        numbers[0, a] = virgin[a]
    for y in range(years + 1):
        ssb[y] = spawn_and_recruit(numbers[y], ssb[y - lag] if y >= lag else stock[0], lag, stock, life, virgin[0])
        find_exploitable(numbers[y], life, selectivity, weight, exploitable[y])
        if y < years:
            for f in range(fleets):
                rates[y, f] = catch[y, f] / exploitable[y, f]
            demand[y] = cap_rates(rates[y], selectivity, cap, taken)
            survive(numbers[y], life, taken, numbers[y + 1])
    return numbers, ssb, exploitable, rates, demand


@kernel
def reverse(
    stock: Floats, life: Floats, selectivity: Floats, weight: Floats, catch: Floats, settings: Floats,
    numbers: Floats, ssb: Floats, exploitable: Floats, rates: Floats, demand: Floats,
    d_numbers: Floats, d_ssb: Floats, d_exploitable: Floats, d_rates: Floats, d_demand: Floats,
) -> tuple[Floats, Floats, Floats]:  # fmt: skip
    """The cotangents of `forward`'s first three inputs. The outputs' cotangents are used as working space."""
    b0, h, cap, lag = stock[0], stock[1], settings[0], int(settings[1])
    (years, fleets), ages = catch.shape, len(weight)
    d_stock, d_life, d_selectivity = np.zeros(2), np.zeros(life.shape), np.zeros(selectivity.shape)
    taken = np.empty(ages)
    r0, d_r0 = unfished(b0, life)[0], 0.0
    for y in range(years, -1, -1):
        n, d_n = numbers[y], d_numbers[y]
        if y < years:
            worst = sum_rates(rates[y], selectivity, taken)
            for a in range(ages):
                d_survivors = d_numbers[y + 1, min(a + 1, ages - 1)]
                d_n[a] += d_survivors * life[SURVIVAL, a] * (1 - taken[a])
                d_life[SURVIVAL, a] += d_survivors * n[a] * (1 - taken[a])
                d_taken = -d_survivors * n[a] * life[SURVIVAL, a]
                for f in range(fleets):
                    d_rates[y, f] += d_taken * selectivity[f, a]
                    d_selectivity[f, a] += d_taken * rates[y, f]
            scale = 1.0
            if demand[y] > cap:
                scale = cap / demand[y]
                d_demand[y] -= dot(d_rates[y], rates[y]) / demand[y]
            for f in range(fleets):
                wanted = catch[y, f] / exploitable[y, f]
                d_wanted = d_rates[y, f] * scale + d_demand[y] * selectivity[f, worst]
                d_selectivity[f, worst] += d_demand[y] * wanted
                d_exploitable[y, f] -= d_wanted * wanted / exploitable[y, f]
        for f in range(fleets):
            for a in range(ages):
                d_weighed = d_exploitable[y, f] * weight[a]
                d_n[a] += d_weighed * life[TO_FISHING, a] * selectivity[f, a]
                d_life[TO_FISHING, a] += d_weighed * n[a] * selectivity[f, a]
                d_selectivity[f, a] += d_weighed * n[a] * life[TO_FISHING, a]

        d_recruits = d_n[0] + d_ssb[y] * life[SPAWNING, 0]
        d_life[SPAWNING, 0] += d_ssb[y] * n[0]
        d_r0 += d_recruits * n[0] / r0
        if y >= lag:
            x = ssb[y - lag] / b0 + TINY
            d_curve = d_recruits * r0 * 4 / (1 - h + (5 * h - 1) * x) ** 2
            d_ssb[y - lag] += d_curve * h * (1 - h) / b0
            d_stock[0] -= d_curve * h * (1 - h) * x / b0
            d_stock[1] += d_curve * x * (1 - x)
        for a in range(1, ages):
            d_n[a] += d_ssb[y] * life[SPAWNING, a]
            d_life[SPAWNING, a] += d_ssb[y] * n[a]
    d_numbers[0, 0] = d_r0
    d_stock[0] += _reverse_unfished(b0, life, d_numbers[0], d_life)
    return d_stock, d_life, d_selectivity


@inlined
def _reverse_unfished(b0: float, life: Floats, d_virgin: Floats, d_life: Floats) -> float:
    virgin, last = unfished(b0, life), len(d_virgin) - 1
    d_b0 = dot(d_virgin, virgin) / b0
    # Survival at an age scales the numbers at all older ages, so their log cotangents accumulate.
    d_older = 0.0
    for a in range(last, -1, -1):
        d_life[SPAWNING, a] -= d_b0 * virgin[a]
        d_log = (d_virgin[a] - d_b0 * life[SPAWNING, a]) * virgin[a]
        d_life[SURVIVAL, a] += d_log / (1 - life[SURVIVAL, a]) if a == last else d_older / life[SURVIVAL, a]
        d_older += d_log
    return d_b0


@kernel
def advance(
    numbers: Floats, parents: Floats, mean_recruits: Floats, stock: Floats, life: Floats, selectivity: Floats,
    weight: Floats, cap: float, lag: int, catch: Floats, catch_per_ssb: Floats, fixed_rates: Floats,
) -> tuple[Floats, Floats, Floats, Floats]:  # fmt: skip
    """One year for many draws. Each fleet aims at `catch + catch_per_ssb * SSB + fixed_rates * EB` tonnes.

    Returns the survivors at the start of next year, and this year's SSB, catch by fleet and uncapped summed rate.
    """
    (draws, ages), fleets = numbers.shape, catch.shape[1]
    survivors, ssb = np.empty((draws, ages)), np.empty(draws)
    landed, demand = np.empty((draws, fleets)), np.empty(draws)
    n, taken, exploitable, rates = np.empty(ages), np.empty(ages), np.empty(fleets), np.empty(fleets)
    for d in range(draws):
        for a in range(ages):
            n[a] = numbers[d, a]
        ssb[d] = spawn_and_recruit(n, parents[d], lag, stock[d], life[d], mean_recruits[d])
        find_exploitable(n, life[d], selectivity[d], weight, exploitable)
        for f in range(fleets):
            rates[f] = (catch[d, f] + catch_per_ssb[d, f] * ssb[d]) / exploitable[f] + fixed_rates[d, f]
        demand[d] = cap_rates(rates, selectivity[d], cap, taken)
        survive(n, life[d], taken, survivors[d])
        for f in range(fleets):
            landed[d, f] = rates[f] * exploitable[f]
    return survivors, ssb, landed, demand


@kernel
def equilibrium(
    summed_rate: Floats, draw: Floats, stock: Floats, life: Floats, selectivity: Floats, weight: Floats, shares: Floats
) -> tuple[Floats, Floats]:
    """Equilibrium yield and SSB (t) when the worst-hit age loses `summed_rate` and the fleets keep their shares.

    With phi the spawning biomass per recruit, SSB / B0 = (4 h phi / phi0 - (1 - h)) / (5 h - 1). Past the rate that
    collapses the stock, both results are negative, which leads a search back. Both are NaN if the shares do not settle.
    """
    ages, fleets = len(weight), len(shares)
    yields, ssb = np.full(len(draw), np.nan), np.full(len(draw), np.nan)
    n, taken, exploitable, rates = np.empty(ages), np.empty(ages), np.empty(fleets), np.empty(fleets)
    errors = np.empty(fleets)
    for i in range(len(draw)):
        d = int(draw[i])
        taken.fill(0.0)
        phi0 = per_recruit(life[d], taken, n)
        find_exploitable(n, life[d], selectivity[d], weight, exploitable)
        for f in range(fleets):
            rates[f] = shares[f] / exploitable[f]
        step, last_gap = 1.0, np.inf
        errors.fill(0.0)
        for _ in range(100_000):
            scale_rates(rates, taken, summed_rate[i] / taken[sum_rates(rates, selectivity[d], taken)])
            phi = per_recruit(life[d], taken, n)
            find_exploitable(n, life[d], selectivity[d], weight, exploitable)
            total, gap, swing = dot(rates, exploitable), 0.0, 0.0
            for f in range(fleets):
                error = rates[f] * exploitable[f] / total - shares[f]
                gap, swing, errors[f] = gap + abs(error), swing + error * errors[f], error
            # Full steps usually settle at once; shorter ones stop those that swing to and fro.
            if swing < 0 and gap > last_gap / 2:
                step /= 2
            last_gap = gap
            for f in range(fleets):
                rates[f] -= step * errors[f] * total / exploitable[f]
            if gap < 1e-10:
                b0, h = stock[d, 0], stock[d, 1]
                ssb[i] = b0 * (4 * h * phi / phi0 - (1 - h)) / (5 * h - 1)
                yields[i] = total * ssb[i] / phi
                break
    return yields, ssb
