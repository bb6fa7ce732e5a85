"""What each fleet and the rest of the year do to an animal, as the arrays that the year loop takes."""

import numpy as np
import pytensor.tensor as pt

from baranov.common.arrays import Integers, Tensor
from baranov.components.parameters import named_data
from baranov.models.length.data import LengthData
from baranov.models.length.exposure import exposure, killed, survival


def mortality_inputs(data: LengthData, natural: Tensor, curves: Tensor) -> dict[str, Tensor]:
    """Those fields of `Inputs`, from M by (year, length) and every curve. The first row is the first year's."""
    (years, row), fishery, biology = _distinct_years(data), data.fishery, data.biology
    shape, season = (len(years), len(data.bins)), fishery.season.of(years)
    m, selectivity = pt.specify_shape(natural[years], shape), curves[fishery.period[years]]
    retention = None if data.retention_rows is None else curves[data.retention_rows[years]]
    weight = np.where(fishery.counted[:, None], 1.0, np.outer(fishery.weight_factor, biology.fishery_weight))[years]
    reported = (selectivity if retention is None else selectivity * retention) * named_data("catch_weight", weight)
    own = exposure(data, season, m, killed(data, selectivity, retention), reported)

    # Each other fleet has a pulse just before the season.
    fleets, removed_first = [], season.at(data.settings.spawning.time).after_removals
    for removal, curve in zip(data.removals, data.removal_rows, strict=True):
        weight = np.where(removal.counted[years, None], 1.0, biology.weight)
        deaths = curves[np.full(len(years), curve)]
        fleets.append((np.zeros(shape), deaths, deaths * weight * survival(m, season.opens), removed_first))
    fleets.append((own.m, own.deaths, own.yields, own.before_spawning))
    *rates, before_spawning = zip(*fleets, strict=True)
    stacked = [pt.specify_shape(pt.stack(parts, axis=1), (shape[0], len(fleets), shape[1])) for parts in rates]
    return dict(zip(("m", "deaths", "yields"), stacked, strict=True)) | {
        "off_season": pt.specify_shape(own.off_season, shape),
        "spawning": pt.specify_shape(own.spawning, shape),
        "before_spawning": np.column_stack(before_spawning),
        "row": row,
    }


def _distinct_years(data: LengthData) -> tuple[Integers, Integers]:
    """The first of each set of years that differ in nothing but their F, and for every year the place of its set."""
    fishery, stated = data.fishery, data.settings.natural_mortality
    traits = [
        data.years * bool(stated.deviations or stated.covariates),
        fishery.period,
        fishery.retention_period,
        fishery.season.opens,
        fishery.season.closes,
        fishery.weight_factor,
        fishery.counted,
        *(removal.counted for removal in data.removals),
    ]
    _, first, alike = np.unique(np.column_stack(traits), axis=0, return_index=True, return_inverse=True)
    return np.unique(first[alike], return_inverse=True)
