"""Selectivity that falls with size (NEFSC 2007)."""

from collections.abc import Mapping
from typing import Literal

from baranov.common import maths
from baranov.common.arrays import Tensor
from baranov.curves.limb import Limb, logit
from baranov.curves.selectivity.curve import Curve


class Descending(Limb, Curve):
    """s = 1 / (1 + exp(logit)), with the logit of `Limb`."""

    form: Literal["descending"]

    def log_curve(self, x: Tensor, values: Mapping[str, Tensor]) -> Tensor:
        return -maths.softplus(logit(x, values))

    def starts(self, small: float, large: float, span: float) -> dict[str, float]:
        return super().starts(large, large, span)
