"""Every age or length is fully selected, or every one in a range."""

from collections.abc import Mapping
from typing import Literal

from baranov.common.arrays import Tensor
from baranov.config.schema import Lengths
from baranov.curves.selectivity.curve import Curve


class Flat(Curve):
    """s = 1; but 0 outside `between`, whose ends are included."""

    form: Literal["flat"]
    between: Lengths | None = None

    def at(self, x: Tensor, values: Mapping[str, Tensor], *, rescale: bool = True) -> Tensor:
        return 1.0 + 0.0 * x if self.between is None else 1.0 * (x >= self.between[0]) * (x <= self.between[1])

    def misses(self, age: int) -> bool:
        return self.between is not None and not self.between[0] <= age <= self.between[1]
