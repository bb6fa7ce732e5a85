"""An age-model assessment: its settings and data checked against each other."""

from collections.abc import Mapping
from dataclasses import replace
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from baranov.arrays import Floats, Integers
from baranov.errors import InputError, spans, suggest
from baranov.inputs.assessment import Assessment
from baranov.inputs.observations import (
    CATCH_IN_EITHER_UNIT,
    INDEX,
    check_distinct,
    note_unused,
    read_catch_in_either_unit,
    read_index,
)
from baranov.inputs.overdispersed import ProcessErrorIndex
from baranov.inputs.policies import catch_shares, check_scenarios
from baranov.inputs.priors import Prior
from baranov.inputs.selectivity import Free, Selectivity
from baranov.inputs.series import CompositionSeries, IndexSeries
from baranov.inputs.tables import Table
from baranov.inputs.weighting import REWEIGHTING, Weighting
from baranov.models.age import compositions, simulation
from baranov.models.age.biology import BIOLOGY, read_biology
from baranov.models.age.deviations import deviation_parameters, years_in
from baranov.models.age.schema import AgeSettings, Fleet, Index, Loess
from baranov.models.age.timing import life_rows

if TYPE_CHECKING:
    import pymc

    from baranov.models.stock import Stock

_THETA = Prior(prior="log_uniform", lower=1e-3, upper=1e3)
INITIAL_CATCH_CV = 0.05
# The SSB / B0 at which a start is held when its rates would leave nothing.
COLLAPSED = 1e-4


class AgeAssessment(Assessment):
    _schema = AgeSettings
    _layouts = {  # noqa: RUF012
        "catch": CATCH_IN_EITHER_UNIT,
        "index": INDEX,
        "age_composition": compositions.AGE_COMPOSITION,
        "length_composition": compositions.LENGTH_COMPOSITION,
        "biology": BIOLOGY,
        "ageing_error": compositions.AGEING_ERROR,
        "reweighting": REWEIGHTING,
    }
    _settings: AgeSettings

    def __init__(self, settings: AgeSettings, tables: Mapping[str, Table], source: str) -> None:
        super().__init__(settings, tables, source)
        reading = self._reading
        check_distinct(reading, "fleets", settings.fleets)
        check_distinct(reading, "indices", settings.indices)
        self._fleets = list(settings.fleets)
        self._biology = read_biology(reading, settings)
        self._catch, self._counted = read_catch_in_either_unit(reading, self._fleets)
        self._curves: dict[str, Selectivity] = {}
        # For each fleet and index, by its key: the name of its curve in each year, to the year after the last.
        self._curve_in_year: dict[str, list[str]] = {}
        for key, name, sampler in settings.samplers:
            self._read_curves(key, name, sampler)
        self._indices = [self._read_index(name, index) for name, index in settings.indices.items()]
        note_unused(reading, "index", "index", settings.indices, "[indices.{}]")
        self._samples = self._read_samples()
        self._series = [*self._indices, *(sample.series for sample in self._samples)]
        self._parameters = self._name_parameters()
        self._check_start()
        self._shares_of(self._catch)
        check_scenarios(reading, settings.projection, self._fleets)
        self._check_compositions_are_possible()
        self._check_catch_is_possible()
        self._warn_of_uninformed_parameters()
        self._check_weighting()

    @classmethod
    def _series_in(cls, settings: AgeSettings) -> dict[str, list[str]]:
        samplers = [(name, sampler) for _, name, sampler in settings.samplers]
        return {
            "catch": list(settings.fleets),
            "index": list(settings.indices),
            "age_composition": [s.composition.source or name for name, s in samplers if s.composition],
            "length_composition": [s.length_composition.source or name for name, s in samplers if s.length_composition],
        }

    def _read_curves(self, key: str, name: str, sampler: Fleet | Index) -> None:
        reading, ages = self._reading, self._biology.ages
        if isinstance(sampler.selectivity, str):
            if sampler.selectivity not in self._fleets:
                remedy = suggest(sampler.selectivity, self._fleets)
                raise reading.error(f"{key}.selectivity", f"'{sampler.selectivity}' is not a fleet. {remedy}")
            self._curve_in_year[key] = self._curve_in_year[f"fleets.{sampler.selectivity}"]
            return
        curves = [(f"{key}.selectivity", name, int(self.years[0]), sampler.selectivity)]
        for year, form in sorted(sampler.periods.items()) if isinstance(sampler, Fleet) else ():
            if year not in self.years[1:]:
                raise reading.error(f"{key}.periods", f"a period cannot start in {year}. Use {spans(self.years[1:])}.")
            curves.append((f"{key}.periods.{year}", f"{name}_{year}", year, form))
        in_year = self._curve_in_year[key] = []
        for place, curve, year, form in curves:
            if curve in self._curves:
                raise reading.error(place, f"its curve would share the name '{curve}' with another. Rename one.")
            if isinstance(form, Free) and (form.ages[0] < ages[0] or form.ages[1] > ages[-1]):
                raise reading.error(f"{place}.ages", f"reaches outside the model's ages. Use {ages[0]} to {ages[-1]}.")
            self._curves[curve] = form
            in_year[year - self.years[0] :] = [curve] * (self.years[-1] + 2 - year)

    def _read_index(self, name: str, stated: Index) -> IndexSeries:
        if isinstance(stated.cv, Loess):
            series = read_index(self._reading, name, None, stated.years, loess_span=stated.cv.loess_span)
        else:
            series = read_index(self._reading, name, stated.cv, stated.years)
        if isinstance(stated.process_cv, Prior):
            return ProcessErrorIndex(series.name, series.years, series.observed, series.sigma)
        return replace(series, sigma=np.sqrt(np.log(np.exp(series.sigma**2) + stated.process_cv**2)))

    def _read_samples(self) -> list[compositions.Sample]:
        reading, biology, samples = self._reading, self._biology, []
        misread = compositions.read_ageing_error(reading, self._settings.ageing_error, biology.ages)
        for key, name, sampler in self._settings.samplers:
            if ages := sampler.composition:
                samples.append(compositions.read_ages(reading, name, f"{key}.composition", ages, biology.ages, misread))
            if lengths := sampler.length_composition:
                samples.append(compositions.read_lengths(reading, name, f"{key}.length_composition", lengths, biology))
        for place, sample in enumerate(samples):
            if any(sample.series.variable == other.series.variable for other in samples[:place]):
                raise reading.error(sample.key, "a fleet of this name has compositions too. Rename the index.")
        for axis, setting in (("age", "composition"), ("length", "length_composition")):
            used = [sample.source for sample in samples if sample.series.axis == axis]
            note_unused(reading, f"{axis}_composition", "fleet", used, f"{setting} for it")
        if record := reading.tables.get("reweighting"):
            last = record.frame[record.frame["step"] == record.frame["step"].max()]
            sizes = {name: rows["sample_size"].to_numpy() for name, rows in last.groupby("series")}
            samples = [
                replace(s, series=replace(s.series, sample_size=sizes.get(s.series.variable, s.series.sample_size)))
                for s in samples
            ]
        return samples

    def _name_parameters(self) -> dict[str, float | Prior]:
        recruitment = self._settings.recruitment
        named = {"b0": recruitment.b0, "steepness": recruitment.steepness, **self._biology.mortality_scale}
        if recruitment.initial_depletion != 1:
            named["initial_depletion"] = recruitment.initial_depletion
        if recruitment.deviations is not None:
            named |= deviation_parameters(self._reading, recruitment.deviations)
        for name, fleet in self._settings.fleets.items():
            if fleet.initial_harvest_rate is not None:
                named[f"{name}_initial_harvest_rate"] = fleet.initial_harvest_rate
            elif fleet.initial_catch is not None:
                named[f"{name}_initial_harvest_rate"] = Prior(
                    prior="uniform", lower=0, upper=self._settings.harvest.cap
                )
        for name, form in self._curves.items():
            named |= form.parameters(name)
        for name, index in self._settings.indices.items():
            named[f"{name}_catchability"] = index.catchability
            if index.process_cv != 0:
                named[f"{name}_process_cv"] = index.process_cv
        for sample in self._samples:
            if sample.stated.likelihood == "dirichlet_multinomial":
                named[f"{sample.series.variable}_theta"] = sample.stated.theta or _THETA
        return named

    @property
    def _starts_fished(self) -> bool:
        return any(f"{fleet}_initial_harvest_rate" in self._parameters for fleet in self._fleets)

    @property
    def _year_classes(self) -> Integers:
        stated = self._settings.recruitment.deviations
        return self.years[:0] if stated is None else years_in(stated.years)

    def _check_start(self) -> None:
        for name, fleet in self._settings.fleets.items():
            if isinstance(rate := fleet.initial_harvest_rate, float) and rate > self._settings.harvest.cap:
                raise self._reading.error(f"fleets.{name}.initial_harvest_rate", "is above harvest.cap. Lower it.")
        if "initial_depletion" not in self._parameters:
            return
        if self._starts_fished:
            cause = "follows from the fleets' initial harvest rates or catches. Remove it, or them."
            raise self._reading.error("recruitment.initial_depletion", cause)
        self._reading.warn(
            "recruitment.initial_depletion scales the unfished numbers at every age alike. That start is no "
            "equilibrium: it has too many old fish for a stock that fishing has depleted, which biases the status. "
            "If the stock was fished before the first year, remove it and give each fleet an initial_harvest_rate "
            "or an initial_catch.",
            foremost=True,
        )

    def _curves_of(self, sample: compositions.Sample) -> list[str]:
        """The name of the curve in each year of a composition."""
        in_year = self._curve_in_year[sample.owner]
        return [in_year[row] for row in sample.series.years - self.years[0]]

    def _shares_of(self, tonnes: Floats) -> Floats:
        return catch_shares(self._reading, self._settings.reference_points.catch_shares, self._fleets, tonnes)

    @property
    def _catch_units(self) -> list[str]:
        return ["fish" if counted else "t" for counted in self._counted]

    @property
    def _units(self) -> Floats:
        """What a fish of each age counts for in each fleet's catch."""
        return np.where(self._counted[:, None], 1.0, self._biology.weight)

    def _life(self, mortality_scale: float | Floats) -> Floats:
        """The dynamics' (..., row, age) schedule, for one value or for each draw of the scale of M."""
        biology = self._biology
        mortality = np.multiply.outer(mortality_scale, biology.mortality)
        return np.stack(life_rows(self._settings.timing, mortality, biology.maturity * biology.weight), axis=-2)

    def _check_compositions_are_possible(self) -> None:
        for sample in self._samples:
            caught = [
                [not self._curves[name].misses(age) for age in self._biology.ages] for name in self._curves_of(sample)
            ]
            impossible = ((caught @ sample.matrix == 0) & (sample.series.observed > 0)).any(axis=0)
            if impossible.any():
                axis = sample.series.axis
                if not sample.matrix[:, impossible].any():
                    raise self._reading.error(
                        sample.key,
                        f"the data have fish at {axis} {spans(sample.series.bins[impossible])}, which none can reach. "
                        f"Check biology.growth and its cv, look for an outlier, or narrow the composition's `{axis}s`.",
                    )
                raise self._reading.error(
                    sample.key,
                    f"the model's catch is zero at {axis} {spans(sample.series.bins[impossible])}, where the data have "
                    f"fish. Let the selectivity cover it, or leave it out of the composition's `{axis}s`.",
                )

    def _check_catch_is_possible(self) -> None:
        """No year can yield more than the capped share of the largest unfished stock, whatever the selectivity."""
        scale = next(iter(self._biology.mortality_scale.values()), 1.0)
        if self._settings.recruitment.deviations or isinstance(scale, Prior):
            return  # no such bound holds; the mode is checked instead
        to_fishing, survival, *spawning = self._life(scale)
        # An upper bound, not the dynamics: `check` has to run without Numba.
        per_recruit = np.cumprod([1, *survival[:-1]]) / np.append(np.ones(len(survival) - 1), 1 - survival[-1])
        exploitable = self._largest_b0 * (self._units @ (per_recruit * to_fishing)) / (per_recruit @ sum(spawning))
        for alike in (self._counted, ~self._counted):
            if (too_large := (self._catch / exploitable)[:, alike].sum(axis=1) > self._settings.harvest.cap).any():
                raise self._catch_too_large(too_large)

    def _check_mode(self, values: Mapping[str, Floats]) -> None:
        if self._starts_fished and values["initial_ssb"] < 1.01 * COLLAPSED * values.get("b0", self._largest_b0):
            cause = "the initial harvest rates leave no stock in equilibrium at this steepness. Lower them."
            raise self._reading.error("fleets", cause)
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
            f"{spans(self.years[years])} at a harvest rate of up to {self._settings.harvest.cap:g}. "
            "Check the catch and its units, or allow a larger B0.",
        )

    def _warn_of_uninformed_parameters(self) -> None:
        if not self._series and self._priors:
            self._reading.warn("There is no index or composition, so the results rest on the priors and catch alone.")
            return
        sampled = {name for sample in self._samples for name in self._curves_of(sample)}
        for name, form in self._curves.items():
            if name not in sampled and form.parameters(name).keys() & self._priors.keys():
                self._reading.warn(f"'{name}' has no compositions, so its selectivity rests mostly on its priors.")

    def _check_weighting(self) -> None:
        if self._settings.weighting is None:
            return
        if not self._reweighted:
            raise self._reading.error("weighting", "there is no composition that it can reweight. Remove it.")
        chosen = [series.variable for series in self._reweighted]
        for sample in self._samples:
            if sample.series.variable not in chosen:
                self._reading.info(f"{sample.key} is not reweighted: it has one year only, or weights itself.")

    @property
    def _reweighted(self) -> list[CompositionSeries]:
        return [s.series for s in self._samples if s.stated.likelihood == "multinomial" and len(s.series.years) > 1]

    @property
    def _pending_weighting(self) -> Weighting | None:
        return None if "reweighting" in self._reading.tables else self._settings.weighting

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
        return simulation.tables_with(self._reading.tables, self._indices, self._samples, observations)
