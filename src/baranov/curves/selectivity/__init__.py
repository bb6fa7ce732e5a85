"""The forms of selectivity. A new one is a file here, named for its `form`, and its line in `FORMS`."""

from pkgutil import resolve_name
from typing import TYPE_CHECKING, Annotated, Any, Union

from pydantic import AfterValidator, Field

from baranov.curves.selectivity.curve import Curve

FORMS = [
    resolve_name(f"{__name__}.{name}")
    for name in (
        "descending:Descending",
        "descending_floor:DescendingFloor",
        "double_exponential:DoubleExponential",
        "double_logistic:DoubleLogistic",
        "double_normal:DoubleNormal",
        "flat:Flat",
        "free:Free",
        "logistic:Logistic",
        "logistic_floor:LogisticFloor",
    )
]


def _by(axis: str) -> Any:
    def check(curve: Curve) -> Curve:
        if curve.axis not in (axis, None):
            raise ValueError(f"these keys give a curve by {curve.axis}, and this one is by {axis}. Change its keys.")
        return curve

    return Annotated[Union[*FORMS], Field(discriminator="form"), AfterValidator(check)]


if TYPE_CHECKING:
    Selectivity = Curve
    LengthSelectivity = Curve
else:
    Selectivity, LengthSelectivity = _by("age"), _by("length")
