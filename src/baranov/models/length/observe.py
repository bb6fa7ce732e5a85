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
from baranov.models.length.sampling import Sampled, expected_numbers


def observe_samples(
    data: LengthData,
    values: Mapping[str, Tensor],
    numbers: Tensor,
    z: Tensor,
    natural: Tensor,
    curves: Tensor,
) -> None:
    rows: list[Floats] = []
    places = {}
    for series in data.series:
        if (window := data.windows.get(series.variable)) is not None:
            curve = data.curve_rows(series.name, series.years)
            columns = (series.years - data.years[0], curve, window.start, window.duration, window.dead)
            start = sum(map(len, rows))
            rows.append(np.column_stack(np.broadcast_arrays(*columns)))
            places[series.variable] = slice(start, start + len(series.years))
    if not rows:
        return
    seen = expected_numbers(Sampled(numbers, z, natural, curves, named_data("sample_windows", np.concatenate(rows))))
    for index in data.indices:
        _observe_index(data, index, values, seen[places[index.variable]])
    bins = data.bins
    for sample in data.samples:
        composition, error = sample.series, sample.stated.measurement_error
        # The fishery's F cancels from its proportions, so they exist in a closed year too.
        at_length = seen[places[composition.variable]]
        if error is not None:
            at_length @= measurement_errors(values[f"{composition.name}_length_cv"], bins.lower, bins.width, error.bins)
        if not np.array_equal(sample.binning, np.eye(len(bins))):
            at_length @= named_data(f"{composition.variable}_binning", sample.binning)
        observe_composition(composition, at_length)


def _observe_index(data: LengthData, series: IndexSeries, values: Mapping[str, Tensor], seen: Tensor) -> None:
    """I = q A, where A is a number or a biomass (t); for LPUE, A = B / sqrt(saturation^2 + N^2)."""
    name, biology = series.name, data.biology
    stated = data.settings.indices[name]
    weight = {"biomass": biology.weight, "lpue": biology.fishery_weight}.get(stated.measures)
    amount = seen if weight is None else seen * named_data(f"{series.variable}_animal_weight", weight)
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
    added = values.get(f"{name}_sd", values.get(f"{name}_extra_sd"))
    observe_index(series, pt.log(q) + log_amount, None if added is None else pt.sqrt(series.sigma**2 + added**2))
