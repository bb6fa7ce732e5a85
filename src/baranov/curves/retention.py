"""The share of the animals caught that is kept, by length."""

from collections.abc import Mapping
from typing import Annotated, Literal

from baranov.common import maths
from baranov.common.arrays import Tensor
from baranov.config.priors import PositiveParameter, within
from baranov.curves.limb import Limb, logit
from baranov.curves.selectivity.curve import Curve


class Retention(Limb, Curve):
    """r = maximum / (1 + exp(-logit)), with the logit of `Limb`. Unlike selectivity, it is never scaled to its peak."""

    form: Literal["logistic"] = "logistic"
    maximum: Annotated[PositiveParameter, within(0, 1, closed=True)] = 1.0

    def log_curve(self, x: Tensor, values: Mapping[str, Tensor]) -> Tensor:
        return maths.log(values["maximum"]) - maths.softplus(-logit(x, values))

    def at(self, x: Tensor, values: Mapping[str, Tensor], *, rescale: bool = False) -> Tensor:
        return super().at(x, values, rescale=rescale)
