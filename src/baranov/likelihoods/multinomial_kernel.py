"""The multinomial's log density as a kernel. Arrays are by (bin, row), so that the inner loops run along the rows."""

import pytensor.tensor as pt

from baranov.common.arrays import Floats, Tensor
from baranov.engine.jit import log, loop
from baranov.engine.kernel_op import KernelOp
from baranov.likelihoods.series import TINY


def weighted_logs(numbers: Tensor, counts: Tensor, shape: tuple[int, ...]) -> Tensor:
    """`forward` as a differentiable graph, for arrays by (row, bin)."""
    counts, op = pt.specify_shape(counts, shape), KernelOp(forward, [shape[:1]] * 2, reverse, differentiable=1)
    return op(pt.specify_shape(numbers, shape).T, counts.T, counts.sum(axis=1))[0]


@loop
def forward(numbers: Floats, counts: Floats, sizes: Floats, density: Floats, totals: Floats) -> None:
    """For each row, sum(counts ln(numbers / total)). `sizes` are the rows' summed counts."""
    bins, rows = numbers.shape
    for b in range(bins):
        for r in range(rows):
            totals[r] += numbers[b, r] + TINY
            density[r] += counts[b, r] * log(numbers[b, r] + TINY)
    for r in range(rows):
        density[r] -= sizes[r] * log(totals[r])


@loop
def reverse(
    numbers: Floats, counts: Floats, sizes: Floats, density: Floats, totals: Floats,
    d_density: Floats, d_totals: Floats, d_numbers: Floats,
) -> None:  # fmt: skip
    bins, rows = numbers.shape
    for r in range(rows):
        d_totals[r] -= d_density[r] * sizes[r] / totals[r]
    for b in range(bins):
        for r in range(rows):
            d_numbers[b, r] = d_density[r] * counts[b, r] / (numbers[b, r] + TINY) + d_totals[r]
