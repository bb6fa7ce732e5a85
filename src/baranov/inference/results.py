"""A fitted assessment."""

import json
from collections.abc import Callable, Iterable, Mapping
from dataclasses import replace
from functools import cached_property
from os import PathLike
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from baranov.common.arrays import Floats
from baranov.common.lazy import notebook_view
from baranov.config.settings import SamplerSettings
from baranov.inference import storage
from baranov.inference.additions import Additions
from baranov.inference.convergence import Convergence, diagnose
from baranov.inference.ladder import first_rung
from baranov.inference.remedy import remedy
from baranov.models.assessment import Assessment
from baranov.models.stock import Stock

_REFERENCE_POINTS = ("msy", "b_msy", "h_msy")


class Fit:
    """An assessment and its posterior. `idata` is an ArviZ DataTree. Made by `baranov.fit` or `baranov.load_fit`."""

    def __init__(self, assessment: Assessment, idata: xr.DataTree) -> None:
        self.assessment, self.idata = assessment, idata
        self.timings: dict[str, float] = {}
        # From sampling until it is complete: the compiled model's variables at some of the draws.
        self.derive: Callable[[slice, list[str]], Mapping[str, Floats]] | None = None

    @property
    def seed(self) -> int:
        return int(self.idata.attrs["seed"])

    @property
    def converged(self) -> bool:
        """Whether R-hat is at most 1.01, bulk and tail ESS are at least 400, and no transition diverged."""
        return self.convergence.passed

    @property
    def attempts(self) -> list[dict[str, Any]]:
        """The settings and worst diagnostics of each time that the sampler ran. The draws are those of the last."""
        return list(json.loads(self.idata.attrs.get("attempts", "[]")))

    @property
    def additions(self) -> Additions:
        """The names of what was added to the assessment's own PyMC model."""
        return Additions(**json.loads(self.idata.attrs.get("additions", "{}")))

    def added_log_density(self, name: str) -> Floats:
        """The log density of one of the additions, by (draw, point), with the chains end to end."""
        values = self.idata["added_log_density"][name].to_numpy()
        return values.reshape(-1, values.shape[-1])

    def save(self, path: str | PathLike[str]) -> None:
        """Write one netCDF file that also holds the assessment and its data."""
        storage.write(Path(path), self.assessment, self.idata)

    def draws(self, group: str = "posterior") -> dict[str, Floats]:
        """A group's variables, with the chains end to end on the first axis."""
        variables = self.idata[group].data_vars.items()
        return {str(name): values.to_numpy().reshape(-1, *values.shape[2:]) for name, values in variables}

    @property
    def fitted_rows(self) -> np.ndarray:
        """Where the draws of the group `fitted` lie among all, with the chains end to end."""
        return np.arange(np.prod(self.shape)).reshape(self.shape)[:, self.idata["fitted"]["draw"]].ravel()

    @cached_property
    def replicates(self) -> dict[str, Floats]:
        """Posterior predictive data for the draws that the group `fitted` has, in their order."""
        kept = self.idata["fitted"]["draw"].to_numpy()
        arrays = {str(name): one.sel(draw=kept) for name, one in self.idata["posterior_predictive"].data_vars.items()}
        return {name: one.to_numpy().reshape(-1, *one.shape[2:]) for name, one in arrays.items()}

    def complete(self) -> xr.DataTree:
        """Add any of ArviZ's groups that the fit lacks, as one made with `complete=False` does.

        Returns
        -------
        xarray.DataTree
            `idata`, with `prior`, `log_prior` and `log_likelihood`, and replicate data for every draw if they number
            no more than 40 million values.

        Examples
        --------
        >>> az.loo(baranov.load_fit("posterior.nc").complete())
        """
        if "log_likelihood" not in self.idata.children:
            from baranov.inference.arviz_groups import add_groups  # which imports PyMC

            add_groups(self.idata, self.assessment, self.additions, self.derive)
            self.derive = None
        return self.idata

    @property
    def shape(self) -> tuple[int, int]:
        return self.idata["posterior"].sizes["chain"], self.idata["posterior"].sizes["draw"]

    def scalars(self, names: Iterable[str] | None = None) -> dict[str, xr.DataArray]:
        """Each estimated value by (chain, draw), a vector's being named as ArviZ names them: 'values[3]'."""
        posterior, scalars = self.idata["posterior"].to_dataset(), {}
        for name in json.loads(self.idata.attrs["parameters"]) if names is None else names:
            array, dims = posterior[name], posterior[name].dims[2:]
            first, values = array.isel(dict.fromkeys(dims, 0), drop=True), array.to_numpy()
            ticks = [array[dim].to_numpy() for dim in dims]
            for place in np.ndindex(array.shape[2:]):
                label = ", ".join(str(along[i]) for along, i in zip(ticks, place, strict=True))
                scalars[f"{name}[{label}]" if dims else name] = first.copy(deep=False, data=values[:, :, *place])
        return scalars

    @cached_property
    def stock(self) -> Stock:
        stock: Stock = self.assessment.stock(self.draws())
        return stock

    @cached_property
    def model_tables(self) -> dict[str, pd.DataFrame]:
        return self.stock.tables()

    @cached_property
    def convergence(self) -> Convergence:
        parameters = self.scalars()
        watched = xr.Dataset(parameters | self.scalars(_REFERENCE_POINTS)).assign(
            current_ssb=(("chain", "draw"), self.stock.ssb[:, -1].reshape(self.shape))
        )
        found = diagnose(watched, self.idata["sample_stats"].to_dataset())
        if found.passed:
            return found
        rung = first_rung(SamplerSettings.model_validate_json(self.idata.attrs["sampler"]))
        return replace(found, remedy=remedy(found, rung, parameters))

    def add_reference_points(self) -> None:
        for name in _REFERENCE_POINTS:
            draws = getattr(self.stock.reference_points, name)
            self.idata[f"posterior/{name}"] = xr.DataArray(draws.reshape(self.shape), dims=("chain", "draw"))

    _repr_html_ = notebook_view("fit")

    def __repr__(self) -> str:
        return f"<Fit {self.assessment.title!r}: {self.shape[0]} chains of {self.shape[1]} draws>"


def load_fit(path: str | PathLike[str]) -> Fit:
    """Open a saved fit. It needs none of the files that it was made from.

    Parameters
    ----------
    path : str or path
        A posterior.nc, from `baranov run` or `Fit.save`.

    Returns
    -------
    Fit

    Examples
    --------
    >>> fit = baranov.load_fit("results/posterior.nc")
    """
    return Fit(*storage.read(Path(path)))


def at_a_point(assessment: Assessment, values: xr.Dataset) -> Fit:
    """The model's variables at one point, such as the mode, as a fit of one draw."""
    draw = values.expand_dims(chain=1, draw=1)
    return Fit(assessment, xr.DataTree.from_dict({"posterior": draw, "fitted": draw}))
