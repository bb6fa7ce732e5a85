"""The length model beyond its history, for many draws at once: equilibrium, and a projected year.

The rows of each `Exposure` are draws, and it already allows for the removals of other fleets.
"""

import math

import numpy as np

from baranov.common.arrays import Floats
from baranov.engine.jit import kernel, loop
from baranov.models.length.catch_equation import Rates, exploitable, solve_fishing, total_mortality
from baranov.models.length.equations import grow, settle, spare, spawn
from baranov.models.length.exposure import Exposure


def equilibrium(
    f: Floats, draw: Floats, recruit_sizes: Floats, growth: Floats, year: Exposure
) -> tuple[Floats, Floats, Floats]:
    """Catch (t), SSB (t) and numbers for each recruit, for pairs of an F and a draw's number."""
    bins = year.m.shape[1]
    results = np.zeros(len(f)), np.zeros(len(f)), np.zeros((len(f), bins))
    _equilibrium(f, draw, recruit_sizes, growth, year, *results, *np.zeros((3, bins)))
    return results


@kernel
def _equilibrium(
    f: Floats, draw: Floats, recruit_sizes: Floats, growth: Floats, year: Exposure,
    catch: Floats, ssb: Floats, numbers: Floats, z: Floats, survival: Floats, share: Floats,
) -> None:  # fmt: skip
    for i in range(len(f)):
        d = int(draw[i])
        rates = Rates(year.m[d], year.deaths[d], year.yields[d])
        total_mortality(f[i], rates, z, survival)
        _whole_year(survival, year.off_season[d], share)
        settle(recruit_sizes[d], growth[d % len(growth)], share, numbers[i])
        catch[i] = f[i] * exploitable(numbers[i], rates, z, survival)[0]
        ssb[i] = _ssb(numbers[i], f[i], year, d, share)


def advance(
    numbers: Floats, amount: Floats, by_catch: bool, highest: float, growth: Floats, year: Exposure
) -> tuple[Floats, Floats, Floats, Floats]:
    """One year for every draw, at an F or a catch, with F held to `highest`. `growth` has one matrix, or one a draw.

    Returns the grown survivors, F, the catch (t) and SSB (t).
    """
    draws, bins = numbers.shape
    results = np.zeros((draws, bins)), np.zeros(draws), np.zeros(draws), np.zeros(draws)
    _advance(numbers, amount, by_catch, highest, growth, year, *results, *np.zeros((3, bins)))
    return results


@kernel
def _advance(
    numbers: Floats, amount: Floats, by_catch: bool, highest: float, growth: Floats, year: Exposure,
    grown: Floats, f: Floats, catch: Floats, ssb: Floats, z: Floats, survival: Floats, share: Floats,
) -> None:  # fmt: skip
    for d in range(len(numbers)):
        rates = Rates(year.m[d], year.deaths[d], year.yields[d])
        f[d] = highest if by_catch and amount[d] > 0 else min(amount[d], highest)
        total_mortality(f[d], rates, z, survival)
        catch[d] = f[d] * exploitable(numbers[d], rates, z, survival)[0]
        if by_catch and catch[d] > amount[d]:
            f[d], catch[d], _ = solve_fishing(math.log(amount[d]), 0.0, numbers[d], rates, z, survival)
        ssb[d] = _ssb(numbers[d], f[d], year, d, share)
        _whole_year(survival, year.off_season[d], share)
        grow(numbers[d], share, growth[d % len(growth)], grown[d])


@loop
def _whole_year(in_season: Floats, off_season: Floats, survival: Floats) -> None:
    for b in range(len(survival)):
        survival[b] = in_season[b] * off_season[b]


@loop
def _ssb(numbers: Floats, f: float, year: Exposure, d: int, spared: Floats) -> float:
    for b in range(len(spared)):
        spared[b] = 1.0
    spare(year.before_spawning[d] * f, year.deaths[d], spared)
    return spawn(numbers, spared, year.spawning[d])
