"""Checks that the age model can explain its data, before a fit and at its mode."""

import re
from collections.abc import Mapping

import numpy as np

from baranov.common.arrays import Floats
from baranov.common.errors import InputError, spans, suggest
from baranov.config.priors import Prior
from baranov.curves.growth.length_weight import CENTIMETRES
from baranov.data.observations import warn_of_unreachable_bins
from baranov.models.age.biology import missing
from baranov.models.age.compositions import Sample
from baranov.models.age.data import COLLAPSED, AgeData
from baranov.models.age.dynamics import Dynamics
from baranov.models.age.fleet_mix import rate_years
from baranov.models.age.initial import Start
from baranov.models.age.range_checks import check_ranges, warn_of_empty_categories
from baranov.models.age.weights import SPAWNING
from baranov.models.policies import check_fleets, check_scenarios
from baranov.tables.layout import fold


def validate_data(data: AgeData) -> None:
    typical = Dynamics(data, data.catalogue.typical())
    with np.errstate(all="ignore"):
        check_ranges(typical)
    _check_spawning(typical)
    warn_of_empty_categories(typical)
    _check_start(data)
    _check_reference_points(data)
    check_scenarios(data.context, data.settings.projection, data.fleets)
    for sample in data.samples:
        _check_composition_is_possible(typical, sample)
    _check_catch_is_possible(typical)
    _warn_of_uninformed_parameters(data)
    _check_weighting(data)
    for name, penalty in (data.settings.penalties or {}).items():
        for setting in ("first", "second"):
            penalised(typical, f"penalties.{name}.{setting}", getattr(penalty, setting))
    table = data.biology.weights
    for what in ("exposure", "landed", "lethal"):
        typical.table(what)
    for source in table.sources.keys() - table.used:
        data.context.warn(
            f"{data.context.tables['weights'].name}: '{table.sources[source]}' is left out, "
            "as no fleet or survey has that name."
        )


def check_mode(data: AgeData, values: Mapping[str, Floats]) -> None:
    b0 = np.asarray(values["b0"] if "b0" in values else data.parameters["b0"])
    if data.starts_fished and values["initial_ssb"] < 1.01 * COLLAPSED * b0:
        cause = "the initial harvest rates leave no stock in equilibrium at this steepness. Lower them."
        raise data.context.error("fleets", cause)
    capped = values["uncapped_harvest_rate"] > data.fishing.greatest_share
    if capped.any() and b0 > 0.99 * _largest_b0(data):
        raise _catch_too_large(data, capped)


def penalised(dynamics: Dynamics, key: str, label: str) -> Floats:
    """The value that a label names: a parameter, one of a vector as in 'strength[2018]', or a curve at an age."""
    data, found = dynamics.data, re.fullmatch(r"(.+)\[(\d+)\]", label)
    name, place = (found[1], int(found[2])) if found else (label, None)
    if place is None and name in data.catalogue.stated and name not in data.catalogue.axes:
        return dynamics.values[name][0]
    if place in data.catalogue.axes.get(name, ("", []))[1]:
        return dynamics.values[name][data.catalogue.axes[name][1].index(place)]
    if name in data.curves.forms and not data.curves.forms[name].by_length and place in data.biology.ages:
        return dynamics.schedules.curve_by_age(name, data.years[-1:])[0, place - data.biology.ages[0]]
    remedy = suggest(name, [*data.catalogue.stated, *data.curves.forms])
    raise data.context.error(key, f"'{label}' is no parameter, and no curve with an age in brackets. {remedy}")


def _check_spawning(typical: Dynamics) -> None:
    data, ages = typical.data, typical.data.biology.ages
    for life in data.biology.lives:
        if life.stated.fecundity and data.spawning_source:
            raise data.context.error(
                life.keys["fecundity"],
                f"cannot be used, as spawning output comes from '{data.spawning_source}' in the table of weights. "
                f"Remove it, and put the eggs for each fish there as '{SPAWNING}'.",
            )
    for stock in data.stocks:
        if any("immature" in map(fold, data.categories.members[c]) for c in stock.spawners):
            data.context.warn(f"Immature categories count toward SSB. Name the mature ones in {stock.key}.spawners.")
        for life in (data.biology.lives[c] for c in stock.spawners if data.spawning_source != SPAWNING):
            if not (life.has_weight or data.spawning_source):
                raise missing(data.context, "the model", "length_weight")
            if life.maturity is None and "maturity" not in life.columns:
                raise missing(data.context, "the model", "maturity")
        outputs = np.array([typical.spawning_output(c, data.years[:1])[0] for c in stock.spawners] or [0 * ages])
        if data.cycle.spawns_first and outputs[:, 0].max() > 1e-6 * outputs.max():
            data.context.warn(
                f"Maturity at age {ages[0]} is not used, as that year class comes of the year's spawning."
            )
    for stock, ssb in zip(data.stocks, Start(typical).unfished.ssb, strict=True):
        if not ssb > 0:
            where = "biology" if len(data.categories) == 1 else stock.key
            raise data.context.error(where, "no age has both weight and maturity, so nothing spawns. Correct them.")
    if len({stock.year_classes.first_random_year for stock in data.stocks if stock.year_classes}) > 1:
        raise data.context.error(
            "stocks", "their deviations end in different years. Give them all one first_random_year."
        )


def _check_start(data: AgeData) -> None:
    for stock in (stock for stock in data.stocks if stock.stated.initial_depletion != 1):
        if data.starts_fished:
            cause = "follows from the fleets' initial harvest rates or catches. Remove it, or them."
            raise data.context.error(f"{stock.key}.initial_depletion", cause)
        data.context.warn(
            f"{stock.key}.initial_depletion scales the unfished numbers at every age alike. That start is no "
            "equilibrium: it has too many old fish for a stock that fishing has depleted, which biases the status. "
            "If the stock was fished before the first year, remove it and give each fleet an initial_harvest_rate "
            "or an initial_catch.",
            foremost=True,
        )


def _check_reference_points(data: AgeData) -> None:
    stated, context = data.settings.reference_points, data.context
    data.shares_of(data.catch)
    for name in ("rate_years", "selectivity_years", "biology_years"):
        if span := getattr(stated, name):
            context.within_years(f"reference_points.{name}", span)
    if stated.catch_shares is not None and len(data.stocks) > 1:
        raise context.error(
            "reference_points.catch_shares", "cannot hold across several stocks. Give rate_years or relative_rates."
        )
    if stated.relative_rates is not None:
        check_fleets(context, "reference_points.relative_rates", stated.relative_rates, data.fleets)
        if not any(stated.relative_rates.values()):
            raise context.error("reference_points.relative_rates", "are all zero. Give at least one fleet a rate.")
        fishing = np.array([stated.relative_rates[data.fleets[one.fleet]] > 0 for one in data.fishing.removals])
        for stock, fished in zip(data.stocks, data.fishes_stock[fishing].any(axis=0), strict=True):
            if not fished:
                raise context.error(
                    "reference_points.relative_rates",
                    f"leave the stock {stock.name} unfished, so it would have no MSY. Give one of its fleets a rate.",
                )
    elif not data.keeps_catch_shares:
        rate_years(data)


def typical_matrix(typical: Dynamics, sample: Sample, category: int) -> Floats:
    """By (age, bin): the chance that a fish of a category is counted in each bin of its group."""
    if sample.matrices is not None:
        return sample.matrices.mean(axis=0)
    assert sample.edges is not None
    life = typical.data.biology.lives[category]
    return typical.schedules.in_bins(life, sample.hauls[0].instants[0].growth, sample.edges)


def _check_composition_is_possible(typical: Dynamics, sample: Sample) -> None:
    data, series, axis = typical.data, sample.series, sample.series.axis
    if sample.edges is not None:
        _check_lengths(typical, sample)
    if series.padding is not None or sample.pooling is not None:
        return
    for group, observed in zip(sample.groups, np.split(series.observed, len(sample.groups), axis=1), strict=True):
        reached, expected = np.zeros(sample.bins), np.zeros(observed.shape)
        for gear, c in ((haul.gear, c) for haul in sample.hauls for c in group if c in haul.gear.categories):
            forms = {start: [data.curves.forms[name] for name in own[c]] for start, own in gear.periods.items()}
            caught = {
                start: [not any(f.misses(a) for f in own if not f.by_length) for a in data.biology.ages]
                for start, own in forms.items()
            }
            matrix = typical_matrix(typical, sample, c)
            reached, expected = (
                reached + matrix.sum(axis=0),
                expected + [caught[s] for s in gear.period_in(series.years)] @ matrix,
            )
        if not (impossible := ((expected == 0) & (observed > 0)).any(axis=0)).any():
            continue
        where = f"{axis} {spans(series.bins[: sample.bins][impossible])}"
        if not reached[impossible].any():
            raise data.context.error(
                sample.key,
                f"the data have fish at {where}, which none can reach. "
                f"Check biology.growth and its cv, look for an outlier, or narrow the composition's `{axis}s`.",
            )
        raise data.context.error(
            sample.key,
            f"the model's catch is zero at {where}, where the data have "
            f"fish. Let the selectivity cover it, or leave it out of the composition's `{axis}s`.",
        )


def _check_lengths(typical: Dynamics, sample: Sample) -> None:
    data, series, scale = typical.data, sample.series, CENTIMETRES[typical.data.biology.unit]
    means, sds = zip(
        *(typical.schedules.length(data.biology.lives[c], None) for group in sample.groups for c in group), strict=True
    )
    if not np.all(sds):
        raise data.context.error(
            sample.key, "needs biology.growth with a cv, or length_cm and length_cv in the biology table."
        )
    largest, bins = scale * np.max(means), series.bins * CENTIMETRES[series.unit]
    if series.observed.mean(axis=0) @ bins > 2 * largest or bins[-1] < largest / 5:
        raise data.context.error(
            f"{sample.key}.unit",
            f"lengths of {series.bins[0]:g} to {series.bins[-1]:g} {series.unit} do not suit fish that grow to "
            f"{largest:.3g} cm. Check the units here and of growth.",
        )
    estimated = any(name in data.priors for life in data.biology.lives for name in life.growth.values())
    if series.padding is None and not estimated:
        reach = [np.max([typical_matrix(typical, sample, c) for c in group], axis=(0, 1)) for group in sample.groups]
        warn_of_unreachable_bins(data.context, sample.key, series, np.concatenate(reach), "biology.growth and its cv")


def _check_catch_is_possible(typical: Dynamics) -> None:
    """No year can yield more than the capped share of the largest unfished stock, whatever the selectivity.

    No such bound holds with deviations or estimated biology, and the mode is checked instead.
    """
    data, life, removals = typical.data, typical.data.biology.lives[0], typical.data.fishing.removals
    estimated = any(data.keys[name].startswith("biology") for name in data.priors)
    if (
        len(data.categories) > 1
        or estimated
        or data.stocks[0].year_classes
        or data.stocks[0].stated.regime is not None
        or data.stocks[0].stated.curve == "ricker"
        or data.biology.weights.sources
        or data.fishing.baranov
    ):
        return
    cohort, needed = Start(typical).unfished, dict[tuple[int, bool], Floats]()
    for one in removals:
        each = 1.0 if one.counted else typical.schedules.weight(life, data.year.growth[one.season])
        exposed = (cohort.numbers[one.season][0] * typical.survival(one.season, 0, 0.5) * each).sum()
        needed[one.season, one.counted] = needed.get((one.season, one.counted), 0) + one.catch / (
            _largest_b0(data) * exposed / cohort.ssb[0]
        )
    for rates in needed.values():
        if (too_large := rates > max(one.cap for one in removals)).any():
            raise _catch_too_large(data, too_large)


def _largest_b0(data: AgeData) -> float:
    b0 = data.parameters.get("b0", np.inf) if isinstance(data.catalogue.stated.get("b0"), float | Prior) else np.inf
    return b0.support[1] if isinstance(b0, Prior) else b0


def _catch_too_large(data: AgeData, years: np.ndarray) -> InputError:
    return data.context.error(
        "recruitment.b0",
        f"even the largest B0 allowed, {_largest_b0(data):,.0f} t, cannot yield the catch of "
        f"{spans(data.years[years])} at a harvest rate of up to {data.fishing.greatest_share:g}. "
        "Check the catch and its units, or allow a larger B0.",
    )


def _warn_of_uninformed_parameters(data: AgeData) -> None:
    if not data.series and data.priors:
        data.context.warn("There is no index or composition, so the results rest on the priors and catch alone.")
        return
    sampled = {
        name for sample in data.samples for haul in sample.hauls for name in haul.gear.curves_in(sample.series.years)
    }
    informed = {data.catalogue.base(one)[0] for name in sampled for one in data.curves.parameters(name)}
    for name in dict.fromkeys(name for gear in data.gears for name in gear.curves_in(data.years)):
        if name not in sampled and set(data.curves.parameters(name)) & data.priors.keys() - informed:
            data.context.warn(f"'{name}' has no compositions, so its selectivity rests mostly on its priors.")


def _check_weighting(data: AgeData) -> None:
    if data.settings.weighting is None:
        return
    if not data.reweighted:
        raise data.context.error("weighting", "there is no composition that it can reweight. Remove it.")
    chosen = [series.variable for series in data.reweighted]
    for sample in data.samples:
        if sample.series.variable not in chosen:
            data.context.info(f"{sample.key} is not reweighted: it has one year only, or weights itself.")
