"""The separable model's yearly step. Fitting, replay and projection all run `survive`.

`plus` holds one value: 1 if the oldest age is a plus group, and 0 if its survivors leave the model.
"""

import numpy as np

from baranov.arrays import Floats
from baranov.components.jit import decay, kernel, loop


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
def forward(recruits: Floats, initial: Floats, z: Floats, plus: Floats, numbers: Floats, survival: Floats) -> None:
    """Numbers at the start of each year, to the year after the last Z; and exp(-Z). `initial` omits the recruits."""
    years, ages = z.shape
    numbers[0, 0] = recruits[0]
    for a in range(1, ages):
        numbers[0, a] = initial[a - 1]
    for y in range(years):
        for a in range(ages):
            survival[y, a] = decay(z[y, a])
        survive(numbers[y], survival[y], plus[0], numbers[y + 1])
        numbers[y + 1, 0] = recruits[y + 1]


@loop
def reverse(
    recruits: Floats, initial: Floats, z: Floats, plus: Floats, numbers: Floats, survival: Floats,
    d_numbers: Floats, d_survival: Floats, d_recruits: Floats, d_initial: Floats, d_z: Floats,
) -> None:  # fmt: skip
    """The cotangents of the recruits, the initial numbers and Z."""
    years, ages = z.shape
    for y in range(years - 1, -1, -1):
        for a in range(ages):
            onward = d_numbers[y + 1, a + 1] if a < ages - 1 else plus[0] * d_numbers[y + 1, a]
            d_numbers[y, a] += onward * survival[y, a]
            d_z[y, a] = -(onward * numbers[y, a] + d_survival[y, a]) * survival[y, a]
    for y in range(years + 1):
        d_recruits[y] = d_numbers[y, 0]
    for a in range(1, ages):
        d_initial[a - 1] = d_numbers[0, a]
