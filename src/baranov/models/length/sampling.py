"""What a survey or the fishery sees of the population, as a kernel with its reverse pass."""

from typing import NamedTuple

from baranov.common.arrays import Floats, Tensor
from baranov.engine.jit import decay, loop
from baranov.engine.kernel_op import kernel_graph
from baranov.models.length.catch_equation import mean_survival


class Sampled(NamedTuple):
    left: Tensor  # of `History`
    z: Tensor  # of the fishery's season, (year, length)
    m: Tensor  # of the whole year
    selectivity: Tensor  # (curve, length)
    windows: Tensor  # a row for each sample: [year, curve, its place in `left`, the rest of its `Window`, dead or not]


class Seen(NamedTuple):
    numbers: Tensor  # (sample, length)
    share: Tensor  # those for each animal in `left`, at full selectivity


class SampledGradients(NamedTuple):
    left: Floats
    z: Floats
    m: Floats
    selectivity: Floats


def expected_numbers(sampled: Sampled) -> Tensor:
    """`available` as a differentiable graph."""
    shape = sampled.windows.type.shape[0], sampled.z.type.shape[1]
    return kernel_graph(available, available_reverse, sampled, Seen(shape, shape)).numbers


@loop
def available(sampled: Sampled, out: Seen) -> None:
    """The living are s N exp(-Z before) g(Z within), their mean over a window. The dead are that times M length."""
    (left, z, m, selectivity, windows), (seen, share) = sampled, out
    bins = z.shape[1]
    for r in range(len(windows)):
        y, curve, place = int(windows[r, 0]), int(windows[r, 1]), int(windows[r, 2])
        off_within, season_within, length, dead = windows[r, 5], windows[r, 6], windows[r, 7], windows[r, 8]
        for b in range(bins):
            share[r, b] = decay(m[y, b] * windows[r, 3] + z[y, b] * windows[r, 4])
        if off_within or season_within or dead:
            for b in range(bins):
                within = m[y, b] * off_within + z[y, b] * season_within
                mean = mean_survival(within, decay(within))[0]
                share[r, b] *= mean * m[y, b] * length if dead else mean
        for b in range(bins):
            seen[r, b] = share[r, b] * selectivity[curve, b] * left[y, place, b]


@loop
def available_reverse(sampled: Sampled, out: Seen, d_out: Seen, d_sampled: SampledGradients) -> None:
    (left, z, m, selectivity, windows), (seen, share) = sampled, out
    (d_seen, d_share), (d_left, d_z, d_m, d_selectivity) = d_out, d_sampled
    bins = z.shape[1]
    for r in range(len(windows)):
        y, curve, place = int(windows[r, 0]), int(windows[r, 1]), int(windows[r, 2])
        off_within, season_within, dead = windows[r, 5], windows[r, 6], windows[r, 8]
        for b in range(bins):
            d_left[y, place, b] += d_seen[r, b] * share[r, b] * selectivity[curve, b]
            d_selectivity[curve, b] += d_seen[r, b] * share[r, b] * left[y, place, b]
            d_share[r, b] = d_seen[r, b] * seen[r, b] + d_share[r, b] * share[r, b]
            d_m[y, b] -= d_share[r, b] * windows[r, 3]
            d_z[y, b] -= d_share[r, b] * windows[r, 4]
        # `d_share` is now the cotangent of its log.
        if off_within or season_within or dead:
            for b in range(bins):
                within = m[y, b] * off_within + z[y, b] * season_within
                g, g1, _ = mean_survival(within, decay(within))
                d_within = d_share[r, b] * g1 / g
                d_z[y, b] += d_within * season_within
                d_m[y, b] += d_within * off_within + (d_share[r, b] / m[y, b] if dead else 0.0)
