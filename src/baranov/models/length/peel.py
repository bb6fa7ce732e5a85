"""The length model's data as they stood some years earlier."""

from dataclasses import replace

from baranov.models.length.data import LengthData
from baranov.models.length.read import read
from baranov.models.peels import Document, a_year_on, begins_after, cut, peeled_document


def peel(data: LengthData, back: int) -> tuple[LengthData, LengthData]:
    document = peeled_document(data, back)
    _shorten(data, document)
    peeled = read(*cut(data, document))
    return peeled, replace(read(*cut(data, a_year_on(peeled))), fitted_years=len(peeled.years))


def _shorten(data: LengthData, document: Document) -> None:
    last, [fleet] = document["years"][1], document["fleets"].values()
    fleet["selectivity_from"] = {year: form for year, form in fleet["selectivity_from"].items() if int(year) <= last}
    for sample in data.samples:
        if begins_after(sample.series, last):
            del document["indices"].get(sample.series.name, fleet)["composition"]
    unseen = [index.name for index in data.indices if begins_after(index, last)]
    for name, index in list(document["indices"].items()):
        if name in unseen and "composition" in index:
            kept = ("selectivity", "years", "day", "composition")
            document["indices"][name] = {"measures": "lengths_only"} | {key: index[key] for key in kept if key in index}
        elif name in unseen or (index["measures"] == "lengths_only" and "composition" not in index):
            del document["indices"][name]
