"""An assessment as it would have stood some years earlier.

A peel is built afresh from the rows of those years, so that nothing later can reach its likelihood, its weights or
its starting values.
"""

from dataclasses import dataclass, replace
from typing import Any

from baranov.inputs.assessment import Assessment
from baranov.inputs.series import IndexSeries, Series
from baranov.inputs.tables import Table, fold

type Document = dict[str, Any]

# How `numpy.pad` carries a yearly parameter one year on. Any other is a standard deviate, and takes zero.
CARRIED_ON = {"log_f": "edge", "log_recruits": "mean"}


@dataclass(frozen=True)
class Peel:
    """`ahead` has the peel's settings and one more year of data. It is never fitted: it says what the peel predicts."""

    assessment: Assessment
    ahead: Assessment


def peel(assessment: Assessment, back: int) -> Peel:
    """Without the last `back` years. Only the windows of years and the series that reach into them change."""
    first, last = int(assessment.years[0]), int(assessment.years[-1]) - back
    document: Document = assessment._document | {"years": [first, last], "projection": {}}
    source = f"{assessment._reading.source} peeled to {last}"
    for key, window in document["reference_points"].items():
        if key.endswith("_years"):
            document["reference_points"][key] = [max(year - max(window[1] - last, 0), first) for year in window]
    shorten = {"age": _shorten_age, "length": _shorten_length, "separable": _shorten_separable}
    shorten[assessment._settings.model](assessment, document, back)
    peeled = assessment._rebuilt(document, _tables_to(assessment, last), source)

    document = peeled._document | {"years": [first, last + 1]}
    document.pop("weighting", None)
    _hold_defaults(peeled, document)
    ahead: Any = assessment._rebuilt(document, _tables_to(assessment, last + 1), source)
    ahead._fitted_years = len(peeled.years)
    return Peel(peeled, ahead)


def first_withheld_year(assessment: Assessment, index: IndexSeries, back: int) -> int:
    """A survey that runs a year beyond the catch does so in every peel."""
    source = next(series for series in assessment._components.values() if any(index is one for one in series))
    return max(int(assessment.years[-1]), _last_year(source)) - back + 1


def _last_year(series: list[Series]) -> int:
    return max(int(one.years[-1]) for one in series)


def _tables_to(assessment: Assessment, last: int) -> dict[str, Table]:
    tables, end = {}, assessment.years[-1]
    for name, table in assessment._reading.tables.items():
        frame = table.frame
        if "year" in frame:
            lead: Any = name == "biology" and frame["year"].max() > end
            if name == "survey_at_age":
                leading = [fold(source) for source, parts in assessment._components.items() if _last_year(parts) > end]
                lead = frame["index"].map(fold).isin(leading)
            frame = frame[~(frame["year"] > last + lead)]
        if name != "reweighting" and len(frame):
            tables[name] = replace(table, frame=frame)
    return tables


def _begins_after(series: Series, last: int) -> bool:
    return bool(series.years[0] > last)


def _shorten_age(assessment: Any, document: Document, back: int) -> None:
    last = document["years"][1]
    for sample in assessment._samples:
        if _begins_after(sample.series, last):
            group, _, rest = sample.key.partition(".")
            owner, _, key = rest.rpartition(".")
            del document[group][owner][key]
    for index in assessment._indices:
        if _begins_after(index, last):
            del document["indices"][index.name]
    for fleet in document["fleets"].values():
        fleet["periods"] = {year: form for year, form in fleet["periods"].items() if int(year) <= last}
    if (stated := document["recruitment"].get("deviations")) is None:
        return
    if stated["years"][0] > last:
        del document["recruitment"]["deviations"]
        return
    stated["years"][1] = min(stated["years"][1], last)
    windows = [
        (stated, "standardise"),
        *((stated.get(f"{name}_penalty", {}), "years") for name in ("mean", "smoothing")),
    ]
    for owner, key in windows:
        if key in owner:
            owner[key] = [min(year, last) for year in owner[key]]
    stated["bounds_by_year"] = {year: bounds for year, bounds in stated["bounds_by_year"].items() if int(year) <= last}
    if "first_random_year" in stated:
        stated["first_random_year"] = min(stated["first_random_year"], last + 1)


def _shorten_length(assessment: Any, document: Document, back: int) -> None:
    last, [fleet] = document["years"][1], document["fleets"].values()
    fleet["selectivity_from"] = {year: form for year, form in fleet["selectivity_from"].items() if int(year) <= last}
    for sample in assessment._samples:
        if _begins_after(sample.series, last):
            del document["indices"].get(sample.series.name, fleet)["composition"]
    unseen = [index.name for index in assessment._indices if _begins_after(index, last)]
    for name, index in list(document["indices"].items()):
        if name in unseen and "composition" in index:
            kept = ("selectivity", "years", "day", "composition")
            document["indices"][name] = {"measures": "lengths_only"} | {key: index[key] for key in kept if key in index}
        elif name in unseen or (index["measures"] == "lengths_only" and "composition" not in index):
            del document["indices"][name]


def _shorten_separable(assessment: Any, document: Document, back: int) -> None:
    last = document["years"][1]
    for survey in assessment._surveys:
        if survey.values.index[0] > max(last, survey.values.index[-1] - back):
            del document["surveys"][survey.name]


def _hold_defaults(peeled: Any, document: Document) -> None:
    """State what the peel took from its own years, which one more year must not move."""
    if document["model"] == "separable":
        document["ages"] = peeled._ages[[0, -1]].tolist()
        for survey in peeled._surveys:
            document["surveys"][survey.name]["ages"] = survey.values.columns[[0, -1]].tolist()
