"""What every growth curve provides. Values broadcast against the ages, which are on the last axis."""

from collections.abc import Mapping
from typing import Annotated, Literal, Self

from pydantic import model_validator

from baranov.common.arrays import Floats, Tensor
from baranov.config.links import FLEXIBLE, Flexible
from baranov.config.priors import within
from baranov.config.schema import NonNegative, Section, Share
from baranov.curves.growth.length_weight import LengthUnit

_Spread = Annotated[Flexible, within(0, closed=True)]


class GrowthCurve(Section):
    """Length at age is normal. Its CV, or its sd, runs in a straight line from the young's to the old's."""

    form: str | None = None
    unit: LengthUnit
    age_offset: Share = 0.0
    cv: _Spread | None = None
    cv_oldest: _Spread | None = None
    sd: _Spread | None = None
    sd_oldest: _Spread | None = None
    spread_by: Literal["age", "length"] | None = None
    added_sd: NonNegative | None = None

    @model_validator(mode="after")
    def _one_spread(self) -> Self:
        self.one_of("cv", "sd", required=False)
        for key in ("cv", "sd"):
            if getattr(self, key) is None and getattr(self, f"{key}_oldest") is not None:
                raise ValueError(f"{key}_oldest needs {key}, that of the youngest age. Add it.")
        return self

    @property
    def flexible(self) -> dict[str, Flexible]:
        """Its parameters, by their keys."""
        settings = ("form", "unit", "age_offset", "spread_by", "added_sd")
        return {key: value for key, value in self if isinstance(value, FLEXIBLE) and key not in settings}

    @property
    def sizes_plus_group(self) -> bool:
        """Whether it allows for growth within the plus group."""
        return False

    def mean(self, ages: Floats, values: Mapping[str, Tensor]) -> Tensor:
        """Length at these ages (years), the last being that of the plus group."""
        raise NotImplementedError

    def progress(self, ages: Floats, length: Tensor, values: Mapping[str, Tensor], oldest: int) -> Tensor:
        """From 0 for the young to 1 for the old."""
        x = length if self.spread_by == "length" else ages
        return (x - x[..., :1]) / (x[..., -1:] - x[..., :1])

    def spread(self, ages: Floats, length: Tensor, values: Mapping[str, Tensor], oldest: int) -> Tensor | None:
        """The sd of length at these ages. `oldest` is the plus group's age, in whole years."""
        if (key := "cv" if "cv" in values else "sd") not in values:
            return None
        level = values[key] + 0 * ages
        if f"{key}_oldest" in values:
            level = level + (values[f"{key}_oldest"] - values[key]) * self.progress(ages, length, values, oldest)
        level = level * length if key == "cv" else level
        return level + self.added_sd if self.added_sd else level
