"""The reverse pass of the separable model's history. A name that starts with d_ is the slope of the result in it."""

from typing import NamedTuple

from baranov.common.arrays import Floats
from baranov.engine.jit import loop
from baranov.models.separable.equations import History, Inputs


class Gradients(NamedTuple):
    recruits: Floats
    initial: Floats
    z: Floats


@loop
def reverse(given: Inputs, out: History, d_out: History, d_given: Gradients) -> None:
    (years, ages), d_numbers = given.z.shape, d_out.numbers
    for y in range(years - 1, -1, -1):
        for a in range(ages):
            onward = d_numbers[y + 1, a + 1] if a < ages - 1 else given.plus * d_numbers[y + 1, a]
            d_numbers[y, a] += onward * out.survival[y, a]
            d_given.z[y, a] = -(onward * out.numbers[y, a] + d_out.survival[y, a]) * out.survival[y, a]
    for y in range(years + 1):
        d_given.recruits[y] = d_numbers[y, 0]
    for a in range(1, ages):
        d_given.initial[a - 1] = d_numbers[0, a]
