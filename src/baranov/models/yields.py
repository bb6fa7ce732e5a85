"""The top of an equilibrium yield curve, for all draws at once."""

from collections.abc import Callable

import numpy as np
from scipy.optimize.elementwise import find_minimum

from baranov.arrays import Floats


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
