"""A separable-model assessment: its settings and data checked against each other."""

from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from baranov.arrays import Floats, Integers
from baranov.errors import InputError, spans
from baranov.inputs.assessment import Assessment
from baranov.inputs.at_age import CATCH_AT_AGE, EFFORT
from baranov.inputs.notes import Note
from baranov.inputs.observations import check_distinct, note_unused
from baranov.inputs.policies import catch_shares, check_scenarios
from baranov.inputs.schema import validate
from baranov.inputs.series import Series
from baranov.inputs.tables import Table
from baranov.models.separable.biology import BIOLOGY, read_biology
from baranov.models.separable.data import SURVEY_AT_AGE, read_catch, read_effort, read_survey
from baranov.models.separable.lowestoft import read_files
from baranov.models.separable.schema import Effort, SeparableSettings

if TYPE_CHECKING:
    import pymc

FLEET = "fishery"
_LEAST_RECRUIT_YEARS = 5


class SeparableAssessment(Assessment):
    _schema = SeparableSettings
    _layouts = {"catch_at_age": CATCH_AT_AGE, "biology": BIOLOGY, "survey_at_age": SURVEY_AT_AGE, "effort": EFFORT}  # noqa: RUF012
    _settings: SeparableSettings

    def __init__(self, settings: SeparableSettings, tables: Mapping[str, Table], source: str) -> None:
        tables = dict(tables)
        if (biology := tables.get("biology")) and biology.frame["year"].isna().all():
            # An empty key column could not be read back from a saved fit.
            tables["biology"] = replace(biology, frame=biology.frame.drop(columns="year"))
        super().__init__(settings, tables, source)
        reading = self._reading
        check_distinct(reading, "surveys", settings.surveys)
        self._caught, given = read_catch(reading, settings)
        self._ages = self._caught.values.columns.to_numpy()
        self._biology = read_biology(reading, settings, self._ages, given)
        self._surveys = [read_survey(reading, settings, name, self._ages) for name in settings.surveys]
        note_unused(reading, "survey_at_age", "index", settings.surveys, "[surveys.{}]")
        self._effort = None
        if settings.effort is not None or "effort" in tables:
            self._effort = read_effort(reading, settings.effort or Effort(), settings.zeros)
        self._sources = [self._caught, *self._surveys, *([self._effort] if self._effort else [])]
        self._by_source = {source.name: source.series() for source in self._sources}
        self._series = [series for parts in self._by_source.values() for series in parts]
        self._indices = [series for survey in self._surveys for series in self._by_source[survey.name]]
        if len(self._sources) == 1:
            reading.warn(
                "Catches alone hardly tell F from abundance, so both rest on the priors. Add effort or a survey."
            )
        self._read_fishing()
        self._read_recruitment()
        self._parameters = self._stated_parameters()

        self._fleets, self._catch = [], np.empty((len(self.years), 0))
        if self._biology.has_biomass:
            tonnes = self._caught.values.to_numpy() * self._biology.catch_weight[: len(self.years)]
            self._fleets, self._catch = [FLEET], np.nansum(tonnes, axis=1, keepdims=True)
            if np.isnan(tonnes).any():
                years = spans(self.years[np.isnan(tonnes).any(axis=1)])
                reading.warn(
                    f"The catch in tonnes of {years} has blank ages. The advice fills them with the fitted catch."
                )
            catch_shares(reading, settings.reference_points.catch_shares, self._fleets, self._catch)
            check_scenarios(reading, settings.projection, self._fleets)
        elif settings.projection.scenarios or settings.projection.kobe_matrix or settings.projection.safe_catch:
            raise self._needs_biomass()

    @classmethod
    def _series_in(cls, settings: SeparableSettings) -> dict[str, list[str]]:
        return {"survey_at_age": list(settings.surveys)}

    @classmethod
    def _read_other_formats(
        cls, settings: SeparableSettings, folder: Path, source: str, given: set[str]
    ) -> tuple[SeparableSettings, dict[str, Table], dict[str, str], list[Note]]:
        """The tables in Lowestoft files, and settings that say what the format implies, so that a fit stands alone."""
        if settings.data.lowestoft is None:
            return settings, {}, {}, []
        document = settings.model_dump(mode="json", exclude_none=True)
        del document["data"]["lowestoft"]
        files = read_files(settings.data.lowestoft, folder, source, given | document["data"].keys())
        if "catch_at_age" in files.tables:
            document.setdefault("unit", "thousands")
        if "survey_at_age" in files.tables and "surveys" not in settings.model_fields_set:
            document["surveys"] = {name: {} for name in files.tables["survey_at_age"].other_names("index", [])}
        return validate(SeparableSettings, document, source), files.tables, files.hashes, files.notes

    def _read_fishing(self) -> None:
        """Ages from `flat_from` up share a selectivity, and that of the reference age is one."""
        stated, ages = self._settings.fishing, self._ages
        first, last = self._fbar_ages = stated.fbar_ages or (ages[0], ages[-1] - self._settings.plus_group)
        flat = ages[-2] if stated.flat_from is None else stated.flat_from
        reference = (first + last) // 2 if stated.reference_age is None else stated.reference_age
        for key, values in {"fbar_ages": (first, last), "flat_from": (flat,), "reference_age": (reference,)}.items():
            if not set(values) <= set(ages):
                raise self._reading.error(f"fishing.{key}", f"lies outside the model's ages. Use {spans(ages)}.")
        self._fbar_weights = ((ages >= first) & (ages <= last)) / (last - first + 1)
        self._selected_as = np.minimum(ages, flat)
        self._selected_ages = np.setdiff1d(self._selected_as, min(reference, flat))

    def _read_recruitment(self) -> None:
        if span := self._settings.reference_points.recruitment_years:
            self._reading.within_years("reference_points.recruitment_years", span)
            if span[1] - span[0] + 1 < _LEAST_RECRUIT_YEARS:
                raise self._reading.error(
                    "reference_points.recruitment_years", f"needs {_LEAST_RECRUIT_YEARS} or more years."
                )
        # The recruits of the year after the last catch are estimated only if a survey has seen them.
        after = self.years[-1] + 1
        seen = any(pd.notna(s.values.reindex([after], columns=self._ages[:1]).iloc[0, 0]) for s in self._surveys)
        self._recruit_years = np.arange(self.years[0], after + seen)

    def _stated_parameters(self) -> dict[str, Any]:
        settings = self._settings
        stated = {
            "mean_recruits": settings.recruitment.mean,
            "sigma_r": settings.recruitment.sigma,
            "first_f": settings.fishing.first_f,
            "sigma_f": settings.fishing.sigma,
            "natural_mortality": settings.natural_mortality,
            "relative_selectivity": settings.fishing.selectivity if len(self._selected_ages) else None,
            "initial_numbers": settings.recruitment.initial_numbers,
        }
        for source in self._sources:
            stated |= {f"{source.name}_cv": source.cv, f"{source.name}_catchability": source.catchability}
        return {name: value for name, value in stated.items() if value is not None}

    @property
    def _year_classes(self) -> Integers:
        return self._recruit_years

    @property
    def _components(self) -> dict[str, list[Series]]:
        return {name: [*parts] for name, parts in self._by_source.items()}

    def _needs_biomass(self) -> InputError:
        return self._reading.error(
            "data.biology",
            "gives no stock_weight_kg and maturity, which biomass, reference points and projections need. Add them; "
            "without them, `baranov run` gives F and numbers only.",
        )

    def _check_mode(self, values: Mapping[str, Floats]) -> None:
        """Nothing to refuse: the catch is an observation here, so no stock is too small to yield it."""

    def _build_model(self) -> "pymc.Model":
        from baranov.models.separable.graph import build

        return build(self)

    def _stock(self, draws: Mapping[str, Floats]) -> Any:
        from baranov.models.separable.history import History, WithoutBiomass
        from baranov.models.separable.stock import SeparableStock

        kind: type[History] = SeparableStock if self._biology.has_biomass else WithoutBiomass
        return kind(self, draws)

    @classmethod
    def _blank_tables(cls, settings: SeparableSettings, given: Mapping[str, Table], source: str) -> dict[str, Table]:
        """None: a simulation copies the years and ages of the tables that it is given."""
        if "biology" not in given or given["biology"].frame["maturity"].isna().all():
            raise InputError(
                f"{source}, key data.biology: a simulation records the true SSB. Give weights and maturity."
            )
        return {}

    def _tables_with(self, observations: Mapping[str, Floats]) -> dict[str, pd.DataFrame]:
        parts = {
            source.name: pd.concat(
                pd.DataFrame({"year": series.years, "age": age, "value": observations[series.variable]})
                for age, series in zip(source.values, source.series(), strict=True)
            )
            for source in self._sources
        }
        grid = pd.MultiIndex.from_product([[*self.years, self.years[-1] + 1], self._ages], names=["year", "age"])
        biology = pd.DataFrame({name: values[:-1].ravel() for name, values in self._biology.columns.items()}, grid)
        catch = pd.DataFrame({"number": parts["catch"].set_index(["year", "age"])["value"]}, grid[: -len(self._ages)])
        if self._biology.has_biomass:
            catch["weight_kg"] = biology.pop("catch_weight_kg")
        if self._settings.natural_mortality is not None:
            del biology["natural_mortality"]
        tables = {"catch_at_age": catch.reset_index()} | ({} if biology.empty else {"biology": biology.reset_index()})
        if self._surveys:
            surveys = [parts[s.name].assign(index=s.name, start=s.timing, end=s.timing) for s in self._surveys]
            for rows, survey in zip(surveys, self._surveys, strict=True):
                if survey.plus_group:
                    rows["age"] = rows["age"].astype(str) + np.where(rows["age"] == rows["age"].max(), "+", "")
            tables["survey_at_age"] = pd.concat(surveys, ignore_index=True)
        if self._effort:
            tables["effort"] = parts["effort"][["year", "value"]].rename(columns={"value": "effort"})
        return tables
