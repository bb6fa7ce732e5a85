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
    for key in ("selectivity_from", "retention_from", "season_from"):
        fleet[key] = {year: stated for year, stated in fleet[key].items() if int(year) <= last}
    for sample in data.samples:
        if begins_after(sample.series, last):
            key, _ = data.settings.compositions[sample.series.name]
            del document["indices"].get(sample.series.name, fleet)[key.rpartition(".")[2]]
    if (total := data.fishery.weighed.get("total")) and begins_after(total, last):
        del fleet["total_catch"]
    if source := fleet.get("landings_source"):
        years = data.context.tables["other_catch"].rows_for("series", source)["year"]
        if not years.between(data.years[0], last).any():
            del fleet["landings_source"]
    for removal in data.removals:
        if not removal.amount[data.years <= last].any():
            del document["removals"][removal.name]
    if not document["removals"]:
        document["reference_points"].pop("removal_years", None)
    # So that the rate means the same in the peel and in the year that it predicts.
    for covariate in data.covariates:
        document["natural_mortality"]["covariates"][covariate.name]["centre"] = covariate.centre
    unseen = [index.name for index in data.indices if begins_after(index, last)]
    for name, index in list(document["indices"].items()):
        if name in unseen and "composition" in index:
            kept = ("selectivity", "years", "day", "follows", "composition")
            document["indices"][name] = {"measures": "lengths_only"} | {key: index[key] for key in kept if key in index}
        elif name in unseen or (index["measures"] == "lengths_only" and "composition" not in index):
            del document["indices"][name]
