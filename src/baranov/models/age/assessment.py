"""An age-model assessment: its settings and data checked against each other."""

from collections.abc import Mapping
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from baranov.arrays import Floats
from baranov.errors import InputError, spans, suggest
from baranov.inputs.assessment import Assessment
from baranov.inputs.observations import CATCH, INDEX, check_distinct, note_unused, read_catch, read_index
from baranov.inputs.policies import catch_shares, check_scenarios
from baranov.inputs.priors import Prior
from baranov.inputs.selectivity import Free, Selectivity
from baranov.inputs.tables import Table
from baranov.models.age import simulation
from baranov.models.age.data import AGE_COMPOSITION, BIOLOGY, binning, read_biology, read_composition
from baranov.models.age.schema import AgeSettings

if TYPE_CHECKING:
    import pymc

    from baranov.models.stock import Stock


class AgeAssessment(Assessment):
    _schema = AgeSettings
    _layouts = {"catch": CATCH, "index": INDEX, "age_composition": AGE_COMPOSITION, "biology": BIOLOGY}  # noqa: RUF012
    _settings: AgeSettings

    def __init__(self, settings: AgeSettings, tables: Mapping[str, Table], source: str) -> None:
        super().__init__(settings, tables, source)
        reading = self._reading
        check_distinct(reading, "fleets", settings.fleets)
        check_distinct(reading, "indices", settings.indices)
        self._fleets = list(settings.fleets)
        self._biology = read_biology(reading)
        self._catch = read_catch(reading, self._fleets)
        self._curves = self._read_curves()
        self._indices = [read_index(reading, name, index.cv, index.years) for name, index in settings.indices.items()]
        self._compositions = [
            read_composition(reading, name, f"fleets.{name}.composition", fleet.composition, self._biology.ages)
            for name, fleet in settings.fleets.items()
            if fleet.composition is not None
        ]
        note_unused(reading, "index", "index", settings.indices, "[indices.{}]")
        note_unused(reading, "age_composition", "fleet", [s.name for s in self._compositions], "fleets.{}.composition")
        self._series = [*self._indices, *self._compositions]
        self._parameters = {"b0": settings.recruitment.b0, "steepness": settings.recruitment.steepness}
        for name, form in self._curves.items():
            self._parameters |= form.parameters(name)
        self._parameters |= {f"{name}_catchability": index.catchability for name, index in settings.indices.items()}
        self._shares = catch_shares(reading, settings.reference_points.catch_shares, self._fleets, self._catch)
        check_scenarios(reading, settings.projection, self._fleets)
        self._check_compositions_are_possible()
        self._check_catch_is_possible()
        self._warn_of_uninformed_parameters()

    def _read_curves(self) -> dict[str, Selectivity]:
        """Selectivity by owner: every fleet, then each index that has a curve of its own."""
        reading, ages = self._reading, self._biology.ages
        curves = {name: fleet.selectivity for name, fleet in self._settings.fleets.items()}
        for name, index in self._settings.indices.items():
            key = f"indices.{name}.selectivity"
            if isinstance(index.selectivity, str):
                if index.selectivity not in self._fleets:
                    remedy = suggest(index.selectivity, self._fleets)
                    raise reading.error(key, f"'{index.selectivity}' is not a fleet. {remedy}")
            elif name in curves:
                raise reading.error(key, "an index with a curve of its own cannot share a fleet's name. Rename it.")
            else:
                curves[name] = index.selectivity
        for name, form in curves.items():
            key = f"{'fleets' if name in self._fleets else 'indices'}.{name}.selectivity"
            if isinstance(form, Free) and (form.ages[0] < ages[0] or form.ages[1] > ages[-1]):
                raise reading.error(f"{key}.ages", f"reaches outside the model's ages. Use {ages[0]} to {ages[-1]}.")
        return curves

    def _check_compositions_are_possible(self) -> None:
        ages = self._biology.ages
        for series in self._compositions:
            caught = np.array([not self._curves[series.name].misses(age) for age in ages])
            impossible = (caught @ binning(series, ages) == 0) & series.observed.any(axis=0)
            if impossible.any():
                raise self._reading.error(
                    f"fleets.{series.name}.selectivity",
                    f"is zero at age {spans(series.bins[impossible])}, where the compositions have fish. "
                    "Let the curve cover that age, or leave it out of the composition's `ages`.",
                )

    def _check_catch_is_possible(self) -> None:
        """No year can yield more than the capped share of the largest unfished stock, whatever the selectivity."""
        biology = self._biology
        to_fishing, survival, spawning = biology.life
        # An upper bound, not the dynamics: `check` has to run without Numba.
        per_recruit = np.cumprod([1, *survival[:-1]]) / np.append(np.ones(len(survival) - 1), 1 - survival[-1])
        biomass = self._largest_b0 * (per_recruit @ (to_fishing * biology.weight)) / (per_recruit @ spawning)
        if (too_large := self._catch.sum(axis=1) > self._settings.harvest.cap * biomass).any():
            raise self._catch_too_large(too_large)

    def _check_mode(self, values: Mapping[str, Floats]) -> None:
        capped = values["uncapped_harvest_rate"] > self._settings.harvest.cap
        if capped.any() and values.get("b0", self._largest_b0) > 0.99 * self._largest_b0:
            raise self._catch_too_large(capped)

    @property
    def _largest_b0(self) -> float:
        b0 = self._settings.recruitment.b0
        return b0.support[1] if isinstance(b0, Prior) else b0

    def _catch_too_large(self, years: np.ndarray) -> InputError:
        return self._reading.error(
            "recruitment.b0",
            f"even the largest B0 allowed, {self._largest_b0:,.0f} t, cannot yield the catch of "
            f"{spans(self.years[years])} ({self._catch[years][0].sum():,.0f} t in {self.years[years][0]}) at a "
            f"harvest rate of up to {self._settings.harvest.cap:g}. "
            "Check that the catch is in tonnes, or allow a larger B0.",
        )

    def _warn_of_uninformed_parameters(self) -> None:
        if not self._series and self._priors:
            self._reading.warn("There is no index or composition, so the results rest on the priors and catch alone.")
            return
        for name, form in self._curves.items():
            estimated = form.parameters(name).keys() & self._priors.keys()
            if estimated and name not in [series.name for series in self._compositions]:
                self._reading.warn(f"'{name}' has no compositions, so its selectivity rests mostly on its priors.")

    def _build_model(self) -> "pymc.Model":
        from baranov.models.age.graph import build

        return build(self)

    def _stock(self, draws: Mapping[str, Floats]) -> "Stock":
        from baranov.models.age.stock import AgeStock

        return AgeStock(self, draws)

    @classmethod
    def _blank_tables(cls, settings: AgeSettings, given: Mapping[str, Table], source: str) -> dict[str, Table]:
        return simulation.blank_tables(settings, given, source)

    def _tables_with(self, observations: Mapping[str, Floats]) -> dict[str, pd.DataFrame]:
        given = {name: table.frame for name, table in self._reading.tables.items()}
        tables = simulation.observation_tables(self._indices, self._compositions, observations)
        # Weights that came from the settings stay there, where editing them still has an effect.
        for name, column in (("index", "cv"), ("age_composition", "sample_size")):
            if name in tables and given[name][column].isna().all():
                del tables[name][column]
        return {"catch": given["catch"], "biology": given["biology"], **tables}
