"""Weight at length, and the units of both."""

from typing import Annotated, Literal

from pydantic import Field

from baranov.common.arrays import Floats
from baranov.config.schema import Positive, Section

LengthUnit = Literal["mm", "cm", "m"]
CENTIMETRES = {"mm": 0.1, "cm": 1.0, "m": 100.0}
_KILOGRAMS = {"g": 1e-3, "kg": 1.0, "t": 1e3}


class LengthWeight(Section):
    """Weight = a length^b."""

    a: Positive
    b: Annotated[float, Field(gt=0, le=10)]
    length_unit: LengthUnit
    weight_unit: Literal["g", "kg", "t"]

    def kilograms(self, centimetres: Floats) -> Floats:
        return self.a * (centimetres / CENTIMETRES[self.length_unit]) ** self.b * _KILOGRAMS[self.weight_unit]
