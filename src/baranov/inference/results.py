"""A fitted assessment."""

import json
from collections.abc import Iterable
from dataclasses import replace
from functools import cached_property
from os import PathLike
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from baranov.arrays import Floats
from baranov.inference import storage
from baranov.inference.additions import Additions
from baranov.inference.convergence import Convergence, diagnose
from baranov.inference.ladder import first_rung
from baranov.inference.remedy import remedy
from baranov.inputs.assessment import Assessment
from baranov.inputs.settings import SamplerSettings
from baranov.models.stock import Stock

_REFERENCE_POINTS = ("msy", "b_msy", "h_msy")


class Fit:
    """An assessment and its posterior. `idata` is an ArviZ DataTree. Made by `baranov.fit` or `baranov.load_fit`."""

    def __init__(self, assessment: Assessment, idata: xr.DataTree) -> None:
        self.assessment, self.idata = assessment, idata
        self._timings: dict[str, float] = {}

    @property
    def seed(self) -> int:
        return int(self.idata.attrs["seed"])

    @property
    def converged(self) -> bool:
        """Whether R-hat is at most 1.01, bulk and tail ESS are at least 400, and no transition diverged."""
        return self._convergence.passed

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

    def _draws(self, group: str = "posterior") -> dict[str, Floats]:
        """A group's variables, with the chains end to end on the first axis."""
        variables = self.idata[group].data_vars.items()
        return {str(name): values.to_numpy().reshape(-1, *values.shape[2:]) for name, values in variables}

    @property
    def _shape(self) -> tuple[int, int]:
        return self.idata["posterior"].sizes["chain"], self.idata["posterior"].sizes["draw"]

    def _scalars(self, names: Iterable[str] | None = None) -> dict[str, xr.DataArray]:
        """Each estimated value by (chain, draw), a vector's being named as ArviZ names them: 'values[3]'."""
        posterior, scalars = self.idata["posterior"].to_dataset(), {}
        for name in json.loads(self.idata.attrs["parameters"]) if names is None else names:
            dims = posterior[name].dims[2:]
            for place in np.ndindex(posterior[name].shape[2:]):
                element = posterior[name].isel(dict(zip(dims, place, strict=True)))
                labels = [
                    str(element[dim].item() if dim in element.coords else i) for dim, i in zip(dims, place, strict=True)
                ]
                scalars[f"{name}[{', '.join(labels)}]" if dims else name] = element.drop_vars(dims, errors="ignore")
        return scalars

    @cached_property
    def _stock(self) -> Stock:
        stock: Stock = self.assessment._stock(self._draws())
        return stock

    @cached_property
    def _model_tables(self) -> dict[str, pd.DataFrame]:
        return self._stock.tables()

    @cached_property
    def _convergence(self) -> Convergence:
        parameters = self._scalars()
        watched = xr.Dataset(parameters | self._scalars(_REFERENCE_POINTS)).assign(
            current_ssb=(("chain", "draw"), self._stock.ssb[:, -1].reshape(self._shape))
        )
        found = diagnose(watched, self.idata["sample_stats"].to_dataset())
        if found.passed:
            return found
        rung = first_rung(SamplerSettings.model_validate_json(self.idata.attrs["sampler"]))
        return replace(found, remedy=remedy(found, rung, parameters))

    def _add_reference_points(self) -> None:
        for name in _REFERENCE_POINTS:
            draws = getattr(self._stock.reference_points, name)
            self.idata[f"posterior/{name}"] = xr.DataArray(draws.reshape(self._shape), dims=("chain", "draw"))

    def __repr__(self) -> str:
        return f"<Fit {self.assessment.title!r}: {self._shape[0]} chains of {self._shape[1]} draws>"


def load_fit(path: str | PathLike[str]) -> Fit:
    """Open a saved fit. It needs none of the files that it was made from."""
    return Fit(*storage.read(Path(path)))
