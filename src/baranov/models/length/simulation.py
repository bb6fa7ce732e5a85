"""The tables of a simulated data set."""

from collections.abc import Mapping

import numpy as np
import pandas as pd

from baranov.common.arrays import Floats
from baranov.common.errors import InputError
from baranov.common.limits import MAX_BINS
from baranov.config.context import InputContext
from baranov.models.length.bins import read_bins
from baranov.models.length.biology import read_biology
from baranov.models.length.compositions import LENGTH_COMPOSITION, LengthSample
from baranov.models.length.data import LengthData
from baranov.models.length.growth_data import GROWTH_INCREMENTS
from baranov.models.length.schema import LengthSettings
from baranov.models.length.surveys import DATED_INDEX
from baranov.tables.reader import Table, table_from_frame


def blank_tables(settings: LengthSettings, given: Mapping[str, Table], source: str) -> dict[str, Table]:
    """Placeholders with a row for each year, and each length, that the settings ask to observe."""
    context = InputContext(source, np.arange(settings.years[0], settings.years[1] + 1), given)
    bins = read_bins(context, settings)

    def years(span: tuple[int, int] | None) -> range:
        first, last = span or settings.years
        return range(max(first, settings.years[0]), min(last, settings.years[1]) + 1)

    values = [
        {"year": year, "index": name, "value": 1.0}
        for name, index in settings.indices.items()
        if index.measures != "lengths_only"
        for year in years(index.years)
    ]
    cells = []
    for name, (_, stated) in settings.compositions.items():
        span = getattr(settings.indices.get(name), "years", None)
        (first, last), width = stated.lengths or bins.lower[[0, -1]], stated.width or bins.width
        if (last - first) / width >= MAX_BINS:
            raise InputError(f"{source}: the lengths of '{name}' pass the limit of {MAX_BINS} bins. Widen them.")
        cells += [
            {"year": year, "source": stated.source or name, "length": round(length, 9), "number": 1.0}
            for year in years(stated.years or span)
            for length in np.arange(first, last + width / 2, width)
        ]
    records = []
    if settings.growth.form == "fitted" and "growth_increments" not in given:
        biology = read_biology(context, settings, bins)
        if biology.growth_sample_size is None:
            raise context.error("growth", "with no growth_increments file to copy, it needs a sample_size.")
        least, most = biology.increment_limits
        step = (least + np.minimum(most, least + bins.width)) / 2
        records = [{"from_length": a, "to_length": b} for a, b in zip(bins.middle, bins.middle + step, strict=True)]
    wanted = {
        "index": (values, DATED_INDEX),
        "length_composition": (cells, LENGTH_COMPOSITION),
        "growth_increments": (records, GROWTH_INCREMENTS),
    }
    return {
        name: table_from_frame(source, pd.DataFrame(rows), layout)
        for name, (rows, layout) in wanted.items()
        if rows and name not in given
    }


def tables_with(data: LengthData, observations: Mapping[str, Floats]) -> dict[str, pd.DataFrame]:
    given = data.context.tables
    kept = {"biology", "growth_matrix", "covariates", *(["growth_increments"] if data.growth.series is None else [])}
    tables = {name: table.frame for name, table in given.items() if name in kept} | _catches(data, observations)
    if "index" in given:
        # Rows without a value stay, as they may date a year's composition.
        simulated = {s.name: pd.Series(observations[s.variable], s.years) for s in data.indices}
        rows = {name: given["index"].rows_for("index", name) for name in data.settings.indices}
        parts = [part.assign(value=part["year"].map(simulated.get(name, {}))) for name, part in rows.items()]
        if any(len(part) for part in parts):
            tables["index"] = pd.concat(parts, ignore_index=True)
    if data.samples:
        parts = [_composition(sample, observations[sample.series.variable]) for sample in data.samples]
        tables["length_composition"] = pd.concat(parts, ignore_index=True)
    if (growth := data.growth.series) is not None:
        counts = observations[growth.variable] * (growth.sample_size / data.settings.growth.weight)[:, None]
        start, end = np.nonzero(counts)
        tables["growth_increments"] = pd.DataFrame(
            {"from_length": growth.years[start], "to_length": growth.bins[end], "number": counts[start, end]}
        )
    return tables


def _catches(data: LengthData, observations: Mapping[str, Floats]) -> dict[str, pd.DataFrame]:
    """The catch is an observation too, so landings and discards are scaled to their simulated total."""
    given, fishery, fleet = data.context.tables, data.fishery, data.settings.fleet
    scale = pd.Series(1.0, data.years)
    for series in fishery.reported:
        scale[series.years] = observations[series.variable] / series.observed
    weighed = {part: pd.Series(observations[one.variable], one.years) for part, one in fishery.weighed.items()}

    def rows(table: str, column: str, name: str) -> pd.DataFrame:
        found = given[table].rows_for(column, name)
        return found[found["year"].isin(data.years)].copy()

    catch, columns = rows("catch", "fleet", fishery.series.name), ["catch_t", "catch_n", "discard_t"]
    catch[columns] = catch[columns].mul(catch["year"].map(scale), axis=0)
    if "discards" in weighed:
        catch = catch.assign(discard_t=catch["year"].map(weighed["discards"]), discard_ratio=np.nan)
    found = {"catch": [catch], "other_catch": []}
    for name, stated in data.settings.removals.items():
        table, column = ("other_catch", "series") if stated.source else ("catch", "fleet")
        found[table].append(rows(table, column, stated.source or name))
    if fleet.landings_source is not None:
        landings = rows("other_catch", "series", fleet.landings_source)
        found["other_catch"].append(landings.assign(value=landings["value"] * landings["year"].map(scale)))
    if fleet.total_catch is not None:
        total = rows("other_catch", "series", fleet.total_catch.source)
        found["other_catch"].append(total.assign(value=total["year"].map(weighed["total"]), unit="t"))
    return {name: pd.concat(parts, ignore_index=True) for name, parts in found.items() if parts}


def _composition(sample: LengthSample, proportions: Floats) -> pd.DataFrame:
    series, bins = sample.series, len(sample.series.bins)
    # Sample sizes that came from the settings stay there, where editing them still has an effect.
    sizes = np.where(sample.sample_size == sample.stated.sample_size, np.nan, sample.sample_size)
    ends = {}
    if (records := sample.records) is not None:
        ends = {"first_length": records.first @ series.bins, "last_length": records.last @ series.bins}
    return pd.DataFrame(
        {
            "year": np.repeat(series.years, bins),
            "source": sample.source,
            "length": np.tile(series.bins, len(series.years)),
            "proportion": proportions.ravel(),
            "sample_size": np.repeat(sizes, bins),
            "likelihood_weight": np.repeat(np.where(sample.weight == 1, np.nan, sample.weight), bins),
            **{column: np.repeat(lengths, bins) for column, lengths in ends.items()},
        }
    )
