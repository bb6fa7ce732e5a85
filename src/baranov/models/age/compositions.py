"""Age and length compositions, from their tidy tables to series with the matrices that predict them."""

from dataclasses import dataclass

import numpy as np
import pandas as pd
from scipy.special import ndtr

from baranov.common.arrays import Floats, Integers
from baranov.common.errors import spans
from baranov.common.limits import MAX_BINS
from baranov.config.context import InputContext
from baranov.curves.growth.length_weight import CENTIMETRES
from baranov.data.observations import SAMPLED, series_rows, warn_of_unreachable_bins, yearly_weights
from baranov.data.weighting import sample_size_from_cvs
from baranov.likelihoods.series import CompositionSeries
from baranov.models.age.biology import Biology
from baranov.models.age.schema import AgeComposition, AgeingError, Composition, LengthComposition
from baranov.tables.layout import AGE, LENGTH, YEAR, Column, Layout
from baranov.tables.reader import Table


def _layout(axis: Column) -> Layout:
    source = Column("fleet", "name", aliases=("source",))
    weights = Column("sample_size", required=False, shared=True), Column("cv", required=False)
    return Layout((YEAR, source, axis, SAMPLED, *weights), key=("year", "fleet", axis.name), value="number")


AGE_COMPOSITION, LENGTH_COMPOSITION = _layout(AGE), _layout(LENGTH)
AGEING_ERROR = Layout(
    (Column("true_age", "age"), Column("read_age", "age"), Column("probability")),
    key=("true_age", "read_age"),
    value="probability",
)


@dataclass(frozen=True)
class Sample:
    """A composition with its settings, and the (age, bin) matrix of the chance that a fish is counted in each bin."""

    key: str
    stated: Composition
    series: CompositionSeries
    matrix: Floats

    @property
    def owner(self) -> str:
        """The key of its fleet or index."""
        return self.key.rpartition(".")[0]

    @property
    def source(self) -> str:
        return self.stated.source or self.series.name


def read_ageing_error(context: InputContext, stated: AgeingError | None, ages: Integers) -> Floats:
    """The chance of each read age (columns) for each true age (rows)."""
    table = context.tables.get("ageing_error")
    if stated is not None and table is not None:
        raise context.error("ageing_error", "is given both here and under [data]. Remove one.")
    if stated is not None:
        # Read age ~ Normal(age, cv age), cut at the half years; the end columns take the tails.
        edges = np.array([-np.inf, *(ages[1:] - 0.5), np.inf])
        return np.diff(ndtr((edges - ages[:, None]) / np.maximum(stated.cv * ages[:, None], 1e-9)))
    if table is None:
        return np.eye(len(ages))
    frame = table.frame
    for row in frame.index[~frame[["true_age", "read_age"]].isin(ages).all(axis=1) | frame["probability"].isna()]:
        raise table.error(f"needs a probability, and ages among the model's, {spans(ages)}. Correct it.", row)
    cells = frame.pivot(index="true_age", columns="read_age", values="probability")
    matrix = cells.reindex(index=ages, columns=ages).fillna(0).to_numpy()
    if (off := np.abs(matrix.sum(axis=1) - 1) > 0.02).any():
        raise table.error(
            f"the probabilities for true age {spans(ages[off])} do not sum to 1. "
            "Correct them, and check that true and read ages are not swapped."
        )
    return matrix


def read_ages(
    context: InputContext, name: str, key: str, stated: AgeComposition, ages: Integers, misread: Floats
) -> Sample:
    table = context.table("age_composition", key)
    rows = series_rows(context, table, "fleet", stated.source or name, stated.years)
    first, last = stated.ages or (rows["age"].min(), rows["age"].max())
    if first < ages[0] or last > ages[-1] or first == last:
        raise context.error(
            key,
            f"covers ages {first} to {last}, but needs two or more of the model's, {ages[0]} to {ages[-1]}. "
            "Set `ages = [first, last]` here, or extend the model's ages.",
        )
    if last == ages[-1] and not stated.plus_group:
        raise context.error(key, f"has no plus group, but the model's age {last} is one. End `ages` before it.")
    listed = np.arange(min(first, rows["age"].min()), max(last, rows["age"].max()) + 1)
    bins = np.arange(first, last + 1)
    series = stated.series(
        context, key, name, *_observed(context, table, rows, key, stated, "age", listed, bins), stated.plus_group
    )
    counted_as = np.minimum(ages, last) if stated.plus_group else ages
    binning = (counted_as[:, None] == bins).astype(float)
    return Sample(key, stated, series, misread @ binning if stated.ageing_error else binning)


def read_lengths(context: InputContext, name: str, key: str, stated: LengthComposition, biology: Biology) -> Sample:
    """Bins are named by their lower bounds. Length at age is normal."""
    table = context.table("length_composition", key)
    if biology.length is None or biology.length_cv is None or not biology.length_cv.all():
        raise context.error(key, "needs biology.growth with a cv, or length_cm and length_cv in the biology table.")
    table.check_length_unit(stated.unit, f"{key}.unit")
    rows = series_rows(context, table, "fleet", stated.source or name, stated.years)
    listed = np.unique(rows["length"])
    first, last = stated.lengths or (listed[0], listed[-1])
    bins = listed[(listed >= first) & (listed <= last)]
    if len(bins) < 2 or bins[0] != first or bins[-1] != last or len(bins) > MAX_BINS:
        raise context.error(key, f"needs 2 to {MAX_BINS} bins, and `lengths` must be lower bounds that the table has.")
    if np.ptp(widths := np.diff(bins)) > 1e-6 * widths.min():
        context.warn(f"{table.name}: the length bins of '{name}' are uneven. Check that none is missing.")
    top = np.inf if stated.plus_group else next(iter(listed[listed > last]), last + widths[-1])
    edges, mean = np.append(bins, top) * CENTIMETRES[stated.unit], biology.length[:, None]
    z = (edges - mean) / (mean * biology.length_cv[:, None])
    # From the nearer tail, where the difference does not round to zero.
    matrix = np.where(z[:, :-1] > 0, -np.diff(ndtr(-z)), np.diff(ndtr(z)))
    observed = _observed(context, table, rows, key, stated, "length", listed, bins)
    series = stated.series(context, key, name, *observed, stated.plus_group, "length", stated.unit)
    typical = series.observed.mean(axis=0) @ edges[:-1]
    if typical > 2 * mean[-1] or bins[-1] * CENTIMETRES[stated.unit] < mean[-1] / 5:
        raise context.error(
            f"{key}.unit",
            f"lengths of {first:g} to {last:g} {stated.unit} do not suit fish that grow to {mean[-1, 0]:.3g} cm. "
            "Check the units here and of growth.",
        )
    warn_of_unreachable_bins(context, key, series, matrix.max(axis=0), "biology.growth and its cv")
    return Sample(key, stated, series, matrix)


def _observed(
    context: InputContext, table: Table, rows: pd.DataFrame, key: str, stated: Composition, axis: str,
    listed: Floats | Integers, bins: Floats | Integers,
) -> tuple[Integers, Floats | Integers, Floats, Floats]:  # fmt: skip
    """Years, bins, proportions and sample sizes, with the `listed` classes cut or pooled to the bins."""
    name = rows["fleet"].iloc[0]
    if table.ends_in_plus_group(rows, axis) and bins[-1] >= rows[axis].max() and not stated.plus_group:
        cause = f"is false, but {table.name} has {rows[axis].max():g}+. End `{axis}s` before it."
        raise context.error(f"{key}.plus_group", cause)
    used = listed[(listed >= bins[0]) & ((listed <= bins[-1]) | stated.plus_group)]
    words = spans if axis == "age" else lambda lengths: ", ".join(f"{length:g}" for length in lengths)
    if len(unused := np.setdiff1d(rows[axis], used)):
        context.info(f"{table.name}: {axis} {words(unused)} of '{name}' lies outside its `{axis}s` and is left out.")
    if used[-1] > bins[-1]:
        context.info(f"{table.name}: {axis}s {bins[-1]:g}-{used[-1]:g} of '{name}' are pooled in its plus group.")
    numbers = rows.pivot(index="year", columns=axis, values="number").reindex(columns=used)
    if (empty := numbers.sum(axis=1) == 0).any():
        context.warn(f"{table.name}: '{name}' has no fish in {spans(numbers.index[empty])}, so no composition there.")
    numbers = numbers[~empty]
    if numbers.empty:
        raise table.error(f"'{name}' has no fish in any year. Add them, or remove {key}.")
    for year, gaps in numbers.isna().iterrows():
        if gaps.any():
            raise table.error(
                f"'{name}' has no value for {axis} {words(gaps.index[gaps])} in {year}. "
                f"Write 0 where no fish were seen, or set `{axis}s` to the range that every year has."
            )
    proportions = numbers.div(numbers.sum(axis=1), axis=0)
    rows = rows[rows["year"].isin(numbers.index)]
    by_year = rows.groupby("year")["sample_size"]
    if (mixed := by_year.nunique() > 1).any():
        raise table.error(f"'{name}' has more than one sample_size in {spans(mixed.index[mixed])}. Give a year one.")
    cvs = rows.pivot(index="year", columns=axis, values="cv").reindex(columns=used)
    from_cvs = sample_size_from_cvs(proportions, cvs)[by_year.first().isna()].dropna()
    if len(from_cvs):
        context.info(f"{table.name}: the sample sizes of '{name}' in {spans(from_cvs.index)} come from its CVs.")
    sizes = yearly_weights(context, table, by_year.first().fillna(from_cvs), f"{key}.sample_size", stated.sample_size)
    if stated.process_sample_size is not None:
        sizes = 1 / (1 / sizes + 1 / stated.process_sample_size)
    return numbers.index.to_numpy(), bins, np.add.reduceat(proportions.to_numpy(), np.arange(len(bins)), axis=1), sizes
