"""The multinomial's log density as a kernel. Arrays are by (bin, row), so that the inner loops run along the rows."""

from baranov.arrays import Floats
from baranov.components.jit import log, loop

# Keeps 0 ln 0 at zero, and is too small to alter any other term.
TINY = 1e-100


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
