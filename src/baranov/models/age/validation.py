"""Checks that the age model can explain its data, before a fit and at its mode."""

from collections.abc import Mapping

import numpy as np

from baranov.common.arrays import Floats
from baranov.common.errors import InputError, spans
from baranov.config.priors import Prior
from baranov.models.age.data import COLLAPSED, AgeData
from baranov.models.policies import check_scenarios


def validate_data(data: AgeData) -> None:
    _check_start(data)
    data.shares_of(data.catch)
    check_scenarios(data.context, data.settings.projection, data.fleets)
    _check_compositions_are_possible(data)
    _check_catch_is_possible(data)
    _warn_of_uninformed_parameters(data)
    _check_weighting(data)


def check_mode(data: AgeData, values: Mapping[str, Floats]) -> None:
    if data.starts_fished and values["initial_ssb"] < 1.01 * COLLAPSED * values.get("b0", _largest_b0(data)):
        cause = "the initial harvest rates leave no stock in equilibrium at this steepness. Lower them."
        raise data.context.error("fleets", cause)
    capped = values["uncapped_harvest_rate"] > data.settings.harvest.cap
    if capped.any() and values.get("b0", _largest_b0(data)) > 0.99 * _largest_b0(data):
        raise _catch_too_large(data, capped)


def _check_start(data: AgeData) -> None:
    for name, fleet in data.settings.fleets.items():
        if isinstance(rate := fleet.initial_harvest_rate, float) and rate > data.settings.harvest.cap:
            raise data.context.error(f"fleets.{name}.initial_harvest_rate", "is above harvest.cap. Lower it.")
    if "initial_depletion" not in data.parameters:
        return
    if data.starts_fished:
        cause = "follows from the fleets' initial harvest rates or catches. Remove it, or them."
        raise data.context.error("recruitment.initial_depletion", cause)
    data.context.warn(
        "recruitment.initial_depletion scales the unfished numbers at every age alike. That start is no "
        "equilibrium: it has too many old fish for a stock that fishing has depleted, which biases the status. "
        "If the stock was fished before the first year, remove it and give each fleet an initial_harvest_rate "
        "or an initial_catch.",
        foremost=True,
    )


def _check_compositions_are_possible(data: AgeData) -> None:
    for sample in data.samples:
        caught = [[not data.curves[name].misses(age) for age in data.biology.ages] for name in data.curves_of(sample)]
        impossible = ((caught @ sample.matrix == 0) & (sample.series.observed > 0)).any(axis=0)
        if impossible.any():
            axis = sample.series.axis
            if not sample.matrix[:, impossible].any():
                raise data.context.error(
                    sample.key,
                    f"the data have fish at {axis} {spans(sample.series.bins[impossible])}, which none can reach. "
                    f"Check biology.growth and its cv, look for an outlier, or narrow the composition's `{axis}s`.",
                )
            raise data.context.error(
                sample.key,
                f"the model's catch is zero at {axis} {spans(sample.series.bins[impossible])}, where the data have "
                f"fish. Let the selectivity cover it, or leave it out of the composition's `{axis}s`.",
            )


def _check_catch_is_possible(data: AgeData) -> None:
    """No year can yield more than the capped share of the largest unfished stock, whatever the selectivity."""
    scale = next(iter(data.biology.mortality_scale.values()), 1.0)
    if data.settings.recruitment.deviations or isinstance(scale, Prior):
        return  # no such bound holds; the mode is checked instead
    to_fishing, survival, *spawning = data.life(scale)
    # An upper bound, not the dynamics: `check` has to run without Numba.
    per_recruit = np.cumprod([1, *survival[:-1]]) / np.append(np.ones(len(survival) - 1), 1 - survival[-1])
    exploitable = _largest_b0(data) * (data.units @ (per_recruit * to_fishing)) / (per_recruit @ sum(spawning))
    for alike in (data.counted, ~data.counted):
        if (too_large := (data.catch / exploitable)[:, alike].sum(axis=1) > data.settings.harvest.cap).any():
            raise _catch_too_large(data, too_large)


def _largest_b0(data: AgeData) -> float:
    b0 = data.settings.recruitment.b0
    return b0.support[1] if isinstance(b0, Prior) else b0


def _catch_too_large(data: AgeData, years: np.ndarray) -> InputError:
    return data.context.error(
        "recruitment.b0",
        f"even the largest B0 allowed, {_largest_b0(data):,.0f} t, cannot yield the catch of "
        f"{spans(data.years[years])} at a harvest rate of up to {data.settings.harvest.cap:g}. "
        "Check the catch and its units, or allow a larger B0.",
    )


def _warn_of_uninformed_parameters(data: AgeData) -> None:
    if not data.series and data.priors:
        data.context.warn("There is no index or composition, so the results rest on the priors and catch alone.")
        return
    sampled = {name for sample in data.samples for name in data.curves_of(sample)}
    for name, form in data.curves.items():
        if name not in sampled and form.parameters(name).keys() & data.priors.keys():
            data.context.warn(f"'{name}' has no compositions, so its selectivity rests mostly on its priors.")


def _check_weighting(data: AgeData) -> None:
    if data.settings.weighting is None:
        return
    if not data.reweighted:
        raise data.context.error("weighting", "there is no composition that it can reweight. Remove it.")
    chosen = [series.variable for series in data.reweighted]
    for sample in data.samples:
        if sample.series.variable not in chosen:
            data.context.info(f"{sample.key} is not reweighted: it has one year only, or weights itdata.")
