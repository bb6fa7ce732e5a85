"""Schnute's (1981) growth curve."""

from collections.abc import Mapping
from typing import Literal, Self

from pydantic import model_validator

from baranov.common import maths
from baranov.common.arrays import Floats, Tensor
from baranov.config.links import Flexible, PositiveFlexible
from baranov.curves.growth.curve import GrowthCurve


class Schnute(GrowthCurve):
    """L^b = y1^b + (y2^b - y1^b) (1 - exp(-a (age - tau1))) / (1 - exp(-a (tau2 - tau1))).

    Where a or b is fixed at zero, the curve is the limit of that.
    """

    form: Literal["schnute"]
    y1: PositiveFlexible
    y2: PositiveFlexible
    tau1: float
    tau2: float
    a: Flexible
    b: Flexible

    @model_validator(mode="after")
    def _in_order(self) -> Self:
        if self.tau1 >= self.tau2:
            raise ValueError("tau1 must be below tau2. Correct them.")
        return self

    def mean(self, ages: Floats, values: Mapping[str, Tensor]) -> Tensor:
        y1, y2, a, b = (values[key] for key in ("y1", "y2", "a", "b"))
        since, span = ages - self.tau1, self.tau2 - self.tau1
        share = since / span if self.a == 0 else maths.expm1(-a * since) / maths.expm1(-a * span)
        return y1 * (y2 / y1) ** share if self.b == 0 else (y1**b + (y2**b - y1**b) * share) ** (1 / b)
