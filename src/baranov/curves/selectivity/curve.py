"""What every form of selectivity provides."""

from collections.abc import Iterable, Mapping
from typing import Annotated, ClassVar, Literal, Self

import numpy as np
from pydantic import Field, model_validator

from baranov.common import maths
from baranov.common.arrays import Tensor
from baranov.config.links import FLEXIBLE, Flexible
from baranov.config.priors import Prior, within
from baranov.config.schema import Section


class Curve(Section):
    """A form's keys are its parameters, unless it says otherwise. Their values broadcast against x, the last axis."""

    form: str
    height: Annotated[Flexible, within(0, closed=True)] | None = None
    by: Literal["age", "length"] | None = None
    # Makes a curve by length into one by age: its mean at this many equally likely lengths of each age.
    quantiles: Annotated[int, Field(ge=1, le=101)] | None = None
    # Whether its values mean anything but their ratios, when it is a survey's.
    has_scale: ClassVar[bool] = True
    # A key that stops mattering once it is far wider than the range of ages or lengths.
    plateau: ClassVar[str | None] = None

    @model_validator(mode="after")
    def _one_axis(self) -> Self:
        if self.by and self.axis not in (self.by, None):
            raise ValueError(f"these keys give a curve by {self.axis}. Change them, or remove `by`.")
        if self.quantiles and not self.by_length:
            raise ValueError("quantiles are for a curve by length. Remove them, or give it by length.")
        return self

    def log_curve(self, x: Tensor, values: Mapping[str, Tensor]) -> Tensor:
        """ln s at ages or lengths x, for the values of the keys in `stated`."""
        raise NotImplementedError

    def at(self, x: Tensor, values: Mapping[str, Tensor], *, rescale: bool = True) -> Tensor:
        """The curve, scaled to one at its most selected x; or, without `rescale`, as its formula has it."""
        logs = self.log_curve(x, values)
        # Scaling the logs keeps a curve that peaks far outside the range from underflowing to zero everywhere.
        return maths.exp(logs - maths.peak(logs) if rescale else logs)

    @property
    def axis(self) -> str | None:
        """'age' or 'length', if its keys say which."""
        return None

    @property
    def by_length(self) -> bool:
        return (self.axis or self.by) == "length"

    @property
    def flexible(self) -> dict[str, Flexible]:
        """Its parameters, by their keys."""
        return {key: value for key, value in self if isinstance(value, FLEXIBLE) and key not in ("form", "by")}

    @property
    def stated(self) -> dict[str, float | Prior]:
        """Those that are plain numbers or priors."""
        return {key: value for key, value in self.flexible.items() if isinstance(value, float | Prior)}

    @property
    def vectors(self) -> dict[str, list[int]]:
        """The keys that have a value at each of several ages, with those ages."""
        return {}

    def parameters(self, owner: str) -> dict[str, float | Prior]:
        """The curve's parameters, by their names in the PyMC model."""
        return {f"{owner}_{key}": value for key, value in self.stated.items()}

    def starts(self, small: float, large: float, span: float) -> dict[str, float]:
        """Where the search starts: a broad curve, for samples with these small and large fish among a span of x."""
        middles = dict.fromkeys(("a50", "l50", "peak"), small) | {"falling_l50": large}
        widths = dict.fromkeys(("ato95", "lto95", "left", "right"), max(span / 4, 1))
        return middles | widths | dict.fromkeys(("slope", "falling_slope"), 20 / span)

    def listed(self, name: str, labels: Iterable[object], values: Iterable[Flexible]) -> dict[str, Flexible]:
        """`flexible` for a form with a list of parameters, each named for its label."""
        height = {} if self.height is None else {"height": self.height}
        return {f"{name}_{label}": value for label, value in zip(labels, values, strict=True)} | height

    def key_of(self, part: str) -> str:
        """Where one of its parameters stands in the file: 'steps.0' for the first of a list."""
        name = part.rpartition("_")[0]
        if part in type(self).model_fields:
            return part
        return f"{name}s.{[key for key in self.flexible if key.startswith(f'{name}_')].index(part)}"

    def misses(self, age: int) -> bool:
        """Whether the curve is zero at this age whatever the estimates."""
        return False


def listed_values(values: Mapping[str, Tensor], name: str, labels: Iterable[object]) -> Tensor:
    """The values of a list of parameters, side by side on the last axis."""
    parts = [values[f"{name}_{label}"] for label in labels]
    # One that changes over the years has a row for each, and so must the rest.
    rows = np.ones((max(part.shape[-2] if isinstance(part, np.ndarray) else part.type.shape[-2] for part in parts), 1))
    return maths.joined([part * rows for part in parts])
