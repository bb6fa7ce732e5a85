"""Sampling the posterior with nutpie's NUTS."""

import json
import logging
import time
from dataclasses import asdict

import numpy as np
import pymc as pm
import xarray as xr

from baranov.common.arrays import Floats
from baranov.config.settings import SamplerSettings, sampler_settings
from baranov.engine.compiled import GRAPHS, CompiledModel, density_name
from baranov.engine.evaluation import observed_values
from baranov.inference.additions import Additions, additions_to
from baranov.inference.chains import Chains, Draws
from baranov.inference.labels import labelled
from baranov.inference.ladder import Attempt, Rung, after_pilot, first_rung, next_rung, reason
from baranov.inference.optimise import compile_and_search, weighted
from baranov.inference.results import Fit
from baranov.inference.storage import provenance
from baranov.inference.uninformed import warn_of_uninformed
from baranov.likelihoods.series import fitted_names, replicate
from baranov.models.assessment import Assessment

log = logging.getLogger("baranov")

# Enough for 95% bands in a figure, without a file ten times the size.
_FITTED_DRAWS = 1000
_CRAWLED = (
    "The pilot needed very small steps, so this run will be slow and may fail its checks. It is usually quicker to "
    "stop it, and to fix each parameter that the data hardly inform or give it a firmer prior. Going on with "
    "max_treedepth = %d and draws = %d."
)


def fit(
    assessment: Assessment,
    *,
    seed: int | None = None,
    chains: int | None = None,
    draws: int | None = None,
    tune: int | None = None,
    target_accept: float | None = None,
    max_treedepth: int | None = None,
    model: pm.Model | None = None,
    progress: bool = True,
    cores: int | None = None,
    complete: bool = True,
) -> Fit:
    """Sample the posterior. Arguments left out come from the file's [sampler] table.

    If the sampler's checks fail, it tries again with smaller steps or more draws, in a fixed order. It changes no
    setting that you gave, here or in the file, and the fit's `attempts` lists what it tried.
    `model` is `build_model(assessment)` with additions of your own. The same seed gives the same result, on any
    number of `cores`.

    Parameters
    ----------
    assessment : Assessment
        From `load` or `from_frames`.
    seed : int, optional
        The same seed gives the same result.
    chains, draws, tune : int, optional
        The number of chains; and for each, of draws to keep and of tuning steps before them.
    target_accept : float, optional
        Between 0 and 1. A higher value takes smaller steps, which avoids divergences.
    max_treedepth : int, optional
        A draw takes at most two to this power of steps.
    model : pymc.Model, optional
        `build_model(assessment)`, with additions of your own.
    progress : bool
        Whether to show a progress bar.
    cores : int, optional
        How many chains run at once.
    complete : bool
        Whether to add the groups that only ArviZ's own functions need. `Fit.complete` can add them later.

    Returns
    -------
    Fit
        Its draws are in `idata`. Base no advice on it unless it has `converged`.

    Examples
    --------
    >>> fit = baranov.fit(assessment, seed=1)
    >>> fit.save("posterior.nc")
    """
    given = sampler_settings(
        assessment.data.settings.sampler,
        seed=seed,
        chains=chains,
        draws=draws,
        tune=tune,
        target_accept=target_accept,
        max_treedepth=max_treedepth,
    )
    started = time.perf_counter()
    log.info("Preparing the model. The first run of its kind also compiles some code, which is then cached.")
    with GRAPHS:
        assessment = weighted(assessment, model)
        additions = Additions() if model is None else additions_to(assessment, model)
        model = model or assessment.build_model()
    compiled, optima = compile_and_search(assessment, model, additions.terms)
    warn_of_uninformed(assessment.data, compiled, optima[0])
    sampler = Chains(compiled, optima, progress, cores, assessment.kind.takes_pilot)
    ready, rung, attempts = time.perf_counter(), first_rung(given), list[Attempt]()
    pilot = sampler.pilot(rung)
    rung = after_pilot(given, rung, pilot, compiled.size)
    if pilot.crawled and given.max_treedepth is None:
        log.warning(_CRAWLED, rung.max_treedepth, rung.draws)
    timings = {"compile_and_mode": ready - started, "sample": time.perf_counter() - ready, "derive_and_diagnose": 0.0}
    log.info("Sampling %d chains of %d draws.", rung.chains, rung.draws)
    while True:
        ready = time.perf_counter()
        trace = sampler.run(rung)
        sampled = time.perf_counter()
        result = _fit_from(trace, assessment, model, additions, compiled, rung)
        attempts.append(Attempt(rung, result.convergence))
        timings["sample"] += sampled - ready
        timings["derive_and_diagnose"] += time.perf_counter() - sampled
        if (higher := next_rung(given, attempts, compiled.size)) is None:
            break
        log.info(reason(attempts[-1], higher))
        rung = higher
    ready, points = time.perf_counter(), trace.positions.reshape(-1, len(compiled.start))
    result.derive = lambda rows, names: compiled.derive(points[rows], names)
    if complete:
        result.complete()
        timings["derive_and_diagnose"] += time.perf_counter() - ready
    result.idata.attrs["attempts"] = json.dumps([attempt.record for attempt in attempts])
    result.timings = timings
    if hits := attempts[-1].found.treedepth_hits:
        log.info("%d draws were cut short at the tree depth of %d, which slows the chains.", hits, rung.max_treedepth)
    for problem in attempts[-1].found.problems:
        log.warning(problem)
    return result


def _fit_from(
    trace: Draws,
    assessment: Assessment,
    model: pm.Model,
    additions: Additions,
    compiled: CompiledModel,
    rung: Rung,
) -> Fit:
    positions = trace.positions
    groups = _groups(assessment, model, compiled, positions, rung.seed)
    if additions.terms:
        groups["added_log_density"] = _added_densities(additions.terms, compiled, positions)
        seen = {name: observed_values(model, name) for name in additions.observed}
        groups["observed_data"] = groups["observed_data"].merge(labelled(model, seen, {}))
    groups["sample_stats"] = trace.statistics
    idata = xr.DataTree.from_dict(groups)
    idata.attrs = provenance(assessment, SamplerSettings(**asdict(rung)), [rv.name for rv in model.free_RVs])
    idata.attrs["additions"] = json.dumps(asdict(additions))
    result = Fit(assessment, idata)
    result.add_reference_points()
    return result


def _added_densities(names: list[str], compiled: CompiledModel, positions: Floats) -> xr.Dataset:
    """Kept with the fit, as the code that made them is not."""
    chains, draws, size = positions.shape
    values = compiled.derive(positions.reshape(-1, size), [density_name(name) for name in names])
    return xr.Dataset(
        {
            name: (("chain", "draw", f"{name}_point"), values[density_name(name)].reshape(chains, draws, -1))
            for name in names
        }
    )


def _groups(
    assessment: Assessment, model: pm.Model, compiled: CompiledModel, positions: Floats, seed: int
) -> dict[str, xr.Dataset]:
    chains, draws, size = positions.shape

    def derive(names: list[str], step: int) -> tuple[dict[str, Floats], dict[str, np.ndarray]]:
        values = compiled.derive(positions[:, ::step].reshape(-1, size), names)
        by_chain = {name: array.reshape(chains, -1, *array.shape[1:]) for name, array in values.items()}
        return by_chain, {"chain": np.arange(chains), "draw": np.arange(0, draws, step)}

    bulky = [*assessment.data.bulky, *(name for series in assessment.data.series for name in fitted_names(series))]
    fitted, thinned = derive(bulky, max(chains * draws // _FITTED_DRAWS, 1))
    rng = np.random.default_rng([seed, 1])
    replicates = {series.variable: replicate(series, fitted, rng) for series in assessment.data.series}
    return {
        "posterior": labelled(model, *derive([name for name in compiled.shapes if name not in bulky], 1)),
        "fitted": labelled(model, fitted, thinned),
        "posterior_predictive": labelled(model, replicates, thinned),
        "observed_data": labelled(model, {series.variable: series.observed for series in assessment.data.series}, {}),
    }
