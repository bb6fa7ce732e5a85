"""Age and length compositions, from their tidy tables to series with what predicts them."""

from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from baranov.common.arrays import Floats, Integers
from baranov.common.limits import MAX_BINS
from baranov.curves.growth.length_weight import CENTIMETRES
from baranov.data.observations import series_rows
from baranov.likelihoods.series import CompositionSeries
from baranov.models.age.fleet_schema import AgeComposition, Composition, LengthComposition, Moment
from baranov.models.age.gear import Gear
from baranov.models.age.proportions import Observed, pooled_bins, read_proportions
from baranov.models.age.sources import Haul, Sources, age_binning
from baranov.tables.reader import Table


@dataclass(frozen=True)
class Sample:
    """A composition with its settings. Its bins are those of each group of categories in turn."""

    key: str
    stated: Composition
    series: CompositionSeries
    rows: pd.DataFrame  # what tells each row from the others in the table
    hauls: list[Haul]
    part: str
    groups: list[list[int]]
    # By (row, bin): the bin that its fish are counted in, if any are pooled.
    pooling: Integers | None
    # For ages: (reading, age, bin) matrices of the chance that a fish is counted in each bin, and each row's reading.
    matrices: Floats | None = None
    readings: Integers | None = None
    windows: Floats | None = None  # by (row, length bin of the population): whether a fish of that length is in it
    edges: Floats | None = None  # for lengths, in the unit of growth

    @property
    def source(self) -> str:
        return self.stated.source or self.series.name

    @property
    def bins(self) -> int:
        """In each group."""
        return len(self.series.bins) // len(self.groups)


@dataclass(frozen=True)
class SampleReader:
    sources: Sources
    owner: str
    name: str
    gears: list[Gear]
    timing: Moment | None

    def ages(self, stated: AgeComposition) -> Sample:
        context, key, biology = self.sources.context, f"{self.owner}.composition", self.sources.gears.biology
        table, ages = context.table("age_composition", key), biology.ages
        rows = series_rows(context, table, "fleet", stated.source or self.name, stated.years)
        first, last = (
            (stated.bins[0], stated.bins[-1]) if stated.bins else stated.ages or (rows["age"].min(), rows["age"].max())
        )
        if first < ages[0] or last > ages[-1] or first == last:
            raise context.error(
                key,
                f"covers ages {first} to {last}, but needs two or more of the model's, {ages[0]} to {ages[-1]}. "
                "Set `ages = [first, last]` here, or extend the model's ages.",
            )
        if last == ages[-1] and not stated.plus_group:
            raise context.error(key, f"has no plus group, but the model's age {last} is one. End `ages` before it.")
        listed, bins = (
            np.arange(min(first, rows["age"].min()), max(last, rows["age"].max()) + 1),
            np.arange(first, last + 1),
        )
        if stated.bins:
            listed = bins = np.array(stated.bins)
            if stated.ages or (np.diff(bins) <= 0).any() or not rows["age"].isin(bins).all():
                raise context.error(
                    f"{key}.bins", f"must increase, hold every age in {table.name}, and stand without `ages`."
                )
        observed = read_proportions(self.sources, table, rows, key, stated, "age", listed, bins)
        sample, binning = (
            self._sample(table, key, stated, observed, bins),
            age_binning(ages, bins, stated.plus_group, stated.minus_group),
        )
        matrices, readings = self.sources.age_matrices(
            key, list(observed.rows["ageing_error"]), stated.ageing_error, binning
        )
        windows, (least, most) = None, observed.rows[["from_length", "to_length"]].to_numpy(float).T[:, :, None]
        if not np.isnan([least, most]).all():
            assert biology.edges is not None
            windows = 1.0 * ~(biology.edges < least - 1e-9) * ~(biology.edges > most + 1e-9)
            for row in observed.rows.index[~windows.any(axis=1)]:
                raise table.error(
                    "its from_length and to_length take in the lower bound of none of biology.length_bins. Widen them.",
                    row,
                )
        return replace(sample, matrices=matrices, readings=readings, windows=windows)

    def lengths(self, stated: LengthComposition) -> Sample:
        """Bins are named by their lower bounds."""
        context, key, biology = self.sources.context, f"{self.owner}.length_composition", self.sources.gears.biology
        table = context.table("length_composition", key)
        if not all(
            biology.lives[c].has_spread and biology.lives[c].has_length for gear in self.gears for c in gear.categories
        ):
            raise context.error(key, "needs biology.growth with a cv, or length_cm and length_cv in the biology table.")
        table.check_length_unit(stated.unit, f"{key}.unit")
        rows = series_rows(context, table, "fleet", stated.source or self.name, stated.years)
        listed = np.unique(rows["length"])
        first, last = stated.lengths or (listed[0], listed[-1])
        bins = listed[(listed >= first) & (listed <= last)]
        if len(bins) < 2 or bins[0] != first or bins[-1] != last or len(bins) > MAX_BINS:
            raise context.error(
                key, f"needs 2 to {MAX_BINS} bins, and `lengths` must be lower bounds that the table has."
            )
        edges, widths = bins * CENTIMETRES[stated.unit] / CENTIMETRES[biology.unit], np.diff(bins)
        if np.ptp(widths) > 1e-6 * widths.min() and not (
            biology.edges is not None and np.isin(edges, biology.edges).all()
        ):
            context.warn(f"{table.name}: the length bins of '{self.name}' are uneven. Check that none is missing.")
        top = (
            np.inf if stated.plus_group else next(iter(listed[listed > last]), last + (stated.last_width or widths[-1]))
        )
        edges = np.array([-np.inf if stated.minus_group else edges[0], *edges[1:], top * edges[-1] / last])
        observed = read_proportions(self.sources, table, rows, key, stated, "length", listed, bins)
        return replace(self._sample(table, key, stated, observed, bins, "length", stated.unit), edges=edges)

    def _sample(
        self, table: Table, key: str, stated: Composition, observed: Observed, bins: Floats | Integers, *axis: str
    ) -> Sample:
        sources, categories, rows = self.sources, self.sources.gears.categories, observed.rows
        caught = {c for gear in self.gears for c in gear.categories}
        groups = [[c for c in categories.select(key, label) if c in caught] for label in observed.groups]
        if not all(groups) or len({c for group in groups for c in group}) < sum(map(len, groups)):
            raise table.error(
                f"the categories of '{self.name}' overlap, or include one that it cannot catch. Correct them."
            )
        pooling, proportions = pooled_bins(stated, observed.proportions, len(groups)), observed.proportions
        padding = np.full(proportions.shape, stated.added_constant or 0.0)
        if pooling is not None:
            proportions = np.array(
                [np.bincount(own, row, len(row)) for own, row in zip(pooling, proportions, strict=True)]
            )
            padding *= pooling == np.arange(pooling.shape[1])
        proportions = (proportions + padding) / (1 + padding.sum(axis=1, keepdims=True))
        fields = self.name, rows["year"].to_numpy(), np.tile(bins, len(groups)), proportions, observed.sample_size
        series = replace(
            stated.series(sources.context, key, *fields, stated.plus_group, *axis),
            groups=tuple(observed.groups) if len(groups) > 1 else (),
            samples=observed.labels,
            padding=padding if stated.added_constant else None,
            weight=stated.weight or 1.0,
        )
        for setting, value in series.stated.items():
            sources.gears.curves.catalogue.add(f"{series.variable}_{setting}", f"{key}.{setting}", value)
        hauls = sources.hauls(self.owner, self.gears, self.timing, sources.year.seasons_in(table, rows).to_numpy())
        rows = rows.assign(category=observed.groups[0] if len(groups) == 1 else "")
        return Sample(key, stated, series, rows, hauls, sources.part(key, self.gears[0], stated.part), groups, pooling)
