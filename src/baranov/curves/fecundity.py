"""Spawning output for each mature fish, where it is not simply the fish's weight."""

from typing import Literal

from baranov.common import maths
from baranov.common.arrays import Tensor
from baranov.config.schema import Section


class Fecundity(Section):
    """a x^b, max(a + b x, 0) or x (a + b x), where x is length (in growth's unit) or weight (kg)."""

    form: Literal["power", "linear", "quadratic"] = "power"
    of: Literal["length", "weight"]
    a: float
    b: float

    def eggs(self, length: Tensor, weight: Tensor) -> Tensor:
        x = length if self.of == "length" else weight
        if self.form == "power":
            return self.a * x**self.b
        return maths.maximum(self.a + self.b * x, 0.0) * (x if self.form == "quadratic" else 1.0)
