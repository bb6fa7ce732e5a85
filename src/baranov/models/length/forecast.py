"""The length model beyond its history, for many draws at once: equilibrium, and a projected year."""

import math

import numpy as np

from baranov.common.arrays import Floats
from baranov.engine.jit import kernel
from baranov.models.length.catch_equation import Life, exploitable, solve_fishing, total_mortality
from baranov.models.length.equations import grow, settle, spawn


def equilibrium(
    f: Floats,
    draw: Floats,
    recruit_sizes: Floats,
    growth: Floats,
    m: Floats,
    selectivity: Floats,
    life: Life,
    time: float,
) -> tuple[Floats, Floats, Floats]:
    """Catch (t), SSB (t) and numbers for each recruit, for pairs of an F and a draw's number."""
    bins = m.shape[1]
    results = np.zeros(len(f)), np.zeros(len(f)), np.zeros((len(f), bins))
    _equilibrium(f, draw, recruit_sizes, growth, m, selectivity, life, time, *results, *np.zeros((2, bins)))
    return results


@kernel
def _equilibrium(
    f: Floats, draw: Floats, recruit_sizes: Floats, growth: Floats, m: Floats, selectivity: Floats, life: Life,
    time: float, catch: Floats, ssb: Floats, numbers: Floats, z: Floats, survival: Floats,
) -> None:  # fmt: skip
    for i in range(len(f)):
        d = int(draw[i])
        total_mortality(f[i], m[d], selectivity[d], life, z, survival)
        settle(recruit_sizes[d], growth[d % len(growth)], survival, numbers[i])
        catch[i] = f[i] * exploitable(numbers[i], selectivity[d], life, z, survival)[0]
        ssb[i] = spawn(numbers[i], z, life, time)


def advance(
    numbers: Floats,
    amount: Floats,
    by_catch: bool,
    highest: float,
    growth: Floats,
    m: Floats,
    selectivity: Floats,
    life: Life,
    time: float,
) -> tuple[Floats, Floats, Floats, Floats, Floats]:
    """One year for every draw, at an F or a catch, with F held to `highest`. `growth` has one matrix, or one a draw.

    Returns the grown survivors, Z, F, the catch (t) and SSB (t).
    """
    draws, bins = numbers.shape
    results = np.zeros((draws, bins)), np.zeros((draws, bins)), np.zeros(draws), np.zeros(draws), np.zeros(draws)
    _advance(numbers, amount, by_catch, highest, growth, m, selectivity, life, time, *results, np.zeros(bins))
    return results


@kernel
def _advance(
    numbers: Floats, amount: Floats, by_catch: bool, highest: float, growth: Floats, m: Floats,
    selectivity: Floats, life: Life, time: float,
    grown: Floats, z: Floats, f: Floats, catch: Floats, ssb: Floats, survival: Floats,
) -> None:  # fmt: skip
    for d in range(len(numbers)):
        f[d] = highest if by_catch and amount[d] > 0 else min(amount[d], highest)
        total_mortality(f[d], m[d], selectivity[d], life, z[d], survival)
        catch[d] = f[d] * exploitable(numbers[d], selectivity[d], life, z[d], survival)[0]
        if by_catch and catch[d] > amount[d]:
            f[d], catch[d], _ = solve_fishing(
                math.log(amount[d]), 0.0, numbers[d], m[d], selectivity[d], life, z[d], survival
            )
        ssb[d] = spawn(numbers[d], z[d], life, time)
        grow(numbers[d], survival, growth[d % len(growth)], grown[d])
