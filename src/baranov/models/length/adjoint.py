"""The reverse passes of the length model's equations. A name that starts with d_ is the slope of the result in it."""

from typing import NamedTuple

from baranov.common.arrays import Floats
from baranov.curves.stock_recruit.beverton_holt import recruit_slopes
from baranov.engine.jit import add_scaled, decay, dot, loop
from baranov.models.length.catch_equation import Life, exploitable, mean_survival
from baranov.models.length.equations import History, Inputs, stock_recruit

slopes = loop(recruit_slopes)


class Gradients(NamedTuple):
    """In the first fields of `Inputs`."""

    initial: Floats
    recruits: Floats
    recruit_sizes: Floats
    growth: Floats
    m: Floats
    selectivity: Floats
    log_catch: Floats
    b0: Floats
    steepness: Floats


@loop
def _unspawn(d_ssb: float, numbers: Floats, z: Floats, life: Life, time: float, d_n: Floats, d_z: Floats) -> None:
    if d_ssb:
        for b in range(len(z)):
            each = d_ssb * life.spawning[b] * decay(time * z[b])
            d_n[b] += each
            d_z[b] -= each * time * numbers[b]


@loop
def reverse(given: Inputs, out: History, d_out: History, d_given: Gradients) -> None:
    """The reverse pass of `history`. F is differentiated through the equation that it solves."""
    (years, bins), life, time = given.m.shape, given.life, given.spawning_time
    numbers, z, f, _, slope, ssb, recruits, survival = out
    d_numbers, d_z, d_f, d_catch, d_slope, d_ssb, d_recruits, d_survival = d_out
    _unspawn(d_ssb[years], numbers[years], z[years - 1], life, time, d_numbers[years], d_z[years - 1])
    for y in range(years - 1, -1, -1):
        d_next, d_entering = d_numbers[y + 1], d_recruits[y]
        for a in range(bins):
            d_entering += d_next[a] * given.recruit_sizes[a]
            d_given.recruit_sizes[a] += d_next[a] * recruits[y]
            survivors, d_survivors = numbers[y, a] * survival[y, a], dot(given.growth[a], d_next)
            add_scaled(d_given.growth[a], survivors, d_next)
            d_numbers[y, a] += d_survivors * survival[y, a]
            d_z[y, a] -= d_survivors * survivors + d_survival[y, a] * survival[y, a]

        parents = max(y + 1 - given.lag, 0)
        depletion, d_curve = ssb[parents] / given.b0, d_entering * given.recruits[y]
        by_depletion, by_steepness = slopes(depletion, given.steepness)
        d_given.recruits[y] = d_entering * stock_recruit(depletion, given.steepness)
        d_ssb[parents] += d_curve * by_depletion / given.b0
        d_given.b0[0] -= d_curve * by_depletion * depletion / given.b0
        d_given.steepness[0] += d_curve * by_steepness
        _unspawn(d_ssb[y], numbers[y], z[y], life, time, d_numbers[y], d_z[y])

        period, factor, stiffness = int(given.period[y]), given.weight_factor[y], given.stiffness[y]
        if not stiffness:
            continue
        chosen = given.selectivity[period]
        biomass, first, second = exploitable(numbers[y], chosen, life, z[y], survival[y])
        d_first = d_slope[y] * f[y] / biomass
        d_biomass = d_catch[y] * factor * f[y] - d_first * first / biomass
        d_rate = d_f[y] + d_catch[y] * factor * biomass + d_slope[y] * (first / biomass + 16 * stiffness * f[y] ** 3)
        d_rate += d_biomass * first + d_first * second
        d_rate += dot(d_z[y], chosen) + dot(d_z[y], life.incidental)
        d_given.log_catch[y] = d_rate * f[y] / slope[y]
        d_biomass -= d_given.log_catch[y] / biomass
        for b in range(bins):
            g, g1, g2 = mean_survival(z[y, b], survival[y, b])
            held, reach = life.catch_weight[b] * numbers[y, b], chosen[b] + life.incidental[b]
            d_exposed = d_biomass * g + d_first * reach * g1
            d_z[y, b] += chosen[b] * held * (d_biomass * g1 + d_first * reach * g2)
            d_numbers[y, b] += d_exposed * chosen[b] * life.catch_weight[b]
            d_given.selectivity[period, b] += held * (d_exposed + d_first * chosen[b] * g1) + d_z[y, b] * f[y]
    for b in range(bins):
        d_given.initial[b] = d_numbers[0, b]
        for y in range(years):
            d_given.m[y, b] = d_z[y, b]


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
