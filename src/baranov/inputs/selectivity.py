"""Selectivity at age, as the assessment file states it."""

from typing import Annotated, Literal, Self

from pydantic import Discriminator, Field, Tag, model_validator

from baranov.inputs.priors import Parameter, PositiveParameter, Prior, within
from baranov.inputs.schema import Ages, Section


class _Curve(Section):
    @property
    def keys(self) -> list[str]:
        return [key for key in type(self).model_fields if key != "form"]

    def parameters(self, owner: str) -> dict[str, float | Prior]:
        """The curve's parameters, by their names in the PyMC model."""
        return {f"{owner}_{key}": getattr(self, key) for key in self.keys}

    def misses(self, age: int) -> bool:
        """Whether the curve is zero at this age whatever the estimates."""
        return False


class DoubleNormal(_Curve):
    form: Literal["double_normal"]
    peak: Parameter
    left: PositiveParameter
    right: PositiveParameter


class Logistic(_Curve):
    form: Literal["logistic"]
    a50: Parameter
    ato95: PositiveParameter


_Value = Annotated[Parameter, within(0, closed=True)]


class Free(_Curve):
    """One value for each age in `ages`: one prior for them all, or a list of numbers and priors."""

    form: Literal["free"]
    ages: Ages
    values: Annotated[
        Annotated[_Value, Tag("<one>")] | Annotated[list[_Value], Tag("<list>")],
        Discriminator(lambda given: "<list>" if isinstance(given, list) else "<one>"),
    ]

    @property
    def by_age(self) -> dict[int, float | Prior]:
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

    def parameters(self, owner: str) -> dict[str, float | Prior]:
        if isinstance(self.values, list):
            return {f"{owner}_value_{age}": value for age, value in self.by_age.items()}
        return {f"{owner}_values": self.values}

    def misses(self, age: int) -> bool:
        return age < self.ages[0] or self.by_age[min(age, self.ages[1])] == 0


Selectivity = Annotated[DoubleNormal | Logistic | Free, Field(discriminator="form")]
