"""Declaring the parameters of a selectivity curve."""

from collections.abc import Mapping

import numpy as np
import pymc as pm

from baranov.common.arrays import Tensor
from baranov.components.parameters import parameter
from baranov.components.transforms import Plateau, ScaleAndShape
from baranov.config.priors import Prior, typical
from baranov.curves.selectivity.curve import Curve


def declare_curve(owner: str, form: Curve, starts: Mapping[str, float], span: float) -> dict[str, Tensor]:
    """The values of its keys. `span` is the range of the ages or lengths."""
    values = {}
    for key, stated in form.stated.items():
        name, dim, transform = f"{owner}_{key}", None, None
        lower, upper = stated.support if isinstance(stated, Prior) else (stated, np.inf)
        if ages := form.vectors.get(key):
            pm.modelcontext(None).add_coord(dim := f"{name}_age", ages)
            if lower == 0 and upper < np.inf and len(ages) > 1:
                transform = ScaleAndShape(upper, len(ages))
        elif (
            key == form.plateau and isinstance(stated, Prior) and lower < span < typical(stated) / 2 and upper < np.inf
        ):
            transform = Plateau(stated, span)
        values[key] = parameter(name, stated, start=starts.get(key), dim=dim, transform=transform)
    return values
