"""The tables of a simulated data set."""

from collections.abc import Mapping, Sequence

import numpy as np
import pandas as pd

from baranov.arrays import Floats
from baranov.errors import InputError
from baranov.inputs.observations import INDEX
from baranov.inputs.series import CompositionSeries, IndexSeries
from baranov.inputs.tables import Table, table_from_frame
from baranov.models.age.data import AGE_COMPOSITION
from baranov.models.age.schema import AgeSettings


def blank_tables(settings: AgeSettings, given: Mapping[str, Table], source: str) -> dict[str, Table]:
    """Placeholders with a row for each year, and each age, that the settings ask to observe."""

    def years(span: tuple[int, int] | None) -> range:
        first, last = span or settings.years
        return range(max(first, settings.years[0]), min(last, settings.years[1]) + 1)

    tables = {}
    if settings.indices and "index" not in given:
        rows = [(year, name, 1.0) for name, index in settings.indices.items() for year in years(index.years)]
        tables["index"] = table_from_frame(source, pd.DataFrame(rows, columns=["year", "index", "value"]), INDEX)
    sampled = {name: fleet for name, fleet in settings.fleets.items() if fleet.composition is not None}
    if sampled and "age_composition" not in given:
        cells = []
        for name, fleet in sampled.items():
            if fleet.composition is None or fleet.composition.ages is None:
                raise InputError(
                    f"{source}, key fleets.{name}.composition: with no age_composition file to copy the ages from, "
                    "it needs `ages = [first, last]`."
                )
            ages = range(fleet.composition.ages[0], fleet.composition.ages[1] + 1)
            seen = {age: float(not fleet.selectivity.misses(age)) for age in ages}
            cells += [(year, name, age, seen[age]) for year in years(fleet.composition.years) for age in ages]
        frame = pd.DataFrame(cells, columns=["year", "fleet", "age", "number"])
        tables["age_composition"] = table_from_frame(source, frame, AGE_COMPOSITION)
    return tables


def observation_tables(
    indices: Sequence[IndexSeries], compositions: Sequence[CompositionSeries], observations: Mapping[str, Floats]
) -> dict[str, pd.DataFrame]:
    parts = {
        "index": [
            {"year": s.years, "index": s.name, "value": observations[s.variable], "cv": np.sqrt(np.expm1(s.sigma**2))}
            for s in indices
        ],
        "age_composition": [
            {
                "year": np.repeat(s.years, len(s.bins)),
                "fleet": s.name,
                "age": np.tile(s.bins, len(s.years)),
                "proportion": observations[s.variable].ravel(),
                "sample_size": np.repeat(s.sample_size, len(s.bins)),
            }
            for s in compositions
        ],
    }
    return {name: pd.concat(map(pd.DataFrame, series), ignore_index=True) for name, series in parts.items() if series}
