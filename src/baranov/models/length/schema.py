"""The assessment file for `model = "length"`."""

import os
import re
from collections.abc import Mapping
from typing import Annotated, Any, Literal, Self

from pydantic import AfterValidator, Discriminator, Field, Strict, Tag, model_validator

from baranov.common.limits import MAX_SERIES
from baranov.config.data_files import DataSection
from baranov.config.priors import Parameter, PositiveParameter, Prior, within
from baranov.config.projection import Proxy, ReferencePointSettings
from baranov.config.schema import Lengths, Name, NonNegative, Positive, Section, Share, Span, at_most
from baranov.config.settings import Settings
from baranov.curves.growth.length_weight import LengthWeight
from baranov.curves.maturity import Maturity
from baranov.curves.retention import Retention
from baranov.curves.selectivity import LengthSelectivity
from baranov.data.plus_group import PlusGroupWeight
from baranov.likelihoods import CompositionLikelihood

_ANY_NUMBER_OF_ANIMALS = Prior(prior="log_uniform", lower=1e2, upper=1e14)


class DataFiles(DataSection):
    folder: str | None = Field(default=None, exclude=True)
    catch: str | None = None
    other_catch: str | None = None
    index: str | None = None
    length_composition: str | None = None
    sample_sizes: str | None = None
    biology: str | None = None
    growth_increments: str | None = None
    growth_matrix: str | None = None
    covariates: str | None = None

    @model_validator(mode="before")
    @classmethod
    def _within_folder(cls, given: Any) -> Any:
        if not isinstance(given, Mapping) or not isinstance(given.get("folder"), str):
            return given
        folder = os.path.expandvars(given["folder"])
        if unset := re.search(r"\$\{?(\w+)", folder):
            raise ValueError(
                f"folder names the environment variable {unset[1]}, which is not set. "
                "Set it to where the data are, or write that path here."
            )
        return {
            key: os.path.join(folder, name)  # noqa: PTH118
            if key != "folder" and cls.names_a_file(key) and isinstance(name, str)
            else name
            for key, name in given.items()
        }


class BinSettings(Section):
    unit: Literal["mm", "cm"]
    minimum: NonNegative
    width: Positive
    plus_group: Positive | None = None
    plus_group_weight: PlusGroupWeight | None = None


class Growth(Section):
    form: Literal["gamma", "empirical", "fitted", "matrix"] = "gamma"
    linf: PositiveParameter | None = None
    k: PositiveParameter | None = None
    cv: PositiveParameter | None = None
    cv_slope: Parameter = 0.0
    cv_length: NonNegative = 0.0
    minimum_increment: NonNegative | None = None
    maximum_increment: Positive | None = None
    lengths: Lengths | None = None
    sample_size: Positive | None = None
    weight: Positive = 1.0

    @property
    def parametric(self) -> bool:
        return self.form in ("gamma", "fitted")

    @model_validator(mode="after")
    def _complete(self) -> Self:
        if self.parametric and (lacking := [key for key in ("linf", "k", "cv") if getattr(self, key) is None]):
            raise ValueError(f"form '{self.form}' needs {', '.join(lacking)}. Give each a number or a prior.")
        return self


class Deviations(Section):
    """Log-scale deviations. A random walk sets out from zero, and `sd` is that of its steps."""

    kind: Literal["independent", "random_walk"] = "independent"
    sd: PositiveParameter


class RecruitSizes(Section):
    bins: Annotated[int, Field(ge=1)]
    alpha: Annotated[Parameter, within(1, closed=True)] = Prior(prior="lognormal", mean=4.0, cv=1.0, lower=1.0)
    beta: Annotated[Parameter, within(1, closed=True)] = Prior(prior="lognormal", mean=4.0, cv=1.0, lower=1.0)


class Recruitment(Section):
    median: PositiveParameter = _ANY_NUMBER_OF_ANIMALS
    deviations: Deviations | None = None
    sizes: RecruitSizes
    steepness: Annotated[Parameter, within(0.2, 1)] | None = None
    lag: Annotated[int, Field(ge=1, le=100)] | None = None

    @model_validator(mode="after")
    def _curve_has_a_lag(self) -> Self:
        if (self.steepness is None) != (self.lag is None):
            raise ValueError("steepness and lag (the years from spawning to recruitment) go together. Give both.")
        return self


class Initial(Section):
    composition: Literal["given", "equilibrium", "estimated"] = "estimated"
    abundance: PositiveParameter | None = None
    fishing_mortality: Annotated[Parameter, within(0, closed=True)] | None = None
    deviations: Deviations | None = None

    @model_validator(mode="after")
    def _keys_apply(self) -> Self:
        if self.deviations is not None and self.composition != "estimated":
            raise ValueError(f"a composition that is '{self.composition}' has no deviations. Write 'estimated'.")
        if self.fishing_mortality is not None and self.composition == "given":
            raise ValueError("fishing_mortality shapes an equilibrium, but the composition is given. Remove one.")
        return self

    @property
    def total(self) -> float | Prior | None:
        """None where the first year follows from the mean recruitment."""
        return _ANY_NUMBER_OF_ANIMALS if self.abundance is None and self.composition == "given" else self.abundance

    @property
    def spread(self) -> Deviations | None:
        return (self.deviations or Deviations(kind="random_walk", sd=0.3)) if self.composition == "estimated" else None


class Covariate(Section):
    """It multiplies M by exp(effect (value - centre))."""

    effect: Parameter
    centre: float | None = None


class NaturalMortality(Section):
    rate: PositiveParameter
    deviations: Deviations | None = None
    covariates: Annotated[dict[Name, Covariate], at_most(MAX_SERIES)] = Field(default_factory=dict)


class Fishing(Section):
    median: PositiveParameter = Prior(prior="lognormal", mean=1.0, cv=3.0)
    deviations: Deviations = Deviations(sd=1.5)
    maximum: Annotated[float, Field(gt=0, le=50)] = 3.0
    penalty: NonNegative = 1000.0


class Fecundity(Section):
    """Eggs = a length^b, with length in the unit of the bins."""

    a: Positive
    b: Annotated[float, Field(ge=0, le=10)]


class Spawning(Section):
    time: Share = 0.0
    maturity: (
        Annotated[
            Annotated[Literal["all"], Tag("<all>")] | Annotated[Maturity, Tag("<curve>")],
            Discriminator(lambda given: "<all>" if isinstance(given, str) else "<curve>"),
        ]
        | None
    ) = None
    fecundity: Fecundity | None = None


class MeasurementError(Section):
    cv: PositiveParameter
    bins: Annotated[int, Field(ge=1)] = 3


class Composition(CompositionLikelihood):
    source: str | None = None
    years: Span | None = None
    lengths: Lengths | None = None
    width: Positive | None = None
    minus_group: bool = False
    plus_group: bool = True
    sample_size: Positive | None = None
    largest_sample_size: Positive | None = None
    weight: Positive = 1.0
    measurement_error: MeasurementError | None = None

    @model_validator(mode="after")
    def _plain_theta(self) -> Self:
        if not isinstance(self.theta, float | Prior | None):
            raise ValueError("linked or changing parameters are for the age model. Give theta a number or a prior.")
        return self


def _year(key: str) -> str:
    if not re.fullmatch(r"0|[1-9][0-9]*", key):
        raise ValueError(f"'{key}' is not a year. Name each period by its first year.")
    return key


def _ordered(season: tuple[float, float]) -> tuple[float, float]:
    if season[0] > season[1]:
        raise ValueError(
            f"{list(season)} closes before it opens. If the season spans the new year, start the model's year while "
            "the fishery is closed."
        )
    return season


def _a_share(time: float) -> float:
    if not 0 <= time <= 1:
        raise ValueError(f"{time:g} is not a share of the year, from 0 to 1. Divide a day by 365, or a month by 12.")
    return time


_Time = Annotated[float, AfterValidator(_a_share)]
_FirstYear = Annotated[str, AfterValidator(_year)]
_Season = Annotated[tuple[_Time, _Time], Strict(False), AfterValidator(_ordered)]


class TotalCatch(Section):
    """Estimates of all that the fishery brings aboard: the landings, and the discards whether or not they die."""

    source: str
    cv: Positive | None = None


class Fleet(Section):
    selectivity: LengthSelectivity
    selectivity_from: dict[_FirstYear, LengthSelectivity] = Field(default_factory=dict)
    season: _Season = (0.0, 1.0)
    season_from: dict[_FirstYear, _Season] = Field(default_factory=dict)
    retention: Retention | None = None
    retention_from: dict[_FirstYear, Retention] = Field(default_factory=dict)
    composition: Composition | None = None
    discard_composition: Composition | None = None
    total_composition: Composition | None = None
    landings_source: str | None = None
    total_catch: TotalCatch | None = None
    catch_cv: Positive | None = None
    catch_weight: Positive = 1.0
    discard_ratio: NonNegative | None = None
    discard_cv: Positive | None = None
    discard_mortality: Share = 1.0
    incidental_mortality: NonNegative = 0.0
    length_weight: LengthWeight | None = None

    @model_validator(mode="after")
    def _retention_explains_discards(self) -> Self:
        if self.retention is None:
            for key in ("retention_from", "discard_composition", "total_composition", "total_catch", "discard_cv"):
                if getattr(self, key):
                    raise ValueError(f"{key} needs a retention curve. Add retention, or remove {key}.")
        elif self.discard_ratio is not None:
            raise ValueError(
                "retention sets the discards, so discard_ratio must go. To fit the curve to discards, give them by "
                "year in the catch table."
            )
        return self


class Removals(Section):
    """The known catch of another fleet."""

    selectivity: LengthSelectivity
    source: str | None = None
    years: Span | None = None
    discard_mortality: Share | None = None


class Gear(Section):
    """Efficiency = catchability stock_area / (swept_area units)."""

    stock_area: Positive
    swept_area: Positive
    units: Positive = 1.0
    efficiency: Annotated[Parameter, within(0, 1)] | None = None

    @property
    def efficiency_per_catchability(self) -> float:
        return self.stock_area / (self.swept_area * self.units)

    @model_validator(mode="after")
    def _unimodal(self) -> Self:
        prior = self.efficiency
        if isinstance(prior, Prior) and prior.prior == "beta" and min(prior.arguments) < 1:
            mean = prior.arguments[0] / sum(prior.arguments)
            limit = ((1 - mean) / mean / (1 + 1 / min(mean, 1 - mean))) ** 0.5
            raise ValueError(
                f"the beta prior on efficiency has no mode between 0 and 1, as its cv of {prior.cv:g} is too large "
                f"for a mean of {mean:g}. Use a cv below {limit:.3g}."
            )
        return self


type Part = Literal["landings", "discards", "total"]

_SURVEY_KEYS = {"day", "composition"}
_VALUE_KEYS = {"cv", "sd", "extra_sd", "catchability"}
_ROBUST_KEYS = _SURVEY_KEYS | _VALUE_KEYS | {"degrees_of_freedom", "gear"}
_KEYS_OF = {
    "numbers": _ROBUST_KEYS | {"follows"},
    "biomass": _ROBUST_KEYS | {"follows"},
    "dead": _ROBUST_KEYS | {"duration"},
    "lpue": _VALUE_KEYS | {"saturation"},
    "lengths_only": _SURVEY_KEYS | {"follows"},
}


class Index(Section):
    measures: Literal["numbers", "biomass", "dead", "lpue", "lengths_only"]
    selectivity: Annotated[
        Annotated[str, Tag("<shared>")] | Annotated[LengthSelectivity, Tag("<own>")],
        Discriminator(lambda given: "<shared>" if isinstance(given, str) else "<own>"),
    ]
    years: Span | None = None
    day: Annotated[float, Field(ge=0, le=365)] | None = None
    follows: Part | None = None
    duration: Annotated[float, Field(gt=0, le=365)] | None = None
    cv: Positive | None = None
    sd: PositiveParameter | None = None
    extra_sd: PositiveParameter | None = None
    degrees_of_freedom: NonNegative | None = None
    weight: Positive = 1.0
    catchability: PositiveParameter | None = None
    gear: Gear | None = None
    saturation: PositiveParameter | None = None
    composition: Composition | None = None

    @model_validator(mode="after")
    def _keys_apply(self) -> Self:
        for key in sorted(set().union(*_KEYS_OF.values()) - _KEYS_OF[self.measures]):
            if getattr(self, key) is not None:
                raise ValueError(f"{key} does not apply where measures = '{self.measures}'. Remove it.")
        needed = {"dead": "duration", "lpue": "saturation", "lengths_only": "composition"}.get(self.measures)
        if needed and getattr(self, needed) is None:
            raise ValueError(f"'{needed}' is missing, and measures = '{self.measures}' needs it. Add it.")
        self.one_of("day", "follows", required=False)
        self.one_of("cv", "sd", required=False)
        self.one_of("sd", "extra_sd", required=False)
        if self.catchability is not None and self.gear is not None and self.gear.efficiency is not None:
            raise ValueError("gear.efficiency sets the catchability. Give only one of the two.")
        return self


class LengthReferencePoints(ReferencePointSettings):
    proxy: Proxy | None = None
    sbr_percent: list[Annotated[int, Field(ge=1, le=99)]] = Field(default_factory=lambda: [20, 30, 40])
    recruitment_years: Span | None = None
    natural_mortality_years: Span | None = None
    removal_years: Span | None = None
    spawning_output: Literal["biomass", "eggs"] = "biomass"


class Outputs(Section):
    size_ranges: dict[Name, Lengths] = Field(default_factory=dict)
    surplus_production_delta: Positive = 1.0


class LengthSettings(Settings):
    model: Literal["length"]
    data: DataFiles = DataFiles()
    bins: BinSettings
    length_weight: LengthWeight | None = None
    growth: Growth
    natural_mortality: NaturalMortality
    recruitment: Recruitment
    initial: Initial = Initial()
    spawning: Spawning = Spawning()
    fishing: Fishing = Fishing()
    fleets: dict[Name, Fleet]
    removals: Annotated[dict[Name, Removals], at_most(MAX_SERIES)] = Field(default_factory=dict)
    indices: Annotated[dict[Name, Index], at_most(MAX_SERIES)] = Field(default_factory=dict)
    reference_points: LengthReferencePoints = LengthReferencePoints()
    outputs: Outputs = Outputs()

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        if len(self.fleets) != 1:
            raise ValueError(
                f"[fleets] has {len(self.fleets)} fleets, and the length model takes one. "
                "Add the catches together as one fishery, or move the smaller fleets to [removals]."
            )
        if self.reference_points.spawning_output == "eggs" and self.spawning.fecundity is None:
            raise ValueError("reference_points.spawning_output is 'eggs', which needs spawning.fecundity. Add it.")
        if self.reference_points.removal_years is not None and not self.removals:
            raise ValueError("reference_points.removal_years needs [removals]. Add them, or remove the key.")
        if self.recruitment.steepness is not None and self.reference_points.proxy is not None:
            raise ValueError("recruitment.steepness gives a true MSY, so reference_points.proxy must go. Remove one.")
        return self

    @property
    def fleet(self) -> Fleet:
        return next(iter(self.fleets.values()))

    @property
    def compositions(self) -> dict[str, tuple[str, Composition]]:
        """Each composition with its key, by the name of its series."""
        [name], fleet = self.fleets, self.fleet
        stated = {
            name: (f"fleets.{name}.composition", fleet.composition),
            f"{name}_discards": (f"fleets.{name}.discard_composition", fleet.discard_composition),
            f"{name}_total": (f"fleets.{name}.total_composition", fleet.total_composition),
        }
        stated = {series: pair for series, pair in stated.items() if pair[1] is not None}
        stated |= {index: (f"indices.{index}.composition", one.composition) for index, one in self.indices.items()}
        return {series: (key, one) for series, (key, one) in stated.items() if one is not None}
