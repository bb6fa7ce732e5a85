"""The age model's fleets and observations, as the assessment file states them."""

from typing import Annotated, Literal, Self

from pydantic import Discriminator, Field, Tag, model_validator

from baranov.common.limits import MAX_BINS
from baranov.config.links import Flexible, PositiveFlexible, YearKey
from baranov.config.priors import Prior, within
from baranov.config.schema import Ages, Lengths, NonNegative, Positive, Section, Share, Span
from baranov.curves.growth.length_weight import LengthUnit
from baranov.curves.selectivity import Selectivity
from baranov.likelihoods import CompositionLikelihood
from baranov.models.age.biology_schema import CurvesByCategory

# Labels that a category must all have, as in "female.north"; or a list of such, for the categories of any.
Selector = Annotated[
    Annotated[str, Tag("<one>")] | Annotated[list[str], Tag("<list>")],
    Discriminator(lambda given: "<list>" if isinstance(given, list) else "<one>"),
]
Cap = Annotated[float, Field(gt=0, lt=1)]
Part = Literal["all", "retained", "discarded"]
WIDE_CATCHABILITY = Prior(prior="log_uniform", lower=1e-15, upper=1e5)


class Moment(Section):
    """A time in the year: a `proportion` of the way through the mortality of a season, or of one of three steps."""

    step: str
    proportion: Share = 0.5
    # A weighted mean of the numbers at the two ends, or their steady decline; or the numbers that are open to fishing.
    between: Literal["linear", "exponential", "fished"] | None = None
    growth: Annotated[float, Field(ge=-1, le=2)] | None = None


class Gear(Section):
    """What a fleet or a survey catches."""

    selectivity: CurvesByCategory
    retention: CurvesByCategory | None = None
    categories: Selector | None = None
    weights: str | None = None
    rescale: Literal["age", "length"] | None = None


class Composition(CompositionLikelihood):
    source: str | None = None
    sample_size: Positive | None = None
    process_sample_size: Positive | None = None
    years: Span | None = None
    plus_group: bool = True
    minus_group: bool | None = None
    part: Part | None = None
    weight: Positive | None = None
    added_constant: Annotated[float, Field(gt=0, le=0.1)] | None = None
    pooled_tails: Annotated[float, Field(ge=0, lt=0.5)] | None = None
    pooled_top_bins: Annotated[int, Field(ge=1)] | None = None
    joined_bins: Annotated[int, Field(ge=1)] | None = None

    @model_validator(mode="after")
    def _no_emptied_bins(self) -> Self:
        pooled = self.pooled_tails is not None or self.pooled_top_bins or self.joined_bins
        if pooled and self.likelihood == "logistic_normal":
            raise ValueError("pooling empties some bins, which a logistic-normal cannot fit. Use fewer bins instead.")
        return self


class AgeComposition(Composition):
    ages: Ages | None = None
    bins: Annotated[list[int], Field(min_length=2, max_length=MAX_BINS)] | None = None
    ageing_error: bool = True


class LengthComposition(Composition):
    unit: LengthUnit
    lengths: Lengths | None = None
    last_width: Positive | None = None


class Sampled(Gear):
    composition: AgeComposition | None = None
    length_composition: LengthComposition | None = None


class Start(Section):
    """Fishing before the first year."""

    initial_harvest_rate: Annotated[Flexible, within(0, 1, closed=True)] | None = None
    initial_f: Annotated[Flexible, within(0, closed=True)] | None = None
    initial_catch: Positive | None = None
    initial_catch_cv: Annotated[float, Field(gt=0, le=1)] | None = None

    @model_validator(mode="after")
    def _initial_keys_agree(self) -> Self:
        self.one_of("initial_harvest_rate", "initial_f", required=False)
        if self.initial_catch is None and self.initial_catch_cv is not None:
            raise ValueError("initial_catch_cv needs initial_catch. Add it, or remove this.")
        if self.initial_catch is not None and 0 in (self.initial_harvest_rate, self.initial_f):
            raise ValueError("an initial_harvest_rate of 0 cannot yield the initial_catch. Remove one.")
        return self

    @property
    def starts_fished(self) -> bool:
        return any(value is not None for value in (self.initial_harvest_rate, self.initial_f, self.initial_catch))


class Fleet(Sampled, Start):
    periods: dict[YearKey, Selectivity] = Field(default_factory=dict)
    discard_mortality: CurvesByCategory | None = None
    season: str | None = None
    initial_seasons: dict[str, Start] | None = None
    cap: Cap | None = None
    catch_cv: Positive | None = None

    @model_validator(mode="after")
    def _discards_exist(self) -> Self:
        if self.discard_mortality is not None and self.retention is None:
            raise ValueError("discard_mortality needs retention. Add it, or remove this.")
        return self


class Loess(Section):
    loess_span: Annotated[float, Field(gt=0, le=1)]


class Index(Sampled):
    selectivity: CurvesByCategory | None = None  # type: ignore[assignment]
    cv: (
        Annotated[
            Annotated[Positive, Tag("<number>")] | Annotated[Loess, Tag("<loess>")],
            Discriminator(lambda given: "<loess>" if isinstance(given, dict | Loess) else "<number>"),
        ]
        | None
    ) = None
    process_cv: Annotated[Flexible, within(0, closed=True)] = 0.0
    extra_sd: Flexible | None = None
    years: Span | None = None
    catchability: PositiveFlexible | None = None
    power: Flexible | None = None
    per: Positive | None = None
    unit: Literal["biomass", "numbers"] = "biomass"
    timing: Moment | None = None
    part: Part | None = None
    measures: (
        Literal[
            "abundance", "spawning_output", "recruits", "year_class_strength", "fishing_rate",
            "discards", "discard_share", "mean_weight", "mean_length",
        ]
        | None
    ) = None  # fmt: skip
    likelihood: Literal["lognormal", "normal_log", "normal"] | None = None
    degrees_of_freedom: Positive | None = None
    weight: Positive | None = None

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        if self.selectivity is None and self.measures not in ("spawning_output", "recruits", "year_class_strength"):
            raise ValueError("'selectivity' is missing. Add it.")
        if self.selectivity is None and (self.composition or self.length_composition):
            raise ValueError("its compositions need a selectivity. Add it.")
        if self.degrees_of_freedom and self.likelihood in (None, "lognormal"):
            raise ValueError('degrees_of_freedom needs likelihood = "normal_log" or "normal". Add that, or remove it.')
        if self.process_cv != 0 and (self.extra_sd is not None or self.likelihood == "normal"):
            raise ValueError("process_cv is for errors on the log scale, without extra_sd. Use extra_sd alone.")
        return self

    @property
    def is_relative(self) -> bool:
        """Whether it has a catchability to estimate, by default."""
        return self.measures not in ("discards", "discard_share", "mean_weight", "mean_length")


class Sampler(Sampled):
    """Compositions that have no index beside them: of a survey, or of the summed catch of some `fleets`."""

    selectivity: CurvesByCategory | None = None  # type: ignore[assignment]
    fleets: Annotated[list[str], Field(min_length=1)] | None = None
    timing: Moment | None = None

    @model_validator(mode="after")
    def _one_source(self) -> Self:
        self.one_of("selectivity", "fleets")
        self.one_of("timing", "fleets", required=False)
        if self.composition is None and self.length_composition is None:
            raise ValueError("give composition, length_composition or both.")
        return self


class AtAge(Gear):
    """Observations with a value at each age."""

    selectivity: CurvesByCategory | None = None  # type: ignore[assignment]
    measures: Literal["mean_length", "mean_weight", "share_moving"]
    movement: str | None = None
    timing: Moment | None = None
    part: Part | None = None
    bins: Annotated[list[int], Field(min_length=2, max_length=MAX_BINS)] | None = None
    plus_group: bool = True
    minus_group: bool | None = None
    ageing_error: bool = True
    process_cv: NonNegative | None = None
    weight: Positive | None = None

    @model_validator(mode="after")
    def _one_source(self) -> Self:
        self.one_of("selectivity", "movement")
        if (self.movement is None) == (self.measures == "share_moving"):
            raise ValueError("share_moving needs a movement, and a mean size needs a selectivity. Correct it.")
        return self
