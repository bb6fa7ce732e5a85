"""Von Bertalanffy's curve stated by the lengths at two ages, as Stock Synthesis has it (Methot and Wetzel 2013)."""

from collections.abc import Mapping
from typing import Literal, Self

import numpy as np
from pydantic import model_validator

from baranov.common import maths
from baranov.common.arrays import Floats, Tensor
from baranov.config.links import Flexible, PositiveFlexible
from baranov.config.schema import NonNegative, Positive, Share
from baranov.curves.growth.curve import GrowthCurve
from baranov.curves.growth.von_bertalanffy import length_after


class TwoLengths(GrowthCurve):
    """Length is `young` at `young_age`, and `old` at `old_age`, or in the end if there is none.

    Before `young_age` it rises in a straight line from `at_birth`. The plus group's members are those of ages ever
    older, each exp(-plus_group_decay) as many as the last; or they have the share `plus_group_gap` of its growth
    still to come.
    """

    form: Literal["two_lengths"]
    young: PositiveFlexible
    old: PositiveFlexible
    k: PositiveFlexible
    young_age: NonNegative
    old_age: Positive | None = None
    at_birth: NonNegative = 0.0
    plus_group_decay: NonNegative | None = None
    plus_group_gap: Share | None = None

    @model_validator(mode="after")
    def _in_order(self) -> Self:
        self.one_of("plus_group_decay", "plus_group_gap", required=False)
        if self.old_age is not None and self.old_age <= self.young_age:
            raise ValueError("young_age must be below old_age. Correct them.")
        return self

    @property
    def flexible(self) -> dict[str, Flexible]:
        settings = ("young_age", "old_age", "at_birth", "plus_group_decay", "plus_group_gap")
        return {key: value for key, value in super().flexible.items() if key not in settings}

    @property
    def sizes_plus_group(self) -> bool:
        return self.plus_group_decay is not None or self.plus_group_gap is not None

    def mean(self, ages: Floats, values: Mapping[str, Tensor]) -> Tensor:
        young, linf, k = values["young"], values["old"], values["k"]
        if self.old_age is not None:
            linf = young - (linf - young) / maths.expm1(-k * (self.old_age - self.young_age))
        grown = length_after(np.maximum(ages - self.young_age, 0), young, linf, k)
        gap: Tensor = 1.0 if self.plus_group_gap is None else self.plus_group_gap
        if self.plus_group_decay is not None:
            members = np.exp(-self.plus_group_decay * (later := np.arange(2 * len(ages) - 1)))
            gap = (maths.exp(-k * later) * members).sum(axis=-1, keepdims=True) / members.sum()
        grown = grown + (linf - grown) * (1 - gap) * (ages == ages[-1])
        early = np.clip(1 - ages / self.young_age, 0, 1) if self.young_age else 0 * ages
        return grown + (self.at_birth - young) * early

    def progress(self, ages: Floats, length: Tensor, values: Mapping[str, Tensor], oldest: int) -> Tensor:
        last = min(self.old_age or np.inf, oldest)
        by_age = np.clip((ages - self.young_age) / (last - self.young_age), 0, 1)
        if self.spread_by != "length":
            return by_age
        by_length = (length - values["young"]) / (values["old"] - values["young"])
        return by_length * ((ages >= self.young_age) & (ages < last)) + (ages >= last)
