"""Logistic selectivity."""

from collections.abc import Mapping
from typing import Literal

from baranov.common import maths
from baranov.common.arrays import Tensor
from baranov.curves.limb import Limb, logit
from baranov.curves.selectivity.curve import Curve


class Logistic(Limb, Curve):
    """s = 1 / (1 + exp(-logit)), with the logit of `Limb`."""

    form: Literal["logistic"]

    def log_curve(self, x: Tensor, values: Mapping[str, Tensor]) -> Tensor:
        return -maths.softplus(-logit(x, values))
