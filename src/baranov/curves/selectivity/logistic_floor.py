"""Logistic selectivity that rises from a floor (NEFSC 2007)."""

from collections.abc import Mapping
from typing import Annotated, Literal

from baranov.common import maths
from baranov.common.arrays import Tensor
from baranov.config.links import Flexible
from baranov.config.priors import within
from baranov.curves.limb import Limb, logit
from baranov.curves.selectivity.curve import Curve


class LogisticFloor(Limb, Curve):
    """s = floor + (1 - floor) / (1 + exp(-logit))."""

    form: Literal["logistic_floor"]
    floor: Annotated[Flexible, within(0, 1, closed=True)]

    def log_curve(self, x: Tensor, values: Mapping[str, Tensor]) -> Tensor:
        return maths.log(values["floor"] + (1 - values["floor"]) * maths.sigmoid(logit(x, values)) + 1e-150)
