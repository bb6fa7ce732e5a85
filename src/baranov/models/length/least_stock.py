"""The scale at which the catch wipes the stock out, given every other parameter, as a kernel around the year loop.

It solves mean_y(F_y^4) = maximum^4 for the factor on the first stock, the recruits and B0 together. The mean is a
smooth stand-in for the greatest F. Scaling those up is the same as scaling the catch down, which is what is done here.
The arguments are those of `dynamics.forward`.
"""

import math

import numpy as np

from baranov.arrays import Floats
from baranov.components.entry_points import fingerprint
from baranov.components.jit import loop
from baranov.models.length import dynamics


@loop
def forward(
    initial: Floats, recruits: Floats, recruit_sizes: Floats, growth: Floats, natural: Floats, selectivity: Floats,
    aim: Floats, curve: Floats, fishery: Floats, life: Floats, timing: Floats, maximum: Floats,
    log_factor: Floats, trial: Floats,
    numbers: Floats, z: Floats, f: Floats, catch: Floats, slope: Floats, ssb: Floats, entered: Floats, survival: Floats,
) -> None:  # fmt: skip
    """Fill in the log of the factor. The other outputs are working.

    Secant steps within a bracket, on the mean to the power 1.5, which is nearly straight below the wall.
    """
    below, above, last, last_miss = -np.inf, np.inf, np.nan, np.nan
    for _ in range(200):
        x, total = log_factor[0], dynamics.TINY
        for y in range(len(aim)):
            trial[y] = aim[y] - x
        dynamics.forward(
            initial, recruits, recruit_sizes, growth, natural, selectivity, trial, curve, fishery, life, timing,
            numbers, z, f, catch, slope, ssb, entered, survival,
        )  # fmt: skip
        for y in range(len(f)):
            total += (f[y] / maximum[0]) ** 4
        miss = 1 - (total / len(f)) ** 1.5
        below, above = (below, x) if miss > 0 else (x, above)
        step = x - miss * (x - last) / (miss - last_miss)
        if not abs(miss) > 1e-6 or above - below < 1e-12:
            log_factor[0] = step if abs(step - x) < 1e-5 else x
            return
        # Above the wall the curve is level, and a secant through such a point says nothing.
        if miss < 0.95:
            last, last_miss = x, miss
        if miss >= 0.95 or not max(below, x - 2) < step < min(above, x + 2):
            step = min(max((below + above) / 2, x - 0.5), x + 0.5)
        log_factor[0] = step
    log_factor[0] = math.nan


@loop
def reverse(
    initial: Floats, recruits: Floats, recruit_sizes: Floats, growth: Floats, natural: Floats, selectivity: Floats,
    aim: Floats, curve: Floats, fishery: Floats, life: Floats, timing: Floats, maximum: Floats,
    log_factor: Floats, trial: Floats,
    numbers: Floats, z: Floats, f: Floats, catch: Floats, slope: Floats, ssb: Floats, entered: Floats, survival: Floats,
    d_log_factor: Floats, d_trial: Floats,
    d_numbers: Floats, d_z: Floats, d_f: Floats, d_catch: Floats, d_slope: Floats, d_ssb: Floats, d_entered: Floats,
    d_survival: Floats, d_initial: Floats, d_recruits: Floats, d_sizes: Floats, d_growth: Floats, d_natural: Floats,
    d_selectivity: Floats, d_aim: Floats, d_curve: Floats,
) -> None:  # fmt: skip
    """Along the solution the mean P is constant, so d ln factor / dx = (dP / dx) / sum_y (dP / d aim_y)."""
    for y in range(len(f)):
        d_f[y] = f[y] ** 3
    dynamics.reverse(
        initial, recruits, recruit_sizes, growth, natural, selectivity, trial, curve, fishery, life, timing,
        numbers, z, f, catch, slope, ssb, entered, survival,
        d_numbers, d_z, d_f, d_catch, d_slope, d_ssb, d_entered, d_survival,
        d_initial, d_recruits, d_sizes, d_growth, d_natural, d_selectivity, d_aim, d_curve,
    )  # fmt: skip
    total = 0.0
    for y in range(len(aim)):
        total += d_aim[y]
    factor = d_log_factor[0] / total
    for vector in (d_initial, d_recruits, d_sizes, d_aim, d_curve):
        for i in range(len(vector)):
            vector[i] *= factor
    for matrix in (d_growth, d_natural, d_selectivity):
        for row in range(len(matrix)):
            for i in range(matrix.shape[1]):
                matrix[row, i] *= factor


# No cached code may outlive a change to the year loop, which is in another file.
for _kernel in (forward, reverse):
    _kernel.key = fingerprint(_kernel) + fingerprint(dynamics.forward)
