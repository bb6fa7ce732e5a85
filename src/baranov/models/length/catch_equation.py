"""Baranov's catch equation at length for one fleet's season, and the F that gives a catch."""

import math
from typing import NamedTuple

import numpy as np

from baranov.common.arrays import Floats
from baranov.engine.jit import decay, loop, summing

# Keeps the rates finite in a stock that has been fished to nothing.
TINY = 1e-100


class Rates(NamedTuple):
    """By length."""

    m: Floats  # the natural mortality that falls within the season
    deaths: Floats  # mortality for each unit of F
    yields: Floats  # catch for each animal and unit of F, before any deaths in the season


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
def total_mortality(f: float, rates: Rates, z: Floats, survival: Floats) -> None:
    """Fill in the season's Z = m + F deaths, and exp(-Z)."""
    for b in range(len(z)):
        z[b] = rates.m[b] + f * rates.deaths[b]
        survival[b] = decay(z[b])


@summing
def exploitable(numbers: Floats, rates: Rates, z: Floats, survival: Floats) -> tuple[float, float, float]:
    """B = sum yields N g(Z), so that the Baranov catch is F B, with its first and second derivatives in F."""
    biomass, first, second = TINY, 0.0, 0.0
    for b in range(len(z)):
        g, g1, g2 = mean_survival(z[b], survival[b])
        exposed, reach = rates.yields[b] * numbers[b], rates.deaths[b]
        biomass += exposed * g
        first += exposed * reach * g1
        second += exposed * reach * reach * g2
    return biomass, first, second


@loop
def solve_fishing(
    aim: float, stiffness: float, numbers: Floats, rates: Rates, z: Floats, survival: Floats
) -> tuple[float, float, float]:
    """The F at which ln(F B) + stiffness F^4 = aim; with F B, and the left side's slope in ln F. Fills in Z too.

    The catch has a ceiling, but with any stiffness the left side has none, so every aim has exactly one F.
    Halley's steps in ln F, kept within a bracket.
    """
    roughly = TINY
    for b in range(len(z)):
        roughly += rates.yields[b] * numbers[b] / (1 + rates.m[b] / 2)
    x = min(aim - math.log(roughly), 3.0)
    x -= math.log(1 - 0.45 * min(math.exp(x), 1.2))
    below, above = -np.inf, np.inf
    for _ in range(200):
        f = math.exp(x)
        total_mortality(f, rates, z, survival)
        biomass, first, second = exploitable(numbers, rates, z, survival)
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
