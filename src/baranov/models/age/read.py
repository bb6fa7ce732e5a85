"""Reading the age model's settings and tables into its data."""

from dataclasses import replace
from functools import reduce

import numpy as np

from baranov.common.errors import suggest
from baranov.common.limits import MAX_MODEL_CELLS
from baranov.config.context import InputContext
from baranov.config.priors import Prior
from baranov.data.observations import check_distinct, note_unused
from baranov.models.age.at_age import AtAgeData, read_at_age
from baranov.models.age.biology import read_ages, read_biology
from baranov.models.age.biology_checks import check_biology
from baranov.models.age.categories import read_categories
from baranov.models.age.compositions import Sample, SampleReader
from baranov.models.age.curves import CurveBook
from baranov.models.age.data import AgeData
from baranov.models.age.fleet_schema import Fleet, Index, Sampler
from baranov.models.age.fleets import read_fishing, with_variants
from baranov.models.age.gear import Gear, GearReader
from baranov.models.age.indices import IndexData, read_survey
from baranov.models.age.movement import read_moves
from baranov.models.age.parameters import Catalogue
from baranov.models.age.schedules import Schedules
from baranov.models.age.schema import AgeSettings
from baranov.models.age.sources import Sources, read_misreading
from baranov.models.age.stocks import read_cycle, read_stocks
from baranov.models.age.timing import read_year
from baranov.models.age.validation import validate_data


def read(settings: AgeSettings, context: InputContext) -> AgeData:
    for key in ("fleets", "indices", "samples", "at_age"):
        check_distinct(context, key, getattr(settings, key) or ())
    categories, year, ages = (
        read_categories(context, settings.categories),
        read_year(context, settings),
        read_ages(context, settings.biology),
    )
    if (cells := len(context.years) * len(year) * len(categories) * len(ages)) > MAX_MODEL_CELLS:
        raise context.error(
            "years",
            f"with the seasons, categories and ages, makes {cells:,} cells, over the limit of {MAX_MODEL_CELLS:,}.",
        )
    catalogue = Catalogue(context)
    curves = CurveBook(catalogue, ages, shared=list(settings.curves or ()))
    stocks = read_stocks(context, settings, categories, catalogue, len(ages))
    for name, stated in (settings.parameters or {}).items():
        catalogue.add(name, f"parameters.{name}", stated, may_vary=True)
    for name, form in (settings.curves or {}).items():
        curves.add(name, f"curves.{name}", form)
    biology = read_biology(context, settings.biology, categories, year, curves)
    gears, moves = GearReader(categories, biology, curves), read_moves(settings, categories, year, curves)
    fishing, catch = read_fishing(context, settings, year, gears)
    sources = Sources(context, year, gears, fishing, read_misreading(context, settings.ageing_error, ages))
    owned = {key: _gears_of(gears, key, name, sampler) for key, name, sampler in settings.samplers}
    surveys = [
        read_survey(sources, n, index, next(iter(owned[f"indices.{n}"]), None)) for n, index in settings.indices.items()
    ]
    note_unused(context, "index", "index", settings.indices, "[indices.{}]")
    samples = _read_samples(sources, settings, owned)
    at_age = [read_at_age(sources, name, stated, moves) for name, stated in (settings.at_age or {}).items()]
    note_unused(context, "at_age", "series", settings.at_age or (), "[at_age.{}]")
    catalogue.check()
    check_biology(context, Schedules(biology, curves, catalogue.typical()))

    classes = [stock.year_classes for stock in stocks if stock.year_classes]
    # With sigma_r estimated, the strengths' prior is not a fixed law.
    latent = [one.vector for one in classes if isinstance(catalogue.plain[one.sigma], Prior)]
    catches = [removal.series for removal in fishing.removals if removal.series]
    observed: list[IndexData | Sample | AtAgeData] = [*surveys, *samples, *at_age]
    data = AgeData(
        settings=settings,
        context=context,
        fleets=list(settings.fleets),
        catch=catch,
        series=[*(one.series for one in observed), *catches],
        indices=[survey.series for survey in surveys if survey.stated.is_relative],
        parameters={name: stated for name, stated in catalogue.plain.items() if name not in latent},
        year_classes=reduce(np.intersect1d, [one.estimated_years for one in classes])
        if len(classes) == len(stocks)
        else context.years[:0],
        categories=categories,
        year=year,
        curves=curves,
        biology=biology,
        fishing=with_variants(fishing, gears),
        moves=moves,
        stocks=stocks,
        cycle=read_cycle(context, settings, year, int(ages[0]), fishing, moves),
        surveys=surveys,
        samples=samples,
        at_age=at_age,
    )
    validate_data(data)
    return data


def series_in(settings: AgeSettings) -> dict[str, list[str]]:
    samplers = [(name, sampler) for _, name, sampler in settings.samplers]
    return {
        "catch": list(settings.fleets),
        "at_age": list(settings.at_age or ()),
        "index": list(settings.indices),
        "age_composition": [s.composition.source or name for name, s in samplers if s.composition],
        "length_composition": [s.length_composition.source or name for name, s in samplers if s.length_composition],
    }


def _gears_of(gears: GearReader, key: str, name: str, sampler: Fleet | Index | Sampler) -> list[Gear]:
    if isinstance(sampler, Fleet):
        return [gears.of_fleets[name]]
    if not isinstance(sampler, Sampler) or sampler.fleets is None:
        return [] if sampler.selectivity is None else [gears.read(key, name, sampler)]
    for fleet in set(sampler.fleets) - gears.of_fleets.keys():
        raise gears.categories.context.error(
            f"{key}.fleets", f"'{fleet}' is not a fleet. {suggest(fleet, gears.of_fleets)}"
        )
    return [gears.read(key, name, sampler.model_copy(update={"selectivity": fleet})) for fleet in sampler.fleets]


def _read_samples(sources: Sources, settings: AgeSettings, gears: dict[str, list[Gear]]) -> list[Sample]:
    context, samples = sources.context, list[Sample]()
    for key, name, sampler in settings.samplers:
        reader = SampleReader(sources, key, name, gears[key], getattr(sampler, "timing", None))
        for axis, setting in (("age", "composition"), ("length", "length_composition")):
            if getattr(sampler, setting) and any(
                one.series.variable == f"{name}_{axis}_composition" for one in samples
            ):
                raise context.error(f"{key}.{setting}", "a fleet of this name has compositions too. Rename the index.")
        samples += [reader.ages(sampler.composition)] if sampler.composition else []
        samples += [reader.lengths(sampler.length_composition)] if sampler.length_composition else []
    for axis, setting in (("age", "composition"), ("length", "length_composition")):
        used = [sample.source for sample in samples if sample.series.axis == axis]
        note_unused(context, f"{axis}_composition", "fleet", used, f"{setting} for it")
    if record := context.tables.get("reweighting"):
        last = record.frame[record.frame["step"] == record.frame["step"].max()]
        sizes = {name: rows["sample_size"].to_numpy() for name, rows in last.groupby("series")}
        samples = [
            replace(s, series=replace(s.series, sample_size=sizes.get(s.series.variable, s.series.sample_size)))
            for s in samples
        ]
    return samples
