"""The length model's population dynamics. Fitting, equilibrium, simulation and projection all run these."""

import math
from typing import NamedTuple

from baranov.common.arrays import Floats, Tensor
from baranov.curves.stock_recruit.beverton_holt import relative_recruits
from baranov.engine.jit import add_scaled, decay, dot, loop
from baranov.models.length.catch_equation import Life, solve_fishing, total_mortality

stock_recruit = loop(relative_recruits)


class Inputs(NamedTuple):
    initial: Tensor  # numbers at length on the first 1 January
    recruits: Tensor  # by year: those of the next year, before the stock-recruit curve
    recruit_sizes: Tensor
    growth: Tensor  # (from, to), upper triangular, each row summing to one
    m: Tensor  # natural mortality, (year, length)
    selectivity: Tensor  # (period, length)
    log_catch: Tensor  # by year: ln of the catch (t) from which F is solved
    b0: float  # t
    steepness: float
    period: Tensor  # of selectivity, by year
    weight_factor: Tensor  # on the catch weights, by year
    stiffness: Tensor  # of `solve_fishing`, by year; zero in a closed year
    life: Life
    spawning_time: float  # the share of the year before it
    lag: int  # years from spawning to recruitment


class History(NamedTuple):
    numbers: Tensor  # (year, length), to the year after the last catch
    z: Tensor
    f: Tensor
    catch: Tensor  # t
    slope: Tensor  # of `log_catch` in ln F
    ssb: Tensor  # t; that of the year after the last catch is with the last year's Z
    recruits: Tensor  # that entered at the start of the next year
    survival: Tensor  # exp(-Z)


def history_shapes(years: int, bins: int) -> History:
    by_year, by_bin = (years,), (years, bins)
    return History((years + 1, bins), by_bin, by_year, by_year, by_year, (years + 1,), by_year, by_bin)


@loop
def history(given: Inputs, out: History) -> None:
    """N_(y+1) = P' (N_y exp(-Z_y)) + R_(y+1), with each year's F solved from its catch."""
    fish_down(given, given.log_catch, out)


@loop
def fish_down(given: Inputs, log_catch: Floats, out: History) -> None:
    (years, bins), life = given.m.shape, given.life
    for b in range(bins):
        out.numbers[0, b] = given.initial[b]
    for y in range(years):
        numbers, m, z, survival = out.numbers[y], given.m[y], out.z[y], out.survival[y]
        selectivity, factor = given.selectivity[int(given.period[y])], given.weight_factor[y]
        if given.stiffness[y]:
            aim = log_catch[y] - math.log(factor)
            out.f[y], catch, out.slope[y] = solve_fishing(
                aim, given.stiffness[y], numbers, m, selectivity, life, z, survival
            )
            out.catch[y] = factor * catch
        else:
            total_mortality(0.0, m, selectivity, life, z, survival)
            out.slope[y] = 1.0
        out.ssb[y] = spawn(numbers, z, life, given.spawning_time)
        parents = out.ssb[max(y + 1 - given.lag, 0)]
        out.recruits[y] = given.recruits[y] * stock_recruit(parents / given.b0, given.steepness)
        for b in range(bins):
            out.numbers[y + 1, b] = out.recruits[y] * given.recruit_sizes[b]
        grow(numbers, survival, given.growth, out.numbers[y + 1])
    out.ssb[years] = spawn(out.numbers[years], out.z[years - 1], life, given.spawning_time)


@loop
def spawn(numbers: Floats, z: Floats, life: Life, time: float) -> float:
    """SSB = sum N exp(-time Z) maturity weight."""
    if not time:
        return dot(numbers, life.spawning)
    total = 0.0
    for b in range(len(z)):
        total += numbers[b] * life.spawning[b] * decay(time * z[b])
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
    """Equilibrium numbers on 1 January for one recruit a year, and exp(-Z)."""
    for b in range(len(z)):
        survival[b] = math.exp(-z[b])
    settle(recruit_sizes, growth, survival, numbers)
