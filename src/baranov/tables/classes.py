"""Classes of age or length: counting single fish into them, and telling lower bounds from mid-points."""

from dataclasses import replace

import numpy as np
import pandas as pd

from baranov.common.arrays import Floats
from baranov.common.errors import spans
from baranov.common.limits import MAX_BINS, MAX_ROWS
from baranov.tables.conventions import Conventions, LengthBins
from baranov.tables.layout import AND_OVER, Layout, fold
from baranov.tables.table import Table

# In bin widths: a length this close to an edge is on it.
_ROUNDING = 1e-6
_MOST_BINS = 40
_FEW_FISH = 20
_MILLIMETRES = {"mm": 1, "cm": 10, "m": 1000}


def count_fish(table: Table, layout: Layout, axis: str, conventions: Conventions) -> Table:
    """From one row a fish to the number in every class of every sample, with zero where there was none."""
    if unknown := int(table.frame[axis].isna().sum()):
        if unknown == len(table.frame):
            raise table.error(f"no fish has its {axis}. Add them.")
        table = table.noting(
            f"{unknown:,} of its {len(table.frame):,} fish have no {axis}, and are left out.", "warning"
        )
        table = replace(table, frame=table.frame.dropna(subset=axis))
    if axis == "length":
        table, classes, words = _in_bins(table, conventions)
    else:
        table = replace(table, frame=table.frame.astype({axis: int}))
        classes, words = np.arange(table.frame[axis].min(), table.frame[axis].max() + 1), "by age"
    frame = table.frame.copy()
    sample = [name for name in layout.key if name != axis and frame[name].notna().any()]
    for name in (name for name in sample if layout[name].kind == "name"):
        frame[name] = frame[name].groupby(frame[name].map(fold)).transform("first")
    grouped = frame.assign(place=frame.index).groupby(sample, dropna=False)
    if grouped.ngroups * len(classes) > MAX_ROWS:
        raise table.error(f"its samples and classes pass the limit of {MAX_ROWS:,} rows. Check the {axis}s and years.")
    if len(few := grouped.size()[lambda sizes: sizes < _FEW_FISH]):
        text = f"a sample has fewer than {_FEW_FISH} fish in {spans(few.index.get_level_values('year'))}."
        table = table.noting(f"{text} Check that its sample_size is no more than its fish.", "warning")
    shared = [column.name for column in layout.measures if column.shared]
    for name, mixed in (grouped[shared].nunique() > 1).items():
        if mixed.any():
            raise table.error(
                f"a year's fish have more than one {name}. Give them one.", grouped["place"].first()[mixed].iloc[0]
            )
    counted = grouped[["place", *shared]].first().reset_index().merge(pd.DataFrame({axis: classes}), how="cross")
    numbers = frame.groupby([*sample, axis], dropna=False).size().rename("number").reset_index()
    counted = counted.merge(numbers, how="left").fillna({"number": 0})
    if AND_OVER.name in frame:
        counted[AND_OVER.name] = np.where(counted[axis].isin(frame[axis][frame[AND_OVER.name] == 1]), 1.0, np.nan)
    counted.index = [
        f"{place} and on ({axis} {value:g})" for place, value in zip(counted["place"], counted[axis], strict=True)
    ]
    columns = [column.name for column in layout.columns] + [AND_OVER.name] * (AND_OVER.name in frame)
    return replace(table, frame=counted.reindex(columns=columns)).noting(
        f"each of its {len(frame):,} rows is read as one fish, and they are counted {words}. "
        "A year's fish are taken for a random sample, and are not raised to the catch."
    )


def _in_bins(table: Table, conventions: Conventions) -> tuple[Table, Floats, str]:
    """The table with each length at the lower bound of its bin; all the bins; and words for them."""
    bins, width = conventions.bins, conventions.length_width
    lengths, unit = table.frame["length"].to_numpy(), table.units.get("length")
    if bins is None:
        chosen = width is None
        width = width or _round_width(lengths)
        origin, (first, last) = 0.0, (np.floor(end / width + _ROUNDING) for end in (lengths.min(), lengths.max()))
        if last - first >= MAX_BINS:
            raise table.error(
                f"lengths of {lengths.min():g} to {lengths.max():g} need over {MAX_BINS} bins {width:g} wide. Look "
                f"for a mistyped length, or add {conventions.setting('length_width', _round_width(lengths))}."
            )
        words = f"into bins {width:g} wide"
        if chosen and conventions.stated_in:
            words += f" (for another width, add {conventions.setting('length_width', 2 * width)})"
    else:
        if unit in _MILLIMETRES and unit != bins.unit:
            lengths = lengths * _MILLIMETRES[unit] / _MILLIMETRES[bins.unit]
            table = replace(table, units={**table.units, "length": bins.unit})
            table = table.noting(f"its lengths are converted from {unit} to {bins.unit}.")
        _check_size(table, lengths, bins)
        origin, width = bins.first, width or bins.width
        first, last = 0, np.floor((bins.count - 1) * bins.width / width + _ROUNDING)
        words = f"into bins {width:g} {bins.unit} wide from {origin:g}"
    places = np.floor((lengths - origin) / width + _ROUNDING)
    frame = table.frame.assign(length=np.round(origin + width * np.minimum(places, last), 9))
    if (places > last).any():
        frame[AND_OVER.name] = np.where(places >= last, 1.0, frame.get(AND_OVER.name, np.nan))
        words += f", the last of which takes all from {origin + width * last:g} up"
    if small := int((places < first).sum()):
        table = table.noting(
            f"{small:,} fish are below the model's first bin, {origin:g}, and are left out.", "warning"
        )
    step = _step(lengths)
    if step > width / 10 and abs(width / step - round(width / step)) > 1e-3:
        table = table.noting(
            f"lengths measured in steps of {step:g} fill bins {width:g} wide unevenly. Use a multiple of {step:g}.",
            "warning",
        )
    classes = np.round(origin + width * np.arange(first, last + 1), 9)
    return replace(table, frame=frame[places >= first]), classes, words


def _step(lengths: Floats) -> float:
    """The finest step in which lengths were recorded."""
    thousandths = np.unique(np.round(np.minimum(lengths - lengths.min(), 1e9) * 1000).astype(np.int64))
    # A few lengths can share a long step by chance.
    return float(np.gcd.reduce(thousandths, initial=1000 if len(thousandths) < 5 else 0)) / 1000


def _round_width(lengths: Floats) -> float:
    # From quantiles, so that one mistyped length does not coarsen all the bins.
    least = max(float(np.ptp(np.quantile(lengths, [0.001, 0.999]))) / _MOST_BINS, 1e-3)
    step = _step(lengths) or least
    widths = [digit * 10.0 ** np.floor(np.log10(least)) for digit in (1, 2, 5, 10, 20, 50)]
    fitting = (
        width for width in widths if width >= least and abs(width / step - round(width / step)) < 1e-6 < width / step
    )
    return float(f"{next(fitting, step * np.ceil(least / step)):.6g}")


def _check_size(table: Table, lengths: Floats, bins: LengthBins) -> None:
    top = bins.first + bins.count * bins.width
    if np.median(lengths) > top or np.median(lengths) < bins.first or lengths.max() < top / 5:
        raise table.error(
            f"its lengths run from {lengths.min():g} to {lengths.max():g}, but the model's bins from {bins.first:g} to "
            f"{top:g} {bins.unit}. Put their unit in the heading, as in 'Length (mm)', or correct [bins]."
        )


def by_lower_bounds(table: Table, layout: Layout, said: str | None, conventions: Conventions) -> Table:
    """The table with its length classes named by their lower bounds. `said` is what its heading or title calls them."""
    stated = conventions.length_labels
    if said and stated and said != stated and conventions.stated_in:
        raise table.error(f"says that its lengths are {_words(said)}, but length_labels is '{stated}'. Correct one.")
    frame, labels = table.frame, said or stated
    if labels == "lower_bounds":
        return table
    series = frame[layout.named_by.name].map(fold) if layout.named_by else pd.Series("", frame.index)
    lower = frame["length"].astype(float)
    for _, rows in frame.groupby(series):
        lengths = np.unique(rows["length"])
        if labels == "midpoints":
            plus = AND_OVER.name in rows and (rows[AND_OVER.name] == 1).any()
            lower[rows.index] = rows["length"].map(dict(zip(lengths, _lower(table, lengths, plus), strict=True)))
        elif len(lengths) > 1:
            table = _doubt(table, lengths, conventions)
    if labels == "midpoints":
        return replace(table, frame=frame.assign(length=lower)).noting(
            f"its lengths are mid-points, so the bin named {frame['length'].min():g} starts at {lower.min():g}."
        )
    return table


def _words(labels: str) -> str:
    return "mid-points" if labels == "midpoints" else "lower bounds"


def _lower(table: Table, middles: Floats, plus: bool) -> Floats:
    steps = np.diff(middles)
    width = steps[0] if len(steps) else np.nan
    lower = np.round(middles - width / 2, 9)
    # A plus group has no middle, and is often named by where it starts: 72.5, 77.5, 80+.
    if plus and len(steps) > 1 and np.isclose(steps[-1], width / 2):
        lower[-1] = middles[-1]
    if not (lower[0] >= 0 and np.allclose(np.diff(lower), width)):
        raise table.error(
            "its mid-points are not those of even bins, so their bounds cannot be told. Add any class that is "
            "missing, with 0; or name every bin by its lower bound, and no longer call them mid-points."
        )
    return lower


def _doubt(table: Table, lengths: Floats, conventions: Conventions) -> Table:
    """Bins mostly start at a multiple of their width, so labels half-way between those may be mid-points."""
    width, bins = lengths[1] - lengths[0], conventions.bins
    off_middle = abs(lengths[0] % width - width / 2)
    halfway, on_edges = off_middle < _ROUNDING * width, False
    if bins is not None and np.isclose(width, bins.width):
        place = (lengths[0] - bins.first) / width % 1
        halfway, on_edges = halfway or bool(np.isclose(place, 0.5)), min(place, 1 - place) < _ROUNDING
    named = f"{lengths[0]:g}, {lengths[1]:g} and so on"
    middle, bound = "head the column 'midpoint'", "head it 'lower bound'"
    if conventions.stated_in:
        middle, bound = (f"add {conventions.setting('length_labels', way)}" for way in ("midpoints", "lower_bounds"))
    if halfway and not on_edges:
        raise table.error(
            f"its lengths, {named}, could be the bins' mid-points or their lower bounds. If they are mid-points, "
            f"{middle}. If they are lower bounds, {bound}."
        )
    # 22 and 27 are the middles of 20-24 and 25-29.
    if halfway or (width >= 3 and off_middle <= 0.5 and not on_edges):
        return table.noting(f"{named} are read as lower bounds. If they are mid-points, {middle}.", "warning")
    read = table.noting("its lengths are read as the bins' lower bounds.")
    return table if read.notes[-1] in table.notes or not conventions.stated_in else read
