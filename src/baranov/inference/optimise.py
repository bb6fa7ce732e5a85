"""The posterior mode, and starting points for the chains."""

import logging
from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np
import pymc as pm
import xarray as xr
from scipy.optimize import OptimizeResult, minimize

from baranov.common.arrays import Floats
from baranov.common.caches import cache_warning
from baranov.common.errors import InputError
from baranov.engine.compiled import CompiledModel, density_name
from baranov.inference.additions import additions_to
from baranov.inference.labels import labelled
from baranov.inference.reweighting import reweight
from baranov.models.assessment import Assessment

log = logging.getLogger("baranov")

_SEARCHES, _FRESH_SEARCHES = 6, 3
# Optima within this many log units of the best could hold a real share of the posterior.
_RIVAL = 3.0


@dataclass(frozen=True)
class Mode:
    """The point of highest posterior density on the parameters' natural scale."""

    values: xr.Dataset
    log_posterior: float
    converged: bool


def compile_and_search(
    assessment: Assessment, model: pm.Model, added: Sequence[str] = ()
) -> tuple[CompiledModel, list[Floats]]:
    """The compiled model, and the best optima of its unconstrained density, highest first."""
    if not model.free_RVs:
        raise assessment.data.context.error("recruitment", "every parameter is fixed. Give at least one a prior.")
    if warning := cache_warning():
        log.warning(warning)
    compiled = CompiledModel(model, added)
    # Not the user's seed: the mode is a property of the model.
    rng = np.random.default_rng(0)
    starts = [compiled.start, *(compiled.start + rng.normal(0, 0.5, (_SEARCHES - 1, len(compiled.start))))]
    results = sorted((_climb(compiled, start, jacobian=True) for start in starts), key=lambda result: result.fun)
    if not np.isfinite(compiled.log_density(results[0].x)[0]):
        at_start = compiled.derive(compiled.start[None], [density_name(name) for name in added])
        if broken := [name for name in added if not np.isfinite(at_start[density_name(name)]).all()]:
            raise InputError(
                f"model: {', '.join(broken)} has no finite density at any starting point. Check its values and bounds."
            )
        raise assessment.data.context.error("priors", "no starting point has a finite density. Check their bounds.")
    check_gradient(compiled, results[0].x)
    assessment.kind.check_mode(assessment.data, values_at(compiled, results[0].x))
    return compiled, [result.x for result in results if result.fun < results[0].fun + _RIVAL]


def weighted(assessment: Assessment, model: pm.Model | None) -> Assessment:
    """The assessment after any reweighting that it asks for."""
    if model is not None and assessment.data.pending_weighting is not None:
        raise assessment.data.context.error(
            "weighting", "cannot reweight a model that is already built. Fit without it, then extend `fit.assessment`."
        )
    if assessment.data.pending_weighting is None:
        return assessment
    model = assessment.build_model()
    compiled, optima = compile_and_search(assessment, model)

    def values_at_mode(current: Assessment) -> xr.Dataset:
        for series in current.data.reweighted:
            compiled.set_data(f"{series.variable}_sample_size", series.sample_size)
        return mode_from(model, compiled, [_climb(compiled, optima[0], jacobian=True).x]).values

    return reweight(assessment, values_at_mode)


def mode(assessment: Assessment, *, model: pm.Model | None = None) -> Mode:
    """Find the posterior mode on the natural scale: no transform's Jacobian enters, as in CASAL's point estimate.

    Parameters
    ----------
    assessment : Assessment
        From `load` or `from_frames`.
    model : pymc.Model, optional
        `build_model(assessment)`, with additions of your own.

    Returns
    -------
    Mode
        Every variable in `values`, with biomass in tonnes; the `log_posterior`; and whether the search `converged`.

    Examples
    --------
    >>> baranov.mode(assessment).values["ssb"]
    """
    assessment = weighted(assessment, model)
    added = [] if model is None else additions_to(assessment, model).terms
    model = model or assessment.build_model()
    return mode_from(model, *compile_and_search(assessment, model, added))


def mode_from(model: pm.Model, compiled: CompiledModel, optima: list[Floats]) -> Mode:
    best = min((_climb(compiled, x, jacobian=False) for x in optima), key=lambda result: result.fun)
    # A fresh search that gains nothing shows convergence, even on a kink where the gradient is not zero.
    # Where the mode is at a bound, the first may still creep a little closer to it.
    for _ in range(_FRESH_SEARCHES):
        before, best = best, _climb(compiled, best.x, jacobian=False)
        if converged := bool(before.status != 1 and before.fun - best.fun < 1e-4):
            break
    if not converged:
        log.warning("The search for the mode did not settle. Some parameters may not be identified.")
    return Mode(labelled(model, values_at(compiled, best.x), {}), -float(best.fun), converged)


def check_gradient(compiled: CompiledModel, near: Floats) -> None:
    """Stop if the compiled gradient is not that of the compiled density, as each model's graph is compiled afresh.

    A kink or rounding can spoil a difference at one point, so a coordinate must fail at three.
    """
    rng, step, suspects = np.random.default_rng(0), 1e-5, list(range(len(near)))
    steps = step * np.eye(len(near))
    for _ in range(3):
        x = near + rng.normal(0, 0.003, len(near))
        logp, gradient = compiled.log_density(x)
        slopes = {i: (compiled.log_density(x + steps[i])[0] - compiled.log_density(x - steps[i])[0]) for i in suspects}
        slack = 0.01 * (1 + np.abs(gradient)) + 1e-12 * abs(logp) / step
        suspects = [i for i in suspects if slack[i] < abs(slopes[i] / (2 * step) - gradient[i]) < np.inf]
    if names := [
        name for name, place in compiled.places.items() if any(place.start <= i < place.stop for i in suspects)
    ]:
        raise ArithmeticError(
            f"The compiled gradient for {', '.join(names)} does not match the density, so no result can be trusted. "
            "Please report this, with the assessment."
        )


def curvature_at(compiled: CompiledModel, x: Floats) -> Floats:
    """Minus the Hessian of the log density, by differences of its gradient."""
    step = 1e-4
    slopes = [compiled.log_density(x - e)[1] - compiled.log_density(x + e)[1] for e in step * np.eye(len(x))]
    hessian = np.nan_to_num(np.array(slopes) / (2 * step), posinf=0, neginf=0)
    return (hessian + hessian.T) / 2


def chain_starts(compiled: CompiledModel, optima: list[Floats]) -> Callable[[int], Floats]:
    """Draws from a normal approximation with twice its sd, so that the chains start apart and R-hat means something."""
    best = optima[0]
    curvature, axes = np.linalg.eigh(curvature_at(compiled, best))
    spread = 2 * axes / np.sqrt(np.maximum(curvature, 1))
    # Such draws lie about 2 log units below the mode for each parameter; far lower ones cannot yield the catch.
    floor = compiled.log_density(best)[0] - 4 * len(best) - 20

    def first_point(seed: int) -> Floats:
        rng = np.random.default_rng(seed)
        centre, jump = optima[rng.integers(len(optima))], spread @ rng.standard_normal(len(best))
        while compiled.log_density(centre + jump)[0] < floor:
            jump *= 0.7
        return centre + jump

    return first_point


def _climb(compiled: CompiledModel, start: Floats, *, jacobian: bool) -> OptimizeResult:
    def objective(x: Floats) -> tuple[float, Floats]:
        logp, gradient = compiled.log_density(x, jacobian=jacobian)
        # L-BFGS-B stops at an infinite value, but backs away from a large one.
        return (-logp, -gradient) if np.isfinite(logp) else (1e30, np.zeros_like(x))

    options = {"maxiter": 5000, "maxcor": 30, "ftol": 1e-10 if jacobian else 1e-15, "gtol": 1e-7}
    return minimize(objective, start, jac=True, method="L-BFGS-B", options=options)


def values_at(compiled: CompiledModel, x: Floats) -> dict[str, Floats]:
    return {name: values[0] for name, values in compiled.derive(x[None], list(compiled.shapes)).items()}
