"""The sampler's coordinates for the parameters of a selectivity curve."""

import numpy as np
from pymc.logprob.transforms import Transform

from baranov.components.transforms import Plateau, ScaleAndShape
from baranov.config.priors import Prior, typical
from baranov.curves.selectivity.curve import Curve


def curve_transform(form: Curve, key: str, span: float, rescaled: bool) -> Transform | None:
    """The sampler's coordinates for one of its keys, where they are not the usual ones."""
    if not isinstance(stated := form.stated[key], Prior):
        return None
    (lower, upper), ages = stated.support, form.vectors.get(key, ())
    if rescaled and lower == 0 and upper < np.inf and len(ages) > 1:
        return ScaleAndShape(upper, len(ages))
    return (
        Plateau(stated, span) if key == form.plateau and lower < span < typical(stated) / 2 and upper < np.inf else None
    )
