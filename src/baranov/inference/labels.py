"""Arrays of a model's variables, given the model's dims and coordinates."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pymc as pm
import xarray as xr

from baranov.common.arrays import Floats


def labelled(model: pm.Model, arrays: Mapping[str, Floats], leading: Mapping[str, Any]) -> xr.Dataset:
    """`leading` gives the coordinates of the axes that come before each variable's own, such as chain and draw."""
    variables, coords = {}, dict(leading)
    for name, values in arrays.items():
        stated = model.named_vars_to_dims.get(name) or (None,) * (values.ndim - len(leading))
        dims = [dim or f"{name}_dim_{axis}" for axis, dim in enumerate(stated)]
        variables[name] = ([*leading, *dims], values)
        coords |= {dim: np.array(model.coords[dim]) for dim in dims if model.coords.get(dim) is not None}
    return xr.Dataset(variables, coords)


def elements(values: xr.Dataset) -> dict[str, tuple[str, int]]:
    """Each value's label, as in 'b0' or 'ssb[2005]', with its variable and its place there."""
    found: dict[str, tuple[str, int]] = {}
    for name, array in values.items():
        labels = [f"{name}[{label}]" for label in array.to_series().index] if array.ndim else [str(name)]
        found |= {label: (str(name), place) for place, label in enumerate(labels)}
    return found


def by_label(values: xr.Dataset) -> dict[str, float]:
    return {label: float(values[name].to_numpy().flat[place]) for label, (name, place) in elements(values).items()}
