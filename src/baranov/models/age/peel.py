"""The age model's data as they stood some years earlier."""

from baranov.models.age.data import AgeData
from baranov.models.age.read import read
from baranov.models.peels import Document, a_year_on, begins_after, cut, peeled_document


def peel(data: AgeData, back: int) -> tuple[AgeData, AgeData]:
    document = peeled_document(data, back)
    _shorten(data, document)
    peeled = read(*cut(data, document))
    return peeled, read(*cut(data, a_year_on(peeled)))


def _shorten(data: AgeData, document: Document) -> None:
    last = document["years"][1]
    for sample in data.samples:
        if begins_after(sample.series, last):
            group, _, rest = sample.key.partition(".")
            owner, _, key = rest.rpartition(".")
            del document[group][owner][key]
    for index in data.indices:
        if begins_after(index, last):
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
