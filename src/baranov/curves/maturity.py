"""The proportion mature, by age or by length."""

from typing import Self

from pydantic import model_validator

from baranov.common import maths
from baranov.common.arrays import Floats, Tensor
from baranov.curves.limb import Limb, logit


class Maturity(Limb):
    """A logistic limb."""

    @model_validator(mode="after")
    def _fixed(self) -> Self:
        if not all(isinstance(value, float | None) for _, value in self):
            raise ValueError("maturity cannot be estimated. Give numbers.")
        return self

    def proportion(self, x: Tensor) -> Floats:
        return maths.sigmoid(logit(x, self.model_dump(exclude_none=True)))
