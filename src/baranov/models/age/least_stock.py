"""The stock size at which the catch wipes the stock out, given every other parameter, as a kernel around the history.

It solves sum U^16 = 1, where U is the harvest rate that each catch would need. The sum is a smooth stand-in for the
greatest, so the worst year then takes nearly every fish. A stock x times as large is the same as a catch x times as
small, so the search is on that factor.
"""

from typing import NamedTuple

import numpy as np

from baranov.common.arrays import Floats
from baranov.engine.jit import dot, loop
from baranov.models.age import adjoint
from baranov.models.age.catch_equations import TINY
from baranov.models.age.equations import History, Inputs, run_years

_POWER = 16
# Beyond this rate the stock is long gone, and its power would overflow.
_GONE = 1e6


class Wall(NamedTuple):
    factor: Floats
    history: History


@loop
def _pressure(demand: Floats, years: int) -> float:
    total = TINY
    for y in range(years):
        for g in range(demand.shape[1]):
            total += min(demand[y, g], _GONE) ** _POWER
    return total


@loop
def forward(p: Inputs, wall: Wall) -> None:
    """Secant steps within a bracket, on a negative power of the sum, which is much straighter in the factor."""
    x, below, above, last, last_miss = 1.0, 0.0, np.inf, 0.0, -1.0
    for _ in range(200):
        run_years(p, wall.history, 1 / x)
        wall.factor[0], miss = x, _pressure(wall.history.demand, len(p.catch)) ** (-2 / _POWER) - 1
        below, above = (below, x) if miss > 0 else (x, above)
        if not abs(miss) > 1e-11 or below > above * (1 - 1e-14):
            return
        step = x - miss * (x - last) / (miss - last_miss)
        if not below < step < min(above, 4 * x):
            step = min((below + above) / 2, 4 * x)
        x, last, last_miss = step, x, miss
    wall.factor[0] = np.nan


@loop
def reverse(p: Inputs, wall: Wall, e: Wall, d: adjoint.Slopes) -> None:
    """Along the solution the sum P is constant, so d ln x / d input = -(dP / d input) / (dP / d ln size)."""
    for y in range(len(p.catch)):
        for g in range(len(p.fisheries)):
            e.history.demand[y, g] = min(wall.history.demand[y, g], _GONE) ** (_POWER - 1)
    adjoint.reverse(p, wall.history, e.history, d)
    by_size = (
        dot(d.start, p.start) + dot(d.b0, p.b0) + _sum(d.earlier_ssb, p.earlier_ssb) + _sum(d.recruits, p.recruits)
    )
    factor = -e.factor[0] * wall.factor[0] / by_size
    for vector in (d.start, d.b0, d.steepness):
        _scale(vector, factor)
    for matrix in (d.earlier_ssb, d.recruits, d.exposure, d.lethal, d.given, d.mortality, d.moving):
        for row in range(len(matrix)):
            _scale(matrix[row], factor)
    for v in range(len(d.spawning)):
        for part in range(2):
            _scale(d.spawning[v, part], factor)


@loop
def _sum(first: Floats, second: Floats) -> float:
    total = 0.0
    for row in range(len(first)):
        total += dot(first[row], second[row])
    return total


@loop
def _scale(values: Floats, factor: float) -> None:
    for i in range(len(values)):
        values[i] *= factor
