"""Reading the length model's settings and tables into its data."""

from collections.abc import Mapping, Sequence

import numpy as np

from baranov.common.arrays import Floats, Integers
from baranov.common.errors import suggest
from baranov.config.context import InputContext
from baranov.config.priors import Prior
from baranov.curves.selectivity import LengthSelectivity
from baranov.data.observations import check_distinct, note_unused
from baranov.likelihoods.series import IndexSeries, Series
from baranov.models.length.bins import Bins, read_bins
from baranov.models.length.biology import read_biology
from baranov.models.length.compositions import LengthSample, read_composition
from baranov.models.length.data import LengthData
from baranov.models.length.fishery import read_fishery
from baranov.models.length.growth_data import read_growth
from baranov.models.length.largest_sizes import with_plus_group
from baranov.models.length.schema import LengthSettings
from baranov.models.length.surveys import Window, read_survey, read_window
from baranov.models.length.validation import check_sizes_are_reachable, warn_of_uninformed_parameters
from baranov.models.policies import catch_shares, check_scenarios

DEFAULT_PROXY = "F40%"
_ANY_CATCHABILITY = Prior(prior="log_uniform", lower=1e-15, upper=1e15)


def read(settings: LengthSettings, context: InputContext) -> LengthData:
    years, points = context.years, settings.reference_points
    if len(years) < 2:
        raise context.error("years", "covers one year only. The length model needs two or more.")
    fleets = [fleet] = list(settings.fleets)
    bins = read_bins(context, settings)
    biology = read_biology(context, settings, bins)
    growth = read_growth(context, settings.growth, bins, biology.increment_limits)
    if settings.recruitment.sizes.bins > len(bins):
        raise context.error("recruitment.sizes.bins", f"is more than the model's {len(bins)}. Lower it.")
    fishery, curves = read_fishery(context, fleet, settings.fleet), _read_curves(context, settings, bins)
    indices, samples, windows = _read_observations(context, settings, bins)
    proxy = points.proxy
    if proxy is None and settings.recruitment.steepness is None:
        proxy = DEFAULT_PROXY
        context.warn(f"reference_points.proxy is not given, so {DEFAULT_PROXY} stands for F_MSY.")
    data = LengthData(
        settings=settings,
        context=context,
        fleets=fleets,
        catch=fishery.catch[:, None],
        series=[fishery.series, *indices, *(sample.series for sample in samples), *filter(None, [growth.series])],
        indices=indices,
        parameters=_list_parameters(context, settings, curves, indices, samples),
        year_classes=years[:0] if settings.recruitment.deviations is None else years[1:],
        bins=bins,
        biology=with_plus_group(context, settings, bins, biology, growth),
        growth=growth,
        fishery=fishery,
        curves=curves,
        samples=samples,
        windows=windows,
        ranges=_read_size_ranges(context, settings, bins),
        shares=catch_shares(context, points.catch_shares, fleets, fishery.catch[:, None]),
        proxy=proxy,
        recruitment_weights=_mean_over(context, "recruitment_years", points.recruitment_years, years[1:], years[0]),
        mortality_weights=_mean_over(
            context, "natural_mortality_years", points.natural_mortality_years, years, years[-1]
        ),
        fitted_years=len(years),
    )
    check_scenarios(context, settings.projection, fleets)
    check_sizes_are_reachable(data)
    warn_of_uninformed_parameters(data)
    return data


def series_in(settings: LengthSettings) -> dict[str, list[str]]:
    stated = [(name, s.composition) for group in (settings.fleets, settings.indices) for name, s in group.items()]
    sampled = [composition.source or name for name, composition in stated if composition]
    return {
        "catch": list(settings.fleets),
        "index": list(settings.indices),
        "length_composition": sampled,
        "sample_sizes": sampled,
    }


def _read_curves(context: InputContext, settings: LengthSettings, bins: Bins) -> dict[str, LengthSelectivity]:
    """Selectivity by owner: the fishery's periods in order, then each index that has a curve of its own."""
    [fleet] = settings.fleets
    later = sorted(settings.fleet.selectivity_from.items(), key=lambda period: int(period[0]))
    curves = {fleet: settings.fleet.selectivity} | {f"{fleet}_from_{year}": form for year, form in later}
    if shared := {*curves, "growth"} & settings.indices.keys() | {"growth"} & {fleet}:
        raise context.error("indices", f"the name '{shared.pop()}' is taken by the fleet or by growth. Rename it.")
    check_distinct(context, "indices", [fleet, *settings.indices])
    own = {name: i.selectivity for name, i in settings.indices.items() if not isinstance(i.selectivity, str)}
    for name, index in settings.indices.items():
        key = f"indices.{name}.selectivity"
        if index.measures == "lpue" and index.selectivity != fleet:
            raise context.error(key, f"LPUE has the fishery's selectivity. Write selectivity = '{fleet}'.")
        if isinstance(index.selectivity, str) and index.selectivity not in (fleet, *own):
            remedy = suggest(index.selectivity, [fleet, *own])
            raise context.error(key, f"'{index.selectivity}' is not the fleet, or an index with a curve. {remedy}")
    for name, form in (curves | own).items():
        for key, stated in form.parameters(name).items():
            if key.endswith("l50"):
                lower, upper = stated.support if isinstance(stated, Prior) else (stated, stated)
                if 0 < upper < bins.upper[-1] / 8 or lower > 4 * bins.upper[-1]:
                    context.warn(
                        f"{key} is {stated}, far from the bins ({bins}). "
                        "Check for centimetres given for millimetres, or the reverse."
                    )
    return curves | own


def _read_observations(
    context: InputContext, settings: LengthSettings, bins: Bins
) -> tuple[list[IndexSeries], list[LengthSample], dict[str, Window]]:
    [fleet] = settings.fleets
    indices = [
        read_survey(context, name, index)
        for name, index in settings.indices.items()
        if index.measures != "lengths_only"
    ]
    samples = []
    if (stated := settings.fleet.composition) is not None:
        samples.append(read_composition(context, fleet, f"fleets.{fleet}.composition", stated, bins))
    for name, index in settings.indices.items():
        if index.composition is not None:
            key = f"indices.{name}.composition"
            samples.append(read_composition(context, name, key, index.composition, bins, index.years))
    seen: list[Series] = [*indices, *(sample.series for sample in samples)]
    windows = {
        series.variable: Window.whole_year(series.years)
        if series.name == fleet
        else read_window(context, series.name, settings.indices[series.name], series.years)
        for series in seen
    }
    note_unused(context, "index", "index", settings.indices, "[indices.{}]")
    for name, index in settings.indices.items():
        table = context.tables.get("index")
        if index.measures == "lengths_only" and table and table.rows_for("index", name)["value"].notna().any():
            context.warn(f"{table.name}: the values of '{name}' are left out, as it measures 'lengths_only'.")
    for name in ("length_composition", "sample_sizes"):
        note_unused(context, name, "source", [sample.source for sample in samples], "composition for '{}'")
    return indices, samples, windows


def _list_parameters(
    context: InputContext,
    settings: LengthSettings,
    curves: Mapping[str, LengthSelectivity],
    indices: Sequence[IndexSeries],
    samples: Sequence[LengthSample],
) -> dict[str, float | Prior]:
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
        pair for name, form in curves.items() for pair in form.parameters(name).items()
    ]
    for series in indices:
        index = settings.indices[series.name]
        if index.gear is not None and index.gear.efficiency is not None:
            owned.append((f"{series.name}_efficiency", index.gear.efficiency))
        else:
            owned.append((f"{series.name}_catchability", index.catchability or _ANY_CATCHABILITY))
        owned += [(f"{series.name}_{key}", getattr(index, key)) for key in ("sd", "extra_sd", "saturation")]
    for sample in samples:
        owned += sample.series.parameters.items()
        if sample.stated.measurement_error is not None:
            owned.append((f"{sample.series.name}_length_cv", sample.stated.measurement_error.cv))
    for name, value in owned:
        if value is not None:
            if stated.get(name) is not None:
                raise context.error("indices", f"two parameters would be named {name}. Rename the index.")
            stated[name] = value
    return {name: value for name, value in stated.items() if value is not None}


def _read_size_ranges(context: InputContext, settings: LengthSettings, bins: Bins) -> dict[str, Floats]:
    """Ones over the bins of each range. Ranges name their first and last bins, and the last may lie beyond."""
    ranges = {"total": np.ones(len(bins))}
    for name, (first, last) in settings.outputs.size_ranges.items():
        ends = bins.named(np.array([first, min(last, bins.lower[-1])]))
        if name in ("total", "selected") or ends.min() < 0:
            cause = "that name is taken. Choose another." if ends.min() >= 0 else f"does not fit the bins, {bins}."
            raise context.error(f"outputs.size_ranges.{name}", f"{cause} Name bins by their lower bounds.")
        ranges[name] = np.isin(np.arange(len(bins)), range(ends[0], ends[1] + 1)).astype(float)
    return ranges


def _mean_over(context: InputContext, key: str, span: tuple[int, int] | None, among: Integers, first: int) -> Floats:
    """The weights of a mean over a span of years, which by default runs from the `first` to the model's last."""
    span = span or (first, context.years[-1])
    context.within_years(f"reference_points.{key}", span)
    if not (chosen := (among >= span[0]) & (among <= span[1])).any():
        raise context.error(f"reference_points.{key}", f"no recruitment is estimated in {span[0]}. Widen it.")
    return chosen / chosen.sum()
