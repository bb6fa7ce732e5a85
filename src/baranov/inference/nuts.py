"""Sampling the posterior with nutpie's NUTS."""

import logging
import time

import numpy as np
import nutpie
import pymc as pm
import xarray as xr

from baranov.arrays import Floats
from baranov.inference.centring import recentre
from baranov.inference.compiled import GRAPHS, POSITION, CompiledModel
from baranov.inference.labels import labelled
from baranov.inference.optimise import chain_starts, compile_and_search, weighted
from baranov.inference.results import Fit
from baranov.inference.storage import provenance
from baranov.inputs.assessment import Assessment
from baranov.inputs.series import fitted_names, replicate
from baranov.inputs.settings import SamplerSettings, sampler_settings

log = logging.getLogger("baranov")

# Enough for 95% bands in a figure, without a file ten times the size.
_FITTED_DRAWS = 1000
_STATISTICS = ("diverging", "energy", "logp", "depth", "maxdepth_reached", "n_steps", "step_size", "mean_tree_accept")


def fit(
    assessment: Assessment,
    *,
    seed: int | None = None,
    chains: int | None = None,
    draws: int | None = None,
    tune: int | None = None,
    target_accept: float | None = None,
    model: pm.Model | None = None,
    progress: bool = True,
    cores: int | None = None,
) -> Fit:
    """Sample the posterior. Arguments left out come from the file's [sampler] table.

    `model` is `build_model(assessment)` with additions of your own. The same seed gives the same result, on any
    number of `cores`.
    """
    settings = sampler_settings(
        assessment._settings.sampler, seed=seed, chains=chains, draws=draws, tune=tune, target_accept=target_accept
    )
    started = time.perf_counter()
    log.info("Preparing the model. The first run of its kind also compiles some code, which is then cached.")
    with GRAPHS:
        assessment = weighted(assessment, model)
        model = model or assessment._build_model()
    compiled, optima = compile_and_search(assessment, model)
    optima = recentre(compiled, optima)
    ready = time.perf_counter()
    log.info("Sampling %d chains of %d draws.", settings.chains, settings.draws)
    trace = _sample(compiled, optima, settings, progress, cores)
    sampled = time.perf_counter()

    groups = _groups(assessment, model, compiled, trace["posterior"][POSITION].to_numpy(), settings.seed)
    groups["sample_stats"] = trace["sample_stats"].to_dataset()[list(_STATISTICS)]
    idata = xr.DataTree.from_dict(groups)
    idata.attrs = provenance(assessment, settings, [rv.name for rv in model.free_RVs])
    result = Fit(assessment, idata)
    result._add_reference_points()
    for problem in result._convergence.problems:
        log.warning(problem)
    result._timings = {
        "compile_and_mode": ready - started,
        "sample": sampled - ready,
        "derive_and_diagnose": time.perf_counter() - sampled,
    }
    return result


def _sample(
    compiled: CompiledModel, optima: list[Floats], settings: SamplerSettings, progress: bool, cores: int | None
) -> xr.DataTree:
    # Not blocking: a blocking call answers Ctrl-C with a part of the trace, which would pass for a whole fit.
    sampler = nutpie.sample(
        compiled.for_nutpie(chain_starts(compiled, optima)),
        **settings.model_dump(),
        adaptation="low_rank",
        save_warmup=False,
        progress_bar=progress,
        cores=cores,
        blocking=False,
    )
    try:
        return sampler.wait()
    except KeyboardInterrupt:
        sampler.cancel()
        raise


def _groups(
    assessment: Assessment, model: pm.Model, compiled: CompiledModel, positions: Floats, seed: int
) -> dict[str, xr.Dataset]:
    chains, draws, size = positions.shape

    def derive(names: list[str], step: int) -> tuple[dict[str, Floats], dict[str, np.ndarray]]:
        values = compiled.derive(positions[:, ::step].reshape(-1, size), names)
        by_chain = {name: array.reshape(chains, -1, *array.shape[1:]) for name, array in values.items()}
        return by_chain, {"chain": np.arange(chains), "draw": np.arange(0, draws, step)}

    bulky = [*assessment._bulky, *(name for series in assessment._series for name in fitted_names(series))]
    fitted, thinned = derive(bulky, max(chains * draws // _FITTED_DRAWS, 1))
    rng = np.random.default_rng([seed, 1])
    replicates = {series.variable: replicate(series, fitted, rng) for series in assessment._series}
    return {
        "posterior": labelled(model, *derive([name for name in compiled.shapes if name not in bulky], 1)),
        "fitted": labelled(model, fitted, thinned),
        "posterior_predictive": labelled(model, replicates, thinned),
        "observed_data": labelled(model, {series.variable: series.observed for series in assessment._series}, {}),
    }
