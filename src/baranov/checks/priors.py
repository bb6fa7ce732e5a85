"""Priors against posteriors."""

from typing import Any

import numpy as np
import xarray as xr

from baranov.common.arrays import varies
from baranov.inference.results import Fit

_PRIOR_POINTS = 2000


def bounds_reached(fit: Fit) -> list[str]:
    """A log-uniform prior is meant to leave a scale to the data, so a bound that binds is setting the answer."""
    found = []
    for name, prior in fit.assessment.data.priors.items():
        for label, values in fit.scalars([name]).items() if prior.prior == "log_uniform" else ():
            logs = np.log(values.to_numpy())
            near = max(0.25 * logs.std(), 1e-3)
            found += [
                f"The posterior of {label} reaches its prior's bound of {bound:g}, so the results depend on it."
                for bound in prior.support
                if np.mean(np.abs(logs - np.log(bound)) < near) > 0.02
            ][:1]
    return found


def prior_and_posterior(fit: Fit, most: int) -> dict[str, tuple[xr.DataArray, xr.DataArray, bool]]:
    """For each estimated value: even quantiles of its prior, its draws, and whether both are given as log10.

    Of too many, single parameters come before the elements of vectors, and year classes last.
    """
    # No more than there are draws, or ArviZ would take a sample of them and roughen the curve.
    data, points = fit.assessment.data, min(_PRIOR_POINTS, fit.shape[0] * fit.shape[1])
    found: dict[str, Any] = {}
    for name in sorted(data.priors, key=lambda name: (name in data.process_errors, fit.idata["posterior"][name].ndim)):
        prior = data.priors[name]
        grid = prior.quantile((np.arange(points) + 0.5) / points)
        logged = bool(grid[0] > 0 and prior.prior in ("log_uniform", "lognormal") and grid[-1] > 1000 * grid[0])
        stated = xr.DataArray(grid[None], dims=("chain", "draw"))
        for label, draws in fit.scalars([name]).items():
            if varies(draws.to_numpy()):
                found[label] = (np.log10(stated), np.log10(draws), True) if logged else (stated, draws, False)
            if len(found) == most:
                return found
    return found
