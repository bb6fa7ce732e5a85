"""Beverton and Holt's curve, with steepness h. These take numbers, arrays and PyTensor variables, and compile."""

from baranov.common.arrays import Tensor

# Keeps the ratio finite at h = 1 in a stock that has been fished to nothing.
_TINY = 1e-100


def relative_recruits(depletion: Tensor, steepness: Tensor) -> Tensor:
    """R / R0 = 4 h x / (1 - h + (5 h - 1) x) for x = SSB / B0. At h = 1 it is 1."""
    x = depletion + _TINY
    return 4 * steepness * x / (1 - steepness + (5 * steepness - 1) * x)


def equilibrium_depletion(spr: Tensor, steepness: Tensor) -> Tensor:
    """SSB / B0 = (4 h SPR - (1 - h)) / (5 h - 1), at which R / R0 is this over SPR. Negative past collapse."""
    return (4 * steepness * spr - (1 - steepness)) / (5 * steepness - 1)


def recruit_slopes(depletion: float, steepness: float) -> tuple[float, float]:
    """The derivatives of R / R0 in depletion and in steepness."""
    x = depletion + _TINY
    scale = 4 / (1 - steepness + (5 * steepness - 1) * x) ** 2
    return scale * steepness * (1 - steepness), scale * x * (1 - x)
