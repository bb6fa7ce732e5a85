"""The tables of a simulated data set."""

from collections.abc import Mapping

import numpy as np
import pandas as pd

from baranov.common.arrays import Floats
from baranov.common.errors import InputError
from baranov.data.observations import INDEX
from baranov.models.age.compositions import Sample
from baranov.models.age.data import AgeData
from baranov.models.age.layouts import AGE_COMPOSITION
from baranov.models.age.schema import AgeSettings
from baranov.tables.reader import Table, table_from_frame


def blank_tables(settings: AgeSettings, given: Mapping[str, Table], source: str) -> dict[str, Table]:
    """Placeholders with a row for each year, and each age, that the settings ask to observe."""

    def years(span: tuple[int, int] | None) -> range:
        first, last = span or settings.years
        return range(max(first, settings.years[0]), min(last, settings.years[1]) + 1)

    tables = {}
    if settings.indices and "index" not in given:
        rows = [(year, name, 1.0) for name, index in settings.indices.items() for year in years(index.years)]
        tables["index"] = table_from_frame(source, pd.DataFrame(rows, columns=["year", "index", "value"]), INDEX)
    cells = []
    for key, name, sampler in settings.samplers:
        if (stated := sampler.composition) is None or "age_composition" in given:
            continue
        if not (ages := stated.bins or (stated.ages and range(stated.ages[0], stated.ages[1] + 1))):
            raise InputError(
                f"{source}, key {key}.composition: with no age_composition file to copy the ages from, "
                "it needs `ages = [first, last]`."
            )
        # The last bin is the one that every curve reaches.
        cells += [(y, stated.source or name, age, float(age == ages[-1])) for y in years(stated.years) for age in ages]
    if cells:
        frame = pd.DataFrame(cells, columns=["year", "fleet", "age", "number"])
        tables["age_composition"] = table_from_frame(source, frame, AGE_COMPOSITION)
    return tables


def tables_with(data: AgeData, observations: Mapping[str, Floats]) -> dict[str, pd.DataFrame]:
    """The tables with new observations. CVs and sample sizes stay where they were: in a table or the settings."""
    given = data.context.tables
    parts: dict[str, list[pd.DataFrame]] = {}
    for index in (survey.series for survey in data.surveys):
        cvs = given["index"].rows_for("index", index.name).set_index("year")["cv"][index.years].to_numpy()
        values = observations[index.variable]
        if not index.relative:
            # Its sd is in its own unit, and must stay as it was.
            cvs = index.sigma / values
        parts.setdefault("index", []).append(
            pd.DataFrame({"year": index.years, "index": index.name, "value": values, "cv": cvs})
        )
    for sample in data.samples:
        name = f"{sample.series.axis}_composition"
        parts.setdefault(name, []).append(_composition(given[name], sample, observations[sample.series.variable]))
    for one in data.at_age:
        parts.setdefault("at_age", []).append(one.rows.assign(value=observations[one.series.variable]))
    simulated = ("index", "age_composition", "length_composition", "at_age", "reweighting")
    tables = {name: table.frame for name, table in given.items() if name not in simulated}
    tables["catch"] = catch = tables["catch"].copy()
    for removal in (one for one in data.fishing.removals if one.series):
        assert removal.series is not None
        rows = data.year.rows_in(
            given["catch"], given["catch"].rows_for("fleet", data.fleets[removal.fleet]), removal.season
        )
        rows = rows[rows["year"].isin(removal.series.years)]
        catch.loc[rows.index, "catch_n" if removal.counted else "catch_t"] = observations[removal.series.variable]
    tables |= {name: pd.concat(frames, ignore_index=True) for name, frames in parts.items()}
    return {name: table.loc[:, ~(table.isna() | (table == "")).all()] for name, table in tables.items()}


def _composition(table: Table, sample: Sample, proportions: Floats) -> pd.DataFrame:
    """A row for each sample and bin, without the process error and the added constant that reading applies again."""
    series, process = sample.series, sample.stated.process_sample_size or np.inf
    in_table = table.rows_for("fleet", sample.source).groupby("year")[["sample_size", "cv"]].count()
    sizes = np.where(in_table.loc[series.years].any(axis=1), 1 / (1 / series.sample_size - 1 / process), np.nan)
    samples, bins = series.observed.shape
    rows = sample.rows.assign(fleet=sample.source, sample_size=sizes).iloc[np.repeat(np.arange(samples), bins)].copy()
    rows[series.axis], rows["proportion"] = np.tile(series.bins, samples), series.unpadded(proportions).ravel()
    if series.groups:
        rows["category"] = series.group_of_bin * samples
    first = ["year", "fleet", series.axis, "proportion", "sample_size"]
    return rows[[*first, *rows.columns.difference(first, sort=False)]]
