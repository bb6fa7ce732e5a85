"""A dome made of two half normal curves."""

from collections.abc import Mapping
from typing import ClassVar, Literal

import numpy as np

from baranov.common import maths
from baranov.common.arrays import Tensor
from baranov.config.links import Flexible, PositiveFlexible
from baranov.curves.selectivity.curve import Curve


class DoubleNormal(Curve):
    """s = 2^(-((x - peak) / width)^2), the width (the distance to half height) being `left` or `right` of the peak."""

    form: Literal["double_normal"]
    peak: Flexible
    left: PositiveFlexible
    right: PositiveFlexible
    plateau: ClassVar = "right"

    def log_curve(self, x: Tensor, values: Mapping[str, Tensor]) -> Tensor:
        distance = x - values["peak"]
        return -np.log(2) * (distance / maths.where(distance < 0, values["left"], values["right"])) ** 2
