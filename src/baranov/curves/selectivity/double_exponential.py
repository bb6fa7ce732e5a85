"""Two exponential limbs that meet: a U, a peak or a bent slope."""

from collections.abc import Mapping
from typing import Literal, Self

import numpy as np
from pydantic import model_validator

from baranov.common import maths
from baranov.common.arrays import Tensor
from baranov.config.links import Flexible, PositiveFlexible
from baranov.config.priors import Prior
from baranov.curves.selectivity.curve import Curve


class DoubleExponential(Curve):
    """s = y0 (y / y0)^((x - x0) / (end - x0)), where (end, y) is (x1, y1) below x0, and (x2, y2) above.

    With `levels_off`, it stays at y2 beyond x2.
    """

    form: Literal["double_exponential"]
    x0: Flexible
    x1: float
    x2: float
    y0: PositiveFlexible
    y1: PositiveFlexible
    y2: PositiveFlexible
    levels_off: bool | None = None

    @model_validator(mode="after")
    def _in_order(self) -> Self:
        if not isinstance(self.x0, float | Prior):
            return self
        lower, upper = self.x0.support if isinstance(self.x0, Prior) else (self.x0, self.x0)
        if lower < self.x1 or upper > self.x2 or self.x0 in (self.x1, self.x2):
            raise ValueError("x0, and any prior on it, must lie between x1 and x2. Correct them.")
        return self

    def log_curve(self, x: Tensor, values: Mapping[str, Tensor]) -> Tensor:
        x0, y0 = values["x0"], values["y0"]
        x = maths.minimum(x, np.float64(self.x2)) if self.levels_off else x
        left, right = (maths.log(values[f"y{end}"] / y0) / (values[f"x{end}"] - x0) for end in (1, 2))
        return maths.log(y0) + maths.where(x <= x0, left, right) * (x - x0)
