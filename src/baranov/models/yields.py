"""Reference rates of fishing on equilibrium curves, for all draws at once."""

from collections.abc import Callable

import numpy as np
from scipy.optimize.elementwise import find_minimum, find_root

from baranov.common.arrays import Floats

F_MSY = "Fmsy"
# Of F, for the slope of the yield curve by central differences.
_STEP = 1e-5
_DRAWN = 400

# Yield and spawning biomass per recruit, for pairs of an F and a draw's number.
type PerRecruitCurves = Callable[[Floats, Floats], tuple[Floats, Floats]]


def maximise_yield(equilibrium_yield: Callable[[Floats, Floats], Floats], draws: int, highest: float) -> Floats:
    """The rate of greatest yield in (0, highest] for each draw; exactly `highest` where yield is still rising there.

    `equilibrium_yield(rate, draw)` works element by element. A coarse grid brackets the top before it is refined.
    """
    draw = np.arange(draws, dtype=float)
    grid = highest * np.array([1e-9, 1e-7, 1e-5, 1e-3, 0.02, 0.08, 0.2, 0.4, 0.65, 1 - 1e-5, 1])
    yields = equilibrium_yield(grid[:, None], draw)
    best = yields.argmax(axis=0)
    inner = best < len(grid) - 1
    found = find_minimum(
        lambda rate, number: -equilibrium_yield(rate, number),
        [grid[best[inner] + step] for step in (-1, 0, 1)],
        args=(draw[inner],),
        tolerances={"xrtol": 1e-6},
    )
    if np.isnan(yields).any() or not (best.all() and found.success.all()):
        raise ArithmeticError("The search for MSY failed for some draws. Please report this, with the assessment.")
    rate = np.full(draws, highest)
    rate[inner] = found.x
    return rate


def per_recruit_reference(name: str, per_recruit: PerRecruitCurves, draws: int, highest: float) -> Floats:
    """Fmax, F0.1 or an F%SPR such as 'F40%' for each draw. NaN where there is none up to `highest`."""

    def slope(f: Floats, draw: Floats) -> Floats:
        # F cannot be negative, so at zero, where the yield is nil, the difference is one-sided.
        inner = f > _STEP
        lower, upper = (per_recruit(np.where(inner, f + k * _STEP, n * _STEP), draw)[0] for k, n in ((-1, 1), (1, 2)))
        return np.where(inner, upper - lower, 4 * lower - upper) / (2 * _STEP)

    if name == "Fmax":
        rate = maximise_yield(lambda f, draw: per_recruit(f, draw)[0], draws, highest)
        return np.where(rate < highest, rate, np.nan)
    if name == "F0.1":
        return _falls_to(0.1, slope, draws, highest)
    return _falls_to(int(name[1:-1]) / 100, lambda f, draw: per_recruit(f, draw)[1], draws, highest)


def _falls_to(share: float, curve: Callable[[Floats, Floats], Floats], count: int, highest: float) -> Floats:
    """The lowest F at which a curve is down to this share of its value without fishing."""
    draws, grid = np.arange(count, dtype=float), highest * np.array([0, 0.01, 0.03, 0.1, 0.3, 1])
    values = curve(grid[:, None], draws)
    target = share * values[0]
    passed = values <= target
    exists, rate = passed.any(axis=0), np.full(count, np.nan)
    after = passed.argmax(axis=0)[exists]
    found = find_root(
        lambda f, draw, level: curve(f, draw) / level - 1,
        (grid[after - 1], grid[after]),
        args=(draws[exists], target[exists]),
        tolerances={"xrtol": 1e-8, "fatol": 1e-9},
    )
    if not (found.success.all() and (target > 0).all()):
        raise ArithmeticError("The search for a reference point failed. Please report this, with the assessment.")
    rate[exists] = found.x
    return rate


def rates_to_draw(at_msy: Floats, highest: float) -> tuple[Floats, np.ndarray]:
    """Rates from zero to well past that at MSY; and as a column, the numbers of enough draws for a 95% band."""
    draws = np.unique(np.linspace(0, len(at_msy) - 1, _DRAWN).astype(int))
    return np.linspace(0, min(3 * np.median(at_msy), highest), 41), draws[:, None]
