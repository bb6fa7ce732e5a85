"""What a year holds for an animal of each length, from the season, selectivity and retention.

The kernels take these arrays and know nothing of the options behind them. Rows are sets of like years in the fit and
draws in a projection, so the functions serve PyTensor and NumPy alike.
"""

from typing import NamedTuple

import numpy as np

from baranov.common import maths
from baranov.common.arrays import Floats, Tensor
from baranov.models.length.data import LengthData
from baranov.models.length.season import Season


class Exposure(NamedTuple):
    """By (row, length), for each animal at the start of the year. The first three are those of `Rates`."""

    m: Tensor
    deaths: Tensor
    yields: Tensor
    off_season: Tensor  # the share that survives the rest of the year
    spawning: Tensor  # SSB (t), if no fishing came before spawning
    before_spawning: Tensor  # by row: the share of F that does


def survival(m: Tensor, time: Floats) -> Tensor:
    """exp(-M time), for a time in each row."""
    return maths.exp(-m * time[:, None]) if time.any() else np.ones(m.type.shape if maths.is_symbolic(m) else m.shape)


def killed(data: LengthData, selectivity: Tensor, retention: Tensor) -> Tensor:
    """The landings and dead discards for each unit of F: s (r + (1 - r) discard_mortality)."""
    if retention is None:
        return selectivity
    return selectivity * (retention + (1 - retention) * np.float64(data.settings.fleet.discard_mortality))


def exposure(data: LengthData, season: Season, m: Tensor, dead_catch: Tensor, yields: Tensor) -> Exposure:
    """`m` is the whole year's M, `dead_catch` is `killed`, and `yields` is the catch for each animal and unit of F."""
    biology, time = data.biology, data.settings.spawning.time
    return Exposure(
        m=m * season.length[:, None],
        deaths=dead_catch + biology.incidental,
        yields=yields * survival(m, season.opens),
        off_season=survival(m, 1 - season.length),
        spawning=biology.maturity * biology.weight * survival(m, np.full(len(season.opens), time)),
        before_spawning=season.passed(time),
    )
