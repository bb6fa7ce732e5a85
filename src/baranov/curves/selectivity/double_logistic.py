"""A dome made of a rising and a falling limb (NEFSC 2007)."""

from collections.abc import Mapping
from typing import Literal, Self

from pydantic import model_validator

from baranov.common import maths
from baranov.common.arrays import Tensor
from baranov.config.links import Flexible, PositiveFlexible
from baranov.curves.limb import Limb, logit
from baranov.curves.selectivity.curve import Curve


class DoubleLogistic(Limb, Curve):
    """s = 1 / (1 + exp(-logit)) / (1 + exp(falling logit))."""

    form: Literal["double_logistic"]
    falling_l50: Flexible | None = None
    falling_intercept: Flexible | None = None
    falling_slope: PositiveFlexible

    @model_validator(mode="after")
    def _one_position(self) -> Self:
        self.one_of("falling_l50", "falling_intercept")
        if self.axis == "age":
            raise ValueError("this form is by length. For a dome by age, use double_normal.")
        return self

    def log_curve(self, x: Tensor, values: Mapping[str, Tensor]) -> Tensor:
        return -maths.softplus(-logit(x, values)) - maths.softplus(logit(x, values, "falling_"))
