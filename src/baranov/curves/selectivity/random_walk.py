"""Selectivity whose log takes a step from each age to the next."""

from collections.abc import Mapping
from typing import Annotated, Literal

import numpy as np
from pydantic import Field

from baranov.common import maths
from baranov.common.arrays import Tensor
from baranov.common.limits import MAX_AGES
from baranov.config.links import Flexible
from baranov.curves.selectivity.curve import Curve, listed_values


class RandomWalk(Curve):
    """ln s_a = ln s_(a-1) + step_a, from the age after `from_age` on.

    Older ages take the last value, and younger ones zero. It is always scaled to a peak of one, in each year.
    """

    form: Literal["random_walk"]
    from_age: Annotated[int, Field(ge=0)]
    steps: Annotated[list[Flexible], Field(min_length=1, max_length=MAX_AGES)]
    # The youngest age that is selected, if it is above `from_age`.
    youngest: int | None = None

    @property
    def ages(self) -> range:
        return range(self.from_age + 1, self.from_age + 1 + len(self.steps))

    @property
    def axis(self) -> str:
        return "age"

    @property
    def flexible(self) -> dict[str, Flexible]:
        return self.listed("step", self.ages, self.steps)

    def at(self, x: Tensor, values: Mapping[str, Tensor], *, rescale: bool = True) -> Tensor:
        logs = maths.cumsum(listed_values(values, "step", self.ages), axis=-1)
        logs = maths.joined([0 * logs[..., :1], logs])
        places = np.clip(x.astype(int) - self.from_age, 0, len(self.steps))
        return maths.exp(logs - maths.peak(logs))[..., places] * (x >= (self.youngest or self.from_age))

    def starts(self, small: float, large: float, span: float) -> dict[str, float]:
        return dict.fromkeys(self.flexible, 0.0)

    def misses(self, age: int) -> bool:
        return age < (self.youngest or self.from_age)
