"""A length-model assessment: its settings and data checked against each other."""

from collections.abc import Mapping
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from baranov.arrays import Floats, Integers
from baranov.errors import spans, suggest
from baranov.inputs.assessment import Assessment
from baranov.inputs.length_selectivity import LengthSelectivity
from baranov.inputs.observations import check_distinct, note_unused, warn_of_unreachable_bins
from baranov.inputs.policies import catch_shares, check_scenarios
from baranov.inputs.priors import Prior
from baranov.inputs.series import Series
from baranov.inputs.tables import Table
from baranov.models.length import simulation
from baranov.models.length.bins import listed, read_bins
from baranov.models.length.biology import BIOLOGY, read_biology
from baranov.models.length.compositions import LENGTH_COMPOSITION, SAMPLE_SIZES, read_composition
from baranov.models.length.fishery import LANDINGS, read_fishery
from baranov.models.length.growth_data import GROWTH_INCREMENTS, GROWTH_MATRIX, read_growth
from baranov.models.length.largest_sizes import unfished_shares, with_plus_group
from baranov.models.length.schema import LengthSettings
from baranov.models.length.surveys import DATED_INDEX, Window, read_survey, read_window

if TYPE_CHECKING:
    import pymc

    from baranov.models.stock import Stock

DEFAULT_PROXY = "F40%"
# The R / R0 at which a start is held when its F would leave nothing.
COLLAPSED = 1e-4
_ANY_CATCHABILITY = Prior(prior="log_uniform", lower=1e-15, upper=1e15)


class LengthAssessment(Assessment):
    _schema = LengthSettings
    _layouts = {  # noqa: RUF012
        "catch": LANDINGS,
        "index": DATED_INDEX,
        "length_composition": LENGTH_COMPOSITION,
        "sample_sizes": SAMPLE_SIZES,
        "biology": BIOLOGY,
        "growth_increments": GROWTH_INCREMENTS,
        "growth_matrix": GROWTH_MATRIX,
    }
    _settings: LengthSettings

    def __init__(self, settings: LengthSettings, tables: Mapping[str, Table], source: str) -> None:
        super().__init__(settings, tables, source)
        reading = self._reading
        if len(self.years) < 2:
            raise reading.error("years", "covers one year only. The length model needs two or more.")
        self._fleets = [fleet] = list(settings.fleets)
        self._bins = read_bins(reading, settings)
        self._biology = read_biology(reading, settings, self._bins)
        self._growth = read_growth(reading, settings.growth, self._bins, self._biology.increment_limits)
        self._check_recruits_fit()
        self._biology = with_plus_group(reading, settings, self._bins, self._biology, self._growth)
        # A hindcast adds a year that was not fitted, and which must not move the start or the stock-recruit curve.
        self._fitted_years = len(self.years)
        self._fishery = read_fishery(reading, fleet, settings.fleet)
        self._catch = self._fishery.catch[:, None]
        self._curves = self._read_curves()
        self._read_observations()
        self._parameters = self._list_parameters()
        self._ranges = self._read_size_ranges()
        self._shares = catch_shares(reading, settings.reference_points.catch_shares, self._fleets, self._catch)
        check_scenarios(reading, settings.projection, self._fleets)
        self._read_reference_points()
        self._check_sizes_are_reachable()
        self._warn_of_uninformed_parameters()

    @classmethod
    def _series_in(cls, settings: LengthSettings) -> dict[str, list[str]]:
        stated = [(name, s.composition) for group in (settings.fleets, settings.indices) for name, s in group.items()]
        sampled = [composition.source or name for name, composition in stated if composition]
        return {
            "catch": list(settings.fleets),
            "index": list(settings.indices),
            "length_composition": sampled,
            "sample_sizes": sampled,
        }

    def _read_curves(self) -> dict[str, LengthSelectivity]:
        """Selectivity by owner: the fishery's periods in order, then each index that has a curve of its own."""
        reading, settings, [fleet] = self._reading, self._settings, self._fleets
        later = sorted(settings.fleet.selectivity_from.items(), key=lambda period: int(period[0]))
        curves = {fleet: settings.fleet.selectivity} | {f"{fleet}_from_{year}": form for year, form in later}
        if shared := {*curves, "growth"} & settings.indices.keys() | {"growth"} & {fleet}:
            raise reading.error("indices", f"the name '{shared.pop()}' is taken by the fleet or by growth. Rename it.")
        check_distinct(reading, "indices", [fleet, *settings.indices])
        own = {name: i.selectivity for name, i in settings.indices.items() if not isinstance(i.selectivity, str)}
        for name, index in settings.indices.items():
            key = f"indices.{name}.selectivity"
            if index.measures == "lpue" and index.selectivity != fleet:
                raise reading.error(key, f"LPUE has the fishery's selectivity. Write selectivity = '{fleet}'.")
            if isinstance(index.selectivity, str) and index.selectivity not in (fleet, *own):
                remedy = suggest(index.selectivity, [fleet, *own])
                raise reading.error(key, f"'{index.selectivity}' is not the fleet, or an index with a curve. {remedy}")
        for name, form in (curves | own).items():
            for key, stated in form.parameters(name).items():
                if key.endswith("l50"):
                    lower, upper = stated.support if isinstance(stated, Prior) else (stated, stated)
                    if 0 < upper < self._bins.upper[-1] / 8 or lower > 4 * self._bins.upper[-1]:
                        reading.warn(
                            f"{key} is {stated}, far from the bins ({self._bins}). "
                            "Check for centimetres given for millimetres, or the reverse."
                        )
        return curves | own

    def _curve_rows(self, name: str, years: Integers) -> Integers:
        """For each year, the place in `_curves` of the selectivity of the fleet or an index."""
        index = self._settings.indices.get(name)
        owner = index.selectivity if index and isinstance(index.selectivity, str) else name
        if owner in self._fleets:
            return self._fishery.period[years - self.years[0]]
        return np.full(len(years), list(self._curves).index(owner))

    def _read_observations(self) -> None:
        reading, settings, [fleet] = self._reading, self._settings, self._fleets
        self._indices = [
            read_survey(reading, name, index)
            for name, index in settings.indices.items()
            if index.measures != "lengths_only"
        ]
        self._samples = []
        if (stated := settings.fleet.composition) is not None:
            self._samples.append(read_composition(reading, fleet, f"fleets.{fleet}.composition", stated, self._bins))
        for name, index in settings.indices.items():
            if index.composition is not None:
                key = f"indices.{name}.composition"
                self._samples.append(read_composition(reading, name, key, index.composition, self._bins, index.years))
        seen: list[Series] = [*self._indices, *(sample.series for sample in self._samples)]
        self._windows = {
            series.variable: Window.whole_year(series.years)
            if series.name == fleet
            else read_window(reading, series.name, settings.indices[series.name], series.years)
            for series in seen
        }
        self._series = [self._fishery.series, *seen, *([self._growth.series] if self._growth.series else [])]
        note_unused(reading, "index", "index", settings.indices, "[indices.{}]")
        for name, index in settings.indices.items():
            table = reading.tables.get("index")
            if index.measures == "lengths_only" and table and table.rows_for("index", name)["value"].notna().any():
                reading.warn(f"{table.name}: the values of '{name}' are left out, as it measures 'lengths_only'.")
        for name in ("length_composition", "sample_sizes"):
            note_unused(reading, name, "source", [sample.source for sample in self._samples], "composition for '{}'")

    def _list_parameters(self) -> dict[str, float | Prior]:
        settings = self._settings
        growth, recruitment, initial = settings.growth, settings.recruitment, settings.initial
        stated: dict[str, float | Prior | None] = {
            "recruitment_median": recruitment.median,
            "steepness": recruitment.steepness,
            "initial_abundance": initial.total,
            "initial_fishing_mortality": None if initial.composition == "given" else initial.fishing_mortality or 0.0,
            "natural_mortality_rate": settings.natural_mortality.rate,
            "fishing_median": settings.fishing.median,
        }
        for name, deviations in (
            ("recruitment", recruitment.deviations),
            ("initial", initial.spread),
            ("natural_mortality", settings.natural_mortality.deviations),
            ("fishing", settings.fishing.deviations),
        ):
            stated[f"{name}_sd"] = deviations.sd if deviations else None
        if recruitment.sizes.bins > 1:
            stated |= {"recruit_size_alpha": recruitment.sizes.alpha, "recruit_size_beta": recruitment.sizes.beta}
        if growth.parametric:
            stated |= {f"growth_{key}": getattr(growth, key) for key in ("linf", "k", "cv", "cv_slope")}
        owned: list[tuple[str, float | Prior | None]] = [
            pair for name, form in self._curves.items() for pair in form.parameters(name).items()
        ]
        for series in self._indices:
            index = settings.indices[series.name]
            if index.gear is not None and index.gear.efficiency is not None:
                owned.append((f"{series.name}_efficiency", index.gear.efficiency))
            else:
                owned.append((f"{series.name}_catchability", index.catchability or _ANY_CATCHABILITY))
            owned += [(f"{series.name}_{key}", getattr(index, key)) for key in ("sd", "extra_sd", "saturation")]
        for sample in self._samples:
            if sample.stated.measurement_error is not None:
                owned.append((f"{sample.series.name}_length_cv", sample.stated.measurement_error.cv))
        for name, value in owned:
            if value is not None:
                if stated.get(name) is not None:
                    raise self._reading.error("indices", f"two parameters would be named {name}. Rename the index.")
                stated[name] = value
        return {name: value for name, value in stated.items() if value is not None}

    def _read_size_ranges(self) -> dict[str, Floats]:
        """Ones over the bins of each range. Ranges name their first and last bins, and the last may lie beyond."""
        bins, ranges = self._bins, {"total": np.ones(len(self._bins))}
        for name, (first, last) in self._settings.outputs.size_ranges.items():
            ends = bins.named(np.array([first, min(last, bins.lower[-1])]))
            if name in ("total", "selected") or ends.min() < 0:
                cause = "that name is taken. Choose another." if ends.min() >= 0 else f"does not fit the bins, {bins}."
                raise self._reading.error(f"outputs.size_ranges.{name}", f"{cause} Name bins by their lower bounds.")
            ranges[name] = np.isin(np.arange(len(bins)), range(ends[0], ends[1] + 1)).astype(float)
        return ranges

    def _read_reference_points(self) -> None:
        reading, stated, years = self._reading, self._settings.reference_points, self.years

        def mean_over(key: str, among: Integers, default: tuple[int, int]) -> Floats:
            span = getattr(stated, key) or default
            reading.within_years(f"reference_points.{key}", span)
            if not (chosen := (among >= span[0]) & (among <= span[1])).any():
                raise reading.error(f"reference_points.{key}", f"no recruitment is estimated in {years[0]}. Widen it.")
            return chosen / chosen.sum()

        # Weights that give the means on which B_MSY and the projections rest.
        self._recruitment_weights = mean_over("recruitment_years", years[1:], (years[0], years[-1]))
        self._mortality_weights = mean_over("natural_mortality_years", years, (years[-1], years[-1]))
        self._proxy = stated.proxy
        if stated.proxy is None and self._settings.recruitment.steepness is None:
            self._proxy = DEFAULT_PROXY
            reading.warn(f"reference_points.proxy is not given, so {DEFAULT_PROXY} stands for F_MSY.")

    @property
    def _year_classes(self) -> Integers:
        return self.years[:0] if self._settings.recruitment.deviations is None else self.years[1:]

    def _check_recruits_fit(self) -> None:
        if self._settings.recruitment.sizes.bins > len(self._bins):
            cause = f"is more than the model's {len(self._bins)}. Lower it."
            raise self._reading.error("recruitment.sizes.bins", cause)

    def _check_sizes_are_reachable(self) -> None:
        """Refuse animals seen at sizes that neither recruitment, growth nor the first year can supply."""
        bins, recruited = self._bins, self._settings.recruitment.sizes.bins
        increments, matrix = self._growth.increments, self._growth.matrix
        moves = increments[:, 1:] > increments[:, :-1] if matrix is None else matrix > 0
        reached = np.arange(len(bins)) < recruited
        if self._biology.initial is not None:
            reached |= self._biology.initial > 0
        for place in range(len(bins)):
            reached |= moves[place] & reached[place]
        for sample in self._samples:
            series = sample.series
            impossible = (reached @ sample.binning == 0) & series.observed.any(axis=0)
            if self._biology.initial is not None and series.years[0] == self.years[0]:
                impossible |= (self._biology.initial @ sample.binning == 0) & (series.observed[0] > 0)
            if impossible.any() and sample.stated.measurement_error is None:
                raise self._reading.error(
                    "growth",
                    f"'{series.name}' has animals at length {listed(series.bins[impossible])}, where the model can "
                    "have none. Check the growth, its limits, recruitment.sizes.bins and initial_proportion.",
                )
            if sample.stated.measurement_error is None:
                # The most generous growth that the priors allow.
                shares = unfished_shares(self._settings, self._biology, self._growth, 0.975) @ sample.binning
                key = f"{'fleets' if series.name in self._fleets else 'indices'}.{series.name}.composition"
                warn_of_unreachable_bins(self._reading, key, series, shares, "growth.linf and growth.cv")

    def _warn_of_uninformed_parameters(self) -> None:
        reading = self._reading
        if not self._indices and not self._samples:
            reading.warn("There is no index or composition, so the results rest on the priors and catch alone.")
            return
        sampled = {row for s in self._samples for row in self._curve_rows(s.series.name, s.series.years)}
        for place, (name, form) in enumerate(self._curves.items()):
            if place not in sampled and form.parameters(name).keys() & self._priors.keys():
                reading.warn(f"'{name}' has no compositions, so its selectivity rests mostly on its priors.")

    def _check_mode(self, values: Mapping[str, Floats]) -> None:
        from_recruits = "initial_abundance" not in self._parameters and "steepness" in self._parameters
        if from_recruits and values["ssb"][0] < 2 * COLLAPSED * values["stock_recruit_b0"]:
            raise self._reading.error("initial.fishing_mortality", "leaves no stock at this steepness. Lower it.")
        series, limit = self._fishery.series, self._settings.fishing.maximum
        at_limit = values["fishing_mortality"][self._fishery.fished] > limit
        short = at_limit & (series.observed / values[f"{series.variable}_expected"] - 1 > 5 * series.sigma)
        if short.any():
            raise self._reading.error(
                "recruitment.median",
                f"the best fit cannot yield the catch of {spans(series.years[short])} with F up to {limit:g}. Check "
                "that the catch is in tonnes and the units of length_weight, or allow a larger stock.",
            )

    def _build_model(self) -> "pymc.Model":
        from baranov.models.length.graph import build

        return build(self)

    def _complete_prior_draw(
        self, model: "pymc.Model", values: dict[str, Floats], evaluate: Any, rng: np.random.Generator
    ) -> dict[str, Floats]:
        from baranov.models.length.prior import fish_by_the_prior

        return fish_by_the_prior(self, model, values, evaluate, rng)

    def _stock(self, draws: Mapping[str, Floats]) -> "Stock":
        from baranov.models.length.stock import LengthStock

        return LengthStock(self, draws)

    @classmethod
    def _blank_tables(cls, settings: LengthSettings, given: Mapping[str, Table], source: str) -> dict[str, Table]:
        return simulation.blank_tables(settings, given, source)

    def _tables_with(self, observations: Mapping[str, Floats]) -> dict[str, pd.DataFrame]:
        return simulation.tables_with(self, observations)
