"""The length model's population dynamics. Fitting, equilibrium, simulation and projection all run these kernels.

They share one file because Numba's cache does not notice a change in a function imported from another.

    growth    (from, to), upper triangular, each row summing to one
    natural   M by length, per year
    life      rows by length: tonnes an animal in the catch; incidental mortality for each unit of F;
              and spawning biomass (t) for each animal
    curve     [B0 (t), steepness]
    fishery   columns by year: the selectivity period; the factor on catch weights; and the stiffness of
              `solve_fishing`, which is zero in a closed year
    timing    [share of the year before spawning, years from spawning to recruitment]
"""

import math

import numpy as np

from baranov.arrays import Floats
from baranov.components.jit import add_scaled, decay, dot, kernel, loop, summing

CATCH_WEIGHT, INCIDENTAL, SPAWNING = range(3)
PERIOD, WEIGHT_FACTOR, STIFFNESS = range(3)
# Keeps the rates finite in a stock that has been fished to nothing.
TINY = 1e-100


@loop
def mean_survival(z: float, survival: float) -> tuple[float, float, float]:
    """g = (1 - exp(-Z)) / Z, the mean share alive, with its first and second derivatives. `survival` is exp(-Z)."""
    if z < 1e-3:
        return 1 - z * (1 / 2 - z * (1 / 6 - z * (1 / 24))), z * (1 / 3 - z / 8) - 1 / 2, 1 / 3 - z * (1 / 4 - z * 0.1)
    inverse = 1 / z
    g = (1 - survival) * inverse
    slope = (survival - g) * inverse
    return g, slope, -(survival + 2 * slope) * inverse


@loop
def beverton_holt(depletion: float, steepness: float) -> float:
    """R / R0 = 4 h x / (1 - h + (5 h - 1) x) for x = SSB / B0. At h = 1 it is 1."""
    x = depletion + TINY
    return 4 * steepness * x / (1 - steepness + (5 * steepness - 1) * x)


@loop
def die(f: float, natural: Floats, selectivity: Floats, life: Floats, z: Floats, survival: Floats) -> None:
    """Fill in Z = M + F (s + i) and exp(-Z)."""
    for b in range(len(z)):
        z[b] = natural[b] + f * (selectivity[b] + life[INCIDENTAL, b])
        survival[b] = decay(z[b])


@summing
def exploitable(
    numbers: Floats, selectivity: Floats, life: Floats, z: Floats, survival: Floats
) -> tuple[float, float, float]:
    """B = sum s w N g(Z), so that the Baranov catch is F B, with its first and second derivatives in F."""
    biomass, first, second = TINY, 0.0, 0.0
    for b in range(len(z)):
        g, g1, g2 = mean_survival(z[b], survival[b])
        exposed, reach = selectivity[b] * life[CATCH_WEIGHT, b] * numbers[b], selectivity[b] + life[INCIDENTAL, b]
        biomass += exposed * g
        first += exposed * reach * g1
        second += exposed * reach * reach * g2
    return biomass, first, second


@loop
def solve_fishing(
    aim: float,
    stiffness: float,
    numbers: Floats,
    natural: Floats,
    selectivity: Floats,
    life: Floats,
    z: Floats,
    survival: Floats,
) -> tuple[float, float, float]:
    """The F at which ln(F B) + stiffness F^4 = aim; with F B, and the left side's slope in ln F. Fills in Z too.

    The catch has a ceiling, but with any stiffness the left side has none, so every aim has exactly one F.
    Halley's steps in ln F, kept within a bracket.
    """
    roughly = TINY
    for b in range(len(z)):
        roughly += selectivity[b] * life[CATCH_WEIGHT, b] * numbers[b] / (1 + natural[b] / 2)
    x = min(aim - math.log(roughly), 3.0)
    x -= math.log(1 - 0.45 * min(math.exp(x), 1.2))
    below, above = -np.inf, np.inf
    for _ in range(200):
        f = math.exp(x)
        die(f, natural, selectivity, life, z, survival)
        biomass, first, second = exploitable(numbers, selectivity, life, z, survival)
        brake, bend = stiffness * f**4, f * first / biomass
        miss, slope = x + math.log(biomass) + brake - aim, 1 + bend + 4 * brake
        if not abs(miss) > 1e-12:
            return f, f * biomass, slope
        below, above = (below, x) if miss > 0 else (x, above)
        curvature = bend * (1 - bend) + f * f * second / biomass + 16 * brake
        step = -miss / max(slope - miss * curvature / (2 * slope), slope / 2)
        x += min(max(step, -3.0), 3.0)
        if not below < x < above:
            x = (below + above) / 2
    return np.nan, np.nan, np.nan


@loop
def spawn(numbers: Floats, z: Floats, life: Floats, time: float) -> float:
    """SSB = sum N exp(-time Z) maturity weight."""
    if not time:
        return dot(numbers, life[SPAWNING])
    total = 0.0
    for b in range(len(z)):
        total += numbers[b] * life[SPAWNING, b] * decay(time * z[b])
    return total


@loop
def grow(numbers: Floats, survival: Floats, growth: Floats, grown: Floats) -> None:
    """Add the year's survivors, at their new lengths, to `grown`."""
    for a in range(len(numbers)):
        add_scaled(grown, numbers[a] * survival[a], growth[a])


@loop
def forward(
    initial: Floats, recruits: Floats, recruit_sizes: Floats, growth: Floats, natural: Floats, selectivity: Floats,
    aim: Floats, curve: Floats, fishery: Floats, life: Floats, timing: Floats,
    numbers: Floats, z: Floats, f: Floats, catch: Floats, slope: Floats, ssb: Floats, entered: Floats, survival: Floats,
) -> None:  # fmt: skip
    """N_(y+1) = P' (N_y exp(-Z_y)) + R_(y+1), with each year's F solved from its aim, the log of a catch.

    `recruits[y]`, times the stock-recruit curve, enter at the start of year y + 1. Fills in numbers, Z, F, catch (t),
    the slope of the aim in ln F, SSB (t), the recruits that entered, and exp(-Z). The SSB of the year after the last
    is that with the last year's Z.
    """
    years, bins = natural.shape
    for b in range(bins):
        numbers[0, b] = initial[b]
    for y in range(years):
        chosen, factor, stiffness = (
            selectivity[int(fishery[y, PERIOD])],
            fishery[y, WEIGHT_FACTOR],
            fishery[y, STIFFNESS],
        )
        if stiffness:
            f[y], taken, slope[y] = solve_fishing(
                aim[y] - math.log(factor), stiffness, numbers[y], natural[y], chosen, life, z[y], survival[y]
            )
            catch[y] = factor * taken
        else:
            die(0.0, natural[y], chosen, life, z[y], survival[y])
            slope[y] = 1.0
        ssb[y] = spawn(numbers[y], z[y], life, timing[0])
        entered[y] = recruits[y] * beverton_holt(ssb[max(y + 1 - int(timing[1]), 0)] / curve[0], curve[1])
        for b in range(bins):
            numbers[y + 1, b] = entered[y] * recruit_sizes[b]
        grow(numbers[y], survival[y], growth, numbers[y + 1])
    ssb[years] = spawn(numbers[years], z[years - 1], life, timing[0])


@loop
def _unspawn(d_ssb: float, numbers: Floats, z: Floats, life: Floats, time: float, d_n: Floats, d_z: Floats) -> None:
    if d_ssb:
        for b in range(len(z)):
            each = d_ssb * life[SPAWNING, b] * decay(time * z[b])
            d_n[b] += each
            d_z[b] -= each * time * numbers[b]


@loop
def reverse(
    initial: Floats, recruits: Floats, recruit_sizes: Floats, growth: Floats, natural: Floats, selectivity: Floats,
    aim: Floats, curve: Floats, fishery: Floats, life: Floats, timing: Floats,
    numbers: Floats, z: Floats, f: Floats, catch: Floats, slope: Floats, ssb: Floats, entered: Floats, survival: Floats,
    d_numbers: Floats, d_z: Floats, d_f: Floats, d_catch: Floats, d_slope: Floats, d_ssb: Floats, d_entered: Floats,
    d_survival: Floats, d_initial: Floats, d_recruits: Floats, d_sizes: Floats, d_growth: Floats, d_natural: Floats,
    d_selectivity: Floats, d_aim: Floats, d_curve: Floats,
) -> None:  # fmt: skip
    """The reverse pass of `forward`. F is differentiated through the equation that it solves."""
    years, bins = natural.shape
    _unspawn(d_ssb[years], numbers[years], z[years - 1], life, timing[0], d_numbers[years], d_z[years - 1])
    for y in range(years - 1, -1, -1):
        d_next, d_entering = d_numbers[y + 1], d_entered[y]
        for a in range(bins):
            d_entering += d_next[a] * recruit_sizes[a]
            d_sizes[a] += d_next[a] * entered[y]
            survivors, d_survivors = numbers[y, a] * survival[y, a], dot(growth[a], d_next)
            add_scaled(d_growth[a], survivors, d_next)
            d_numbers[y, a] += d_survivors * survival[y, a]
            d_z[y, a] -= d_survivors * survivors + d_survival[y, a] * survival[y, a]

        parents, h = max(y + 1 - int(timing[1]), 0), curve[1]
        x = ssb[parents] / curve[0] + TINY
        scale = 4 * d_entering * recruits[y] / (1 - h + (5 * h - 1) * x) ** 2
        d_recruits[y] = d_entering * beverton_holt(ssb[parents] / curve[0], h)
        d_ssb[parents] += scale * h * (1 - h) / curve[0]
        d_curve[0] -= scale * h * (1 - h) * x / curve[0]
        d_curve[1] += scale * x * (1 - x)
        _unspawn(d_ssb[y], numbers[y], z[y], life, timing[0], d_numbers[y], d_z[y])

        period, factor, stiffness = int(fishery[y, PERIOD]), fishery[y, WEIGHT_FACTOR], fishery[y, STIFFNESS]
        if not stiffness:
            continue
        chosen = selectivity[period]
        biomass, first, second = exploitable(numbers[y], chosen, life, z[y], survival[y])
        d_first = d_slope[y] * f[y] / biomass
        d_biomass = d_catch[y] * factor * f[y] - d_first * first / biomass
        d_rate = d_f[y] + d_catch[y] * factor * biomass + d_slope[y] * (first / biomass + 16 * stiffness * f[y] ** 3)
        d_rate += d_biomass * first + d_first * second
        d_rate += dot(d_z[y], chosen) + dot(d_z[y], life[INCIDENTAL])
        d_aim[y] = d_rate * f[y] / slope[y]
        d_biomass -= d_aim[y] / biomass
        for b in range(bins):
            g, g1, g2 = mean_survival(z[y, b], survival[y, b])
            held, reach = life[CATCH_WEIGHT, b] * numbers[y, b], chosen[b] + life[INCIDENTAL, b]
            d_exposed = d_biomass * g + d_first * reach * g1
            d_z[y, b] += chosen[b] * held * (d_biomass * g1 + d_first * reach * g2)
            d_numbers[y, b] += d_exposed * chosen[b] * life[CATCH_WEIGHT, b]
            d_selectivity[period, b] += held * (d_exposed + d_first * chosen[b] * g1) + d_z[y, b] * f[y]
    for b in range(bins):
        d_initial[b] = d_numbers[0, b]
        for y in range(years):
            d_natural[y, b] = d_z[y, b]


@loop
def settle(recruit_sizes: Floats, growth: Floats, survival: Floats, numbers: Floats) -> None:
    """Fill in the N that solves N = P' (N exp(-Z)) + r. No animal shrinks, so each bin follows from those below."""
    for b in range(len(numbers)):
        numbers[b] = recruit_sizes[b]
    for a in range(len(numbers)):
        numbers[a] /= 1 - survival[a] * growth[a, a]
        survivors = numbers[a] * survival[a]
        for b in range(a + 1, len(numbers)):
            numbers[b] += survivors * growth[a, b]


@loop
def per_recruit(recruit_sizes: Floats, growth: Floats, z: Floats, numbers: Floats, survival: Floats) -> None:
    """Equilibrium numbers on 1 January for one recruit a year, and exp(-Z)."""
    for b in range(len(z)):
        survival[b] = math.exp(-z[b])
    settle(recruit_sizes, growth, survival, numbers)


@loop
def per_recruit_reverse(
    recruit_sizes: Floats, growth: Floats, z: Floats, numbers: Floats, survival: Floats,
    d_numbers: Floats, d_survival: Floats, d_sizes: Floats, d_growth: Floats, d_z: Floats,
) -> None:  # fmt: skip
    bins = len(z)
    for a in range(bins - 1, -1, -1):
        onward = 0.0
        for b in range(a + 1, bins):
            onward += growth[a, b] * d_sizes[b]
        d_sizes[a] = (d_numbers[a] + survival[a] * onward) / (1 - survival[a] * growth[a, a])
        d_z[a] = -survival[a] * (numbers[a] * (onward + growth[a, a] * d_sizes[a]) + d_survival[a])
        for b in range(a, bins):
            d_growth[a, b] = numbers[a] * survival[a] * d_sizes[b]


def equilibrium(
    f: Floats,
    draw: Floats,
    recruit_sizes: Floats,
    growth: Floats,
    natural: Floats,
    selectivity: Floats,
    life: Floats,
    time: float,
) -> tuple[Floats, Floats, Floats]:
    """Catch (t), SSB (t) and numbers for each recruit, for pairs of an F and a draw's number."""
    bins = natural.shape[1]
    results = np.zeros(len(f)), np.zeros(len(f)), np.zeros((len(f), bins))
    _equilibrium(f, draw, recruit_sizes, growth, natural, selectivity, life, time, *results, *np.zeros((2, bins)))
    return results


@kernel
def _equilibrium(
    f: Floats, draw: Floats, recruit_sizes: Floats, growth: Floats, natural: Floats, selectivity: Floats, life: Floats,
    time: float, catch: Floats, ssb: Floats, numbers: Floats, z: Floats, survival: Floats,
) -> None:  # fmt: skip
    for i in range(len(f)):
        d = int(draw[i])
        die(f[i], natural[d], selectivity[d], life, z, survival)
        settle(recruit_sizes[d], growth[d % len(growth)], survival, numbers[i])
        catch[i] = f[i] * exploitable(numbers[i], selectivity[d], life, z, survival)[0]
        ssb[i] = spawn(numbers[i], z, life, time)


def advance(
    numbers: Floats,
    amount: Floats,
    by_catch: bool,
    highest: float,
    growth: Floats,
    natural: Floats,
    selectivity: Floats,
    life: Floats,
    time: float,
) -> tuple[Floats, Floats, Floats, Floats, Floats]:
    """One year for every draw, at an F or a catch, with F held to `highest`. `growth` has one matrix, or one a draw.

    Returns the grown survivors, Z, F, the catch (t) and SSB (t).
    """
    draws, bins = numbers.shape
    results = np.zeros((draws, bins)), np.zeros((draws, bins)), np.zeros(draws), np.zeros(draws), np.zeros(draws)
    _advance(numbers, amount, by_catch, highest, growth, natural, selectivity, life, time, *results, np.zeros(bins))
    return results


@kernel
def _advance(
    numbers: Floats, amount: Floats, by_catch: bool, highest: float, growth: Floats, natural: Floats,
    selectivity: Floats, life: Floats, time: float,
    grown: Floats, z: Floats, f: Floats, catch: Floats, ssb: Floats, survival: Floats,
) -> None:  # fmt: skip
    for d in range(len(numbers)):
        f[d] = highest if by_catch and amount[d] > 0 else min(amount[d], highest)
        die(f[d], natural[d], selectivity[d], life, z[d], survival)
        catch[d] = f[d] * exploitable(numbers[d], selectivity[d], life, z[d], survival)[0]
        if by_catch and catch[d] > amount[d]:
            f[d], catch[d], _ = solve_fishing(
                math.log(amount[d]), 0.0, numbers[d], natural[d], selectivity[d], life, z[d], survival
            )
        ssb[d] = spawn(numbers[d], z[d], life, time)
        grow(numbers[d], survival, growth[d % len(growth)], grown[d])


@loop
def available(
    numbers: Floats, z: Floats, natural: Floats, selectivity: Floats, windows: Floats, seen: Floats, share: Floats
) -> None:
    """What each sample sees at length, and that for each animal on 1 January at full selectivity.

    A row of `windows` is [year, curve, start t, duration v, dead]. The living are s N exp(-Z t) g(Z v): those present
    at t, or their mean over the window. The dead are M v times that.
    """
    bins = z.shape[1]
    for r in range(len(windows)):
        y, curve, start, duration = int(windows[r, 0]), int(windows[r, 1]), windows[r, 2], windows[r, 3]
        for b in range(bins):
            share[r, b] = decay(z[y, b] * start)
        if duration or windows[r, 4]:
            for b in range(bins):
                mean = mean_survival(z[y, b] * duration, decay(z[y, b] * duration))[0]
                share[r, b] *= mean * natural[y, b] * duration if windows[r, 4] else mean
        for b in range(bins):
            seen[r, b] = share[r, b] * selectivity[curve, b] * numbers[y, b]


@loop
def available_reverse(
    numbers: Floats, z: Floats, natural: Floats, selectivity: Floats, windows: Floats, seen: Floats, share: Floats,
    d_seen: Floats, d_share: Floats, d_numbers: Floats, d_z: Floats, d_natural: Floats, d_selectivity: Floats,
) -> None:  # fmt: skip
    bins = z.shape[1]
    for r in range(len(windows)):
        y, curve, start, duration = int(windows[r, 0]), int(windows[r, 1]), windows[r, 2], windows[r, 3]
        for b in range(bins):
            d_numbers[y, b] += d_seen[r, b] * share[r, b] * selectivity[curve, b]
            d_selectivity[curve, b] += d_seen[r, b] * share[r, b] * numbers[y, b]
            d_share[r, b] = d_seen[r, b] * seen[r, b] + d_share[r, b] * share[r, b]
            d_z[y, b] -= d_share[r, b] * start
        # `d_share` is now the cotangent of its log.
        if duration or windows[r, 4]:
            for b in range(bins):
                g, g1, _ = mean_survival(z[y, b] * duration, decay(z[y, b] * duration))
                d_z[y, b] += d_share[r, b] * duration * g1 / g
                d_natural[y, b] += d_share[r, b] / natural[y, b] if windows[r, 4] else 0.0
