"""The length model's population dynamics. Fitting, equilibrium, simulation and projection all run these."""

import math
from typing import NamedTuple

from baranov.common.arrays import Floats, Tensor
from baranov.curves.stock_recruit.beverton_holt import relative_recruits
from baranov.engine.jit import add_scaled, decay, loop, summing
from baranov.models.length.catch_equation import Rates, solve_fishing, total_mortality

stock_recruit = loop(relative_recruits)


class Inputs(NamedTuple):
    """Fleets fish one after another: first any known removals, and last the fishery.

    Years that are alike share a row of the arrays by length, which keeps the graph small.
    """

    initial: Tensor  # numbers at length at the start of the first year
    recruits: Tensor  # by year: those of the next year, before the stock-recruit curve
    recruit_sizes: Tensor
    growth: Tensor  # (from, to), upper triangular, each row summing to one
    log_catch: Tensor  # (year, fleet): ln of the catch from which F is solved, in the unit of `yields`
    b0: float  # t
    steepness: float
    m: Tensor  # this and the next two are `Rates` by (row, fleet, length)
    deaths: Tensor
    yields: Tensor
    off_season: Tensor  # (row, length): the share that survives the rest of the year
    spawning: Tensor  # (row, length): SSB (t) for each animal, if no fishing came before spawning
    before_spawning: Tensor  # (row, fleet): the share of F that does
    row: Tensor  # by year
    stiffness: Tensor  # (year, fleet), of `solve_fishing`; zero where there is no catch
    lag: int  # years from spawning to recruitment


class History(NamedTuple):
    numbers: Tensor  # (year, length), to the year after the last catch
    left: Tensor  # (year, fleet + 1, length): those numbers, then less the deaths in each fleet's season
    z: Tensor  # (year, fleet, length)
    f: Tensor  # (year, fleet)
    catch: Tensor
    slope: Tensor  # of `log_catch` in ln F
    ssb: Tensor  # t; that of the year after the last catch is with the last year's mortality
    recruits: Tensor  # that entered at the start of the next year
    survival: Tensor  # exp(-Z)
    spared: Tensor  # (year, length): the share that survives the fishing before spawning


def history_shapes(years: int, fleets: int, bins: int) -> History:
    by_fleet, by_bin = (years, fleets), (years, fleets, bins)
    numbers, left = (years + 1, bins), (years, fleets + 1, bins)
    return History(numbers, left, by_bin, by_fleet, by_fleet, by_fleet, (years + 1,), (years,), by_bin, (years, bins))


@loop
def history(given: Inputs, out: History) -> None:
    """N_(y+1) = P' (N_y S_y) + R_(y+1) for the year's survival S, with each F solved from its catch."""
    fish_down(given, given.log_catch, out)


@loop
def fish_down(given: Inputs, log_catch: Floats, out: History) -> None:
    years, fleets, bins = out.z.shape
    for b in range(bins):
        out.numbers[0, b] = given.initial[b]
    for y in range(years):
        row = int(given.row[y])
        for b in range(bins):
            out.left[y, 0, b], out.spared[y, b] = out.numbers[y, b], 1.0
        for k in range(fleets):
            rates = Rates(given.m[row, k], given.deaths[row, k], given.yields[row, k])
            z, survival = out.z[y, k], out.survival[y, k]
            if given.stiffness[y, k]:
                out.f[y, k], out.catch[y, k], out.slope[y, k] = solve_fishing(
                    log_catch[y, k], given.stiffness[y, k], out.left[y, k], rates, z, survival
                )
            else:
                total_mortality(0.0, rates, z, survival)
                out.f[y, k], out.slope[y, k] = 0.0, 1.0
            for b in range(bins):
                out.left[y, k + 1, b] = out.left[y, k, b] * survival[b]
            spare(given.before_spawning[row, k] * out.f[y, k], rates.deaths, out.spared[y])
        out.ssb[y] = spawn(out.numbers[y], out.spared[y], given.spawning[row])
        parents = out.ssb[max(y + 1 - given.lag, 0)]
        out.recruits[y] = given.recruits[y] * stock_recruit(parents / given.b0, given.steepness)
        for b in range(bins):
            out.numbers[y + 1, b] = out.recruits[y] * given.recruit_sizes[b]
        grow(out.left[y, fleets], given.off_season[row], given.growth, out.numbers[y + 1])
    out.ssb[years] = spawn(out.numbers[years], out.spared[years - 1], given.spawning[int(given.row[years - 1])])


@loop
def spare(f: float, deaths: Floats, spared: Floats) -> None:
    """Multiply `spared` by exp(-F deaths), for the F that comes before spawning."""
    if f:
        for b in range(len(spared)):
            spared[b] *= decay(f * deaths[b])


@summing
def spawn(numbers: Floats, spared: Floats, spawning: Floats) -> float:
    total = 0.0
    for b in range(len(numbers)):
        total += numbers[b] * spared[b] * spawning[b]
    return total


@loop
def grow(numbers: Floats, survival: Floats, growth: Floats, grown: Floats) -> None:
    """Add the year's survivors, at their new lengths, to `grown`."""
    for a in range(len(numbers)):
        add_scaled(grown, numbers[a] * survival[a], growth[a])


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
    """Equilibrium numbers at the start of the year for one recruit a year, and exp(-Z)."""
    for b in range(len(z)):
        survival[b] = math.exp(-z[b])
    settle(recruit_sizes, growth, survival, numbers)
