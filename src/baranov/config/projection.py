"""The [projection] and [reference_points] tables, which every kind of model shares."""

import re
from collections.abc import Mapping
from typing import Annotated, Any, Literal, Self

import numpy as np
from pydantic import AfterValidator, Discriminator, Field, Tag, model_validator

from baranov.common.arrays import Floats, Integers
from baranov.common.limits import MAX_SCENARIOS
from baranov.config.links import YearKey
from baranov.config.priors import sigma_from_cv
from baranov.config.schema import NonNegative, Positive, Section, Span, at_most

DEFAULT_SIGMA_R = 0.5
SAFE_SCENARIO = "largest_safe_catch"


def _sum_to_one(shares: dict[str, float]) -> dict[str, float]:
    if abs(sum(shares.values()) - 1) > 0.005:
        raise ValueError(f"the shares sum to {sum(shares.values()):g}. Make them sum to 1.")
    return shares


def _proxy(name: str) -> str:
    if not re.fullmatch(r"Fmax|F0\.1|F[1-9][0-9]?%", name):
        raise ValueError(f"'{name}' is not a proxy for F_MSY. Write 'Fmax', 'F0.1', or a percentage as in 'F40%'.")
    return name


def _reference(name: str) -> str:
    try:
        return name if name == "Fmsy" else _proxy(name)
    except ValueError:
        raise ValueError(f"there is no '{name}'. Write 'Fmsy', 'Fmax', 'F0.1', or a percentage as in 'F40%'.") from None


def _form(given: Any) -> str:
    return "<table>" if isinstance(given, Mapping) else "<list>" if isinstance(given, list) else "<number>"


# One number for every year; or a list, or a table by year, whose last value carries on.
Schedule = Annotated[
    Annotated[NonNegative, Tag("<number>")]
    | Annotated[list[NonNegative], Tag("<list>")]
    | Annotated[dict[YearKey, NonNegative], Tag("<table>")],
    Discriminator(_form),
]
_TotalOrFleets = Annotated[
    Annotated[NonNegative, Tag("<number>")] | Annotated[dict[str, NonNegative], Tag("<table>")],
    Discriminator(lambda given: "<table>" if isinstance(given, Mapping) else "<number>"),
]
Reference = Annotated[str, AfterValidator(_reference)]
Proxy = Annotated[str, AfterValidator(_proxy)]
Shares = Annotated[dict[str, NonNegative], AfterValidator(_sum_to_one)]


def by_year(schedule: Schedule, years: Integers) -> Floats:
    """A schedule's value in each year of a policy. A list starts in the first."""
    if isinstance(schedule, list):
        schedule = dict(enumerate(schedule, int(years[0])))
    if not isinstance(schedule, dict):
        return np.full(len(years), schedule)
    starts = sorted(schedule)
    return np.array([schedule[year] for year in starts])[np.searchsorted(starts, years, side="right") - 1]


class CatchRule(Section):
    """A total in tonnes with the fleets' shares of it, or a past year's catch, times a multiplier."""

    total: Schedule | None = None
    shares: Shares | None = None
    year: int | None = None
    multiplier: Schedule = 1.0

    @model_validator(mode="after")
    def _one_rule(self) -> Self:
        self.one_of("total", "year")
        self.one_of("shares", "year", required=False)
        return self


class RateRule(Section):
    """Each fleet's rate in a year, its mean over years or its maximum; a multiple of H_MSY; or a reference point."""

    year: int | None = None
    years: Span | None = None
    maximum: bool | None = None
    h_msy: Schedule | None = None
    reference: Reference | None = None
    multiplier: Schedule = 1.0

    @model_validator(mode="after")
    def _one_rule(self) -> Self:
        self.one_of("year", "years", "maximum", "h_msy", "reference")
        if self.maximum is False:
            raise ValueError("maximum = false states no policy. Write maximum = true, or give a year.")
        return self

    @property
    def span(self) -> tuple[int, int] | None:
        return self.years if self.year is None else (self.year, self.year)


class ControlRule(Section):
    """A hockey stick: no fishing below `limit`, rising in a straight line to `target` times H_MSY at `trigger`.

    With a `reference`, the target is a multiple of the rates at that reference point.
    """

    trigger: Positive
    limit: NonNegative = 0.0
    relative_to: Literal["b0", "b_msy"] = "b0"
    target: Positive = 1.0
    max_change: Annotated[float, Field(gt=0, le=1)] | None = None
    suspend_below_trigger: bool = False
    reference: Reference | None = None

    @model_validator(mode="after")
    def _rises(self) -> Self:
        if self.suspend_below_trigger and self.max_change is None:
            raise ValueError("suspend_below_trigger suspends max_change, which is missing. Add it, or remove this.")
        if self.limit >= self.trigger:
            raise ValueError("limit must be below trigger. Correct them.")
        if self.trigger > (1 if self.relative_to == "b0" else 5):
            raise ValueError(f"trigger is a multiple of {self.relative_to}: 40% is 0.4.")
        return self


class KobeMatrix(Section):
    """Constant total catches, in tonnes or as multiples of the last year's."""

    catches: Annotated[list[NonNegative], Field(min_length=1, max_length=100)] | None = None
    multipliers: Annotated[list[NonNegative], Field(min_length=1, max_length=100)] | None = None

    @model_validator(mode="after")
    def _one_range(self) -> Self:
        self.one_of("catches", "multipliers")
        return self


class SafeCatch(Section):
    """The largest constant catch for which the chance of `event` is at most `risk` in every one of `years`."""

    risk: Annotated[float, Field(gt=0, lt=1)]
    event: Literal["below_bmsy", "below_limit", "overfishing", "not_green"] = "below_bmsy"
    years: Span | None = None


def _rule_or_fleets(rule: type[Section]) -> Discriminator:
    """A table with none of a rule's keys gives a value for each fleet."""

    def kind(given: Any) -> str:
        if not isinstance(given, Mapping):
            return "<rule>"
        # A fleet may be named "reference".
        keys = {key for key, value in given.items() if key != "reference" or isinstance(value, str)}
        return "<rule>" if keys & rule.model_fields.keys() else "<fleets>"

    return Discriminator(kind)


_ByFleet = Annotated[dict[str, Schedule], Tag("<fleets>")]


class Scenario(Section):
    catch: Annotated[Annotated[CatchRule, Tag("<rule>")] | _ByFleet, _rule_or_fleets(CatchRule)] | None = None
    harvest_rate: Annotated[Annotated[RateRule, Tag("<rule>")] | _ByFleet, _rule_or_fleets(RateRule)] | None = None
    control_rule: ControlRule | None = None

    @model_validator(mode="after")
    def _one_policy(self) -> Self:
        self.one_of("catch", "harvest_rate", "control_rule")
        return self


class ProjectionSettings(Section):
    years: Annotated[int, Field(ge=1, le=1000)] = 10
    sigma_r: Annotated[float, Field(ge=0, le=3)] | None = None
    cv_r: Annotated[float, Field(ge=0, le=10)] | None = None
    autocorrelation: Annotated[float, Field(gt=-1, lt=1)] = 0.0
    resample_years: Span | None = None
    randomise_history: bool = False
    fixed_catch: dict[YearKey, _TotalOrFleets] | None = None
    scenarios: Annotated[dict[str, Scenario], at_most(MAX_SCENARIOS)] = Field(default_factory=dict)
    kobe_matrix: KobeMatrix | None = None
    safe_catch: SafeCatch | None = None

    @model_validator(mode="after")
    def _one_spread(self) -> Self:
        self.one_of("sigma_r", "cv_r", "resample_years", required=False)
        if self.resample_years is not None and self.autocorrelation:
            raise ValueError("resampled year classes have no autocorrelation. Remove it, or resample_years.")
        return self

    @property
    def last_event_year(self) -> int:
        """Counted from the last past catch. Biomass is known a year longer than fishing."""
        return self.years + (self.safe_catch is not None and self.safe_catch.event.startswith("below"))

    @property
    def sigma(self) -> float | None:
        """The log-scale sd of the recruitment deviates, if the file gives one in either form."""
        return self.sigma_r if self.cv_r is None else float(sigma_from_cv(self.cv_r))


class ReferencePointSettings(Section):
    catch_shares: Shares | None = None
    limit: Annotated[float, Field(gt=0, lt=1)] = 0.2


class AgeReferencePoints(ReferencePointSettings):
    proxy: Proxy | None = None
    spr_percent: Annotated[list[Annotated[int, Field(ge=1, le=99)]], Field(max_length=10)] = [40]  # noqa: RUF012
