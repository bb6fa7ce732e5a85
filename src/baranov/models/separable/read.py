"""Reading the separable model's settings and tables into its data."""

from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from baranov.common.arrays import Floats, Integers
from baranov.common.errors import spans
from baranov.config.context import InputContext
from baranov.models.policies import catch_shares, check_scenarios
from baranov.models.separable.biology import Biology, read_biology
from baranov.models.separable.data import SeparableData
from baranov.models.separable.observations import read_catch, read_effort
from baranov.models.separable.schema import Effort, SeparableSettings
from baranov.models.separable.series import Source
from baranov.models.separable.surveys import TABLES, heading, read_surveys

FLEET = "fishery"
_LEAST_RECRUIT_YEARS = 5


def read(settings: SeparableSettings, context: InputContext) -> SeparableData:
    if (table := context.tables.get("biology")) and table.frame.get("year", pd.Series([0])).isna().all():
        # An empty key column could not be read back from a saved fit.
        context.tables = {**context.tables, "biology": replace(table, frame=table.frame.drop(columns="year"))}
    caught, given = read_catch(context, settings)
    ages = caught.values.columns.to_numpy()
    biology = read_biology(context, settings, ages, given)
    surveys = read_surveys(context, settings, ages)
    _check_weighed(context, surveys, biology, ages)
    effort = None
    if settings.effort is not None or "effort" in context.tables:
        effort = read_effort(context, settings.effort or Effort(), settings.zeros)
    sources = [caught, *surveys, *([effort] if effort else [])]
    by_source = {source.name: source.series() for source in sources}
    if len(sources) == 1:
        context.warn("Catches alone hardly tell F from abundance, so both rest on the priors. Add effort or a survey.")
    fbar_ages, selected_as, selected_ages = _read_fishing(context, settings, ages)
    data = SeparableData(
        settings=settings,
        context=context,
        fleets=[FLEET] * biology.has_biomass,
        catch=_tonnes(context, caught, biology),
        series=[series for parts in by_source.values() for series in parts],
        indices=[series for survey in surveys for series in by_source[survey.name]],
        parameters=_stated_parameters(settings, sources, selected_ages),
        year_classes=_year_classes(context, settings, surveys, ages),
        ages=ages,
        biology=biology,
        caught=caught,
        surveys=surveys,
        effort=effort,
        sources=sources,
        by_source=by_source,
        fbar_ages=fbar_ages,
        selected_as=selected_as,
        selected_ages=selected_ages,
    )
    if biology.has_biomass:
        catch_shares(context, settings.reference_points.catch_shares, data.fleets, data.catch)
        check_scenarios(context, settings.projection, data.fleets)
    elif settings.projection.scenarios or settings.projection.kobe_matrix or settings.projection.safe_catch:
        raise data.needs_biomass()
    return data


def series_in(settings: SeparableSettings) -> dict[str, list[str]]:
    return {table: list(settings.surveys) for table in TABLES}


def _check_weighed(context: InputContext, surveys: list[Source], biology: Biology, ages: Integers) -> None:
    for survey in (survey for survey in surveys if not survey.by_age):
        key, remedy = f"surveys.{survey.name}", f"or write `use = false` under {heading(survey.name)}."
        if not biology.has_biomass:
            raise context.error(key, f"is a biomass, which needs stock_weight_kg and maturity. Add them, {remedy}")
        if not (biology.seen_by(survey.measures) @ survey.binning(ages))[survey.cells[0] - context.years[0]].all():
            raise context.error(key, f"in some year its ages have no weight, or no spawners. Widen `ages`, {remedy}")


def _tonnes(context: InputContext, caught: Source, biology: Biology) -> Floats:
    if not biology.has_biomass:
        return np.empty((len(context.years), 0))
    tonnes = caught.values.to_numpy() * biology.catch_weight[: len(context.years)]
    if np.isnan(tonnes).any():
        years = spans(context.years[np.isnan(tonnes).any(axis=1)])
        context.warn(f"The catch in tonnes of {years} has blank ages. The advice fills them with the fitted catch.")
    return np.nansum(tonnes, axis=1, keepdims=True)


def _read_fishing(
    context: InputContext, settings: SeparableSettings, ages: Integers
) -> tuple[tuple[int, int], Integers, Integers]:
    """Ages from `flat_from` up share a selectivity, and that of the reference age is one."""
    stated = settings.fishing
    first, last = stated.fbar_ages or (ages[0], ages[-1] - settings.plus_group)
    flat = ages[-2] if stated.flat_from is None else stated.flat_from
    reference = (first + last) // 2 if stated.reference_age is None else stated.reference_age
    for key, values in {"fbar_ages": (first, last), "flat_from": (flat,), "reference_age": (reference,)}.items():
        if not set(values) <= set(ages):
            raise context.error(f"fishing.{key}", f"lies outside the model's ages. Use {spans(ages)}.")
    selected_as = np.minimum(ages, flat)
    return (first, last), selected_as, np.setdiff1d(selected_as, min(reference, flat))


def _year_classes(
    context: InputContext, settings: SeparableSettings, surveys: list[Source], ages: Integers
) -> Integers:
    if span := settings.reference_points.recruitment_years:
        context.within_years("reference_points.recruitment_years", span)
        if span[1] - span[0] + 1 < _LEAST_RECRUIT_YEARS:
            raise context.error("reference_points.recruitment_years", f"needs {_LEAST_RECRUIT_YEARS} or more years.")
    # The recruits of the year after the last catch are estimated only if a survey has seen them.
    after = context.years[-1] + 1
    seen = any(pd.notna(s.values.reindex([after], columns=ages[:1]).iloc[0, 0]) for s in surveys)
    return np.arange(context.years[0], after + seen)


def _stated_parameters(settings: SeparableSettings, sources: list[Source], selected_ages: Integers) -> dict[str, Any]:
    stated = {
        "mean_recruits": settings.recruitment.mean,
        "sigma_r": settings.recruitment.sigma,
        "first_f": settings.fishing.first_f,
        "sigma_f": settings.fishing.sigma,
        "natural_mortality": settings.natural_mortality,
        "relative_selectivity": settings.fishing.selectivity if len(selected_ages) else None,
        "initial_numbers": settings.recruitment.initial_numbers,
    }
    for source in sources:
        stated |= {f"{source.name}_cv": source.cv, f"{source.name}_catchability": source.catchability}
    return {name: value for name, value in stated.items() if value is not None}
