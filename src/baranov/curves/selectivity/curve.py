"""What every form of selectivity provides."""

from collections.abc import Mapping
from typing import ClassVar

from baranov.common import maths
from baranov.common.arrays import Tensor
from baranov.config.priors import Prior
from baranov.config.schema import Section


class Curve(Section):
    """A form's keys are its parameters, unless it says otherwise."""

    form: str
    # A key that stops mattering once it is far wider than the range of ages or lengths.
    plateau: ClassVar[str | None] = None

    def log_curve(self, x: Tensor, values: Mapping[str, Tensor]) -> Tensor:
        """ln s at ages or lengths x, for the values of the keys in `stated`."""
        raise NotImplementedError

    def at(self, x: Tensor, values: Mapping[str, Tensor], *, rescale: bool = True) -> Tensor:
        """The curve, scaled to one at its most selected x; or, without `rescale`, as its formula has it."""
        logs = self.log_curve(x, values)
        # Scaling the logs keeps a curve that peaks far outside the range from underflowing to zero everywhere.
        return maths.exp(logs - logs.max() if rescale else logs)

    @property
    def axis(self) -> str | None:
        """'age' or 'length', if its keys say which."""
        return None

    @property
    def stated(self) -> dict[str, float | Prior]:
        return {key: value for key, value in self if isinstance(value, float | Prior)}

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

    def misses(self, age: int) -> bool:
        """Whether the curve is zero at this age whatever the estimates."""
        return False
