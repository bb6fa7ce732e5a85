"""Selectivity at age."""

import numpy as np
import pymc as pm
import pytensor.tensor as pt

from baranov.arrays import Integers, Tensor
from baranov.components.parameters import parameter
from baranov.components.transforms import Plateau, ScaleAndShape
from baranov.inputs.priors import Prior
from baranov.inputs.selectivity import DoubleNormal, Free, Logistic


def log_double_normal(ages: Integers, peak: Tensor, left: Tensor, right: Tensor) -> Tensor:
    """s = 2^(-((age - peak) / width)^2), the width (years to half height) being `left` or `right` of the peak."""
    distance = ages.astype(float) - peak
    return -np.log(2) * (distance / pt.switch(distance < 0, left, right)) ** 2


def log_logistic(ages: Integers, a50: Tensor, ato95: Tensor) -> Tensor:
    """s = 1 / (1 + 19^((a50 - age) / ato95)): a half at a50, and 0.95 at ato95 years later."""
    return -pt.softplus(np.log(19) * (a50 - ages.astype(float)) / ato95)


def selectivity(
    name: str, form: DoubleNormal | Logistic | Free, ages: Integers, typical_age: float, *, rescale: bool = True
) -> Tensor:
    """Declare a curve's parameters, starting from a broad curve about `typical_age`, and return the curve.

    It is scaled to one at the most selected age. Without `rescale`, a formula is left as it is, reaching one at its
    own peak, which may lie between two ages: that is the curve to which a prior on catchability refers.
    """
    if isinstance(form, Free):
        values = _free_values(name, form)
        curve = values[np.clip(ages - form.ages[0], 0, len(form.by_age) - 1)] * (ages >= form.ages[0])
        return curve / values.max()
    arguments, span = {}, float(ages[-1] - ages[0])
    for key, (variable, stated) in zip(form.keys, form.parameters(name).items(), strict=True):
        plateau = None
        if key == "right" and isinstance(stated, Prior) and _reaches_far_beyond(stated, span):
            plateau = Plateau(stated, span)
        arguments[key] = parameter(
            variable,
            stated,
            start=typical_age if key in ("peak", "a50") else max(span / 4, 1),
            transform=plateau,
        )
    logs = (log_double_normal if isinstance(form, DoubleNormal) else log_logistic)(ages, **arguments)
    # Scaling the logs keeps a curve that peaks far outside the ages from underflowing to zero everywhere.
    return pt.exp(logs - logs.max() if rescale else logs)


def _reaches_far_beyond(prior: Prior, span: float) -> bool:
    return bool(prior.support[0] < span and prior.quantile(0.5) > 2 * span and prior.support[1] < np.inf)


def _free_values(name: str, form: Free) -> Tensor:
    stated = form.parameters(name)
    if isinstance(form.values, list):
        return pt.stack([parameter(variable, value) for variable, value in stated.items()])
    [(variable, value)] = stated.items()
    pm.modelcontext(None).add_coord(f"{variable}_age", list(form.by_age))
    transform = None
    if isinstance(value, Prior) and value.support[0] == 0 and value.support[1] < np.inf and len(form.by_age) > 1:
        transform = ScaleAndShape(value.support[1], len(form.by_age))
    return parameter(variable, value, dim=f"{variable}_age", transform=transform)
