"""The assessment file for `model = "age"`. A key that a simple model does not need has no value by default."""

from collections.abc import Mapping
from typing import Annotated, Any, Literal, Self

from pydantic import Field, Strict, ValidationInfo, field_validator, model_validator

from baranov.common.limits import MAX_CATEGORIES, MAX_LABELS, MAX_SEASONS, MAX_SERIES
from baranov.config.data_files import DataSection
from baranov.config.links import Flexible, PositiveFlexible, ShareFlexible, YearKey
from baranov.config.priors import PositiveParameter, Prior, within
from baranov.config.projection import AgeReferencePoints
from baranov.config.schema import Ages, Name, NonNegative, Positive, Section, Share, Span, at_most
from baranov.config.settings import Settings
from baranov.curves.selectivity import Selectivity
from baranov.data.weighting import Weighting
from baranov.models.age.biology_schema import BiologySettings, OneCurve
from baranov.models.age.fleet_schema import AtAge, Cap, Fleet, Index, Moment, Sampler, Selector

Bounds = Annotated[tuple[Positive, Positive], Strict(False)]
Labels = Annotated[list[Name], Field(min_length=1, max_length=MAX_CATEGORIES)]


class DataFiles(DataSection):
    catch: str | None = None
    index: str | None = None
    age_composition: str | None = None
    length_composition: str | None = None
    at_age: str | None = None
    biology: str | None = None
    weights: str | None = None
    natural_mortality: str | None = None
    ageing_error: str | None = None
    ageing_precision: str | None = None


class Season(Section):
    mortality: Share
    # Added to age, for length and weight.
    growth: Annotated[float, Field(ge=-1, le=2)] | None = None


class Timing(Section):
    m_before_fishing: Share = 0.0
    m_after_fishing: Share = 0.0
    spawning: Moment = Moment(step="before_fishing", proportion=0)
    ageing: str | None = None
    recruitment: str | None = None
    # Recruits are counted this far through their season's natural mortality; or, if below zero, this far before the
    # end of the season before.
    recruits_counted: Annotated[float, Field(ge=-1, le=1)] | None = None

    @model_validator(mode="after")
    def _within_the_year(self) -> Self:
        if self.m_before_fishing + self.m_after_fishing > 1:
            raise ValueError("the shares of M before and after fishing sum to more than 1. Correct them.")
        return self


class Movement(Section):
    """Fish with the labels of `source` take those of `target` instead, at the start of a season."""

    source: str
    target: str
    categories: Selector | None = None
    season: str | None = None
    share: ShareFlexible | None = None
    by_age: OneCurve | None = None
    # The curve gives the odds of moving against staying, among all such moves of the season.
    odds: bool | None = None
    ages: Ages | None = None

    @model_validator(mode="after")
    def _some_rate(self) -> Self:
        if self.share is None and self.by_age is None:
            raise ValueError("give share, by_age or both.")
        return self


class Penalty(Section):
    weight: Positive
    years: Span | None = None


class Smoothing(Penalty):
    order: Annotated[int, Field(ge=1, le=4)] = 1


class Deviations(Section):
    years: Span
    sigma_r: PositiveParameter | None = None
    cv_r: Positive | None = None
    prior: Annotated[Prior, within(0)] | None = None
    bounds: Bounds | None = None
    bounds_by_year: dict[YearKey, Bounds] = Field(default_factory=dict)
    by_year: dict[YearKey, Annotated[Flexible, within(0, closed=True)]] | None = None
    standardise: Span | None = None
    mean_penalty: Penalty | None = None
    smoothing_penalty: Smoothing | None = None
    first_random_year: int | None = None
    mode_scale: Literal["natural", "log"] | None = None

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        self.one_of("sigma_r", "cv_r")
        self.one_of("prior", "bounds", required=False)
        if isinstance(self.sigma_r, Prior) and (self.bounds or self.bounds_by_year or self.prior):
            raise ValueError("bounds would alter the prior of an estimated sigma_r. Fix sigma_r, or remove the bounds.")
        if self.bounds_by_year.keys() & (self.by_year or {}).keys():
            raise ValueError("a year is in both bounds_by_year and by_year. Remove it from one.")
        return self


class Recruitment(Section):
    b0: PositiveFlexible | None = None
    r0: PositiveFlexible | None = None
    curve: Literal["beverton_holt", "ricker"] | None = None
    steepness: Flexible
    initial_depletion: Annotated[Flexible, within(0, 1)] = 1.0
    steepness_at_start: bool | None = None
    lag: Annotated[int, Field(ge=0, le=100)] | None = None
    deviations: Deviations | None = None
    regime: Flexible | None = None
    # For each trait, or for whole categories: the relative number of recruits with each label.
    shares: dict[str, Annotated[Flexible, within(0, closed=True)]] | None = None
    spawners: Selector | None = None
    spawning_share: Annotated[float, Field(gt=0)] | None = None

    @model_validator(mode="after")
    def _one_size(self) -> Self:
        if self.b0 is None and self.r0 is None:
            raise ValueError("'b0' is missing. Add it.")
        self.one_of("b0", "r0")
        return self

    @field_validator("steepness")
    @classmethod
    def _within_the_curves_range(cls, steepness: Flexible, info: ValidationInfo) -> Flexible:
        allowed = within(0.2) if info.data.get("curve") == "ricker" else within(0.2, 1)
        return allowed.func(steepness)  # type: ignore[call-arg]


class Stock(Recruitment):
    categories: Selector | None = None


class Harvest(Section):
    equation: Literal["harvest_rate", "baranov"] | None = None
    cap: Cap = 0.9
    penalty: Positive = 1000.0


class AgeingError(Section):
    cv: Positive


class Difference(Section):
    """Takes weight (first - second)^2 from the log posterior."""

    first: str
    second: str
    weight: Positive


class ReferencePoints(AgeReferencePoints):
    rate_years: Span | None = None
    relative_rates: dict[str, NonNegative] | None = None
    selectivity_years: Span | None = None
    biology_years: Span | None = None

    @model_validator(mode="after")
    def _one_mix(self) -> Self:
        self.one_of("catch_shares", "rate_years", "relative_rates", required=False)
        return self


class AgeSettings(Settings):
    model: Literal["age"]
    data: DataFiles = DataFiles()
    categories: Annotated[dict[Name, Labels], at_most(10)] | None = None
    seasons: Annotated[dict[Name, Season], Field(min_length=1), at_most(MAX_SEASONS)] | None = None
    parameters: Annotated[dict[Name, Flexible], at_most(MAX_LABELS)] | None = None
    curves: Annotated[dict[Name, Selectivity], at_most(5 * MAX_SERIES)] | None = None
    biology: BiologySettings = BiologySettings()
    timing: Timing = Timing()
    recruitment: Recruitment | None = None
    stocks: Annotated[dict[Name, Stock], Field(min_length=1), at_most(MAX_CATEGORIES)] | None = None
    movements: Annotated[dict[Name, Movement], at_most(5 * MAX_SERIES)] | None = None
    harvest: Harvest = Harvest()
    fleets: Annotated[dict[Name, Fleet], Field(min_length=1), at_most(MAX_SERIES)]
    indices: Annotated[dict[Name, Index], at_most(MAX_SERIES)] = Field(default_factory=dict)
    samples: Annotated[dict[Name, Sampler], at_most(3 * MAX_SERIES)] | None = None
    at_age: Annotated[dict[Name, AtAge], at_most(MAX_SERIES)] | None = None
    penalties: Annotated[dict[Name, Difference], at_most(MAX_SERIES)] | None = None
    ageing_error: AgeingError | None = None
    weighting: Weighting | None = None
    reference_points: ReferencePoints = ReferencePoints()

    @model_validator(mode="before")
    @classmethod
    def _no_tagging(cls, given: Any) -> Any:
        if isinstance(given, Mapping) and given.keys() & {"tags", "tagging"}:
            raise ValueError("tagging is not part of the age model. Remove it.")
        return given

    @model_validator(mode="after")
    def _some_recruitment(self) -> Self:
        if self.recruitment is None and self.stocks is None:
            raise ValueError("'recruitment' is missing. Add it.")
        self.one_of("recruitment", "stocks")
        return self

    @property
    def samplers(self) -> list[tuple[str, str, Fleet | Index | Sampler]]:
        """Each fleet, index and other source of compositions, with its key and its name."""
        groups: dict[str, Mapping[str, Any]] = {
            "fleets": self.fleets,
            "indices": self.indices,
            "samples": self.samples or {},
        }
        return [(f"{group}.{name}", name, one) for group, members in groups.items() for name, one in members.items()]

    @property
    def recruitments(self) -> dict[str, Recruitment]:
        """By the key of each stock's table."""
        return (
            {"recruitment": self.recruitment}
            if self.recruitment
            else {f"stocks.{n}": s for n, s in (self.stocks or {}).items()}
        )
