"""The multinomial's log density as a kernel. Arrays by (bin, row) come flattened, so that loops run along the rows."""

from baranov.arrays import Floats
from baranov.components.jit import log, loop

# Keeps 0 ln 0 at zero, and is too small to alter any other term.
TINY = 1e-100


@loop
def forward(numbers: Floats, counts: Floats, sizes: Floats, density: Floats, totals: Floats, logs: Floats) -> None:
    """For each row, sum(counts ln(numbers / total)). `sizes` are the rows' summed counts."""
    rows = len(density)
    for i in range(len(numbers)):
        logs[i] = counts[i] * log(numbers[i] + TINY)
    for start in range(0, len(numbers), rows):
        in_bin, terms = numbers[start:], logs[start:]
        for r in range(rows):
            totals[r] += in_bin[r] + TINY
            density[r] += terms[r]
    for r in range(rows):
        density[r] -= sizes[r] * log(totals[r])


@loop
def reverse(
    numbers: Floats, counts: Floats, sizes: Floats, density: Floats, totals: Floats, logs: Floats,
    d_density: Floats, d_totals: Floats, _d_logs: Floats, d_numbers: Floats,
) -> None:  # fmt: skip
    """The cotangent of the numbers. The totals and logs are working, which no graph may use."""
    rows = len(density)
    for r in range(rows):
        d_totals[r] = -d_density[r] * sizes[r] / totals[r]
    for start in range(0, len(numbers), rows):
        in_bin, counted, d_in_bin = numbers[start:], counts[start:], d_numbers[start:]
        for r in range(rows):
            d_in_bin[r] = d_density[r] * counted[r] / (in_bin[r] + TINY) + d_totals[r]
