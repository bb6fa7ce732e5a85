"""The separable model's data as they stood some years earlier."""

from typing import Any

import pandas as pd

from baranov.models.peels import a_year_on, cut, peeled_document
from baranov.models.separable.data import SeparableData
from baranov.models.separable.read import read
from baranov.tables.layout import fold


def peel(data: SeparableData, back: int) -> tuple[SeparableData, SeparableData]:
    document = peeled_document(data, back)
    for survey in data.surveys:
        if survey.values.index[0] > max(document["years"][1], survey.values.index[-1] - back):
            del document["surveys"][survey.name]

    def leads(name: str, frame: pd.DataFrame) -> Any:
        """Surveys and biology that run a year beyond the catch do so in every peel."""
        if name != "survey_at_age":
            return name == "biology" and frame["year"].max() > data.years[-1]
        leading = [fold(one.name) for one in data.surveys if one.cells[0].max() > data.years[-1]]
        return frame["index"].map(fold).isin(leading)

    peeled = read(*cut(data, document, leads))
    # One more year must not move the ages that the peel took from its own years.
    ahead = a_year_on(peeled) | {"ages": peeled.ages[[0, -1]].tolist()}
    for survey in peeled.surveys:
        ahead["surveys"][survey.name]["ages"] = survey.values.columns[[0, -1]].tolist()
    return peeled, read(*cut(data, ahead, leads))
