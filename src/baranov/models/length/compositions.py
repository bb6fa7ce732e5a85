"""Length compositions on their own bins, from their tidy tables to proportions."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from baranov.common.arrays import Floats
from baranov.common.errors import spans
from baranov.config.context import InputContext
from baranov.data.observations import SAMPLED, series_rows, yearly_weights
from baranov.likelihoods.series import CompositionSeries
from baranov.models.length.bins import ROUNDING, Bins, check_unit, listed
from baranov.models.length.fishery import or_else
from baranov.models.length.record_bins import Records, record_ends, within_records
from baranov.models.length.schema import Composition
from baranov.tables.layout import AND_OVER, LENGTH, YEAR, Column, Layout
from baranov.tables.reader import Table

_SOURCE = Column("source", "name", aliases=("fleet",))
_WEIGHT = Column("likelihood_weight", required=False, shared=True)
_ENDS = tuple(Column(name, required=False, shared=True) for name in ("first_length", "last_length"))
LENGTH_COMPOSITION = Layout(
    (YEAR, _SOURCE, LENGTH, SAMPLED, Column("sample_size", required=False, shared=True), _WEIGHT, *_ENDS),
    key=("year", "source", "length"),
    value="number",
)
SAMPLE_SIZES = Layout(
    (YEAR, _SOURCE, Column("sample_size"), _WEIGHT, *_ENDS), key=("year", "source"), value="sample_size"
)


@dataclass(frozen=True)
class LengthSample:
    """A series, the (model bin, series bin) shares that lead to it, and its sample sizes and weights as given."""

    series: CompositionSeries
    stated: Composition
    binning: Floats
    sample_size: Floats
    weight: Floats
    records: Records | None  # if some years have fewer bins than the series

    @property
    def source(self) -> str:
        return self.stated.source or self.series.name


def read_composition(
    context: InputContext, name: str, key: str, stated: Composition, bins: Bins, years: tuple[int, int] | None = None
) -> LengthSample:
    table, source = context.table("length_composition", key), stated.source or name
    rows = series_rows(context, table, "source", source, stated.years or years)
    numbers = rows.pivot(index="year", columns="length", values="number")
    lengths = numbers.columns.to_numpy(dtype=float)
    check_unit(table, f"the lengths of '{source}'", lengths, bins)
    width = _width(table, source, stated, lengths, bins)
    first, last = (_place(context, key, lengths, end, width) for end in stated.lengths or lengths[[0, -1]])
    by_year = _by_year(context, table, source, rows)
    # A year may mark its own last bin as a plus group.
    own_last = (rows["length"] == rows["year"].map(by_year["last_length"])) & (rows["length"] < lengths[-1])
    if not stated.plus_group and AND_OVER.name in rows:
        for row in rows.index[own_last & (rows[AND_OVER.name] == 1)]:
            raise table.error(f"is a plus group, but {key}.plus_group is false. Lower that year's last_length.", row)
    if table.ends_in_plus_group(rows[~own_last], "length") and last == len(lengths) - 1 and not stated.plus_group:
        cause = f"is false, but {table.name} has {lengths[-1]:g}+. End `lengths` before it."
        raise context.error(f"{key}.plus_group", cause)
    edges = np.append(lengths[first : last + 1], np.inf if stated.plus_group else lengths[last] + width)
    _check_fit(context, key, edges, bins)
    if stated.minus_group:
        if lengths[0] < bins.lower[0] and numbers.iloc[:, lengths < bins.lower[0]].sum(axis=None):
            context.warn(f"The first bin of '{name}' pools animals below {bins.lower[0]:g}, which the model lacks.")
        edges[0] = -np.inf

    start, stop = 0 if stated.minus_group else first, len(lengths) if stated.plus_group else last + 1
    if len(unused := np.append(lengths[:start], lengths[stop:])):
        context.info(
            f"{table.name}: lengths {listed(unused)} of '{source}' lie outside its `lengths` and are left out."
        )
    for pooled in (lengths[start : first + 1], lengths[last:stop]):
        if len(pooled) > 1:
            context.info(f"{table.name}: lengths {pooled[0]:g} to {pooled[-1]:g} of '{source}' are pooled.")
    numbers = numbers.iloc[:, start:stop]
    ends = record_ends(table, source, key, stated, by_year, lengths[first : last + 1], width)
    if ends is not None:
        numbers = within_records(context, table, source, stated, numbers, ends, lengths[[first, last]])
    if (empty := numbers.sum(axis=1) == 0).any():
        context.warn(f"{table.name}: '{source}' has no animals in {spans(numbers.index[empty])}, so no composition.")
    if (off := by_year["likelihood_weight"] == 0).any():
        context.info(f"{table.name}: '{source}' has a weight of 0 for {spans(off.index[off])}.")
    numbers, by_year = numbers[~empty & ~off], by_year[~empty & ~off]
    if numbers.empty:
        raise table.error(f"'{source}' has no animals to fit in any year. Add them, or remove {key}.")
    for year, gaps in numbers.isna().iterrows():
        if gaps.any():
            raise table.error(
                f"'{source}' has no value for length {listed(gaps.index[gaps].to_numpy())} in {year}. "
                "Write 0 where no animals were seen, set `lengths` to the range that every year has, or give the year "
                "its own first_length and last_length."
            )
    counts = np.add.reduceat(numbers.to_numpy(), [0, *range(first - start + 1, last - start + 1)], axis=1)
    records = None if ends is None else Records.of(ends.loc[numbers.index], lengths[first : last + 1], stated)
    counts = counts if records is None else records.pool(counts)

    sizes = yearly_weights(context, table, by_year["sample_size"], f"{key}.sample_size", stated.sample_size)
    weight = or_else(by_year["likelihood_weight"], 1.0)
    # A weight on a multinomial log likelihood is the same as a multiple of its sample size.
    effective = np.minimum(sizes, stated.largest_sample_size or np.inf) * weight * stated.weight
    series = stated.series(
        context,
        key,
        name,
        numbers.index.to_numpy(),
        lengths[first : last + 1],
        counts / counts.sum(axis=1, keepdims=True),
        effective,
        stated.plus_group,
        "length",
        bins.unit,
    )
    return LengthSample(series, stated, bins.shares_in(edges), sizes, weight, records)


def _width(table: Table, source: str, stated: Composition, lengths: Floats, bins: Bins) -> float:
    steps = np.diff(lengths)
    if not len(steps):
        raise table.error(f"'{source}' has one length only. A composition needs two or more.")
    width = stated.width or float(steps.min())
    for place in np.flatnonzero(np.abs(steps - width) > ROUNDING * width):
        raise table.error(
            f"the bins of '{source}' are {width:g} wide, but {lengths[place + 1]:g} follows {lengths[place]:g}. "
            "Give every bin by its lower bound, with 0 where no animals were seen."
        )
    if width < bins.width * (1 - ROUNDING):
        raise table.error(
            f"the bins of '{source}' are {width:g} wide, and do not fit the model's, which are {bins.width:g} wide. "
            "Pool them, or lower bins.width."
        )
    return width


def _place(context: InputContext, key: str, lengths: Floats, wanted: float, width: float) -> int:
    place = int(np.abs(lengths - wanted).argmin())
    if abs(lengths[place] - wanted) > ROUNDING * width:
        raise context.error(
            f"{key}.lengths", f"no bin of the data starts at {wanted:g}. The nearest starts at {lengths[place]:g}."
        )
    return place


def _check_fit(context: InputContext, key: str, edges: Floats, bins: Bins) -> None:
    slack, highest = ROUNDING * bins.width, edges[np.isfinite(edges)][-1]
    if len(edges) < 3:
        raise context.error(f"{key}.lengths", "covers one bin only. A composition needs two or more.")
    # A plus group that starts at the very top of the model's bins would be empty.
    if edges[0] < bins.lower[0] - slack or highest > bins.upper[-1] + (slack if np.isfinite(edges[-1]) else -slack):
        raise context.error(
            key,
            f"its bins, {edges[0]:g} to {edges[-2]:g}, do not fit within the model's, {bins}. Set `lengths = "
            "[first, last]` here, which pools larger animals in the last bin, or widen the model's [bins].",
        )
    if highest > bins.lower[-1] + slack:
        context.warn(
            f"{key} has a bin edge at {highest:g}, inside the model's plus group, whose animals are taken to lie "
            f"evenly from {bins.lower[-1]:g} to {bins.upper[-1]:g}. A plus group that starts lower avoids this."
        )


def _by_year(context: InputContext, table: Table, source: str, rows: pd.DataFrame) -> pd.DataFrame:
    """Each year's sample size, weight and own bins, from the composition table or the table of sample sizes."""
    columns = ["sample_size", "likelihood_weight", "first_length", "last_length"]
    years = rows["year"].unique()
    if sizes := context.tables.get("sample_sizes"):
        rows = pd.concat([rows, sizes.rows_for("source", source)])
    grouped = rows[rows["year"].isin(years)].groupby("year")[columns]
    for column, mixed in (grouped.nunique() > 1).items():
        if mixed.any():
            raise table.error(f"'{source}' has more than one {column} in {spans(mixed.index[mixed])}. Give a year one.")
    return grouped.first()
