"""The B0 at which the catch wipes the stock out, given every other parameter, as a kernel around the year loop.

It solves sum_y U_y^16 = 1, where U_y is the harvest rate that a year's catch would need. The sum is a smooth stand-in
for the greatest, so the worst year then takes nearly every fish. The arguments are those of `equations.forward`, whose
B0 is here only the first guess.
"""

import numpy as np

from baranov.common.arrays import Floats
from baranov.engine.jit import loop
from baranov.models.age import adjoint, equations

_POWER = 16
# Beyond this rate the stock is long gone, and its power would overflow.
_GONE = 1e6


@loop
def _pressure(demand: Floats) -> float:
    total = equations.TINY
    for y in range(len(demand)):
        total += min(demand[y], _GONE) ** _POWER
    return total


@loop
def forward(
    stock: Floats, multipliers: Floats, selectivity: Floats, life: Floats,
    period: Floats, units: Floats, catch: Floats, settings: Floats,
    trial: Floats, numbers: Floats, taken: Floats, ssb: Floats, exploitable: Floats, rates: Floats, demand: Floats,
    virgin: Floats, exposure: Floats,
) -> None:  # fmt: skip
    """Fill in `trial`, which is `stock` with that B0. The other outputs are working.

    Secant steps within a bracket, on a negative power of the sum, which is much straighter in B0.
    """
    for i in range(len(stock)):
        trial[i] = stock[i]
    below, above, last, last_miss = 0.0, np.inf, 0.0, -1.0
    for _ in range(200):
        for a in range(len(virgin)):
            numbers[0, a] = taken[0, a] = taken[len(catch), a] = 0.0
        equations.forward(
            trial, multipliers, selectivity, life, period, units, catch, settings,
            numbers, taken, ssb, exploitable, rates, demand, virgin, exposure,
        )  # fmt: skip
        b0, miss = trial[0], _pressure(demand) ** (-2 / _POWER) - 1
        below, above = (below, b0) if miss > 0 else (b0, above)
        if not abs(miss) > 1e-11 or below > above * (1 - 1e-14):
            return
        step = b0 - miss * (b0 - last) / (miss - last_miss)
        if not below < step < min(above, 4 * b0):
            step = min((below + above) / 2, 4 * b0)
        trial[0], last, last_miss = step, b0, miss
    trial[0] = np.nan


@loop
def reverse(
    stock: Floats, multipliers: Floats, selectivity: Floats, life: Floats,
    period: Floats, units: Floats, catch: Floats, settings: Floats,
    trial: Floats, numbers: Floats, taken: Floats, ssb: Floats, exploitable: Floats, rates: Floats, demand: Floats,
    virgin: Floats, exposure: Floats,
    d_trial: Floats, d_numbers: Floats, d_taken: Floats, d_ssb: Floats, d_exploitable: Floats, d_rates: Floats,
    d_demand: Floats, d_virgin: Floats, d_exposure: Floats,
    d_stock: Floats, d_multipliers: Floats, d_selectivity: Floats, d_life: Floats,
) -> None:  # fmt: skip
    """Along the solution the sum P is constant, so dB0 / dx = -(dP / dx) / (dP / dB0)."""
    for y in range(len(demand)):
        d_demand[y] = min(demand[y], _GONE) ** (_POWER - 1)
    adjoint.reverse(
        trial, multipliers, selectivity, life, period, units, catch, settings,
        numbers, taken, ssb, exploitable, rates, demand, virgin, exposure,
        d_numbers, d_taken, d_ssb, d_exploitable, d_rates, d_demand, d_virgin, d_exposure,
        d_stock, d_multipliers, d_selectivity, d_life,
    )  # fmt: skip
    factor, d_stock[0] = -d_trial[0] / d_stock[0], 0.0
    _scale(d_stock, factor)
    _scale(d_multipliers, factor)
    for p in range(len(d_selectivity)):
        for f in range(d_selectivity.shape[1]):
            _scale(d_selectivity[p, f], factor)
    for row in range(len(d_life)):
        _scale(d_life[row], factor)


@loop
def _scale(values: Floats, factor: float) -> None:
    for i in range(len(values)):
        values[i] *= factor
