"""The assessment file for `model = "age"`."""

from typing import Annotated, Literal

from pydantic import Discriminator, Field, Tag

from baranov.inputs.priors import Parameter, PositiveParameter, Prior, within
from baranov.inputs.schema import Name, Positive, Section, Span
from baranov.inputs.selectivity import Selectivity
from baranov.inputs.settings import Settings


class DataFiles(Section):
    catch: str | None = None
    index: str | None = None
    age_composition: str | None = None
    biology: str | None = None


class Recruitment(Section):
    b0: PositiveParameter
    steepness: Annotated[Parameter, within(0.2, 1)]


class Harvest(Section):
    cap: Annotated[float, Field(gt=0, lt=1)] = 0.9
    penalty: Positive = 1000.0


class Composition(Section):
    sample_size: Positive | None = None
    years: Span | None = None
    ages: Span | None = None
    plus_group: bool = True


class Fleet(Section):
    selectivity: Selectivity
    composition: Composition | None = None


class Index(Section):
    selectivity: Annotated[
        Annotated[str, Tag("<fleet>")] | Annotated[Selectivity, Tag("<own>")],
        Discriminator(lambda given: "<fleet>" if isinstance(given, str) else "<own>"),
    ]
    cv: Positive | None = None
    years: Span | None = None
    catchability: PositiveParameter = Prior(prior="log_uniform", lower=1e-15, upper=1e5)


class AgeSettings(Settings):
    model: Literal["age"]
    data: DataFiles = DataFiles()
    recruitment: Recruitment
    harvest: Harvest = Harvest()
    fleets: Annotated[dict[Name, Fleet], Field(min_length=1)]
    indices: dict[Name, Index] = Field(default_factory=dict)
