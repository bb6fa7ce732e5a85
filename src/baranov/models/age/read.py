"""Reading the age model's settings and tables into its data."""

from collections.abc import Mapping
from dataclasses import replace

import numpy as np

from baranov.common.errors import spans, suggest
from baranov.config.context import InputContext
from baranov.config.priors import Prior
from baranov.curves.selectivity import Selectivity
from baranov.curves.selectivity.free import Free
from baranov.data.observations import check_distinct, note_unused, read_catch_in_either_unit, read_index
from baranov.likelihoods.series import IndexSeries
from baranov.models.age import compositions
from baranov.models.age.biology import Biology, read_biology
from baranov.models.age.compositions import Sample
from baranov.models.age.data import AgeData
from baranov.models.age.deviations import deviation_parameters, years_in
from baranov.models.age.schema import AgeSettings, Fleet, Index, Loess
from baranov.models.age.validation import validate_data


def read(settings: AgeSettings, context: InputContext) -> AgeData:
    check_distinct(context, "fleets", settings.fleets)
    check_distinct(context, "indices", settings.indices)
    fleets, biology = list(settings.fleets), read_biology(context, settings)
    catch, counted = read_catch_in_either_unit(context, fleets)
    curves, curve_in_year = dict[str, Selectivity](), dict[str, list[str]]()
    for key, name, sampler in settings.samplers:
        _read_curves(context, fleets, biology, curves, curve_in_year, key, name, sampler)
    indices = [_read_index(context, name, index) for name, index in settings.indices.items()]
    note_unused(context, "index", "index", settings.indices, "[indices.{}]")
    samples, deviations = _read_samples(context, settings, biology), settings.recruitment.deviations
    data = AgeData(
        settings=settings,
        context=context,
        fleets=fleets,
        catch=catch,
        series=[*indices, *(sample.series for sample in samples)],
        indices=indices,
        parameters=_name_parameters(context, settings, biology, curves, samples),
        year_classes=context.years[:0] if deviations is None else years_in(deviations.years),
        biology=biology,
        counted=counted,
        curves=curves,
        curve_in_year=curve_in_year,
        samples=samples,
    )
    validate_data(data)
    return data


def series_in(settings: AgeSettings) -> dict[str, list[str]]:
    samplers = [(name, sampler) for _, name, sampler in settings.samplers]
    return {
        "catch": list(settings.fleets),
        "index": list(settings.indices),
        "age_composition": [s.composition.source or name for name, s in samplers if s.composition],
        "length_composition": [s.length_composition.source or name for name, s in samplers if s.length_composition],
    }


def _read_curves(
    context: InputContext,
    fleets: list[str],
    biology: Biology,
    curves: dict[str, Selectivity],
    curve_in_year: dict[str, list[str]],
    key: str,
    name: str,
    sampler: Fleet | Index,
) -> None:
    ages = biology.ages
    if isinstance(sampler.selectivity, str):
        if sampler.selectivity not in fleets:
            remedy = suggest(sampler.selectivity, fleets)
            raise context.error(f"{key}.selectivity", f"'{sampler.selectivity}' is not a fleet. {remedy}")
        curve_in_year[key] = curve_in_year[f"fleets.{sampler.selectivity}"]
        return
    stated = [(f"{key}.selectivity", name, int(context.years[0]), sampler.selectivity)]
    for year, form in sorted(sampler.periods.items()) if isinstance(sampler, Fleet) else ():
        if year not in context.years[1:]:
            raise context.error(f"{key}.periods", f"a period cannot start in {year}. Use {spans(context.years[1:])}.")
        stated.append((f"{key}.periods.{year}", f"{name}_{year}", year, form))
    in_year = curve_in_year[key] = []
    for place, curve, year, form in stated:
        if curve in curves:
            raise context.error(place, f"its curve would share the name '{curve}' with another. Rename one.")
        if isinstance(form, Free) and (form.ages[0] < ages[0] or form.ages[1] > ages[-1]):
            raise context.error(f"{place}.ages", f"reaches outside the model's ages. Use {ages[0]} to {ages[-1]}.")
        curves[curve] = form
        in_year[year - context.years[0] :] = [curve] * (context.years[-1] + 2 - year)


def _read_index(context: InputContext, name: str, stated: Index) -> IndexSeries:
    if isinstance(stated.cv, Loess):
        series = read_index(context, name, None, stated.years, loess_span=stated.cv.loess_span)
    else:
        series = read_index(context, name, stated.cv, stated.years)
    if isinstance(stated.process_cv, Prior):
        return replace(series, spreads=("spread",))
    return replace(series, sigma=np.sqrt(np.log(np.exp(series.sigma**2) + stated.process_cv**2)))


def _read_samples(context: InputContext, settings: AgeSettings, biology: Biology) -> list[compositions.Sample]:
    samples = []
    misread = compositions.read_ageing_error(context, settings.ageing_error, biology.ages)
    for key, name, sampler in settings.samplers:
        if ages := sampler.composition:
            samples.append(compositions.read_ages(context, name, f"{key}.composition", ages, biology.ages, misread))
        if lengths := sampler.length_composition:
            samples.append(compositions.read_lengths(context, name, f"{key}.length_composition", lengths, biology))
    for place, sample in enumerate(samples):
        if any(sample.series.variable == other.series.variable for other in samples[:place]):
            raise context.error(sample.key, "a fleet of this name has compositions too. Rename the index.")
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


def _name_parameters(
    context: InputContext,
    settings: AgeSettings,
    biology: Biology,
    curves: Mapping[str, Selectivity],
    samples: list[Sample],
) -> dict[str, float | Prior]:
    recruitment = settings.recruitment
    named = {"b0": recruitment.b0, "steepness": recruitment.steepness, **biology.mortality_scale}
    if recruitment.initial_depletion != 1:
        named["initial_depletion"] = recruitment.initial_depletion
    if recruitment.deviations is not None:
        named |= deviation_parameters(context, recruitment.deviations)
    for name, fleet in settings.fleets.items():
        if fleet.initial_harvest_rate is not None:
            named[f"{name}_initial_harvest_rate"] = fleet.initial_harvest_rate
        elif fleet.initial_catch is not None:
            named[f"{name}_initial_harvest_rate"] = Prior(prior="uniform", lower=0, upper=settings.harvest.cap)
    for name, form in curves.items():
        named |= form.parameters(name)
    for name, index in settings.indices.items():
        named[f"{name}_catchability"] = index.catchability
        if index.process_cv != 0:
            named[f"{name}_process_cv"] = index.process_cv
    for sample in samples:
        named |= sample.series.parameters
    return named
