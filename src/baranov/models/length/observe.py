"""The length model's surveys, catch rates and compositions, as observed variables."""

from collections.abc import Mapping

import numpy as np
import pytensor.tensor as pt

from baranov.common.arrays import Floats, Tensor
from baranov.components.at_length import measurement_errors
from baranov.components.observe import observe_composition, observe_index
from baranov.components.parameters import named_data, parameter
from baranov.likelihoods.series import IndexSeries
from baranov.models.length.catch_equation import TINY
from baranov.models.length.data import LengthData
from baranov.models.length.equations import History
from baranov.models.length.sampling import Sampled, expected_numbers


def observe_samples(
    data: LengthData, values: Mapping[str, Tensor], history: History, natural: Tensor, curves: Tensor
) -> None:
    seen = _seen(data, history, natural, curves)
    for series in data.fishery.weighed.values():
        rows = series.years - data.years[0]
        weight = np.outer(data.fishery.weight_factor[rows], data.biology.fishery_weight)
        observe_index(series, pt.log(history.f[:, -1][rows] * (seen[series.variable] * weight).sum(axis=1) + TINY))
    for index in data.indices:
        _observe_index(data, index, values, seen[index.variable])
    bins = data.bins
    for sample in data.samples:
        composition, error = sample.series, sample.stated.measurement_error
        # The fishery's F cancels from its proportions, so they exist in a closed year too.
        at_length = seen[composition.variable]
        if error is not None:
            at_length @= measurement_errors(values[f"{composition.name}_length_cv"], bins.lower, bins.width, error.bins)
        if not np.array_equal(sample.binning, np.eye(len(bins))):
            at_length @= named_data(f"{composition.variable}_binning", sample.binning)
        observe_composition(composition, at_length if sample.records is None else sample.records.pool(at_length))


def _seen(data: LengthData, history: History, natural: Tensor, curves: Tensor) -> dict[str, Tensor]:
    """The numbers that each series sees, by (its year, length)."""
    first_row: dict[str | None, int] = {}
    if (retention := data.retention_rows) is not None:
        caught, count, years = curves[data.fishery.period], len(data.curves), len(data.years)
        curves = pt.concatenate([curves, caught * curves[retention], caught * (1 - curves[retention])])
        curves = pt.specify_shape(curves, (count + 2 * years, len(data.bins)))
        first_row = {"landings": count, "discards": count + years}
    rows: list[Floats] = []
    places: dict[str, list[slice]] = {}
    for series in data.series:
        for window in data.windows.get(series.variable, []):
            year, part = series.years - data.years[0], data.parts.get(series.name)
            curve = first_row[part] + year if part in first_row else data.curve_rows(series.name, series.years)
            dead = getattr(data.settings.indices.get(series.name), "measures", None) == "dead"
            columns = (year, curve, window.after_removals * len(data.removals), *window[1:], dead)
            start = sum(map(len, rows))
            rows.append(np.column_stack(np.broadcast_arrays(*columns)))
            places.setdefault(series.variable, []).append(slice(start, start + len(year)))
    if not rows:
        return {}
    z = pt.specify_shape(history.z[:, -1], natural.type.shape)
    seen = expected_numbers(
        Sampled(history.left, z, natural, curves, named_data("sample_windows", np.concatenate(rows)))
    )
    return {name: sum((seen[place] for place in others), seen[first]) for name, (first, *others) in places.items()}


def _observe_index(data: LengthData, series: IndexSeries, values: Mapping[str, Tensor], seen: Tensor) -> None:
    """I = q A, where A is a number or a biomass (t); for LPUE, A = B / sqrt(saturation^2 + N^2)."""
    name, biology = series.name, data.biology
    stated = data.settings.indices[name]
    weight = biology.fishery_weight if name in data.parts else biology.weight
    weighed = stated.measures in ("biomass", "lpue")
    amount = seen * named_data(f"{series.variable}_animal_weight", weight) if weighed else seen
    log_amount = pt.log(amount.sum(axis=1) + TINY)
    if stated.measures == "lpue":
        log_amount -= pt.log(values[f"{name}_saturation"] ** 2 + seen.sum(axis=1) ** 2) / 2

    # Given the stock, the catchability stays close to this weighted mean ratio, so it is sampled as an offset from it.
    own = stated.sd is None and stated.extra_sd is None
    precision = series.weight / (series.sigma**2 if own else np.ones(len(series.years)))
    shares = named_data(f"{series.variable}_share", precision / precision.sum())
    ratio = pt.exp(((named_data(f"{series.variable}_log", np.log(series.observed)) - log_amount) * shares).sum())
    gear = stated.gear
    if gear is not None and gear.efficiency is not None:
        factor = np.float64(gear.efficiency_per_catchability)
        q = parameter(f"{name}_efficiency", gear.efficiency, anchor=ratio * factor) / factor
    else:
        q = parameter(f"{name}_catchability", data.parameters[f"{name}_catchability"], anchor=ratio)
    added = None if own else values[f"{name}_extra_sd" if stated.sd is None else f"{name}_sd"]
    observe_index(series, pt.log(q) + log_amount, None if added is None else pt.sqrt(series.sigma**2 + added**2))
