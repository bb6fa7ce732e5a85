"""What a fleet or a survey sees of the population, and how it is counted into bins, as two small kernels."""

from typing import NamedTuple

from baranov.common.arrays import Floats, Integers, Tensor
from baranov.engine.jit import add_scaled, dot, loop
from baranov.engine.kernel_op import kernel_graph


class Seen(NamedTuple):
    numbers: Floats  # (time, age)
    selected: Floats  # (variant, age)
    places: Floats  # (sample, 2): its time and its variant


class SeenSlopes(NamedTuple):
    numbers: Floats
    selected: Floats


class Binned(NamedTuple):
    at_age: Floats  # (age, sample)
    matrices: Floats  # (matrix, age, bin): what a fish of each age adds to each bin
    which: Floats  # by sample


class BinnedSlopes(NamedTuple):
    at_age: Floats
    matrices: Floats


class Result(NamedTuple):
    values: Floats


def seen(numbers: Tensor, selected: Tensor, places: Integers) -> Tensor:
    """Numbers times selectivity, by (age, sample)."""
    shape = Result((numbers.type.shape[1], len(places)))  # type: ignore[arg-type]
    return kernel_graph(_see, _see_reverse, Seen(numbers, selected, places.astype(float)), shape).values


def binned(at_age: Tensor, matrices: Tensor, which: Integers, bins: int) -> Tensor:
    """By (sample, bin)."""
    inputs, shape = Binned(at_age, matrices, which.astype(float)), Result((len(which), bins))  # type: ignore[arg-type]
    return kernel_graph(_bin, _bin_reverse, inputs, shape, ["matrices"]).values


@loop
def _see(p: Seen, out: Result) -> None:
    for r in range(len(p.places)):
        numbers, selected = p.numbers[int(p.places[r, 0])], p.selected[int(p.places[r, 1])]
        for a in range(len(numbers)):
            out.values[a, r] = numbers[a] * selected[a]


@loop
def _see_reverse(p: Seen, out: Result, e: Result, d: SeenSlopes) -> None:
    for r in range(len(p.places)):
        t, v = int(p.places[r, 0]), int(p.places[r, 1])
        for a in range(p.numbers.shape[1]):
            d.numbers[t, a] += e.values[a, r] * p.selected[v, a]
            d.selected[v, a] += e.values[a, r] * p.numbers[t, a]


@loop
def _bin(p: Binned, out: Result) -> None:
    for r in range(len(p.which)):
        for a in range(len(p.at_age)):
            add_scaled(out.values[r], p.at_age[a, r], p.matrices[int(p.which[r]), a])


@loop
def _bin_reverse(p: Binned, out: Result, e: Result, d: BinnedSlopes) -> None:
    for r in range(len(p.which)):
        m = int(p.which[r])
        for a in range(len(p.at_age)):
            d.at_age[a, r] = dot(e.values[r], p.matrices[m, a])
            if len(d.matrices):
                add_scaled(d.matrices[m, a], p.at_age[a, r], e.values[r])
