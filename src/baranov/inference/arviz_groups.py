"""The groups that make a fit a complete ArviZ object: prior, log prior, log likelihood and replicates of every draw."""

from collections.abc import Callable, Mapping
from typing import Any

import numpy as np
import pymc as pm
import xarray as xr

from baranov.common.arrays import Floats
from baranov.engine.compiled import GRAPHS
from baranov.engine.evaluation import forward, random_draws
from baranov.inference.additions import Additions
from baranov.inference.labels import labelled
from baranov.likelihoods.multinomial import Multinomial
from baranov.likelihoods.series import fitted_names, log_likelihood, replicate
from baranov.models.assessment import Assessment

# The values of some model variables at some draws, which are numbered with the chains end to end.
type Derive = Callable[[slice, list[str]], Mapping[str, Floats]]

_PRIOR_DRAWS = 500
# Numbers of values. The expected compositions of all draws at once could take gigabytes, and so could their replicates.
_BATCH, _MOST_REPLICATED = 2_000_000, 40_000_000
_SAMPLE = ("chain", "draw")


def add_groups(idata: xr.DataTree, assessment: Assessment, added: Additions, derive: Derive | None = None) -> None:
    """Without `derive`, the model is run again at each draw of the parameters, which is slower."""
    with GRAPHS:
        model = assessment.build_model()
    posterior, seed = idata["posterior"].to_dataset(), int(idata.attrs["seed"])
    densities, replicates = _by_series(idata, assessment, model, derive or _replay(model, posterior), seed)
    extra = {name: idata["added_log_density"][name] for name in added.terms}
    densities = densities.drop_vars(added.removed, errors="ignore").assign({n: extra[n] for n in added.observed})
    stated = {
        name: posterior[name].copy(data=prior.log_density(posterior[name].to_numpy()))
        for name, prior in assessment.data.priors.items()
        if name not in assessment.data.process_errors
    }
    idata["prior"] = _prior(model, seed)
    idata["log_prior"] = xr.Dataset(stated | {name: extra[name] for name in (*added.unknowns, *added.potentials)})
    idata["posterior_predictive"] = replicates
    idata["log_likelihood"] = _side_by_side(densities)


def _replay(model: pm.Model, posterior: xr.Dataset) -> Derive:
    free = {rv.name: posterior[rv.name].to_numpy() for rv in model.free_RVs}
    free = {name: values.reshape(-1, *values.shape[2:]) for name, values in free.items()}
    evaluate, numbers = forward(model, model.deterministics), range(posterior.sizes["chain"] * posterior.sizes["draw"])

    def derive(draws: slice, names: list[str]) -> dict[str, Floats]:
        rows = [evaluate({name: values[draw] for name, values in free.items()}) for draw in numbers[draws]]
        return {name: np.array([row[name] for row in rows]) for name in names}

    return derive


def _by_series(
    idata: xr.DataTree, assessment: Assessment, model: pm.Model, derive: Derive, seed: int
) -> tuple[xr.Dataset, xr.Dataset]:
    """Log likelihoods and replicates. ArviZ pairs them with the posterior draw by draw, so none can be left out.

    Where the data are too many for that, the replicates stay those of the sample of draws that the fit has.
    """
    sample = {dim: idata["posterior"][dim].to_numpy() for dim in _SAMPLE}
    shape, everything = tuple(map(len, sample.values())), assessment.data.series
    count, rng = shape[0] * shape[1], np.random.default_rng([seed, 8])
    densities = {series.variable: np.empty((count, len(series.years)), np.float32) for series in everything}
    cells = max(sum(series.observed.size for series in everything), 1)
    replicated, batch = everything if count * cells <= _MOST_REPLICATED else [], _BATCH // cells + 1
    # Shares of a whole number of fish must tie exactly with the observed, and take little room once compressed.
    replicates = {
        series.variable: np.empty((count, *series.observed.shape), float if isinstance(series, Multinomial) else "f4")
        for series in replicated
    }
    for first in range(0, count if everything else 0, batch):
        draws = slice(first, first + batch)
        values = derive(draws, [name for series in everything for name in fitted_names(series)])
        for series in everything:
            densities[series.variable][draws] = log_likelihood(series, values)
        for series in replicated:
            replicates[series.variable][draws] = replicate(series, values, rng)

    def by_chain(values: np.ndarray) -> np.ndarray:
        return values.reshape(*shape, *values.shape[1:])

    whole = earlier = idata["posterior_predictive"].to_dataset()
    if replicated:
        whole = labelled(model, {name: by_chain(values) for name, values in replicates.items()}, sample)
        # Those on which the checks rest stay as they were, so that completing a fit changes none of its results.
        for name, kept in earlier.items():
            whole[name].to_numpy()[:, kept["draw"].to_numpy()] = kept.to_numpy()
    by_year: dict[Any, Any] = {name: (whole[name].dims[:3], by_chain(values)) for name, values in densities.items()}
    coords = {dim: sample.get(dim, whole[dim]) for dims, _ in by_year.values() for dim in dims}
    return xr.Dataset(by_year, coords), whole


def _side_by_side(densities: xr.Dataset) -> xr.Dataset:
    """ArviZ's `loo` wants one variable, and its `loo_pit` one for each series. So the series are coordinates here."""
    if not densities:
        return densities
    names, parts = list(densities), list(densities.values())
    labels = [f"{name}[{label}]" for name in names for label in densities[name][densities[name].dims[2]].to_numpy()]
    joined = np.concatenate([part.to_numpy() for part in parts], axis=2)
    return densities.set_coords(names).assign(
        all_data=xr.DataArray(joined, {"observation": labels}, (*_SAMPLE, "observation"))
    )


def _prior(model: pm.Model, seed: int) -> xr.Dataset:
    """As PyMC's prior sampling does, these ignore the penalties."""
    with GRAPHS:
        draw = random_draws(model.free_RVs, np.random.default_rng([seed, 9]))
    columns = zip(*(draw() for _ in range(_PRIOR_DRAWS)), strict=True)
    arrays = {rv.name: np.array(column)[None] for rv, column in zip(model.free_RVs, columns, strict=True)}
    return labelled(model, arrays, {"chain": [0], "draw": np.arange(_PRIOR_DRAWS)})
