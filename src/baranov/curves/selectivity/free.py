"""A value for each age."""

from collections.abc import Mapping
from typing import Annotated, ClassVar, Literal, Self

import numpy as np
from pydantic import Discriminator, Tag, model_validator

from baranov.common import maths
from baranov.common.arrays import Tensor
from baranov.config.links import Flexible
from baranov.config.priors import within
from baranov.config.schema import Ages
from baranov.curves.selectivity.curve import Curve, listed_values

_Value = Annotated[Flexible, within(0, closed=True)]


class Free(Curve):
    """One value for each age in `ages`: one prior for them all, or a list of numbers and priors.

    It is zero below `ages`, and has its last value above them.
    """

    form: Literal["free"]
    ages: Ages
    values: Annotated[
        Annotated[_Value, Tag("<one>")] | Annotated[list[_Value], Tag("<list>")],
        Discriminator(lambda given: "<list>" if isinstance(given, list) else "<one>"),
    ]
    has_scale: ClassVar = False

    @property
    def by_age(self) -> dict[int, Flexible]:
        ages = range(self.ages[0], self.ages[1] + 1)
        return dict(zip(ages, self.values if isinstance(self.values, list) else [self.values] * len(ages), strict=True))

    @model_validator(mode="after")
    def _one_value_an_age(self) -> Self:
        count = self.ages[1] - self.ages[0] + 1
        values = self.values if isinstance(self.values, list) else [self.values]
        if isinstance(self.values, list) and len(values) != count:
            raise ValueError(f"ages {list(self.ages)} need {count} values, but there are {len(values)}.")
        if all(value == 0 for value in values):
            raise ValueError("every value is zero, so no fish could be caught. Give at least one positive value.")
        return self

    @property
    def axis(self) -> str:
        return "age"

    @property
    def flexible(self) -> dict[str, Flexible]:
        return self.listed("value", self.by_age, self.values) if isinstance(self.values, list) else super().flexible

    @property
    def vectors(self) -> dict[str, list[int]]:
        return {"values": list(self.by_age)}

    def at(self, x: Tensor, values: Mapping[str, Tensor], *, rescale: bool = True) -> Tensor:
        by_age = values["values"] if "values" in values else listed_values(values, "value", self.by_age)
        places = np.clip(x.astype(int) - self.ages[0], 0, len(self.by_age) - 1)
        curve = by_age[..., places] * (x >= self.ages[0])
        return curve / maths.peak(by_age) if rescale else curve

    def misses(self, age: int) -> bool:
        return age < self.ages[0] or self.by_age[min(age, self.ages[1])] == 0
