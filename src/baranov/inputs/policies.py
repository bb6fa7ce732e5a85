"""Checks that the catch shares and projection scenarios refer to fleets and years that exist."""

from collections.abc import Iterable, Mapping, Sequence
from typing import Any

import numpy as np

from baranov.arrays import Floats
from baranov.errors import suggest
from baranov.inputs.assessment import Assessment, Reading
from baranov.inputs.projection import SAFE_SCENARIO, CatchRule, ProjectionSettings, RateRule
from baranov.inputs.schema import Section, validate


def by_fleet(
    reading: Reading, key: str, values: Mapping[str, float], fleets: Sequence[str], other_keys: Iterable[str] = ()
) -> Floats:
    """Values in the order of the fleets, each of which must have one."""
    for name in values:
        if name not in fleets:
            raise reading.error(key, f"unknown fleet or key '{name}'. {suggest(name, [*fleets, *other_keys])}")
    if lacking := [fleet for fleet in fleets if fleet not in values]:
        raise reading.error(key, f"gives nothing for {', '.join(lacking)}. Give each fleet a value, 0 if it is closed.")
    return np.array([values[fleet] for fleet in fleets], dtype=float)


def catch_shares(reading: Reading, stated: Mapping[str, float] | None, fleets: Sequence[str], catch: Floats) -> Floats:
    """The fleets' shares of the catch weight at MSY: as stated, or as in the last year with any catch."""
    key = "reference_points.catch_shares"
    fished = np.flatnonzero(catch.sum(axis=1))
    if stated is not None:
        amounts = by_fleet(reading, key, stated, fleets)
    elif len(fleets) == 1:
        amounts = np.ones(1)
    elif not len(fished):
        raise reading.error(key, "is missing, and there is no catch to take the shares from. Add it.")
    else:
        amounts = catch[fished[-1]]
        if fished[-1] != len(catch) - 1:
            reading.info(f"MSY uses the fleets' shares in {reading.years[fished[-1]]}, the last year with any catch.")
    return amounts / amounts.sum()


def check_scenarios(reading: Reading, projection: ProjectionSettings, fleets: Sequence[str]) -> None:
    if (safe := projection.safe_catch) is not None:
        first, last = reading.years[-1] + 1, reading.years[-1] + projection.last_event_year
        if safe.years is not None and (safe.years[0] < first or safe.years[1] > last):
            raise reading.error(
                "projection.safe_catch.years", f"reaches outside the projection. Use {first} to {last}."
            )
        if SAFE_SCENARIO in projection.scenarios:
            raise reading.error(
                f"projection.scenarios.{SAFE_SCENARIO}", "is the name that safe_catch takes. Rename it."
            )
    for name, scenario in projection.scenarios.items():
        key, catch, rate = f"projection.scenarios.{name}", scenario.catch, scenario.harvest_rate
        if isinstance(catch, dict):
            by_fleet(reading, f"{key}.catch", catch, fleets, CatchRule.model_fields)
        if isinstance(rate, dict):
            by_fleet(reading, f"{key}.harvest_rate", rate, fleets, RateRule.model_fields)
        if isinstance(catch, CatchRule) and catch.shares is not None:
            by_fleet(reading, f"{key}.catch.shares", catch.shares, fleets)
        if isinstance(catch, CatchRule) and catch.year is not None:
            reading.within_years(f"{key}.catch.year", (catch.year, catch.year))
        if isinstance(rate, RateRule) and rate.span is not None:
            reading.within_years(f"{key}.harvest_rate", rate.span)


def projection_settings(assessment: Assessment, overrides: Mapping[str, Any], source: str) -> ProjectionSettings:
    """The assessment's [projection] with some keys replaced. New scenarios replace all the old ones."""
    replaced = {"sigma_r", "cv_r"} if {"sigma_r", "cv_r"} & overrides.keys() else set()
    stated = assessment._settings.projection.model_dump(exclude_none=True, exclude=replaced)
    settings = validate(_Document, {"projection": stated | dict(overrides)}, source).projection
    check_scenarios(Reading(source, assessment.years, {}), settings, assessment._fleets)
    return settings


class _Document(Section):
    projection: ProjectionSettings
