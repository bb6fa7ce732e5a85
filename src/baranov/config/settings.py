"""The keys that an assessment file has whatever its model."""

from typing import Annotated, Any, Literal, Self

import numpy as np
from pydantic import AfterValidator, Field, model_validator

from baranov.common.limits import MAX_DRAWS, MAX_YEARS
from baranov.config.data_files import DataSection
from baranov.config.projection import ProjectionSettings, ReferencePointSettings
from baranov.config.schema import Section, Span, validate

FORMAT = 1


class SamplerSettings(Section):
    """What the user has set. `inference.ladder` chooses each that is None."""

    chains: Annotated[int, Field(ge=1, le=256)] = 4
    draws: Annotated[int, Field(ge=10, le=1_000_000)] | None = None
    tune: Annotated[int, Field(ge=10, le=1_000_000)] | None = None
    target_accept: Annotated[float, Field(gt=0, lt=1)] | None = None
    max_treedepth: Annotated[int, Field(ge=1, le=20)] | None = None
    seed: Annotated[int, Field(ge=0, lt=2**63)] = 1

    @model_validator(mode="after")
    def _within_the_limit(self) -> Self:
        if self.draws is not None and self.chains * self.draws > MAX_DRAWS:
            raise ValueError(
                f"{self.chains} chains of {self.draws:,} pass the limit of {MAX_DRAWS:,} draws. Ask for fewer."
            )
        return self


def _within_years(span: tuple[int, int]) -> tuple[int, int]:
    if span[1] - span[0] >= MAX_YEARS:
        raise ValueError(f"spans more than the limit of {MAX_YEARS} years. Correct it.")
    return span


class Settings(Section):
    format: Literal[1] = 1
    title: str = "Stock assessment"
    model: str
    years: Annotated[Span, AfterValidator(_within_years)]
    priors: str | None = None
    data: DataSection = DataSection()
    sampler: SamplerSettings = SamplerSettings()
    reference_points: ReferencePointSettings = ReferencePointSettings()
    projection: ProjectionSettings = ProjectionSettings()
    # Other assessments, and so no part of a saved fit. `models.variants` reads them.
    variants: dict[str, Any] = Field(default_factory=dict, exclude=True)
    grid: dict[str, Any] = Field(default_factory=dict, exclude=True)


def sampler_settings(stated: SamplerSettings, **overrides: float | None) -> SamplerSettings:
    """The file's settings, with those that a command or call gives in their place."""
    given = {key: np.asarray(value).item() for key, value in overrides.items() if value is not None}
    return validate(SamplerSettings, stated.model_dump() | given, "the sampler's options")
