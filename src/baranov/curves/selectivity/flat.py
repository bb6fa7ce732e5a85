"""Every age or length is fully selected."""

from collections.abc import Mapping
from typing import Literal

from baranov.common.arrays import Tensor
from baranov.curves.selectivity.curve import Curve


class Flat(Curve):
    """s = 1."""

    form: Literal["flat"]

    def log_curve(self, x: Tensor, values: Mapping[str, Tensor]) -> Tensor:
        return 0.0 * x
