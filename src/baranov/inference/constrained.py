"""The mode with any one of the model's values held, from the same compiled density as the fit."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy.optimize import approx_fprime, minimize

from baranov.common.arrays import Floats
from baranov.common.errors import InputError
from baranov.engine.compiled import GRAPHS, CompiledModel
from baranov.inference.labels import elements, labelled
from baranov.inference.optimise import compile_and_search, curvature_at, mode_from, values_at
from baranov.models.assessment import Assessment

_RESTARTS = 4


@dataclass(frozen=True)
class Held:
    values: dict[str, Floats]
    log_posterior: float
    settled: bool


class Search:
    """Searches from `start`, the peak of the unconstrained density, which is found if it is not given."""

    def __init__(self, assessment: Assessment, start: Floats | None = None) -> None:
        with GRAPHS:
            self._model = assessment.build_model()
        if start is None:
            self.compiled, self._optima = compile_and_search(assessment, self._model)
        else:
            self.compiled, self._optima = CompiledModel(self._model), [start]
        self.start = self._optima[0]

    @cached_property
    def elements(self) -> dict[str, tuple[str, int]]:
        """Each scalar, and each element of a vector as 'ssb[2005]', with its variable and its place there."""
        values = labelled(self._model, values_at(self.compiled, self.start), {})
        return elements(values[[name for name, array in values.items() if array.ndim < 2]])

    @cached_property
    def _axes(self) -> Floats:
        """A step of one along any of these is about one posterior sd, which suits the optimiser."""
        curvature, axes = np.linalg.eigh(curvature_at(self.compiled, self.start))
        return axes / np.sqrt(np.maximum(curvature, 0.1))

    def _value_of(self, element: str) -> Callable[[Floats], float]:
        name, place = self.elements[element]
        return lambda u: float(self.compiled.derive((self.start + self._axes @ u)[None], [name])[name].flat[place])

    def estimate(self, element: str) -> tuple[float, float]:
        """The value at the start, and its sd by the delta method."""
        value, origin = self._value_of(element), np.zeros(len(self.start))
        return value(origin), float(np.linalg.norm(approx_fprime(origin, value, 1e-5)))

    def free(self) -> Held:
        found = mode_from(self._model, self.compiled, self._optima)
        values = {str(name): value.to_numpy() for name, value in found.values.items()}
        return Held(values, found.log_posterior, found.converged)

    def hold(self, element: str, value: float) -> Held:
        """The mode on the natural scale, as `mode` finds it, subject to element = value."""
        (centre, sd), value_of = self.estimate(element), self._value_of(element)

        def miss(u: Floats) -> float:
            found = value_of(u)
            gap = centre * np.log(max(found, 1e-300) / value) if min(centre, value) > 0 else found - value
            return float(np.nan_to_num(gap / sd, nan=1e6))

        def objective(u: Floats) -> tuple[float, Floats]:
            logp, gradient = self.compiled.log_density(self.start + self._axes @ u, jacobian=False)
            return (-logp, -gradient @ self._axes) if np.isfinite(logp) else (1e12, np.zeros_like(u))

        constraint = {"type": "eq", "fun": miss, "jac": lambda u: approx_fprime(u, miss, 1e-6)}
        u, best, settled = np.zeros(len(self.start)), None, False
        # A fresh search that gains nothing shows convergence, even on a kink.
        for _ in range(_RESTARTS):
            options = {"maxiter": 300, "ftol": 1e-7}
            result = minimize(objective, u, jac=True, method="SLSQP", constraints=constraint, options=options)
            u = result.x
            if abs(miss(u)) < 1e-3 and result.fun < 1e12:
                settled = best is not None and best.fun - result.fun < 0.01
                best = result if best is None or result.fun < best.fun else best
                if settled:
                    break
        if best is None:
            raise InputError(f"No values of the parameters were found that give {element} = {value:g}. Check it.")
        return Held(values_at(self.compiled, self.start + self._axes @ best.x), -float(best.fun), settled)
