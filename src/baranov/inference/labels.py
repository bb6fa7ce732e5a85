"""Arrays of a model's variables, given the model's dims and coordinates."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pymc as pm
import xarray as xr

from baranov.arrays import Floats


def labelled(model: pm.Model, arrays: Mapping[str, Floats], leading: Mapping[str, Any]) -> xr.Dataset:
    """`leading` gives the coordinates of the axes that come before each variable's own, such as chain and draw."""
    variables, coords = {}, dict(leading)
    for name, values in arrays.items():
        stated = model.named_vars_to_dims.get(name) or (None,) * (values.ndim - len(leading))
        dims = [dim or f"{name}_dim_{axis}" for axis, dim in enumerate(stated)]
        variables[name] = ([*leading, *dims], values)
        coords |= {dim: np.array(model.coords[dim]) for dim in dims if model.coords.get(dim) is not None}
    return xr.Dataset(variables, coords)
