"""The separable model's data as they stood some years earlier."""

from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from baranov.models.peels import a_year_on, cut, peeled_document
from baranov.models.separable.data import SeparableData
from baranov.models.separable.read import read
from baranov.models.separable.surveys import TABLES
from baranov.tables.layout import fold


def peel(data: SeparableData, back: int) -> tuple[SeparableData, SeparableData]:
    document, data = peeled_document(data, back), _with_every_year(data)
    for survey in data.surveys:
        if survey.cells[0].min() > max(document["years"][1], survey.cells[0].max() - back):
            del document["surveys"][survey.name]

    def leads(name: str, frame: pd.DataFrame) -> Any:
        """Surveys and biology that run a year beyond the catch do so in every peel."""
        if name not in TABLES:
            return name == "biology" and frame["year"].max() > data.years[-1]
        leading = [fold(one.name) for one in data.surveys if one.cells[0].max() > data.years[-1]]
        return frame["index"].map(fold).isin(leading)

    peeled = read(*cut(data, document, leads))
    # One more year must not move the ages that the peel took from its own years.
    ahead = a_year_on(peeled) | {"ages": peeled.ages[[0, -1]].tolist()}
    for survey in peeled.surveys:
        if survey.by_age:
            ends = survey.values.columns[[0, -1]].tolist()
            ahead["surveys"][survey.name] |= {"ages": ends, "plus_group": survey.plus_group}
    return peeled, read(*cut(data, ahead, leads))


def _with_every_year(data: SeparableData) -> SeparableData:
    """With an empty row for each year that has no catch at age, so that a peel may end in one."""
    table = data.context.tables["catch_at_age"]
    if not len(absent := np.setdiff1d(data.years, table.frame["year"])):
        return data
    frame = pd.concat([table.frame, pd.DataFrame({"year": absent, "age": data.ages[0]})], ignore_index=True)
    tables = {**data.context.tables, "catch_at_age": replace(table, frame=frame)}
    return replace(data, context=replace(data.context, tables=tables))
