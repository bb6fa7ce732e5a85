"""Reading the length model's settings and tables into its data."""

from collections.abc import Mapping, Sequence

import numpy as np

from baranov.common.arrays import Floats, Integers
from baranov.common.errors import suggest
from baranov.config.context import InputContext
from baranov.config.priors import Prior
from baranov.curves.selectivity.curve import Curve
from baranov.data.observations import check_distinct, note_unused
from baranov.likelihoods.series import IndexSeries, Series
from baranov.models.length.bins import Bins, read_bins
from baranov.models.length.biology import read_biology
from baranov.models.length.compositions import LengthSample, read_composition
from baranov.models.length.covariates import CovariateSeries, read_covariates
from baranov.models.length.data import LengthData
from baranov.models.length.fishery import Fishery, in_order, read_fishery
from baranov.models.length.growth_data import read_growth
from baranov.models.length.largest_sizes import with_plus_group
from baranov.models.length.other_catch import read_removal, sources_in
from baranov.models.length.schema import LengthSettings, Part
from baranov.models.length.season import Window
from baranov.models.length.surveys import DAYS, read_survey, read_times
from baranov.models.length.validation import check_sizes_are_reachable, warn_of_uninformed_parameters
from baranov.models.policies import catch_shares, check_scenarios

DEFAULT_PROXY = "F40%"
# Other fleets go on at their mean F of this many last years.
_REMOVAL_YEARS = 5
_ANY_CATCHABILITY = Prior(prior="log_uniform", lower=1e-15, upper=1e15)


def read(settings: LengthSettings, context: InputContext) -> LengthData:
    years, points = context.years, settings.reference_points
    if len(years) < 2:
        raise context.error("years", "covers one year only. The length model needs two or more.")
    fleets = list(settings.fleets)
    bins = read_bins(context, settings)
    biology = read_biology(context, settings, bins)
    growth = read_growth(context, settings.growth, bins, biology)
    if settings.recruitment.sizes.bins > len(bins):
        raise context.error("recruitment.sizes.bins", f"is more than the model's {len(bins)}. Lower it.")
    _check_names(context, settings)
    fishery, curves = read_fishery(context, settings), _read_curves(context, settings, bins)
    removals = [read_removal(context, name, stated) for name, stated in settings.removals.items()]
    note_unused(context, "other_catch", "series", sources_in(settings), "source = '{}'")
    covariates, parts = read_covariates(context, settings.natural_mortality), _parts(context, settings)
    indices, samples = _read_observations(context, settings, bins)
    seen: list[Series] = [*fishery.weighed.values(), *indices, *(sample.series for sample in samples)]
    windows, survey_times = _read_windows(context, settings, fishery, parts, seen)
    # Years in numbers have no weight before a fit, unless all are in numbers and are shown as such.
    shown = fishery.counted == fishery.counted[fishery.fished].all()
    proxy = points.proxy
    if proxy is None and settings.recruitment.steepness is None:
        proxy = DEFAULT_PROXY
        context.warn(f"reference_points.proxy is not given, so {DEFAULT_PROXY} stands for F_MSY.")
    data = LengthData(
        settings=settings,
        context=context,
        fleets=fleets,
        catch=(fishery.catch * shown)[:, None],
        series=[*fishery.reported, *seen, *filter(None, [growth.series])],
        indices=indices,
        parameters=_list_parameters(context, settings, curves, indices, samples, covariates),
        year_classes=years[:0] if settings.recruitment.deviations is None else years[1:],
        bins=bins,
        biology=with_plus_group(context, settings, bins, biology, growth),
        growth=growth,
        fishery=fishery,
        removals=removals,
        covariates=covariates,
        curves=curves,
        samples=samples,
        windows=windows,
        parts=parts,
        survey_times=survey_times,
        ranges=_read_size_ranges(context, settings, bins),
        shares=catch_shares(context, points.catch_shares, fleets, fishery.catch[:, None]),
        proxy=proxy,
        recruitment_weights=_mean_over(context, "recruitment_years", points.recruitment_years, years[1:], years[0]),
        mortality_weights=_mean_over(
            context, "natural_mortality_years", points.natural_mortality_years, years, years[-1]
        ),
        removal_weights=_mean_over(context, "removal_years", points.removal_years, years, years[-_REMOVAL_YEARS:][0]),
        fitted_years=len(years),
    )
    check_scenarios(context, settings.projection, fleets)
    check_sizes_are_reachable(data)
    warn_of_uninformed_parameters(data)
    return data


def series_in(settings: LengthSettings) -> dict[str, list[str]]:
    sampled = [composition.source or name for name, (_, composition) in settings.compositions.items()]
    return {
        "catch": [*settings.fleets, *(name for name, stated in settings.removals.items() if stated.source is None)],
        "other_catch": sources_in(settings),
        "index": list(settings.indices),
        "length_composition": sampled,
        "sample_sizes": sampled,
        "covariates": list(settings.natural_mortality.covariates),
    }


def _fleet_curves(settings: LengthSettings) -> tuple[dict[str, Curve], dict[str, Curve]]:
    """The fishery's periods of selectivity in order; and those of its retention, with the other fleets' curves."""
    [name], fleet = settings.fleets, settings.fleet

    def periods(owner: str, first: Curve | None, later: Mapping[str, Curve]) -> dict[str, Curve]:
        named = {f"{owner}_from_{year}": form for year, form in in_order(later).items()}
        return {} if first is None else {owner: first} | named

    others = {f"{other}_removals": stated.selectivity for other, stated in settings.removals.items()}
    retention = periods(f"{name}_retention", fleet.retention, fleet.retention_from)
    return periods(name, fleet.selectivity, fleet.selectivity_from), retention | others


def _check_names(context: InputContext, settings: LengthSettings) -> None:
    [fleet], (selectivity, others) = settings.fleets, _fleet_curves(settings)
    parts = [f"{fleet}_discards", f"{fleet}_total"] if settings.fleet.retention else []
    if shared := {*selectivity, *others, *parts, "growth"} & settings.indices.keys() | {"growth"} & {fleet}:
        raise context.error("indices", f"the name '{shared.pop()}' is taken by a fleet or by growth. Rename it.")
    check_distinct(context, "indices", [fleet, *settings.indices])
    check_distinct(context, "removals", [fleet, *settings.removals])
    if fleet in settings.removals:
        raise context.error(
            f"removals.{fleet}", "has the name of the fishery, whose catch would count twice. Rename it."
        )


def _parts(context: InputContext, settings: LengthSettings) -> dict[str, Part]:
    """The part of the fishery's catch that each series sees, by its name."""
    [fleet] = settings.fleets
    parts: dict[str, Part] = {fleet: "landings"}
    if settings.fleet.retention is not None:
        parts |= {f"{fleet}_discards": "discards", f"{fleet}_total": "total"}
    for name, index in settings.indices.items():
        if index.follows and index.selectivity != fleet:
            raise context.error(
                f"indices.{name}.selectivity", f"an index that follows the catch needs selectivity = '{fleet}'."
            )
        if index.follows == "discards" and settings.fleet.retention is None:
            raise context.error(
                f"indices.{name}.follows", f"discards have no sizes of their own. Add fleets.{fleet}.retention."
            )
        if index.follows or index.measures == "lpue":
            parts[name] = index.follows or "landings"
    return parts


def _read_curves(context: InputContext, settings: LengthSettings, bins: Bins) -> dict[str, Curve]:
    """In the order of `LengthData.curves`."""
    [fleet], (curves, others) = settings.fleets, _fleet_curves(settings)
    own = {name: i.selectivity for name, i in settings.indices.items() if not isinstance(i.selectivity, str)}
    for name, index in settings.indices.items():
        key = f"indices.{name}.selectivity"
        if index.measures == "lpue" and index.selectivity != fleet:
            raise context.error(key, f"LPUE has the fishery's selectivity. Write selectivity = '{fleet}'.")
        if isinstance(index.selectivity, str) and index.selectivity not in (fleet, *own):
            remedy = suggest(index.selectivity, [fleet, *own])
            raise context.error(key, f"'{index.selectivity}' is not the fleet, or an index with a curve. {remedy}")
    curves = {**curves, **own, **others}
    for name, form in curves.items():
        if form.axis == "age":
            raise context.error(
                "fleets", f"the curve '{name}' is by age, and this model has no ages. Give l50 and slope."
            )
        for key, stated in form.parameters(name).items():
            if key.endswith("l50"):
                lower, upper = stated.support if isinstance(stated, Prior) else (stated, stated)
                if 0 < upper < bins.upper[-1] / 8 or lower > 4 * bins.upper[-1]:
                    context.warn(
                        f"{key} is {stated}, far from the bins ({bins}). "
                        "Check for centimetres given for millimetres, or the reverse."
                    )
    return curves


def _read_observations(
    context: InputContext, settings: LengthSettings, bins: Bins
) -> tuple[list[IndexSeries], list[LengthSample]]:
    indices = [
        read_survey(context, name, index)
        for name, index in settings.indices.items()
        if index.measures != "lengths_only"
    ]
    samples = [
        read_composition(context, name, key, stated, bins, getattr(settings.indices.get(name), "years", None))
        for name, (key, stated) in settings.compositions.items()
    ]
    note_unused(context, "index", "index", settings.indices, "[indices.{}]")
    for name, index in settings.indices.items():
        table = context.tables.get("index")
        if index.measures == "lengths_only" and table and table.rows_for("index", name)["value"].notna().any():
            context.warn(f"{table.name}: the values of '{name}' are left out, as it measures 'lengths_only'.")
    for name in ("length_composition", "sample_sizes"):
        note_unused(context, name, "source", [sample.source for sample in samples], "composition for '{}'")
    return indices, samples


def _read_windows(
    context: InputContext, settings: LengthSettings, fishery: Fishery, parts: Mapping[str, Part], seen: list[Series]
) -> tuple[dict[str, list[Window]], dict[str, Floats]]:
    """Those of `LengthData`, and its `survey_times`."""
    windows, times = {}, dict[str, Floats]()
    for series in seen:
        season = fishery.season.of(series.years - context.years[0])
        if series.name in parts:
            windows[series.variable] = [season.whole]
            continue
        stated = settings.indices[series.name]
        time = read_times(context, series.name, stated, series.years)
        times.setdefault(series.name, time)
        stretch = stated.duration and season.between(time - stated.duration / DAYS, time)
        windows[series.variable] = stretch or [season.at(time)]
    return windows, times


def _list_parameters(
    context: InputContext,
    settings: LengthSettings,
    curves: Mapping[str, Curve],
    indices: Sequence[IndexSeries],
    samples: Sequence[LengthSample],
    covariates: Sequence[CovariateSeries],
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
    stated |= {one.effect: settings.natural_mortality.covariates[one.name].effect for one in covariates}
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
