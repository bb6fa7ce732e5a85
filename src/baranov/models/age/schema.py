"""The assessment file for `model = "age"`."""

from typing import Annotated, Literal, Self

from pydantic import Discriminator, Field, Strict, Tag, model_validator

from baranov.common.limits import MAX_SERIES
from baranov.config.data_files import DataSection
from baranov.config.priors import Parameter, PositiveParameter, Prior, within
from baranov.config.projection import AgeReferencePoints
from baranov.config.schema import Ages, Lengths, Name, NonNegative, Positive, Section, Share, Span, at_most
from baranov.config.settings import Settings
from baranov.curves.growth.length_weight import LengthUnit, LengthWeight
from baranov.curves.maturity import Maturity
from baranov.curves.selectivity import Selectivity
from baranov.data.plus_group import PlusGroupWeight
from baranov.data.weighting import Weighting
from baranov.likelihoods import CompositionLikelihood

# TOML keys are always text.
YearKey = Annotated[int, Strict(False)]
Bounds = Annotated[tuple[Positive, Positive], Strict(False)]


class DataFiles(DataSection):
    catch: str | None = None
    index: str | None = None
    age_composition: str | None = None
    length_composition: str | None = None
    biology: str | None = None
    ageing_error: str | None = None


class Growth(Section):
    linf: Positive
    k: Positive
    t0: float
    unit: LengthUnit
    age_offset: Share = 0.0
    cv: NonNegative | None = None
    cv_oldest: NonNegative | None = None


class BiologySettings(Section):
    ages: Ages | None = None
    growth: Growth | None = None
    length_weight: LengthWeight | None = None
    maturity: Maturity | None = None
    natural_mortality: PositiveParameter | None = None
    mortality_multiplier: PositiveParameter | None = None
    plus_group_weight: PlusGroupWeight | None = None

    @model_validator(mode="after")
    def _one_mortality(self) -> Self:
        self.one_of("natural_mortality", "mortality_multiplier", required=False)
        return self


class Moment(Section):
    """A time in the year: a weighted mean of the numbers at the start and the end of one of its three steps."""

    step: Literal["before_fishing", "fishing", "after_fishing"]
    proportion: Share = 0.5


class Timing(Section):
    m_before_fishing: Share = 0.0
    m_after_fishing: Share = 0.0
    spawning: Moment = Moment(step="before_fishing", proportion=0)

    @model_validator(mode="after")
    def _within_the_year(self) -> Self:
        if self.m_before_fishing + self.m_after_fishing > 1:
            raise ValueError("the shares of M before and after fishing sum to more than 1. Correct them.")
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
    bounds: Bounds | None = None
    bounds_by_year: dict[YearKey, Bounds] = Field(default_factory=dict)
    standardise: Span | None = None
    mean_penalty: Penalty | None = None
    smoothing_penalty: Smoothing | None = None
    first_random_year: int | None = None

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        self.one_of("sigma_r", "cv_r")
        if isinstance(self.sigma_r, Prior) and (self.bounds or self.bounds_by_year):
            raise ValueError("bounds would alter the prior of an estimated sigma_r. Fix sigma_r, or remove the bounds.")
        return self


class Recruitment(Section):
    b0: PositiveParameter
    steepness: Annotated[Parameter, within(0.2, 1)]
    initial_depletion: Annotated[Parameter, within(0, 1)] = 1.0
    lag: Annotated[int, Field(ge=0, le=100)] | None = None
    deviations: Deviations | None = None


class Harvest(Section):
    cap: Annotated[float, Field(gt=0, lt=1)] = 0.9
    penalty: Positive = 1000.0


class AgeingError(Section):
    cv: Positive


class Composition(CompositionLikelihood):
    source: str | None = None
    sample_size: Positive | None = None
    process_sample_size: Positive | None = None
    years: Span | None = None
    plus_group: bool = True


class AgeComposition(Composition):
    ages: Ages | None = None
    ageing_error: bool = True


class LengthComposition(Composition):
    unit: LengthUnit
    lengths: Lengths | None = None


class Sampled(Section):
    composition: AgeComposition | None = None
    length_composition: LengthComposition | None = None


class Fleet(Sampled):
    selectivity: Selectivity
    periods: dict[YearKey, Selectivity] = Field(default_factory=dict)
    initial_harvest_rate: Annotated[Parameter, within(0, 1, closed=True)] | None = None
    initial_catch: Positive | None = None
    initial_catch_cv: Annotated[float, Field(gt=0, le=1)] | None = None

    @model_validator(mode="after")
    def _initial_keys_agree(self) -> Self:
        if self.initial_catch is None and self.initial_catch_cv is not None:
            raise ValueError("initial_catch_cv needs initial_catch. Add it, or remove this.")
        if self.initial_catch is not None and self.initial_harvest_rate == 0:
            raise ValueError("an initial_harvest_rate of 0 cannot yield the initial_catch. Remove one.")
        return self


class Loess(Section):
    loess_span: Annotated[float, Field(gt=0, le=1)]


class Index(Sampled):
    selectivity: Annotated[
        Annotated[str, Tag("<fleet>")] | Annotated[Selectivity, Tag("<own>")],
        Discriminator(lambda given: "<fleet>" if isinstance(given, str) else "<own>"),
    ]
    cv: (
        Annotated[
            Annotated[Positive, Tag("<number>")] | Annotated[Loess, Tag("<loess>")],
            Discriminator(lambda given: "<loess>" if isinstance(given, dict | Loess) else "<number>"),
        ]
        | None
    ) = None
    process_cv: Annotated[Parameter, within(0, closed=True)] = 0.0
    years: Span | None = None
    catchability: PositiveParameter = Prior(prior="log_uniform", lower=1e-15, upper=1e5)
    unit: Literal["biomass", "numbers"] = "biomass"
    timing: Moment | None = None


class AgeSettings(Settings):
    model: Literal["age"]
    data: DataFiles = DataFiles()
    biology: BiologySettings = BiologySettings()
    timing: Timing = Timing()
    recruitment: Recruitment
    harvest: Harvest = Harvest()
    fleets: Annotated[dict[Name, Fleet], Field(min_length=1), at_most(MAX_SERIES)]
    indices: Annotated[dict[Name, Index], at_most(MAX_SERIES)] = Field(default_factory=dict)
    ageing_error: AgeingError | None = None
    weighting: Weighting | None = None
    reference_points: AgeReferencePoints = AgeReferencePoints()

    @property
    def samplers(self) -> list[tuple[str, str, Fleet | Index]]:
        """Each fleet and index, with its key and its name."""
        return [
            *((f"fleets.{name}", name, fleet) for name, fleet in self.fleets.items()),
            *((f"indices.{name}", name, index) for name, index in self.indices.items()),
        ]
