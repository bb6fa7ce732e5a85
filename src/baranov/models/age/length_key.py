"""The age-length key, and means over it, as two small kernels. `Schedules` has the same equations as plain arrays."""

import math
from typing import NamedTuple

import numpy as np
import pytensor.tensor as pt

from baranov.common.arrays import Floats, Tensor
from baranov.engine.jit import add_scaled, decay, dot, loop
from baranov.engine.kernel_op import kernel_graph
from baranov.models.age.sampling import Result


class Lengths(NamedTuple):
    mean: Floats  # by age
    sd: Floats
    edges: Floats  # the outer may be infinite


class LengthSlopes(NamedTuple):
    mean: Floats
    sd: Floats


class Keyed(NamedTuple):
    by_length: Floats  # (row, bin)
    key: Floats  # (age, bin)


class KeyedSlopes(NamedTuple):
    by_length: Floats
    key: Floats


def in_bins(mean: Tensor, sd: Tensor, edges: Floats, ages: int) -> Tensor:
    """By (age, bin): the normal chance of a length between each pair of edges."""
    mean, sd = (pt.specify_shape(values * np.ones(ages), ages) for values in (mean, sd))
    shape = Result((ages, len(edges) - 1))  # type: ignore[arg-type]
    return kernel_graph(_key, _key_reverse, Lengths(mean, sd, edges), shape).values


def over_lengths(by_length: Tensor, key: Tensor, rows: int) -> Tensor:
    """By (row, age): the mean at each age of values by (row, bin)."""
    ages, bins = key.shape if isinstance(key, np.ndarray) else key.type.shape
    inputs, shape = Keyed(pt.specify_shape(by_length, (rows, bins)), key), Result((rows, ages))  # type: ignore[arg-type]
    return kernel_graph(_mean, _mean_reverse, inputs, shape, ["by_length", "key"]).values


@loop
def _key(p: Lengths, out: Result) -> None:
    for a in range(len(p.mean)):
        last_z = last_tail = 0.0
        for b in range(len(p.edges)):
            z = (p.edges[b] - p.mean[a]) / p.sd[a]
            # From the nearer tail, where the difference does not round to zero.
            tail = math.erfc(abs(z) / math.sqrt(2)) / 2
            if b:
                out.values[a, b - 1] = 1 - tail - last_tail if last_z <= 0 < z else abs(tail - last_tail)
            last_z, last_tail = z, tail


@loop
def _key_reverse(p: Lengths, out: Result, e: Result, d: LengthSlopes) -> None:
    bins = len(p.edges) - 1
    for a in range(len(p.mean)):
        for b in range(bins + 1):
            if math.isfinite(p.edges[b]):
                z = (p.edges[b] - p.mean[a]) / p.sd[a]
                d_below = (e.values[a, b - 1] if b else 0.0) - (e.values[a, b] if b < bins else 0.0)
                d_mean = -d_below * decay(z * z / 2) / (math.sqrt(2 * math.pi) * p.sd[a])
                d.mean[a] += d_mean
                d.sd[a] += d_mean * z


@loop
def _mean(p: Keyed, out: Result) -> None:
    for r in range(len(p.by_length)):
        for a in range(len(p.key)):
            out.values[r, a] = dot(p.by_length[r], p.key[a])


@loop
def _mean_reverse(p: Keyed, out: Result, e: Result, d: KeyedSlopes) -> None:
    for r in range(len(p.by_length)):
        for a in range(len(p.key)):
            if len(d.by_length):
                add_scaled(d.by_length[r], e.values[r, a], p.key[a])
            if len(d.key):
                add_scaled(d.key[a], e.values[r, a], p.by_length[r])
