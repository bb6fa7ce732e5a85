"""Each data set as one number a year or sample, observed and replicated, as ArviZ's predictive plots take it."""

import numpy as np
import xarray as xr

from baranov.checks.by_year import bin_values
from baranov.common.arrays import Floats, varies
from baranov.inference.results import Fit
from baranov.likelihoods.series import IndexSeries, Series, log_likelihood

# As for the runs test, three points are too few.
_LEAST_POINTS = 4


def predictive_data(fit: Fit) -> xr.DataTree:
    """Variables are numbered, as a user's name may be no valid key. Their attributes give the name and the unit.

    A catch in tonnes is left aside, as the model is made to follow it; and so is a point that no parameter affects.
    """
    groups: dict[str, dict[str, xr.DataArray]] = {"observed_data": {}, "posterior_predictive": {}, "log_likelihood": {}}
    fitted, chains = fit.draws("fitted"), fit.shape[0]
    for place, (name, members) in enumerate(fit.assessment.data.components.items()):
        density = np.concatenate([log_likelihood(series, fitted) for series in members], axis=1)
        moving = np.array([varies(point) for point in density.T])
        if members[0].kind == "catch" or moving.sum() < _LEAST_POINTS:
            continue
        observed = np.concatenate([_yearly(series, series.observed) for series in members])
        replicates = np.concatenate([_yearly(series, fit.replicates[series.variable]) for series in members], axis=1)
        key, dim, first = f"data_{place}", f"point_{place}", members[0]
        unit = "Value (log10)" if isinstance(first, IndexSeries) else f"Mean {first.axis} ({first.unit})"
        groups["observed_data"][key] = xr.DataArray(observed[moving], dims=dim, attrs={"name": name, "unit": unit})
        for group, values in (("posterior_predictive", replicates), ("log_likelihood", density)):
            by_chain = values[:, moving].reshape(chains, -1, moving.sum())
            groups[group][key] = xr.DataArray(by_chain, dims=("chain", "draw", dim))
    # ArviZ takes the efficiency of the draws from the posterior group.
    groups["posterior"] = {key: values.sum(values.dims[2:]) for key, values in groups["log_likelihood"].items()}
    sample = {dim: fit.idata["fitted"][dim].to_numpy() for dim in ("chain", "draw")}
    return xr.DataTree.from_dict(
        {name: xr.Dataset(arrays, None if name == "observed_data" else sample) for name, arrays in groups.items()}
    )


def _yearly(series: Series, values: Floats) -> Floats:
    return np.log10(np.maximum(values, 1e-30)) if isinstance(series, IndexSeries) else values @ bin_values(series)
