"""Checks that the length model can explain its data, before a fit and at its mode."""

from collections.abc import Mapping

import numpy as np

from baranov.common.arrays import Floats
from baranov.common.errors import spans
from baranov.data.observations import warn_of_unreachable_bins
from baranov.models.length.bins import listed
from baranov.models.length.data import COLLAPSED, LengthData
from baranov.models.length.largest_sizes import unfished_shares


def check_sizes_are_reachable(data: LengthData) -> None:
    """Refuse animals seen at sizes that neither recruitment, growth nor the first year can supply."""
    bins, recruited = data.bins, data.settings.recruitment.sizes.bins
    increments, matrix = data.growth.increments, data.growth.matrix
    moves = increments[:, 1:] > increments[:, :-1] if matrix is None else matrix > 0
    reached = np.arange(len(bins)) < recruited
    if data.biology.initial is not None:
        reached |= data.biology.initial > 0
    for place in range(len(bins)):
        reached |= moves[place] & reached[place]
    for sample in data.samples:
        series = sample.series
        impossible = (reached @ sample.binning == 0) & series.observed.any(axis=0)
        if data.biology.initial is not None and series.years[0] == data.years[0]:
            impossible |= (data.biology.initial @ sample.binning == 0) & (series.observed[0] > 0)
        if impossible.any() and sample.stated.measurement_error is None:
            raise data.context.error(
                "growth",
                f"'{series.name}' has animals at length {listed(series.bins[impossible])}, where the model can "
                "have none. Check the growth, its limits, recruitment.sizes.bins and initial_proportion.",
            )
        if sample.stated.measurement_error is None:
            # The most generous growth that the priors allow.
            shares = unfished_shares(data.settings, data.biology, data.growth, 0.975) @ sample.binning
            key, _ = data.settings.compositions[series.name]
            warn_of_unreachable_bins(data.context, key, series, shares, "growth.linf and growth.cv")


def warn_of_uninformed_parameters(data: LengthData) -> None:
    context = data.context
    [name], fleet = data.fleets, data.settings.fleet
    if fleet.retention and not (data.fishery.weighed or fleet.discard_composition or fleet.total_composition):
        context.warn(
            f"'{name}' has no data on discards or total catch, so its discards rest on the priors of its curves."
        )
    if fleet.retention and "discard_mortality" not in fleet.model_fields_set:
        context.warn(f"fleets.{name}.discard_mortality is not given, so every animal that is discarded dies.")
    if not data.indices and not data.samples:
        context.warn("There is no index or composition, so the results rest on the priors and catch alone.")
        return
    sampled = {row for s in data.samples for row in data.curve_rows(s.series.name, s.series.years)}
    if (retention := data.retention_rows) is not None:
        sorted_catch = [s.series for s in data.samples if data.parts.get(s.series.name, "total") != "total"]
        sampled |= {row for series in sorted_catch for row in retention[series.years - data.years[0]]}
    for place, (name, form) in enumerate(data.curves.items()):
        if place not in sampled and form.parameters(name).keys() & data.priors.keys():
            context.warn(f"'{name}' has no compositions, so its selectivity rests mostly on its priors.")


def check_mode(data: LengthData, values: Mapping[str, Floats]) -> None:
    from_recruits = "initial_abundance" not in data.parameters and "steepness" in data.parameters
    if from_recruits and values["ssb"][0] < 2 * COLLAPSED * values["stock_recruit_b0"]:
        raise data.context.error("initial.fishing_mortality", "leaves no stock at this steepness. Lower it.")
    limit = data.settings.fishing.maximum
    for series in data.fishery.reported:
        at_limit = values["fishing_mortality"][series.years - data.years[0]] > limit
        short = at_limit & (series.observed / values[f"{series.variable}_expected"] - 1 > 5 * series.sigma)
        if short.any():
            raise data.context.error(
                "recruitment.median",
                f"the best fit cannot yield the catch of {spans(series.years[short])} with F up to {limit:g}. Check "
                "that the catch is in tonnes and the units of length_weight, or allow a larger stock.",
            )
    for place, removal in enumerate(data.removals):
        if (short := values["removal_mortality"][:, place] > limit).any():
            raise data.context.error(
                f"removals.{removal.name}",
                f"the best fit cannot yield its catch of {spans(data.years[short])} with F up to {limit:g}. Check "
                "the unit of that catch and its selectivity, or allow a larger stock.",
            )
