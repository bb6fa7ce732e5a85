"""The assessment file for `model = "separable"`."""

from typing import Annotated, Literal

from pydantic import Field

from baranov.common.limits import MAX_SERIES
from baranov.config.data_files import DataSection
from baranov.config.priors import PositiveParameter, Prior
from baranov.config.projection import Proxy, ReferencePointSettings
from baranov.config.schema import Ages, Name, Section, Share, Span, at_most
from baranov.config.settings import Settings

# The bound keeps one age's catches from being fitted exactly, which the year classes alone could do.
_CV = Prior(prior="lognormal", mean=0.35, cv=0.6, lower=0.05)
_NUMBER = Prior(prior="log_uniform", lower=1e-3, upper=1e15)
_CATCHABILITY = Prior(prior="log_uniform", lower=1e-15, upper=1e10)

type Measure = Literal["numbers", "ssb", "mature_biomass", "biomass"]
type LowestoftFile = Literal["cn", "cw", "sw", "mo", "nm", "pf", "pm", "survey"]


class DataFiles(DataSection):
    catch_at_age: str | None = None
    biology: str | None = None
    survey_at_age: str | None = None
    survey_biomass: str | None = None
    effort: str | None = None
    lowestoft: str | dict[LowestoftFile, str] | None = None
    all_surveys: bool = Field(default=False, exclude=True)


class Catch(Section):
    cv: PositiveParameter = _CV
    shared_cv: bool = False


class Fishing(Section):
    fbar_ages: Ages | None = None
    reference_age: int | None = None
    flat_from: int | None = None
    selectivity: PositiveParameter = Prior(prior="log_uniform", lower=1e-5, upper=100)
    first_f: PositiveParameter = Prior(prior="lognormal", mean=0.4, cv=1.0)
    sigma: PositiveParameter = 0.25
    max_f: Annotated[float, Field(gt=0, le=20)] = 3.0


class Recruitment(Section):
    mean: PositiveParameter = _NUMBER
    sigma: PositiveParameter = Prior(prior="lognormal", mean=0.7, cv=0.5)
    initial_numbers: PositiveParameter = _NUMBER


class Effort(Section):
    cv: PositiveParameter = _CV
    catchability: PositiveParameter = _CATCHABILITY


class Survey(Effort):
    use: bool = True
    measures: Measure | None = None
    shared_cv: bool = False
    ages: Ages | None = None
    years: Span | None = None
    timing: Share | None = None
    plus_group: bool | None = None


class ReferencePoints(ReferencePointSettings):
    proxy: Proxy = "F40%"
    recruitment_years: Span | None = None
    biology_years: Span | None = None


class SeparableSettings(Settings):
    model: Literal["separable"]
    ages: Ages | None = None
    plus_group: bool = True
    unit: Literal["fish", "thousands", "millions"] | None = None
    zeros: Literal["refuse", "missing"] = "refuse"
    natural_mortality: PositiveParameter | None = None
    data: DataFiles = DataFiles()
    catch: Catch = Catch()
    fishing: Fishing = Fishing()
    recruitment: Recruitment = Recruitment()
    effort: Effort | None = None
    surveys: Annotated[dict[Name, Survey], at_most(MAX_SERIES)] = Field(default_factory=dict)
    reference_points: ReferencePoints = ReferencePoints()

    @property
    def used_surveys(self) -> dict[str, Survey]:
        return {name: survey for name, survey in self.surveys.items() if survey.use}
