"""The logistic limb, of which most selectivity and maturity curves are made."""

import math
from collections.abc import Mapping
from typing import Self

from pydantic import model_validator

from baranov.common.arrays import Tensor
from baranov.config.links import Flexible, PositiveFlexible
from baranov.config.schema import Section

LN19 = math.log(19)


class Limb(Section):
    """1 / (1 + exp(-logit)), stated by one of four pairs of keys.

    a50, ato95        logit = ln 19 (age - a50) / ato95: a half at a50, and 0.95 at ato95 years later
    l50, lto95        the same in length
    l50, slope        logit = slope (length - l50)
    intercept, slope  logit = slope length - intercept
    """

    a50: Flexible | None = None
    ato95: PositiveFlexible | None = None
    l50: Flexible | None = None
    lto95: PositiveFlexible | None = None
    intercept: Flexible | None = None
    slope: PositiveFlexible | None = None

    @model_validator(mode="after")
    def _one_pair(self) -> Self:
        given = {key for key in Limb.model_fields if getattr(self, key) is not None}
        if given not in ({"a50", "ato95"}, {"l50", "lto95"}, {"l50", "slope"}, {"intercept", "slope"}):
            raise ValueError(
                "give a50 and ato95 for a curve by age. For one by length, give l50 and lto95, l50 and slope, or "
                "intercept and slope."
            )
        return self

    @property
    def axis(self) -> str | None:
        return "length" if self.a50 is None else "age"


def logit(x: Tensor, values: Mapping[str, Tensor], prefix: str = "") -> Tensor:
    """At ages or lengths x, for the values of a limb's keys, which may share a prefix."""
    slope = values.get(f"{prefix}slope")
    if (intercept := values.get(f"{prefix}intercept")) is not None:
        return slope * x - intercept
    if slope is None:
        slope = LN19 / values.get(f"{prefix}ato95", values.get(f"{prefix}lto95"))
    return slope * (x - values.get(f"{prefix}a50", values.get(f"{prefix}l50")))
