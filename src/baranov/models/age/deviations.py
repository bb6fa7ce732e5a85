"""Year-class strengths: the multipliers of expected recruitment, lognormal with a mean of one."""

import numpy as np

from baranov.common.arrays import Integers
from baranov.config.context import InputContext
from baranov.config.priors import Prior, sigma_from_cv
from baranov.config.schema import validate
from baranov.models.age.schema import Deviations

STRENGTH = "year_class_strength"


def years_in(span: tuple[int, int]) -> Integers:
    return np.arange(span[0], span[1] + 1)


def sigma_r(stated: Deviations) -> float | Prior:
    return float(sigma_from_cv(stated.cv_r)) if stated.sigma_r is None else stated.sigma_r


def shared_years(stated: Deviations) -> list[int]:
    """The years of the vector of strengths. One with bounds of its own is a parameter of its own."""
    return [int(year) for year in years_in(stated.years) if year not in stated.bounds_by_year]


def first_random_year(stated: Deviations) -> int:
    return stated.years[1] + 1 if stated.first_random_year is None else stated.first_random_year


def deviation_parameters(context: InputContext, stated: Deviations) -> dict[str, float | Prior]:
    """Check the years, and name the parameters. With sigma_r estimated, the strengths' prior is not a fixed law."""
    key = "recruitment.deviations"
    context.within_years(f"{key}.years", stated.years)
    if stated.standardise is not None:
        context.within_years(f"{key}.standardise", stated.standardise)
    for name, penalty in (("mean_penalty", stated.mean_penalty), ("smoothing_penalty", stated.smoothing_penalty)):
        if penalty is not None and penalty.years is not None:
            context.within_years(f"{key}.{name}.years", penalty.years)
    if not set(stated.bounds_by_year) <= set(years_in(stated.years)):
        raise context.error(f"{key}.bounds_by_year", "names a year outside `years`. Correct it.")
    if not context.years[0] <= first_random_year(stated) <= stated.years[1] + 1:
        raise context.error(
            f"{key}.first_random_year",
            f"must be from {context.years[0]} to {stated.years[1] + 1}, the first year that is not estimated.",
        )
    sigma = sigma_r(stated)
    if isinstance(sigma, Prior):
        return {"sigma_r": sigma}

    def law(bounds: tuple[float, float] | None) -> Prior:
        limits = dict(zip(("lower", "upper"), bounds or (), strict=False))
        prior = {"prior": "lognormal", "mean": 1.0, "cv": float(np.sqrt(np.expm1(sigma**2))), **limits}
        return validate(Prior, prior, f"{context.source}, key {key}")

    shared = {STRENGTH: law(stated.bounds)} if shared_years(stated) else {}
    return {"sigma_r": sigma, **shared, **{f"{STRENGTH}_{y}": law(b) for y, b in stated.bounds_by_year.items()}}
