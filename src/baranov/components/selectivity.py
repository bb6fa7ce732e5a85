"""Declaring the parameters of a selectivity curve."""

from collections.abc import Mapping

import numpy as np
import pymc as pm
from pymc.logprob.transforms import Transform

from baranov.common.arrays import Tensor
from baranov.components.parameters import parameter
from baranov.components.transforms import Plateau, ScaleAndShape
from baranov.config.priors import Prior, typical
from baranov.curves.selectivity.curve import Curve


def declare_curve(owner: str, form: Curve, starts: Mapping[str, float], span: float) -> dict[str, Tensor]:
    """The values of its keys. `span` is the range of the ages or lengths."""
    values = {}
    for key, stated in form.stated.items():
        name, dim = f"{owner}_{key}", None
        if ages := form.vectors.get(key):
            pm.modelcontext(None).add_coord(dim := f"{name}_age", ages)
        values[key] = parameter(
            name, stated, start=starts.get(key), dim=dim, transform=curve_transform(form, key, span)
        )
    return values


def curve_transform(form: Curve, key: str, span: float, rescaled: bool = True) -> Transform | None:
    """The sampler's coordinates for one of its keys, where they are not the usual ones."""
    if not isinstance(stated := form.stated[key], Prior):
        return None
    (lower, upper), ages = stated.support, form.vectors.get(key, ())
    if rescaled and lower == 0 and upper < np.inf and len(ages) > 1:
        return ScaleAndShape(upper, len(ages))
    return (
        Plateau(stated, span) if key == form.plateau and lower < span < typical(stated) / 2 and upper < np.inf else None
    )
