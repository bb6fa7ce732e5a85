"""The [projection] and [reference_points] tables, which every kind of model shares."""

from collections.abc import Mapping
from typing import Annotated, Any, Self

from pydantic import AfterValidator, Discriminator, Field, Tag, model_validator

from baranov.inputs.priors import sigma_from_cv
from baranov.inputs.schema import NonNegative, Section, Span

DEFAULT_SIGMA_R = 0.5


def _sum_to_one(shares: dict[str, float]) -> dict[str, float]:
    if abs(sum(shares.values()) - 1) > 0.005:
        raise ValueError(f"the shares sum to {sum(shares.values()):g}. Make them sum to 1.")
    return shares


Shares = Annotated[dict[str, NonNegative], AfterValidator(_sum_to_one)]


class CatchRule(Section):
    """A total in tonnes with the fleets' shares of it, or a past year's catch, times a multiplier."""

    total: NonNegative | None = None
    shares: Shares | None = None
    year: int | None = None
    multiplier: NonNegative = 1.0

    @model_validator(mode="after")
    def _one_rule(self) -> Self:
        self.one_of("total", "year")
        self.one_of("shares", "year", required=False)
        return self


class RateRule(Section):
    """Each fleet's rate in a year, its mean over years or its maximum; or a multiple of H_MSY."""

    year: int | None = None
    years: Span | None = None
    maximum: bool | None = None
    h_msy: NonNegative | None = None
    multiplier: NonNegative = 1.0

    @model_validator(mode="after")
    def _one_rule(self) -> Self:
        self.one_of("year", "years", "maximum", "h_msy")
        if self.maximum is False:
            raise ValueError("maximum = false states no policy. Write maximum = true, or give a year.")
        return self

    @property
    def span(self) -> tuple[int, int] | None:
        return self.years if self.year is None else (self.year, self.year)


def _rule_or_fleets(rule: type[Section]) -> Discriminator:
    """A table with none of a rule's keys gives a value for each fleet."""

    def kind(given: Any) -> str:
        return "<fleets>" if isinstance(given, Mapping) and not rule.model_fields.keys() & given.keys() else "<rule>"

    return Discriminator(kind)


_ByFleet = Annotated[dict[str, NonNegative], Tag("<fleets>")]


class Scenario(Section):
    catch: Annotated[Annotated[CatchRule, Tag("<rule>")] | _ByFleet, _rule_or_fleets(CatchRule)] | None = None
    harvest_rate: Annotated[Annotated[RateRule, Tag("<rule>")] | _ByFleet, _rule_or_fleets(RateRule)] | None = None

    @model_validator(mode="after")
    def _one_policy(self) -> Self:
        self.one_of("catch", "harvest_rate")
        return self


class ProjectionSettings(Section):
    years: Annotated[int, Field(ge=1, le=1000)] = 10
    sigma_r: Annotated[float, Field(ge=0, le=3)] | None = None
    cv_r: Annotated[float, Field(ge=0, le=10)] | None = None
    autocorrelation: Annotated[float, Field(gt=-1, lt=1)] = 0.0
    randomise_history: bool = False
    scenarios: dict[str, Scenario] = Field(default_factory=dict)

    @model_validator(mode="after")
    def _one_spread(self) -> Self:
        self.one_of("sigma_r", "cv_r", required=False)
        return self

    @property
    def sigma(self) -> float | None:
        """The log-scale sd of the recruitment deviates, if the file gives one in either form."""
        return self.sigma_r if self.cv_r is None else float(sigma_from_cv(self.cv_r))


class ReferencePointSettings(Section):
    catch_shares: Shares | None = None
    limit: Annotated[float, Field(gt=0, lt=1)] = 0.2
