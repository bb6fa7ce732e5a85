"""The tables of a simulated data set."""

from collections.abc import Mapping

import numpy as np
import pandas as pd

from baranov.common.arrays import Floats
from baranov.common.errors import InputError
from baranov.models.separable.data import SeparableData
from baranov.models.separable.schema import SeparableSettings
from baranov.tables.reader import Table


def blank_tables(settings: SeparableSettings, given: Mapping[str, Table], source: str) -> dict[str, Table]:
    """None: a simulation copies the years and ages of the tables that it is given."""
    if "biology" not in given or given["biology"].frame["maturity"].isna().all():
        raise InputError(f"{source}, key data.biology: a simulation records the true SSB. Give weights and maturity.")
    return {}


def tables_with(data: SeparableData, observations: Mapping[str, Floats]) -> dict[str, pd.DataFrame]:
    parts = {
        source.name: pd.concat(
            pd.DataFrame({"year": series.years, "age": age, "value": observations[series.variable]})
            for age, series in zip(source.values, source.series(), strict=True)
        )
        for source in data.sources
    }
    grid = pd.MultiIndex.from_product([[*data.years, data.years[-1] + 1], data.ages], names=["year", "age"])
    biology = pd.DataFrame({name: values[:-1].ravel() for name, values in data.biology.columns.items()}, grid)
    catch = pd.DataFrame({"number": parts["catch"].set_index(["year", "age"])["value"]}, grid[: -len(data.ages)])
    if data.biology.has_biomass:
        catch["weight_kg"] = biology.pop("catch_weight_kg")
    if data.settings.natural_mortality is not None:
        del biology["natural_mortality"]
    tables = {"catch_at_age": catch.reset_index()} | ({} if biology.empty else {"biology": biology.reset_index()})
    surveys: dict[str, list[pd.DataFrame]] = {}
    for survey in data.surveys:
        rows = parts[survey.name].assign(index=survey.name, start=survey.timing, end=survey.timing)
        if survey.plus_group:
            rows["age"] = rows["age"].astype(str) + np.where(rows["age"] == rows["age"].max(), "+", "")
        name = "survey_at_age" if survey.by_age else "survey_biomass"
        surveys.setdefault(name, []).append(rows if survey.by_age else rows.drop(columns="age"))
    tables |= {name: pd.concat(rows, ignore_index=True) for name, rows in surveys.items()}
    if data.effort:
        tables["effort"] = parts["effort"][["year", "value"]].rename(columns={"value": "effort"})
    return tables
