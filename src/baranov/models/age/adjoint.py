"""The reverse pass of the age model's history."""

from baranov.common.arrays import Floats
from baranov.curves.stock_recruit.beverton_holt import recruit_slopes
from baranov.engine.jit import add_scaled, dot, loop
from baranov.models.age.equations import SPAWNING_AFTER, SPAWNING_BEFORE, SURVIVAL, TO_FISHING, beverton_holt

slopes = loop(recruit_slopes)


@loop
def reverse(
    stock: Floats, multipliers: Floats, selectivity: Floats, life: Floats,
    period: Floats, units: Floats, catch: Floats, settings: Floats,
    numbers: Floats, taken: Floats, ssb: Floats, exploitable: Floats, rates: Floats, demand: Floats,
    virgin: Floats, exposure: Floats,
    d_numbers: Floats, d_taken: Floats, d_ssb: Floats, d_exploitable: Floats, d_rates: Floats, d_demand: Floats,
    d_virgin: Floats, d_exposure: Floats, d_stock: Floats, d_multipliers: Floats, d_selectivity: Floats, d_life: Floats,
) -> None:  # fmt: skip
    """The cotangents of `forward`'s first four inputs. That of `life` is worked out only if `d_life` has rows."""
    b0, h, cap, lag = stock[0], stock[1], settings[0], int(settings[1])
    (years, fleets), ages, last = catch.shape, len(virgin), len(virgin) - 1
    for y in range(years, -1, -1):
        n, d_n, u, d_u, p = numbers[y], d_numbers[y], taken[y], d_taken[y], int(period[y])
        s, d_s, d_spawned = selectivity[p], d_selectivity[p], d_ssb[y]
        if d_spawned:
            for a in range(ages):
                d_n[a] += d_spawned * (life[SPAWNING_BEFORE, a] + life[SPAWNING_AFTER, a] * (1 - u[a]))
                d_u[a] -= d_spawned * n[a] * life[SPAWNING_AFTER, a]
        if y == years:
            add_scaled(d_taken[y - 1], 1.0, d_u)
        else:
            d_next = d_numbers[y + 1]
            for a in range(last):
                d_escaped = d_next[a + 1] * life[SURVIVAL, a]
                d_n[a] += d_escaped * (1 - u[a])
                d_u[a] -= d_escaped * n[a]
            d_n[last] += d_next[last] * life[SURVIVAL, last] * (1 - u[last])
            d_u[last] -= d_next[last] * life[SURVIVAL, last] * n[last]
            for f in range(fleets):
                d_rates[y, f] += dot(d_u, s[f])
                add_scaled(d_s[f], rates[y, f], d_u)
            scale, worst = 1.0, 0
            if demand[y] > cap:
                scale = cap / demand[y]
                d_demand[y] -= dot(d_rates[y], rates[y]) / demand[y]
            if d_demand[y]:
                for a in range(ages):
                    worst = a if u[a] > u[worst] else worst
            for f in range(fleets):
                wanted = catch[y, f] / exploitable[y, f]
                if d_demand[y]:
                    d_s[f, worst] += d_demand[y] * wanted
                d_wanted = d_rates[y, f] * scale + d_demand[y] * s[f, worst]
                d_exploitable[y, f] -= d_wanted * (wanted / exploitable[y, f])
        for f in range(fleets):
            add_scaled(d_n, d_exploitable[y, f], exposure[p, f])
            add_scaled(d_exposure[p, f], d_exploitable[y, f], n)

        x = ssb[y - lag] / b0 if y >= lag else stock[2]
        d_multipliers[y] = d_n[0] * virgin[0] * beverton_holt(x, h)
        d_virgin[0] += d_n[0] * n[0] / virgin[0]
        by_depletion, by_steepness = slopes(x, h)
        d_stock[1] += d_n[0] * virgin[0] * multipliers[y] * by_steepness
        d_parents = d_n[0] * virgin[0] * multipliers[y] * by_depletion / b0
        if y < lag:
            d_stock[2] += d_parents * b0
            continue
        d_stock[0] -= d_parents * x
        if lag:
            d_ssb[y - lag] += d_parents
        else:
            # The recruits are done with, so it does no harm to count them among the parents.
            add_scaled(d_n, d_parents, life[SPAWNING_BEFORE])
            if len(d_life):
                add_scaled(d_life[SPAWNING_BEFORE, 1:], d_parents, n[1:])

    for a in range(1, ages):
        d_stock[3 + a] = d_numbers[0, a] * virgin[a]
        d_virgin[a] = d_numbers[0, a] * stock[3 + a]
    d_b0 = dot(d_virgin, virgin) / b0
    d_stock[0] += d_b0
    for p in range(len(selectivity)):
        for f in range(fleets):
            for a in range(ages):
                d_selectivity[p, f, a] += d_exposure[p, f, a] * life[TO_FISHING, a] * units[f, a]
                if len(d_life):
                    d_life[TO_FISHING, a] += d_exposure[p, f, a] * selectivity[p, f, a] * units[f, a]
    if len(d_life):
        _reverse_life(life, numbers, taken, virgin, d_numbers, d_ssb, d_virgin, d_b0, d_life)


@loop
def _reverse_life(
    life: Floats, numbers: Floats, taken: Floats, virgin: Floats,
    d_numbers: Floats, d_ssb: Floats, d_virgin: Floats, d_b0: float, d_life: Floats,
) -> None:  # fmt: skip
    """What survival and spawning add to the cotangent of `life`, once those of the numbers and SSB are complete."""
    last, d_older = len(virgin) - 1, 0.0
    for y in range(len(numbers)):
        for a in range(last + 1):
            escaped = numbers[y, a] * (1 - taken[y, a])
            d_life[SPAWNING_BEFORE, a] += d_ssb[y] * numbers[y, a]
            d_life[SPAWNING_AFTER, a] += d_ssb[y] * escaped
            if y + 1 < len(numbers):
                d_life[SURVIVAL, a] += d_numbers[y + 1, min(a + 1, last)] * escaped
    # Survival at an age scales the unfished numbers at all older ages, so their log cotangents accumulate.
    for a in range(last, -1, -1):
        d_life[SPAWNING_BEFORE, a] -= d_b0 * virgin[a]
        d_life[SPAWNING_AFTER, a] -= d_b0 * virgin[a]
        d_log = (d_virgin[a] - d_b0 * (life[SPAWNING_BEFORE, a] + life[SPAWNING_AFTER, a])) * virgin[a]
        d_life[SURVIVAL, a] += d_log / (1 - life[SURVIVAL, a]) if a == last else d_older / life[SURVIVAL, a]
        d_older += d_log
