"""Growth from its tables: records of a year's increment, or a whole matrix. Matrices are (from, to)."""

from dataclasses import dataclass

import numpy as np

from baranov.common.arrays import Floats
from baranov.config.context import InputContext
from baranov.likelihoods.multinomial import GrowthSeries
from baranov.models.length.bins import ROUNDING, Bins, check_unit, listed
from baranov.models.length.biology import Biology
from baranov.models.length.schema import Growth
from baranov.tables.layout import LENGTH_UNITS, Column, Layout

GROWTH_INCREMENTS = Layout(
    (
        Column("from_length", aliases=("release_length",), units=LENGTH_UNITS),
        Column("to_length", aliases=("recapture_length",), units=LENGTH_UNITS),
        Column("number", required=False),
        Column("years_at_liberty", required=False),
    ),
    key=(),
)
GROWTH_MATRIX = Layout(
    (Column("from_length", "length"), Column("to_length", "length"), Column("probability")),
    key=("from_length", "to_length"),
    value="probability",
)
# Allows for a matrix printed to three decimals.
_SUM_TOLERANCE = 0.005


@dataclass(frozen=True)
class GrowthData:
    """What `growth.forward` takes, and the matrix or the observations if the form has them.

    `lengths` (2, bin) holds each bin's middle, and its distance from the length at which the CV is stated.
    `increments` (from, edge) holds the growth from a bin's middle to each bin edge, held within the limits.
    """

    lengths: Floats
    increments: Floats
    matrix: Floats | None = None
    series: GrowthSeries | None = None


def increments_to_edges(bins: Bins, limits: tuple[Floats, Floats]) -> Floats:
    edges = np.append(bins.lower, np.inf) - bins.middle[:, None]
    return np.clip(edges, limits[0][:, None], limits[1][:, None])


def read_growth(context: InputContext, stated: Growth, bins: Bins, biology: Biology) -> GrowthData:
    limits, stated_sizes = biology.increment_limits, biology.growth_sample_size
    if (crossed := limits[0] >= limits[1])[:-1].any():
        raise context.error(
            "growth",
            f"the minimum increment is not below the maximum at length {listed(bins.lower[crossed])}. Correct them; "
            "a maximum under half a bin's width keeps an animal in its bin.",
        )
    increments = increments_to_edges(bins, limits)
    lengths = np.stack([bins.middle, bins.middle - stated.cv_length])
    _note_unused(context, stated, limited=bool(limits[0].any() or np.isfinite(limits[1]).any()))
    if stated_sizes is not None and stated.sample_size is None and stated.form != "fitted":
        context.warn(f"Growth of form '{stated.form}' does not use the biology table's growth_sample_size.")
    if stated.form == "gamma":
        return GrowthData(lengths, increments)
    if stated.form == "matrix":
        return GrowthData(lengths, increments, _read_matrix(context, bins))
    counts = _read_counts(context, stated, bins, increments)
    totals = counts.sum(axis=1)
    if stated.form == "empirical":
        if (unsampled := totals == 0)[:-1].any():
            raise context.tables["growth_increments"].error(
                f"no animal starts in the bins at {listed(bins.lower[:-1][unsampled[:-1]])}, so their growth is "
                "unknown. Use wider bins, a lower bins.plus_group, or form = 'fitted'."
            )
        counts[-1, -1] = 1
        return GrowthData(lengths, increments, counts / counts.sum(axis=1, keepdims=True))
    # The plus group can only stay where it is, which says nothing of growth.
    rows = np.flatnonzero(totals[:-1])
    if not len(rows):
        raise context.tables["growth_increments"].error("no record starts below the plus group. Check the lengths.")
    sizes = (totals if stated_sizes is None else stated_sizes)[rows]
    if not sizes.any():
        raise context.tables["biology"].error("growth_sample_size is 0 wherever there are records. Correct it.")
    if not sizes.all():
        context.info(
            f"Growth records from {listed(bins.lower[rows[sizes == 0]])} have a sample size of 0, and are left out."
        )
    rows, sizes = rows[sizes > 0], sizes[sizes > 0]
    observed = counts[rows] / totals[rows, None]
    series = GrowthSeries(
        "growth", bins.lower[rows], bins.lower, observed, stated.weight * sizes, True, "length", bins.unit
    )
    return GrowthData(lengths, increments, series=series)


def _note_unused(context: InputContext, stated: Growth, limited: bool) -> None:
    uses = {"growth_increments": ("empirical", "fitted"), "growth_matrix": ("matrix",)}
    unused = [f"data.{name}" for name, forms in uses.items() if name in context.tables and stated.form not in forms]
    keys = {
        "k": ("gamma", "fitted"),
        "cv": ("gamma", "fitted"),
        "lengths": ("empirical", "fitted"),
        "sample_size": ("fitted",),
    }
    unused += [
        f"growth.{k}" for k, forms in keys.items() if getattr(stated, k) is not None and stated.form not in forms
    ]
    if limited and stated.form == "matrix":
        unused.append("the limits on increments")
    if unused:
        context.warn(f"Growth of form '{stated.form}' does not use {', '.join(unused)}.")


def _read_counts(context: InputContext, stated: Growth, bins: Bins, increments: Floats) -> Floats:
    table = context.table("growth_increments", f"growth of form '{stated.form}'")
    frame = table.frame.copy()
    for column in ("number", "years_at_liberty"):
        if frame[column].isna().all():
            frame[column] = 1.0
    for row in frame.index[frame[[column.name for column in GROWTH_INCREMENTS.columns]].isna().any(axis=1)]:
        raise table.error("has an empty cell. Fill it in, or remove the row.", row)
    start, end, number = (frame[column].to_numpy() for column in ("from_length", "to_length", "number"))
    check_unit(table, "its lengths", np.append(start, end), bins)
    source, target = bins.holding(start), bins.holding(end)
    first, last = stated.lengths or (bins.lower[0], bins.lower[-1])
    possible = increments[:, 1:] > increments[:, :-1]
    possible[-1, -1] = True
    lower = bins.lower[np.maximum(source, 0)]
    reasons = {
        "were not at liberty for one year": frame["years_at_liberty"].to_numpy() != 1,
        "start below the first bin": source < 0,
        "start outside growth.lengths": (lower < first - ROUNDING) | (lower > last + ROUNDING),
        "end in a smaller bin than they start in": target < source,
        "grow by less than the minimum increment or more than the maximum": ~possible[source.clip(0), target.clip(0)],
    }
    kept = np.ones(len(frame), dtype=bool)
    for reason, applies in reasons.items():
        if lost := number[kept & applies].sum():
            context.warn(f"{table.name}: {lost:g} of {number.sum():g} animals {reason}, and are left out.")
        kept &= ~applies
    counts = np.zeros((len(bins), len(bins)))
    np.add.at(counts, (source[kept], target[kept]), number[kept])
    return counts


def _read_matrix(context: InputContext, bins: Bins) -> Floats:
    table = context.table("growth_matrix", "growth of form 'matrix'")
    frame = table.frame
    check_unit(table, "its lengths", frame[["from_length", "to_length"]].to_numpy(), bins)
    source, target = (bins.named(frame[column].to_numpy()) for column in ("from_length", "to_length"))
    for row in frame.index[(source < 0) | (target < 0)]:
        raise table.error(
            f"{frame['from_length'][row]:g} to {frame['to_length'][row]:g} does not fit the model's bins, {bins}. "
            "Name each bin by its lower bound.",
            row,
        )
    for row in frame.index[frame["probability"].isna()]:
        raise table.error("probability is missing. Write 0, or remove the row.", row)
    matrix = np.zeros((len(bins), len(bins)))
    matrix[source, target] = frame["probability"]
    totals = matrix.sum(axis=1)
    swapped = np.allclose(matrix.sum(axis=0), 1, atol=_SUM_TOLERANCE)
    for place in np.flatnonzero(np.abs(totals - 1) > _SUM_TOLERANCE):
        raise table.error(
            f"the probabilities from length {bins.lower[place]:g} sum to {totals[place]:.4g}, not to one, so growth "
            "would create or lose animals. "
            + ("Swap from_length and to_length." if swapped else "Correct them; the last bin takes all larger sizes.")
        )
    for row in frame.index[(target < source) & (frame["probability"] > 0)]:
        raise table.error(
            "has animals shrink, which the model does not allow. Count them as staying in their bin.", row
        )
    if np.abs(totals - 1).max() > 1e-6:
        context.info(f"{table.name}: sums that miss one by up to {np.abs(totals - 1).max():.2g} are scaled to one.")
    return matrix / totals[:, None]
