"""The [biology] table of the age model, and the ways in which any key may name a curve."""

from collections.abc import Mapping
from typing import TYPE_CHECKING, Annotated, Any, Self

from pydantic import Discriminator, Field, Tag, model_validator

from baranov.common.limits import MAX_CATEGORIES, MAX_MODEL_BINS
from baranov.config.links import Flexible, PositiveFlexible
from baranov.config.priors import Prior
from baranov.config.schema import Ages, NonNegative, Section, at_most
from baranov.curves.fecundity import Fecundity
from baranov.curves.growth.curve import GrowthCurve
from baranov.curves.growth.length_weight import LengthWeight
from baranov.curves.growth.schnute import Schnute
from baranov.curves.growth.two_lengths import TwoLengths
from baranov.curves.growth.von_bertalanffy import VonBertalanffy
from baranov.curves.selectivity import FORMS, Selectivity
from baranov.curves.selectivity.curve import Curve
from baranov.data.plus_group import PlusGroupWeight

_CURVE_KEYS = {key for form in FORMS for key in form.model_fields}


def _is_curve(given: Any) -> bool:
    return isinstance(given, Curve) or (isinstance(given, Mapping) and (not given or bool(given.keys() & _CURVE_KEYS)))


def _curve_tag(given: Any) -> str:
    if isinstance(given, str | list):
        return "<name>" if isinstance(given, str) else "<list>"
    return "<by category>" if isinstance(given, Mapping) and not _is_curve(given) else "<own>"


def _growth_form(given: Any) -> str:
    return str((given.get("form") if isinstance(given, Mapping) else getattr(given, "form", None)) or "von_bertalanffy")


def _mortality_tag(given: Any) -> str:
    return "<curve>" if isinstance(given, Curve) or (isinstance(given, Mapping) and "form" in given) else "<rate>"


if TYPE_CHECKING:
    OneCurve = str | Curve
    Curves = OneCurve | list[OneCurve]
    CurvesByCategory = Curves | dict[str, Curves]
    Growth = GrowthCurve
    RateOrCurve = Flexible | Curve
else:
    _Name, _Own = Annotated[str, Tag("<name>")], Annotated[Selectivity, Tag("<own>")]
    OneCurve = Annotated[_Name | _Own, Discriminator(lambda given: "<name>" if isinstance(given, str) else "<own>")]
    _List = Annotated[list[OneCurve], Field(min_length=1, max_length=10), Tag("<list>")]
    Curves = Annotated[
        _Name | _Own | _List, Discriminator(lambda given: _curve_tag(given).replace("by category", "own"))
    ]
    CurvesByCategory = Annotated[
        _Name | _Own | _List | Annotated[dict[str, Curves], Tag("<by category>")], Discriminator(_curve_tag)
    ]
    Growth = Annotated[
        Annotated[VonBertalanffy, Tag("von_bertalanffy")]
        | Annotated[Schnute, Tag("schnute")]
        | Annotated[TwoLengths, Tag("two_lengths")],
        Discriminator(_growth_form),
    ]
    RateOrCurve = Annotated[
        Annotated[PositiveFlexible, Tag("<rate>")] | Annotated[Selectivity, Tag("<curve>")],
        Discriminator(_mortality_tag),
    ]


class Life(Section):
    """What may differ between categories."""

    growth: Growth | None = None
    length_weight: LengthWeight | None = None
    maturity: OneCurve | None = None
    fecundity: Fecundity | None = None
    first_mature_age: NonNegative | None = None
    natural_mortality: RateOrCurve | None = None
    mortality_multiplier: PositiveFlexible | None = None
    plus_group_weight: PlusGroupWeight | None = None

    @model_validator(mode="before")
    @classmethod
    def _maturity_is_logistic_by_default(cls, given: Any) -> Any:
        if isinstance(given, Mapping) and isinstance(given.get("maturity"), Mapping):
            return {**given, "maturity": {"form": "logistic", **given["maturity"]}}
        return given

    @model_validator(mode="after")
    def _one_mortality(self) -> Self:
        if isinstance(self.natural_mortality, float | Prior):
            self.one_of("natural_mortality", "mortality_multiplier", required=False)
        return self


class BiologySettings(Life):
    ages: Ages | None = None
    # Their lower bounds, in the unit of growth.
    length_bins: Annotated[list[NonNegative], Field(min_length=2, max_length=MAX_MODEL_BINS)] | None = None
    spawning_unit: str | None = None
    categories: Annotated[dict[str, Life], at_most(MAX_CATEGORIES)] | None = None
