"""Straight lines between values at some ages or lengths."""

from collections.abc import Mapping
from typing import Annotated, Literal, Self

import numpy as np
from pydantic import Field, model_validator

from baranov.common import maths
from baranov.common.arrays import Tensor
from baranov.common.limits import MAX_BINS
from baranov.config.links import Flexible
from baranov.curves.selectivity.curve import Curve


class Knotted(Curve):
    knots: Annotated[list[float], Field(min_length=1, max_length=MAX_BINS)]
    values: list[Flexible]

    @model_validator(mode="after")
    def _one_value_a_knot(self) -> Self:
        if len(self.values) != len(self.knots) or (np.diff(self.knots) <= 0).any():
            raise ValueError("needs knots in increasing order, and one value for each. Correct them.")
        return self

    @property
    def numbers(self) -> range:
        return range(1, len(self.knots) + 1)

    @property
    def flexible(self) -> dict[str, Flexible]:
        return self.listed("value", self.numbers, self.values)


class Piecewise(Knotted):
    """Linear between the knots, and flat outside them. With `log`, the values and the lines are those of ln s."""

    form: Literal["piecewise"]
    log: bool = False

    def at(self, x: Tensor, values: Mapping[str, Tensor], *, rescale: bool = True) -> Tensor:
        curve = values["value_1"] + 0.0 * x
        for number, (left, right) in enumerate(zip(self.knots, self.knots[1:], strict=False), 1):
            rise = values[f"value_{number + 1}"] - values[f"value_{number}"]
            curve = curve + rise * maths.clip((x - left) / np.float64(right - left), 0.0, 1.0)
        curve = maths.exp(curve) if self.log else curve
        return curve / maths.peak(curve) if rescale else curve
