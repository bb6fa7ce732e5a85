"""The curves that the age model's file states, by name, and their values."""

from dataclasses import dataclass, field

import numpy as np

from baranov.common import maths
from baranov.common.arrays import Floats, Integers, Tensor
from baranov.common.errors import suggest
from baranov.config.priors import Prior
from baranov.curves.selectivity.curve import Curve
from baranov.curves.selectivity.free import Free
from baranov.models.age.parameters import Catalogue, Values


@dataclass
class CurveBook:
    catalogue: Catalogue
    ages: Integers
    forms: dict[str, Curve] = field(default_factory=dict)
    keys: dict[str, str] = field(default_factory=dict)
    # Those that are scaled to a peak of one.
    rescaled: set[str] = field(default_factory=set)
    # Those under [curves], which any key may name.
    shared: list[str] = field(default_factory=list)

    def add(self, name: str, key: str, stated: str | Curve, *, rescale: bool = False) -> str:
        """The name of a curve that is given in place, or that is named."""
        context = self.catalogue.context
        if isinstance(stated, str):
            if stated not in self.shared:
                raise context.error(key, f"'{stated}' is not under [curves]. {suggest(stated, self.shared)}")
            return stated
        if name in self.forms:
            raise context.error(key, f"its curve would share the name '{name}' with another. Rename one.")
        if isinstance(stated, Free) and (stated.ages[0] < self.ages[0] or stated.ages[1] > self.ages[-1]):
            raise context.error(
                f"{key}.ages", f"reaches outside the model's ages. Use {self.ages[0]} to {self.ages[-1]}."
            )
        self.forms[name], self.keys[name] = stated, key
        if rescale and stated.height is None and not stated.by_length:
            self.rescaled.add(name)
        for part, value in stated.flexible.items():
            if (labels := stated.vectors.get(part)) and isinstance(value, float | Prior):
                self.catalogue.add_vector(f"{name}_{part}", f"{key}.{part}", value, "age", labels)
            elif labels:
                raise context.error(f"{key}.{part}", "must be a number, a prior, or a list with an entry for each age.")
            else:
                self.catalogue.add(f"{name}_{part}", f"{key}.{stated.key_of(part)}", value, may_vary=True)
        return name

    def parameters(self, name: str) -> list[str]:
        return [f"{name}_{part}" for part in self.forms[name].flexible]

    def pattern(self, names: list[str], years: Integers) -> Floats:
        scalars = [one for name in names for one in self.parameters(name) if one not in self.catalogue.axes]
        return self.catalogue.pattern(scalars, years)

    def check_steady(self, name: str) -> None:
        years = self.catalogue.context.years
        if np.ptp(self.pattern([name], np.append(years, years[-1] + 1))):
            raise self.catalogue.context.error(
                self.keys[name], "cannot change over the years in this use. Make it constant."
            )

    def at(self, name: str, x: Tensor, values: Values, years: Integers) -> Tensor:
        """By (..., year, x), with one row for all years if it does not change."""
        form, given = self.forms[name], {}
        for part in form.flexible:
            vector = (whole := f"{name}_{part}") in self.catalogue.axes
            given[part] = values[whole][..., None, :] if vector else values.of(whole, years)[..., None]
        curve = form.at(x, given, rescale=name in self.rescaled)
        curve = curve if curve.ndim > 1 else curve[None, :]
        return curve * given["height"] if "height" in given else curve

    def by_age(self, name: str, values: Values, years: Integers) -> Tensor:
        return self.at(name, self.ages.astype(float), values, years)


def rows_of(array: Tensor) -> int | None:
    """The length of the last axis but one. A graph always knows a length of one, but may not know another."""
    return array.type.shape[-2] if maths.is_symbolic(array) else array.shape[-2]
