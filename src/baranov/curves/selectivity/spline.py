"""A cubic spline of log selectivity."""

from collections.abc import Mapping
from typing import Literal, Self

import numpy as np
from pydantic import model_validator

from baranov.common import maths
from baranov.common.arrays import Tensor
from baranov.config.links import Flexible
from baranov.curves.selectivity.curve import listed_values
from baranov.curves.selectivity.piecewise import Knotted


class Spline(Knotted):
    """ln s has the `values` at the knots, and these slopes at the first and last. It is scaled to a peak of one.

    Its end pieces are carried on, until it turns flat at the first x beyond the last knot.
    """

    form: Literal["spline"]
    first_slope: Flexible = 0.0
    last_slope: Flexible = 0.0

    @model_validator(mode="after")
    def _enough_knots(self) -> Self:
        if len(self.knots) < 2 or self.quantiles:
            raise ValueError("a spline needs two or more knots, and takes no quantiles. Correct it.")
        return self

    @property
    def flexible(self) -> dict[str, Flexible]:
        return super().flexible | {"first_slope": self.first_slope, "last_slope": self.last_slope}

    def at(self, x: Tensor, values: Mapping[str, Tensor], *, rescale: bool = True) -> Tensor:
        from scipy.interpolate import CubicSpline  # slow to import, and most files are checked without it

        # A spline is linear in its values and slopes, so it is their sum over the splines of each alone.
        alone, within = np.eye(len(self.knots) + 2), np.minimum(x, x[x > self.knots[-1]].min(initial=np.inf))
        basis = CubicSpline(self.knots, alone[:-2], bc_type=((1, alone[-2]), (1, alone[-1])))(within).T
        logs = maths.product(listed_values(values, "value", self.numbers), basis[:-2])
        logs = logs + values["first_slope"] * basis[-2] + values["last_slope"] * basis[-1]
        return maths.exp(logs - maths.peak(logs))
