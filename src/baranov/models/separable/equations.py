"""The separable model's yearly step. Fitting, replay and projection all run `survive`."""

from typing import NamedTuple

import numpy as np

from baranov.common.arrays import Floats, Tensor
from baranov.engine.jit import decay, kernel, loop


class Inputs(NamedTuple):
    recruits: Tensor  # by year, to the year after the last catch
    initial: Tensor  # the first year's numbers at each older age
    z: Tensor  # total mortality, (year, age)
    plus: float  # 1 if the oldest age is a plus group, and 0 if its survivors leave the model


class History(NamedTuple):
    numbers: Tensor  # at the start of each year, to the year after the last catch
    survival: Tensor  # exp(-Z)


@loop
def survive(numbers: Floats, survival: Floats, plus: float, survivors: Floats) -> None:
    """N'_(a+1) = N_a exp(-Z_a), with the plus group's own survivors added to it. The youngest age is left as it is."""
    last = len(numbers) - 1
    for a in range(last):
        survivors[a + 1] = numbers[a] * survival[a]
    survivors[last] += plus * numbers[last] * survival[last]


def survive_all(numbers: Floats, survival: Floats, plus: float) -> Floats:
    """`survive` for each draw, with no recruits."""
    survivors = np.zeros(numbers.shape)
    _survive_all(numbers, survival, plus, survivors)
    return survivors


@kernel
def _survive_all(numbers: Floats, survival: Floats, plus: float, survivors: Floats) -> None:
    for draw in range(len(numbers)):
        survive(numbers[draw], survival[draw], plus, survivors[draw])


@loop
def history(given: Inputs, out: History) -> None:
    years, ages = given.z.shape
    out.numbers[0, 0] = given.recruits[0]
    for a in range(1, ages):
        out.numbers[0, a] = given.initial[a - 1]
    for y in range(years):
        for a in range(ages):
            out.survival[y, a] = decay(given.z[y, a])
        survive(out.numbers[y], out.survival[y], given.plus, out.numbers[y + 1])
        out.numbers[y + 1, 0] = given.recruits[y + 1]
