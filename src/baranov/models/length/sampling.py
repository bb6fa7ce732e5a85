"""What a survey or the fishery sees of the population, as a kernel with its reverse pass."""

from typing import NamedTuple

from baranov.common.arrays import Floats, Tensor
from baranov.engine.jit import decay, loop
from baranov.engine.kernel_op import kernel_graph
from baranov.models.length.catch_equation import mean_survival


class Sampled(NamedTuple):
    numbers: Tensor  # (year, length), on 1 January
    z: Tensor
    m: Tensor
    selectivity: Tensor  # (curve, length)
    windows: Tensor  # a row for each sample: [year, curve, start t, duration v, whether it counts the dead]


class Seen(NamedTuple):
    numbers: Tensor  # (sample, length)
    share: Tensor  # those for each animal on 1 January at full selectivity


class SampledGradients(NamedTuple):
    numbers: Floats
    z: Floats
    m: Floats
    selectivity: Floats


def expected_numbers(sampled: Sampled) -> Tensor:
    """`available` as a differentiable graph."""
    shape = sampled.windows.type.shape[0], sampled.z.type.shape[1]
    return kernel_graph(available, available_reverse, sampled, Seen(shape, shape)).numbers


@loop
def available(sampled: Sampled, out: Seen) -> None:
    """The living are s N exp(-Z t) g(Z v): those at t, or their mean over a window. The dead are M v times it."""
    (numbers, z, m, selectivity, windows), (seen, share) = sampled, out
    bins = z.shape[1]
    for r in range(len(windows)):
        y, curve, start, duration = int(windows[r, 0]), int(windows[r, 1]), windows[r, 2], windows[r, 3]
        for b in range(bins):
            share[r, b] = decay(z[y, b] * start)
        if duration or windows[r, 4]:
            for b in range(bins):
                mean = mean_survival(z[y, b] * duration, decay(z[y, b] * duration))[0]
                share[r, b] *= mean * m[y, b] * duration if windows[r, 4] else mean
        for b in range(bins):
            seen[r, b] = share[r, b] * selectivity[curve, b] * numbers[y, b]


@loop
def available_reverse(sampled: Sampled, out: Seen, d_out: Seen, d_sampled: SampledGradients) -> None:
    (numbers, z, m, selectivity, windows), (seen, share) = sampled, out
    (d_seen, d_share), (d_numbers, d_z, d_m, d_selectivity) = d_out, d_sampled
    bins = z.shape[1]
    for r in range(len(windows)):
        y, curve, start, duration = int(windows[r, 0]), int(windows[r, 1]), windows[r, 2], windows[r, 3]
        for b in range(bins):
            d_numbers[y, b] += d_seen[r, b] * share[r, b] * selectivity[curve, b]
            d_selectivity[curve, b] += d_seen[r, b] * share[r, b] * numbers[y, b]
            d_share[r, b] = d_seen[r, b] * seen[r, b] + d_share[r, b] * share[r, b]
            d_z[y, b] -= d_share[r, b] * start
        # `d_share` is now the cotangent of its log.
        if duration or windows[r, 4]:
            for b in range(bins):
                g, g1, _ = mean_survival(z[y, b] * duration, decay(z[y, b] * duration))
                d_z[y, b] += d_share[r, b] * duration * g1 / g
                d_m[y, b] += d_share[r, b] / m[y, b] if windows[r, 4] else 0.0
