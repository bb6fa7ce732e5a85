"""Ricker's curve, with steepness h. These take numbers, arrays and PyTensor variables."""

import math

from baranov.common import maths
from baranov.common.arrays import Tensor


def relative_recruits(depletion: Tensor, steepness: Tensor) -> Tensor:
    """R / R0 = x (5 h)^(5 (1 - x) / 4) for x = SSB / B0, which is h at x = 0.2. It compiles."""
    return depletion * (5 * steepness) ** (1.25 * (1 - depletion))


def equilibrium_depletion(spr: Tensor, steepness: Tensor) -> Tensor:
    """SSB / B0 = 1 + 4 ln SPR / (5 ln 5 h). Negative past collapse."""
    return 1 + maths.log(spr) / (1.25 * maths.log(5 * steepness))


def recruit_slopes(depletion: float, steepness: float) -> tuple[float, float]:
    """The derivatives of R / R0 in depletion and in steepness."""
    per_spawner = (5 * steepness) ** (1.25 * (1 - depletion))
    by_steepness = depletion * per_spawner * 1.25 * (1 - depletion) / steepness
    return per_spawner * (1 - 1.25 * depletion * math.log(5 * steepness)), by_steepness
