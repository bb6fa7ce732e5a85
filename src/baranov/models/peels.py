"""What the models share in cutting their data back to an earlier year.

A peel is read afresh from the rows of its own years, so that nothing later can reach its likelihood, its weights or
its starting values.
"""

from collections.abc import Callable
from dataclasses import replace
from typing import Any

import pandas as pd

from baranov.config.context import InputContext
from baranov.config.schema import validate
from baranov.likelihoods.series import IndexSeries, Series
from baranov.models.data import ModelData

type Document = dict[str, Any]


def peeled_document(data: ModelData, back: int) -> Document:
    """The settings without the last `back` years. A window of years moves only if it reaches into them."""
    first, last = int(data.years[0]), int(data.years[-1]) - back
    document: Document = data.document | {"years": [first, last], "projection": {}}
    for key, window in document["reference_points"].items():
        if key.endswith("_years"):
            document["reference_points"][key] = [max(year - max(window[1] - last, 0), first) for year in window]
    return document


def a_year_on(peeled: ModelData) -> Document:
    """A peel's settings for one more year of data. These are never fitted: they say what the peel predicts."""
    document = peeled.document | {"years": [int(peeled.years[0]), int(peeled.years[-1]) + 1]}
    document.pop("weighting", None)
    return document


def cut(
    data: ModelData, document: Document, leads: Callable[[str, pd.DataFrame], Any] = lambda *_: 0
) -> tuple[Any, InputContext]:
    """The document's settings, and the tables to its last year. `leads` marks the rows that run a year further."""
    tables, last = {}, document["years"][1]
    for name, table in data.context.tables.items():
        frame = table.frame
        # Weights are known ahead, as the SSB of the year after the last catch needs them.
        if "year" in frame and name != "weights":
            frame = frame[~(frame["year"] > last + leads(name, frame))]
        if name != "reweighting" and len(frame):
            tables[name] = replace(table, frame=frame)
    source = f"{data.context.source} peeled to {last}"
    settings = validate(type(data.settings), document, source)
    return settings, InputContext.of(settings, tables, source)


def first_withheld_year(data: ModelData, index: IndexSeries, back: int) -> int:
    """A survey that runs a year beyond the catch does so in every peel."""
    source = next(series for series in data.components.values() if any(index is one for one in series))
    return max(int(data.years[-1]), *(int(one.years[-1]) for one in source)) - back + 1


def begins_after(series: Series, last: int) -> bool:
    return bool(series.years[0] > last)
