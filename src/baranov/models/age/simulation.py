"""The tables of a simulated data set."""

from collections.abc import Mapping

import numpy as np
import pandas as pd

from baranov.common.arrays import Floats
from baranov.common.errors import InputError
from baranov.data.observations import INDEX
from baranov.models.age.compositions import AGE_COMPOSITION
from baranov.models.age.data import AgeData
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
        if stated.ages is None:
            raise InputError(
                f"{source}, key {key}.composition: with no age_composition file to copy the ages from, "
                "it needs `ages = [first, last]`."
            )
        # The last bin is the one that every curve reaches.
        ages = range(stated.ages[0], stated.ages[1] + 1)
        cells += [(y, stated.source or name, age, float(age == ages[-1])) for y in years(stated.years) for age in ages]
    if cells:
        frame = pd.DataFrame(cells, columns=["year", "fleet", "age", "number"])
        tables["age_composition"] = table_from_frame(source, frame, AGE_COMPOSITION)
    return tables


def tables_with(data: AgeData, observations: Mapping[str, Floats]) -> dict[str, pd.DataFrame]:
    """The tables with new observations. CVs and sample sizes stay where they were: in a table or the settings."""
    given, indices, samples = data.context.tables, data.indices, data.samples
    parts: dict[str, list[pd.DataFrame]] = {}
    for index in indices:
        cvs = given["index"].rows_for("index", index.name).set_index("year")["cv"][index.years].to_numpy()
        columns = {"year": index.years, "index": index.name, "value": observations[index.variable], "cv": cvs}
        parts.setdefault("index", []).append(pd.DataFrame(columns))
    for sample in samples:
        series, name = sample.series, f"{sample.series.axis}_composition"
        in_table = given[name].rows_for("fleet", sample.source).groupby("year")[["sample_size", "cv"]].count()
        process = sample.stated.process_sample_size or np.inf
        sizes = np.where(in_table.loc[series.years].any(axis=1), 1 / (1 / series.sample_size - 1 / process), np.nan)
        columns = {
            "year": np.repeat(series.years, len(series.bins)),
            "fleet": sample.source,
            series.axis: np.tile(series.bins, len(series.years)),
            "proportion": observations[series.variable].ravel(),
            "sample_size": np.repeat(sizes, len(series.bins)),
        }
        parts.setdefault(name, []).append(pd.DataFrame(columns))
    tables = {name: given[name].frame for name in ("catch", "biology", "ageing_error") if name in given}
    tables |= {name: pd.concat(frames, ignore_index=True) for name, frames in parts.items()}
    return {name: table.dropna(axis=1, how="all") for name, table in tables.items()}
