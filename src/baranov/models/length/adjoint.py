"""The reverse passes of the length model's equations. A name that starts with d_ is the slope of the result in it."""

from typing import NamedTuple

from baranov.common.arrays import Floats
from baranov.curves.stock_recruit.beverton_holt import recruit_slopes
from baranov.engine.jit import add_scaled, dot, loop
from baranov.models.length.catch_equation import Rates, exploitable, mean_survival
from baranov.models.length.equations import History, Inputs, stock_recruit

slopes = loop(recruit_slopes)


class Gradients(NamedTuple):
    """In the first fields of `Inputs`."""

    initial: Floats
    recruits: Floats
    recruit_sizes: Floats
    growth: Floats
    log_catch: Floats
    b0: Floats
    steepness: Floats
    m: Floats
    deaths: Floats
    yields: Floats
    off_season: Floats
    spawning: Floats


@loop
def reverse(given: Inputs, out: History, d_out: History, d_given: Gradients) -> None:
    """The reverse pass of `history`."""
    years, fleets, bins = out.z.shape
    _unspawn(years, years - 1, given, out, d_out, d_given)
    for y in range(years - 1, -1, -1):
        d_next, d_entering, row = d_out.numbers[y + 1], d_out.recruits[y], int(given.row[y])
        for a in range(bins):
            d_entering += d_next[a] * given.recruit_sizes[a]
            d_given.recruit_sizes[a] += d_next[a] * out.recruits[y]
            d_survivors = dot(given.growth[a], d_next)
            add_scaled(d_given.growth[a], out.left[y, fleets, a] * given.off_season[row, a], d_next)
            d_out.left[y, fleets, a] += d_survivors * given.off_season[row, a]
            d_given.off_season[row, a] += d_survivors * out.left[y, fleets, a]

        parents = max(y + 1 - given.lag, 0)
        depletion, d_curve = out.ssb[parents] / given.b0, d_entering * given.recruits[y]
        by_depletion, by_steepness = slopes(depletion, given.steepness)
        d_given.recruits[y] = d_entering * stock_recruit(depletion, given.steepness)
        d_out.ssb[parents] += d_curve * by_depletion / given.b0
        d_given.b0[0] -= d_curve * by_depletion * depletion / given.b0
        d_given.steepness[0] += d_curve * by_steepness
        _unspawn(y, y, given, out, d_out, d_given)

        for k in range(fleets - 1, -1, -1):
            _unfish(y, k, given, out, d_out, d_given)
        for b in range(bins):
            d_out.numbers[y, b] += d_out.left[y, 0, b]
    for b in range(bins):
        d_given.initial[b] = d_out.numbers[0, b]


@loop
def _unspawn(y: int, like: int, given: Inputs, out: History, d_out: History, d_given: Gradients) -> None:
    """The SSB of year y, which has the mortality of the year `like`."""
    d_ssb, row = d_out.ssb[y], int(given.row[like])
    if d_ssb:
        for b in range(len(given.initial)):
            d_out.numbers[y, b] += d_ssb * out.spared[like, b] * given.spawning[row, b]
            d_out.spared[like, b] += d_ssb * out.numbers[y, b] * given.spawning[row, b]
            d_given.spawning[row, b] += d_ssb * out.numbers[y, b] * out.spared[like, b]


@loop
def _unfish(y: int, k: int, given: Inputs, out: History, d_out: History, d_given: Gradients) -> None:
    """One fleet's season. F is differentiated through the equation that it solves."""
    row = int(given.row[y])
    rates, stiffness = Rates(given.m[row, k], given.deaths[row, k], given.yields[row, k]), given.stiffness[y, k]
    numbers, z, survival, f = out.left[y, k], out.z[y, k], out.survival[y, k], out.f[y, k]
    d_numbers, d_z, d_deaths = d_out.left[y, k], d_out.z[y, k], d_given.deaths[row, k]
    for b in range(len(z)):
        d_numbers[b] += d_out.left[y, k + 1, b] * survival[b]
        d_z[b] -= (d_out.left[y, k + 1, b] * numbers[b] + d_out.survival[y, k, b]) * survival[b]
    if not stiffness:
        add_scaled(d_given.m[row, k], 1.0, d_z)
        return
    d_f, d_catch, d_slope = d_out.f[y, k] + dot(d_z, rates.deaths), d_out.catch[y, k], d_out.slope[y, k]
    before = given.before_spawning[row, k]
    if before:
        for b in range(len(z)):
            d_early = -d_out.spared[y, b] * out.spared[y, b] * before
            d_f += d_early * rates.deaths[b]
            d_deaths[b] += d_early * f
    biomass, first, second = exploitable(numbers, rates, z, survival)
    d_first = d_slope * f / biomass
    d_biomass = d_catch * f - d_first * first / biomass
    d_f += d_catch * biomass + d_slope * (first / biomass + 16 * stiffness * f**3)
    d_f += d_biomass * first + d_first * second
    d_given.log_catch[y, k] = d_f * f / out.slope[y, k]
    d_biomass -= d_given.log_catch[y, k] / biomass
    for b in range(len(z)):
        g, g1, g2 = mean_survival(z[b], survival[b])
        exposed, reach = rates.yields[b] * numbers[b], rates.deaths[b]
        d_exposed = d_biomass * g + d_first * reach * g1
        d_z[b] += exposed * (d_biomass * g1 + d_first * reach * g2)
        d_numbers[b] += d_exposed * rates.yields[b]
        d_given.yields[row, k, b] += d_exposed * numbers[b]
        d_deaths[b] += d_first * exposed * g1 + d_z[b] * f
        d_given.m[row, k, b] += d_z[b]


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
