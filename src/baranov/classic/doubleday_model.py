"""Doubleday's (1975) separable model, ln F = s_age + f_year, and its two least-squares fits."""

from collections.abc import Callable

import numpy as np
from scipy.optimize import OptimizeResult, least_squares

from baranov.common.arrays import Floats

# Bounds on each effect. They keep the search finite where the sum of squares falls all the way to F = 0 or infinity.
LOWEST, HIGHEST = -16.0, 6.0


class Separable:
    """A matrix of ln catch by year and age, NaN where missing.

    A vector of parameters holds the age effects, the year effects, and ln N of each year class as it enters the
    matrix, the oldest first.
    """

    def __init__(self, log_catch: Floats, m: float) -> None:
        self.log_catch, self.m = log_catch, m
        self.years, self.ages = log_catch.shape
        self.effects = self.ages + self.years
        year, age = np.indices(log_catch.shape)
        self.year_class = year - age + self.ages - 1
        unit = np.eye(2 * self.effects - 1)
        # Both (year, age, parameter): ln F and the entering ln N are these matrices times the parameters.
        self.f_design, self._entry_design = unit[age] + unit[self.ages + year], unit[self.effects + self.year_class]

    def log_numbers(self, parameters: Floats) -> Floats:
        return self._entry_design @ parameters - _before(np.exp(self.f_design @ parameters) + self.m)

    def predict(self, parameters: Floats) -> Floats:
        """ln C = ln N + ln F - ln Z + ln(1 - exp(-Z)) (equation 7)."""
        log_f = self.f_design @ parameters
        z = np.exp(log_f) + self.m
        return self.log_numbers(parameters) + log_f - np.log(z) + np.log(-np.expm1(-z))

    def jacobian(self, parameters: Floats) -> Floats:
        f = np.exp(self.f_design @ parameters)[..., None]
        z = f + self.m
        slope = self.m / z - f * np.exp(-z) / np.expm1(-z)
        return self._entry_design - _before(f * self.f_design) + slope * self.f_design

    def fit_ratios(self, terminal_f: float) -> tuple[Floats, OptimizeResult]:
        """Least squares on ln(C_(a,y) / C_(a+1,y+1)), in which N cancels, at a fixed F for the last age and year."""
        start, free = np.zeros(2 * self.effects - 1), np.arange(2 * self.effects - 1) < self.effects - 1
        start[: self.ages], free[self.ages - 1] = np.log(terminal_f), False
        return self._fit(start, free, lambda cells: cells[:-1, :-1] - cells[1:, 1:])

    def fit_catches(self, effects: Floats, reference: int) -> tuple[Floats, OptimizeResult]:
        """Least squares on ln C from the age and year effects given, with the reference age's held at zero."""
        start = effects.copy()
        start[self.ages : self.effects] += start[reference]
        start[: self.ages] -= start[reference]
        start[: self.effects] = start[: self.effects].clip(LOWEST + 1, HIGHEST - 1)
        gaps = self.log_catch - self.predict(start)
        seen = ~np.isnan(gaps)
        counts, sums = (np.bincount(self.year_class[seen], w, self.effects - 1) for w in (None, gaps[seen]))
        start[self.effects :] += sums / np.maximum(counts, 1)
        return self._fit(start, self.free(reference), lambda cells: cells)

    def free(self, reference: int) -> np.ndarray:
        """The parameters to estimate: all but the reference age's, and those of year classes that were never seen."""
        seen = np.isin(np.arange(self.effects - 1), self.year_class[~np.isnan(self.log_catch)])
        return np.append(np.arange(self.effects) != reference, seen)

    def _fit(
        self, start: Floats, free: np.ndarray, contrast: Callable[[Floats], Floats]
    ) -> tuple[Floats, OptimizeResult]:
        observed = contrast(self.log_catch)
        seen, is_effect = ~np.isnan(observed), (np.arange(len(start)) < self.effects)[free]

        def whole(x: Floats) -> Floats:
            parameters = start.copy()
            parameters[free] = x
            return parameters

        found = least_squares(
            lambda x: (contrast(self.predict(whole(x))) - observed)[seen],
            start[free],
            lambda x: contrast(self.jacobian(whole(x)))[seen][:, free],
            bounds=(np.where(is_effect, LOWEST, -np.inf), np.where(is_effect, HIGHEST, np.inf)),
            ftol=1e-12,
            xtol=1e-12,
            gtol=1e-10,
            max_nfev=500,
        )
        return whole(found.x), found


def _before(values: Floats) -> Floats:
    """For each cell, the sum over the earlier cells of its year class."""
    total = np.zeros_like(values)
    for age in range(1, values.shape[1]):
        total[1:, age] = total[:-1, age - 1] + values[:-1, age - 1]
    return total
