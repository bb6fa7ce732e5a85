"""The mix of fleets and seasons that the reference points and the projections assume."""

import numpy as np

from baranov.common.arrays import Floats, Integers
from baranov.common.errors import spans
from baranov.models.age.data import AgeData
from baranov.models.age.deviations import years_in


def seasonal_split(data: AgeData, tonnes: Floats, row: int) -> Floats:
    """By removal: its share of its fleet's catch, in the last year up to a row in which that fleet fished."""
    split = np.empty(tonnes.shape[1])
    for fleet in range(len(data.fleets)):
        own = tonnes[: row + 1, (removals := data.fishing.of_fleet(fleet))]
        amounts = own[own.any(axis=1)][-1] if own.any() else np.ones(len(removals))
        split[removals] = amounts / amounts.sum()
    return split


def rate_years(data: AgeData) -> Integers:
    """As stated, or the last year in which every stock was fished."""
    key, span = "reference_points.rate_years", data.settings.reference_points.rate_years
    fished = np.column_stack([one.catch > 0 for one in data.fishing.removals]) @ data.fishes_stock
    years = data.years[fished.all(axis=1)][-1:] if span is None else years_in(span)
    if not fished[years - data.years[0]].any(axis=0).all():
        raise data.context.error(key, "must name years in which every stock was fished. Give those, or relative_rates.")
    return years


def fleet_mix(data: AgeData, shares: Floats, split: Floats, rates: Floats) -> tuple[Floats | None, Floats, str]:
    """Shares of the catch by removal if those are held fixed, the rates to scale or to start from, and it in words."""
    by_fleet, stated = data.fishing.by_fleet, data.settings.reference_points.relative_rates

    def listed(values: Floats) -> str:
        return ", ".join(f"{fleet} {value:.0%}" for fleet, value in zip(data.fleets, values, strict=True))

    if data.keeps_catch_shares:
        return by_fleet @ shares * split, by_fleet @ shares * split, f"catch shares of {listed(shares)}"
    if stated is not None:
        relative = np.array([stated[fleet] for fleet in data.fleets])
        return None, by_fleet @ relative * split, f"the fleets' rates in the ratios {listed(relative / relative.sum())}"
    years = rate_years(data)
    return None, rates[:, years - data.years[0]].mean(axis=1), f"the fleets' rates in their ratios of {spans(years)}"
