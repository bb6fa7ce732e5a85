"""The yearly share of immature fish that must mature for maturity at age to be logistic."""

from collections.abc import Mapping
from typing import Literal

from baranov.common import maths
from baranov.common.arrays import Tensor
from baranov.config.links import Flexible, PositiveFlexible
from baranov.config.schema import Ages
from baranov.curves.limb import logit
from baranov.curves.selectivity.curve import Curve


class Maturing(Curve):
    """(m_a - m_(a-1)) / (1 - m_(a-1)) for the logistic m. It is 0 below `ages`, m at the first, and 1 from the last."""

    form: Literal["maturing"]
    ages: Ages
    a50: Flexible
    ato95: PositiveFlexible

    @property
    def axis(self) -> str:
        return "age"

    def at(self, x: Tensor, values: Mapping[str, Tensor], *, rescale: bool = True) -> Tensor:
        first, last = self.ages
        immature = maths.exp(maths.softplus(logit(x - 1, values)) * (x > first) - maths.softplus(logit(x, values)))
        return (1 - immature * (x < last)) * (x >= first)
