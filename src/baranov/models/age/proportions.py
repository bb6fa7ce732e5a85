"""A composition's rows in its table, as proportions and sample sizes."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from baranov.common.arrays import Floats, Integers
from baranov.common.errors import spans
from baranov.data.observations import yearly_weights
from baranov.data.weighting import sample_size_from_cvs
from baranov.models.age.fleet_schema import Composition
from baranov.models.age.layouts import labels_in
from baranov.models.age.sources import Sources
from baranov.tables.reader import Table

# The columns that tell one sample from another.
IDENTITY = ["year", "season", "sample", "from_length", "to_length"]


@dataclass(frozen=True)
class Observed:
    rows: pd.DataFrame  # one for each sample: `IDENTITY` and its ageing error
    groups: list[str]
    proportions: Floats  # (sample, bin of each group in turn)
    sample_size: Floats

    @property
    def labels(self) -> tuple[str, ...]:
        """One for each sample, if a year has several."""
        if self.rows["year"].is_unique:
            return ()
        texts = self.rows[IDENTITY].map(
            lambda cell: cell if isinstance(cell, str) else "" if np.isnan(cell) else f"{cell:g}"
        )
        texts["to_length"] = texts["to_length"].where(texts["to_length"] != texts["from_length"], "")
        return tuple(" ".join(filter(None, row)) for row in texts.to_numpy())


def read_proportions(
    sources: Sources, table: Table, rows: pd.DataFrame, key: str, stated: Composition, axis: str,
    listed: Floats | Integers, bins: Floats | Integers,
) -> Observed:  # fmt: skip
    """With the `listed` classes cut or pooled to the bins."""
    context, name = sources.context, rows["fleet"].iloc[0]
    if table.ends_in_plus_group(rows, axis) and bins[-1] >= rows[axis].max() and not stated.plus_group:
        cause = f"is false, but {table.name} has {rows[axis].max():g}+. End `{axis}s` before it."
        raise context.error(f"{key}.plus_group", cause)
    used = listed[((listed >= bins[0]) | bool(stated.minus_group)) & ((listed <= bins[-1]) | stated.plus_group)]
    words = spans if axis == "age" else lambda lengths: ", ".join(f"{length:g}" for length in lengths)
    if len(unused := np.setdiff1d(rows[axis], used)):
        context.info(f"{table.name}: {axis} {words(unused)} of '{name}' lies outside its `{axis}s` and is left out.")
    if used[-1] > bins[-1]:
        context.info(f"{table.name}: {axis}s {bins[-1]:g}-{used[-1]:g} of '{name}' are pooled in its plus group.")
    texts = {column: labels_in(rows, column) for column in ("season", "sample", "category", "ageing_error")}
    rows = rows.reindex(columns=rows.columns.union(IDENTITY, sort=False)).assign(**texts)
    rows = rows.assign(place=rows.groupby(IDENTITY, dropna=False).ngroup())
    order = {label: sources.gears.categories.select(key, label)[0] for label in rows["category"].unique()}
    groups, samples = sorted(order, key=order.__getitem__), rows.drop_duplicates("place").sort_values("place")
    year_of = samples.set_index("place")["year"]

    def across(column: str) -> pd.DataFrame:
        cells = rows.pivot(index="place", columns=["category", axis], values=column)
        return cells.reindex(columns=pd.MultiIndex.from_product([groups, used]))

    numbers = across("number")
    if (empty := numbers.sum(axis=1) == 0).any():
        context.warn(f"{table.name}: '{name}' has no fish in {spans(year_of[empty])}, so no composition there.")
    numbers = numbers[~empty]
    if numbers.empty:
        raise table.error(f"'{name}' has no fish in any year. Add them, or remove {key}.")
    for place, gaps in numbers.isna()[numbers.isna().any(axis=1)].iterrows():
        group = gaps.index[gaps][0][0]
        lacking = f"{axis} {words(gaps[group].index[gaps[group]])}" + (f" of {group}" if group else "")
        remedy = f"Write 0 where no fish were seen, or set `{axis}s` to the range that every year has."
        if len(groups) > 1:
            remedy += " Samples that are split in another way need a source of their own."
        raise table.error(f"'{name}' has no value for {lacking} in {year_of[place]}. {remedy}")
    proportions = numbers.div(numbers.sum(axis=1), axis=0)
    by_sample = rows[rows["place"].isin(numbers.index)].groupby("place")
    for column in ("sample_size", "ageing_error"):
        if (mixed := by_sample[column].nunique() > 1).any():
            raise table.error(
                f"'{name}' has more than one {column} in {spans(year_of[mixed.index[mixed]])}. Give a year one."
            )
    sizes = by_sample["sample_size"].first()
    if len(from_cvs := sample_size_from_cvs(proportions, across("cv")[~empty])[sizes.isna()].dropna()):
        context.info(
            f"{table.name}: the sample sizes of '{name}' in {spans(year_of[from_cvs.index])} come from its CVs."
        )
    sizes = sizes.fillna(from_cvs).set_axis(year_of[sizes.index])
    found = yearly_weights(context, table, sizes, f"{key}.sample_size", stated.sample_size)
    if stated.process_sample_size is not None:
        found = 1 / (1 / found + 1 / stated.process_sample_size)
    firsts = np.append(0, np.searchsorted(used, bins[1:]))
    pooled = np.add.reduceat(proportions.to_numpy().reshape(len(found), len(groups), -1), firsts, axis=2)
    return Observed(
        samples[~empty.to_numpy()][[*IDENTITY, "ageing_error"]], groups, pooled.reshape(len(found), -1), found
    )


def pooled_bins(stated: Composition, proportions: Floats, groups: int) -> Integers | None:
    """For each sample and bin, the bin that it is counted in. The tails are judged from the observed fish alone."""
    if stated.pooled_tails is None and not (stated.pooled_top_bins or stated.joined_bins):
        return None
    count, tail = proportions.shape[1] // groups, -1.0 if stated.pooled_tails is None else stated.pooled_tails
    joined, targets = min(stated.joined_bins or 0, count - 1), []
    for row in proportions:
        target = np.arange(len(row)).reshape(groups, count)
        target[:, :joined] = target[0, :joined]
        shares, moved = np.bincount(target.ravel(), row, len(row)), np.arange(len(row))
        for g in range(groups):
            low, high = g * count + joined * (g > 0), (g + 1) * count - 1
            own, first, last = shares[low : high + 1], low, high
            if np.count_nonzero(own) > 1:
                first = min(low + np.count_nonzero(np.cumsum(own) <= tail), high)
                last = max(
                    high - max(np.count_nonzero(np.cumsum(own[::-1]) <= tail), stated.pooled_top_bins or 0), first
                )
            moved[low : high + 1] = np.clip(moved[low : high + 1], first, last)
        targets.append(moved[target.ravel()])
    return np.array(targets)
