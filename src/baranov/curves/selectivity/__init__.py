"""The forms of selectivity. A new one is a file here, named for its `form`, and its line in `FORMS`."""

from pkgutil import resolve_name
from typing import TYPE_CHECKING, Annotated, Union

from pydantic import AfterValidator, Field

from baranov.curves.selectivity.curve import Curve
from baranov.curves.selectivity.piecewise import Knotted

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
        "maturing:Maturing",
        "piecewise:Piecewise",
        "plateau:Plateau",
        "random_walk:RandomWalk",
        "spline:Spline",
    )
]


def _plainly_by_length(curve: Curve) -> Curve:
    if "age" in (curve.axis, curve.by):
        raise ValueError("these keys give a curve by age, and this one is by length. Change its keys.")
    if curve.height is not None or curve.quantiles or curve.flexible != curve.stated or isinstance(curve, Knotted):
        raise ValueError(
            "knots, a height, quantiles and linked or changing parameters are for the age model. Remove them."
        )
    return curve


if TYPE_CHECKING:
    Selectivity = Curve
    LengthSelectivity = Curve
else:
    Selectivity = Annotated[Union[*FORMS], Field(discriminator="form")]
    LengthSelectivity = Annotated[Selectivity, AfterValidator(_plainly_by_length)]
