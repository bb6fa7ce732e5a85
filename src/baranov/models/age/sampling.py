"""What a fleet or a survey sees of the population, as a kernel.

    before, after  (curve, age): selectivity times the shares alive that fishing does not, and does, reduce
    rows           (row, 3): the year, the curve, and whether any fishing has taken place
    matrix         (age, bin): what a fish of each age adds to each bin

Results have the rows on their last axis, so that the loops over a mostly empty matrix are few and long.
"""

from baranov.common.arrays import Floats
from baranov.engine.jit import add_scaled, loop


@loop
def forward(
    numbers: Floats, taken: Floats, before: Floats, after: Floats, rows: Floats, matrix: Floats,
    binned: Floats, at_age: Floats,
) -> None:  # fmt: skip
    """binned_b = sum_a N_a (before_a + after_a (1 - u_a)) matrix_ab, where fishing takes the share u."""
    ages, bins = matrix.shape
    for r in range(len(rows)):
        y, curve = int(rows[r, 0]), int(rows[r, 1])
        n, early = numbers[y], before[curve]
        if rows[r, 2]:
            u, late = taken[y], after[curve]
            for a in range(ages):
                at_age[a, r] = n[a] * (early[a] + late[a] * (1 - u[a]))
        else:
            for a in range(ages):
                at_age[a, r] = n[a] * early[a]
    for a in range(ages):
        for b in range(bins):
            if matrix[a, b]:
                add_scaled(binned[b], matrix[a, b], at_age[a])


@loop
def reverse(
    numbers: Floats, taken: Floats, before: Floats, after: Floats, rows: Floats, matrix: Floats,
    binned: Floats, at_age: Floats, d_binned: Floats, d_at_age: Floats,
    d_numbers: Floats, d_taken: Floats, d_before: Floats, d_after: Floats,
) -> None:  # fmt: skip
    ages, bins = matrix.shape
    for a in range(ages):
        for b in range(bins):
            if matrix[a, b]:
                add_scaled(d_at_age[a], matrix[a, b], d_binned[b])
    for r in range(len(rows)):
        y, curve = int(rows[r, 0]), int(rows[r, 1])
        n, d_n, early, d_early = numbers[y], d_numbers[y], before[curve], d_before[curve]
        for a in range(ages):
            d_seen = d_at_age[a, r]
            d_n[a] += d_seen * early[a]
            d_early[a] += d_seen * n[a]
        if rows[r, 2]:
            u, d_u, late, d_late = taken[y], d_taken[y], after[curve], d_after[curve]
            for a in range(ages):
                d_seen = d_at_age[a, r]
                d_n[a] += d_seen * late[a] * (1 - u[a])
                d_late[a] += d_seen * n[a] * (1 - u[a])
                d_u[a] -= d_seen * n[a] * late[a]
