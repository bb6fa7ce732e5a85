"""Selectivity at length, as the assessment file states it: the six forms of NEFSC (2007)."""

from typing import Annotated, Literal, Self

from pydantic import model_validator

from baranov.inputs.priors import Parameter, PositiveParameter, Prior, within
from baranov.inputs.schema import Section

_LIMB = ("l50", "intercept", "slope")
_FALLING = tuple(f"falling_{key}" for key in _LIMB)
_KEYS_OF = {
    "flat": (),
    "logistic": _LIMB,
    "logistic_floor": (*_LIMB, "floor"),
    "descending": _LIMB,
    "descending_floor": (*_LIMB, "floor"),
    "double_logistic": (*_LIMB, *_FALLING),
}


class LengthSelectivity(Section):
    """A limb is 1 / (1 + exp(intercept - slope length)), where `l50` may stand for intercept / slope."""

    form: Literal["flat", "logistic", "logistic_floor", "descending", "descending_floor", "double_logistic"]
    l50: Parameter | None = None
    intercept: Parameter | None = None
    slope: PositiveParameter | None = None
    floor: Annotated[Parameter, within(0, 1, closed=True)] | None = None
    falling_l50: Parameter | None = None
    falling_intercept: Parameter | None = None
    falling_slope: PositiveParameter | None = None

    @property
    def stated(self) -> dict[str, float | Prior]:
        return {key: getattr(self, key) for key in (*_LIMB, "floor", *_FALLING) if getattr(self, key) is not None}

    @model_validator(mode="after")
    def _keys_of_the_form(self) -> Self:
        keys = _KEYS_OF[self.form]
        if extra := [key for key in self.stated if key not in keys]:
            raise ValueError(f"the form '{self.form}' has no {', '.join(extra)}. Remove it, or choose another form.")
        for key in keys:
            if key.endswith("l50"):
                self.one_of(key, key.replace("l50", "intercept"))
            elif not key.endswith("intercept") and key not in self.stated:
                raise ValueError(f"'{key}' is missing, and the form '{self.form}' needs it. Add it.")
        return self

    def parameters(self, owner: str) -> dict[str, float | Prior]:
        """The curve's parameters, by their names in the PyMC model."""
        return {f"{owner}_{key}": value for key, value in self.stated.items()}
