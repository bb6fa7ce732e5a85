"""Surveys for the separable model, of numbers at age or of biomass."""

import json
import re
from dataclasses import replace

import numpy as np
import pandas as pd

from baranov.common.arrays import Integers
from baranov.common.errors import InputError, spans, suggest
from baranov.config.context import InputContext
from baranov.data.at_age import read_ages
from baranov.data.observations import VALUE, check_distinct, series_rows
from baranov.data.units import check_series
from baranov.models.separable.observations import cut_and_pool, on_log_scale
from baranov.models.separable.schema import SeparableSettings
from baranov.models.separable.series import Source
from baranov.tables.layout import AGE, YEAR, Column, Layout
from baranov.tables.reader import Table

_NAME = Column("index", "name", aliases=("survey",))
_TIMES = tuple(Column(name, required=False, shared=True) for name in ("start", "end"))
SURVEY_AT_AGE = Layout((YEAR, _NAME, AGE, VALUE, *_TIMES), key=("year", "index", "age"), value="value")
SURVEY_BIOMASS = Layout((YEAR, _NAME, VALUE, *_TIMES), key=("year", "index"), value="value")
TABLES = ("survey_at_age", "survey_biomass")


def heading(name: str) -> str:
    """A survey's table, as the assessment file must write it."""
    return f"[surveys.{name if re.fullmatch(r'[A-Za-z0-9_-]+', name) else json.dumps(name, ensure_ascii=False)}]"


def read_surveys(context: InputContext, settings: SeparableSettings, ages: Integers) -> list[Source]:
    """Each may run to the year after the last catch."""
    check_distinct(context, "surveys", settings.surveys)
    tables = {kind: context.tables[kind] for kind in TABLES if kind in context.tables}
    for table in tables.values():
        for other in table.other_names("index", settings.surveys):
            context.warn(f"{table.name}: '{other}' is left out, as the settings have no {heading(other)}.")
    if unused := [name for name in settings.surveys if name not in settings.used_surveys]:
        context.info(f"These surveys are not used: {', '.join(unused)}.")
    longer, surveys = replace(context, years=np.append(context.years, context.years[-1] + 1)), []
    for name, stated in settings.used_surveys.items():
        key = f"surveys.{name}"
        if name in ("catch", "effort", "ssb", "recruits", "numbers", "fbar", "selectivity"):
            raise context.error(key, f"'{name}' is the name of other data or of a result. Rename the survey.")
        kind = _table_of(context, tables, name, stated.measures)
        try:
            rows = series_rows(longer, tables[kind], "index", name, stated.years)
            read = _at_age if kind == "survey_at_age" else _biomass
            survey = read(context, settings, name, tables[kind], rows, ages)
        except InputError as error:
            # Naming one survey of a Lowestoft file, as most remedies do, would by itself drop the rest.
            keep = " Have all_surveys = true under [data], so that the other surveys stay in."
            raise InputError(f"{error}{keep * (settings.data.all_surveys and len(settings.surveys) > 1)}") from None
        if survey.cells[0].max() > context.years[-1] and survey.timing:
            context.info(f"'{name}' runs to {longer.years[-1]}, a year without catch data. Its F is taken as the last.")
        surveys.append(survey)
    return surveys


def _table_of(context: InputContext, tables: dict[str, Table], name: str, measures: str | None) -> str:
    key, found = f"surveys.{name}", [kind for kind, table in tables.items() if len(table.rows_for("index", name))]
    wanted = "survey_at_age" if measures in (None, "numbers") else "survey_biomass"
    if not found:
        if not tables:
            context.table(wanted, key)
        names = [other for table in tables.values() for other in table.other_names("index", [])]
        raise context.error(key, f"the survey tables have no rows for '{name}'. {suggest(name, names)}")
    if measures is not None and wanted not in found:
        has = "ages, so it counts numbers" if wanted == "survey_biomass" else "no ages, so it is a biomass"
        raise context.error(f"{key}.measures", f"is '{measures}', but the survey has {has}. Remove the key.")
    return wanted if wanted in found else found[0]


def _at_age(
    context: InputContext, settings: SeparableSettings, name: str, table: Table, rows: pd.DataFrame, ages: Integers
) -> Source:
    key, stated, given = f"surveys.{name}", settings.surveys[name], read_ages(table, rows)
    matrix = given.matrix("value")
    youngest, oldest = matrix.columns[0], matrix.columns[-1]
    if youngest > ages[-1] or oldest < ages[0]:
        raise context.error(
            key,
            f"has ages {youngest}-{oldest}, and the model {spans(ages)}. Write `use = false` under {heading(name)}.",
        )
    first, last = stated.ages or (max(youngest, ages[0]), min(oldest, ages[-1]))
    if not max(youngest, ages[0]) <= first <= last <= min(oldest, ages[-1]):
        raise context.error(
            f"{key}.ages",
            f"must lie within both the survey's ages, {youngest}-{oldest}, and the model's, {spans(ages)}.",
        )
    marked = given.marked_plus and last == oldest
    plus_group = marked if stated.plus_group is None else stated.plus_group
    without_last = f"`ages = [{first}, {last - 1}]`" if last > first else "`use = false`"
    if marked and not plus_group:
        raise context.error(
            f"{key}.plus_group", f"is false, but {table.name} has {last}+. Remove the key, or write {without_last}."
        )
    if last == ages[-1] and settings.plus_group and not plus_group:
        raise context.error(
            key,
            f"reaches age {last}, the model's plus group. Under {heading(name)}, write `plus_group = true` if the "
            f"survey counts all fish of that age and over, or else {without_last}.",
        )
    if plus_group and not settings.plus_group:
        remedy = f"write {without_last}" if marked else "remove plus_group"
        raise context.error(key, f"has a plus group, but the model has none. Under {heading(name)}, {remedy}.")
    matrix = cut_and_pool(context, table, f"'{name}'", matrix, (first, last), plus_group)
    matrix = on_log_scale(context, table, f"'{name}'", matrix, settings.zeros).dropna(axis=1, how="all")
    if matrix.empty:
        raise table.error(f"'{name}' has no value to fit. Write `use = false` under {heading(name)}.")
    check_series(context, table, name, matrix.sum(axis=1))
    timing, plus_group = _timing(context, name, stated.timing, table, rows), plus_group and last in matrix.columns
    return Source(name, matrix, stated.cv, stated.catchability, timing, plus_group, stated.shared_cv)


def _biomass(
    context: InputContext, settings: SeparableSettings, name: str, table: Table, rows: pd.DataFrame, ages: Integers
) -> Source:
    key, stated = f"surveys.{name}", settings.surveys[name]
    measures, (first, last) = stated.measures or "ssb", stated.ages or (ages[0], ages[-1])
    if stated.measures is None:
        context.warn(
            f"'{name}' has no ages, and is taken to measure SSB at spawning. Under {heading(name)}, write "
            "measures = 'ssb' to confirm that, or else 'mature_biomass' or 'biomass'."
        )
    unusable = {"plus_group": stated.plus_group is not None, "timing": measures == "ssb" and stated.timing is not None}
    for other in (other for other, given in unusable.items() if given):
        instead = ", or write measures = 'mature_biomass'" * (other == "timing")
        raise context.error(f"{key}.{other}", f"does not apply where measures = '{measures}'. Remove it{instead}.")
    if not ages[0] <= first <= last <= ages[-1]:
        raise context.error(f"{key}.ages", f"must lie within the model's ages, {spans(ages)}.")
    values = rows.set_index("year")["value"]
    if (zero := values == 0).any() and settings.zeros == "refuse":
        raise table.error(
            f"'{name}' is zero in {spans(values.index[zero])}, which a lognormal likelihood cannot fit. Give a small "
            'value that you can defend, or write zeros = "missing" at the top of the assessment file.'
        )
    if (lacking := ~(values > 0)).all():
        raise table.error(f"'{name}' has no value to fit. Write `use = false` under {heading(name)}.")
    if lacking.any():
        context.warn(
            f"{table.name}: '{name}' is missing or zero, and so not fitted, in {spans(values.index[lacking])}."
        )
    check_series(context, table, name, values)
    timing = 0.0 if measures == "ssb" else _timing(context, name, stated.timing, table, rows)
    summed = (int(first), int(last))
    return Source(
        name, values[~lacking].to_frame(), stated.cv, stated.catchability, timing, measures=measures, ages=summed
    )


def _timing(context: InputContext, name: str, stated: float | None, table: Table, rows: pd.DataFrame) -> float:
    times = rows[["start", "end"]].drop_duplicates().to_numpy()
    if stated is None and not (len(times) == 1 and 0 <= times[0, 0] <= times[0, 1] <= 1):
        raise context.error(
            f"surveys.{name}.timing",
            f"is missing, and {table.name} does not give one start and end for the survey. Under {heading(name)}, "
            "give the fraction of the year at which it takes place, from 0 to 1.",
        )
    return float(times.mean()) if stated is None else stated
