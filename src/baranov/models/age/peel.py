"""The age model's data as they stood some years earlier."""

import re

from baranov.models.age.data import AgeData
from baranov.models.age.fleet_schema import Sampler
from baranov.models.age.read import read
from baranov.models.peels import Document, a_year_on, begins_after, cut, peeled_document

_COMPOSITIONS = {"composition", "length_composition"}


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
    for group, series in (
        ("indices", [one.series for one in data.surveys]),
        ("at_age", [one.series for one in data.at_age]),
    ):
        for one in series:
            if begins_after(one, last):
                _drop(document, group, one.name)
    for name, sampler in list(document.get("samples", {}).items()):
        if not sampler.keys() & _COMPOSITIONS:
            del document["samples"][name]
    for fleet in document["fleets"].values():
        fleet["periods"] = {year: form for year, form in fleet["periods"].items() if int(year) <= last}
    for stock in [document["recruitment"]] if "recruitment" in document else document["stocks"].values():
        _shorten_deviations(stock, last)
    for name, penalty in list(document.get("penalties", {}).items()):
        years = re.findall(r"\[(\d+)\]$", f"{penalty['first']}\n{penalty['second']}", re.MULTILINE)
        if any(int(year) in data.years and int(year) > last for year in years):
            del document["penalties"][name]


def _drop(document: Document, group: str, name: str) -> None:
    """An index's compositions may begin before it does."""
    stated = document[group].pop(name)
    if stated.keys() & _COMPOSITIONS:
        document.setdefault("samples", {})[name] = {
            key: value for key, value in stated.items() if key in Sampler.model_fields
        }


def _shorten_deviations(stock: Document, last: int) -> None:
    if (stated := stock.get("deviations")) is None:
        return
    if stated["years"][0] > last:
        del stock["deviations"]
        return
    stated["years"][1] = min(stated["years"][1], last)
    windows = [
        (stated, "standardise"),
        *((stated.get(f"{name}_penalty", {}), "years") for name in ("mean", "smoothing")),
    ]
    for owner, key in windows:
        if key in owner:
            owner[key] = [min(year, last) for year in owner[key]]
    for key in stated.keys() & {"bounds_by_year", "by_year"}:
        stated[key] = {year: value for year, value in stated[key].items() if int(year) <= last}
    if "first_random_year" in stated:
        stated["first_random_year"] = min(stated["first_random_year"], last + 1)
