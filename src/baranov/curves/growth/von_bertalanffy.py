"""Von Bertalanffy's growth curve. Ages are in years, and K is per year."""

from collections.abc import Mapping
from typing import Literal

from baranov.common import maths
from baranov.common.arrays import Floats, Tensor
from baranov.config.links import Flexible, PositiveFlexible
from baranov.curves.growth.curve import GrowthCurve


class VonBertalanffy(GrowthCurve):
    form: Literal["von_bertalanffy"] | None = None
    linf: PositiveFlexible
    k: PositiveFlexible
    t0: Flexible

    def mean(self, ages: Floats, values: Mapping[str, Tensor]) -> Tensor:
        return length_at_age(ages, values["linf"], values["k"], values["t0"])


def length_at_age(age: Tensor, linf: Tensor, k: Tensor, t0: Tensor) -> Tensor:
    """L = Linf (1 - exp(-K (age - t0)))."""
    return linf * (1 - maths.exp(-k * (age - t0)))


def length_after(years: Tensor, length: Tensor, linf: Tensor, k: Tensor) -> Tensor:
    """The mean length that fish of a given length reach some years later."""
    return linf - (linf - length) * maths.exp(-k * years)
