"""The keys that an assessment file has whatever its model."""

from typing import Annotated, Any, Literal

import numpy as np
from pydantic import Field

from baranov.inputs.projection import ProjectionSettings, ReferencePointSettings
from baranov.inputs.schema import Section, Span, validate

FORMAT = 1


class SamplerSettings(Section):
    chains: Annotated[int, Field(ge=1, le=256)] = 4
    draws: Annotated[int, Field(ge=10, le=1_000_000)] = 2000
    tune: Annotated[int, Field(ge=10, le=1_000_000)] = 1000
    target_accept: Annotated[float, Field(gt=0, lt=1)] = 0.9
    seed: Annotated[int, Field(ge=0, lt=2**63)] = 1


class Settings(Section):
    format: Literal[1] = 1
    title: str = "Stock assessment"
    model: str
    years: Span
    priors: str | None = None
    data: Section = Section()
    sampler: SamplerSettings = SamplerSettings()
    reference_points: ReferencePointSettings = ReferencePointSettings()
    projection: ProjectionSettings = ProjectionSettings()
    # Other assessments, and so no part of a saved fit. `inputs.variants` reads them.
    variants: dict[str, Any] = Field(default_factory=dict, exclude=True)
    grid: dict[str, Any] = Field(default_factory=dict, exclude=True)


def sampler_settings(stated: SamplerSettings, **overrides: float | None) -> SamplerSettings:
    """The file's settings, with those that a command or call gives in their place."""
    given = {key: np.asarray(value).item() for key, value in overrides.items() if value is not None}
    return validate(SamplerSettings, stated.model_dump() | given, "the sampler's options")
