"""Year-class strengths: the multipliers of expected recruitment, lognormal with a mean of one."""

from dataclasses import dataclass

import numpy as np

from baranov.common import maths
from baranov.common.arrays import Integers, Tensor
from baranov.config.priors import Prior, sigma_from_cv, typical
from baranov.config.schema import validate
from baranov.models.age.parameters import Catalogue, Values
from baranov.models.age.schema import Deviations

STRENGTH = "year_class_strength"


def years_in(span: tuple[int, int]) -> Integers:
    return np.arange(span[0], span[1] + 1)


@dataclass(frozen=True)
class YearClasses:
    """They are named by the year in which they enter. Those before the first year set the ages at the start."""

    key: str
    stated: Deviations
    vector: str
    sigma: str
    # Those of the vector. A year with a value, a prior or bounds of its own is a parameter of its own.
    shared_years: list[int]
    own_years: list[int]
    first_random_year: int

    @property
    def estimated_years(self) -> Integers:
        fixed = [year for year, value in (self.stated.by_year or {}).items() if isinstance(value, float)]
        return np.setdiff1d(years_in(self.stated.years), fixed)

    def raw(self, values: Values, years: Integers) -> Tensor:
        """By (..., year), and one where there is none."""
        parts = [
            *([values[self.vector]] if self.shared_years else []),
            *(values[f"{self.vector}_{y}"] for y in self.own_years),
        ]
        places = {year: place for place, year in enumerate([*self.shared_years, *self.own_years])}
        return maths.joined([*parts, np.ones(1)])[..., np.array([places.get(year, len(places)) for year in years], int)]

    def multipliers(self, values: Values, years: Integers) -> Tensor:
        if (span := self.stated.standardise) is None:
            return self.raw(values, years)
        inside, mean = (
            1.0 * (years >= span[0]) * (years <= span[1]),
            self.raw(values, years_in(span)).mean(axis=-1, keepdims=True),
        )
        return self.raw(values, years) * (inside / mean + (1 - inside))


def read_year_classes(catalogue: Catalogue, key: str, prefix: str, stated: Deviations, ages: int) -> YearClasses:
    context = catalogue.context
    if stated.years[0] < context.years[0] - ages or stated.years[1] > context.years[-1]:
        raise context.error(
            f"{key}.years",
            f"reaches outside the model's years. Use {context.years[0]} to {context.years[-1]}, or start up to "
            f"{ages - 1} years earlier for the year classes that are there at the start.",
        )
    windows = {
        f"{name}.years": getattr(stated, name).years
        for name in ("mean_penalty", "smoothing_penalty")
        if getattr(stated, name)
    }
    for name, span in (windows | {"standardise": stated.standardise}).items():
        if span is not None:
            context.within_years(
                f"{key}.{name}", (max(span[0], context.years[0]) if span[0] >= stated.years[0] else span[0], span[1])
            )
    for name in ("bounds_by_year", "by_year"):
        if not set(getattr(stated, name) or ()) <= set(years_in(stated.years)):
            raise context.error(f"{key}.{name}", "names a year outside `years`. Correct it.")
    own = sorted([*stated.bounds_by_year, *(stated.by_year or ())])
    shared = [int(year) for year in years_in(stated.years) if year not in own]
    after = max(stated.years[1] + 1, int(context.years[0]))
    first_random = after if stated.first_random_year is None else stated.first_random_year
    found = YearClasses(key, stated, prefix + STRENGTH, f"{prefix}sigma_r", shared, own, first_random)
    if not context.years[0] <= first_random <= after:
        raise context.error(
            f"{key}.first_random_year",
            f"must be from {context.years[0]} to {after}, the first year that is not estimated.",
        )
    sigma = float(sigma_from_cv(stated.cv_r)) if stated.sigma_r is None else stated.sigma_r
    catalogue.add(found.sigma, f"{key}.sigma_r", sigma)

    def law(bounds: tuple[float, float] | None) -> Prior:
        limits = dict(zip(("lower", "upper"), bounds or (), strict=False))
        prior = {"prior": "lognormal", "mean": 1.0, "cv": float(np.sqrt(np.expm1(typical(sigma) ** 2))), **limits}
        return validate(Prior, prior, f"{context.source}, key {key}")

    if shared:
        catalogue.add_vector(found.vector, key, stated.prior or law(stated.bounds), "year", shared)
        catalogue.process_errors.append(found.vector)
    for year in own:
        setting = "bounds_by_year" if year in stated.bounds_by_year else "by_year"
        value = law(stated.bounds_by_year[year]) if year in stated.bounds_by_year else (stated.by_year or {})[year]
        catalogue.process_errors.append(catalogue.add(f"{found.vector}_{year}", f"{key}.{setting}.{year}", value))
    return found
